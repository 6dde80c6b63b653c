# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the manual's pictures of GRC blocks, of a flowgraph and of what the commands plot.

./run python tools/pictures.py
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import gi

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs/images"

#: The commands behind each picture. The last is given `--plot`, and may fail, as no lock does.
PLOTS = {
    "channel": ["demo --channel"],
    "antennas": ["demo --antennas"],
    "scan": ["generate air --scenario traffic --users 12 --load 3", "scan air"],
    "no-lock": ["generate air --users 1", "decode air --code gold31:7 --offset 200k"],
}


def draw_plots(folder: Path) -> None:
    for name, (*setup, last) in PLOTS.items():
        for command in setup:
            subprocess.run(["smccm", *command.split()], cwd=folder, check=True)
        subprocess.run(["smccm", *last.split(), "--plot", f"{name}.png"], cwd=folder, check=False)
        (IMAGES / f"{name}.png").write_bytes((folder / f"{name}.png").read_bytes())


def draw_blocks() -> None:
    """With GNU Radio Companion's own canvas, but without its window."""
    for library, version in {"Gtk": "3.0", "PangoCairo": "1.0"}.items():
        gi.require_version(library, version)
    from gi.repository import Gtk
    from gnuradio import gr
    from gnuradio.grc.gui.Platform import Platform

    # isort: split
    from gnuradio.grc.gui import Actions, Utils  # after Platform: their imports form a circle
    from gnuradio.grc.gui.canvas import flowgraph

    flowgraph._ContextMenu = lambda window: None
    application = Gtk.Application()
    application.set_default()
    Actions.TOGGLE_SHOW_BLOCK_IDS.set_active(False)
    Actions.TOGGLE_AUTO_HIDE_PORT_LABELS.set_active(False)
    Actions.TOGGLE_SHOW_FLOWGRAPH_COMPLEXITY.set_active(False)
    Actions.TOGGLE_SHOW_PARAMETER_EXPRESSION.set_active(False)
    platform = Platform(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix())
    platform.build_library()

    def save(graph: flowgraph.FlowGraph, name: str) -> None:
        graph.update_elements_to_draw()
        graph.create_labels()
        graph.create_shapes()
        Utils.make_screenshot(graph, str(IMAGES / name))

    (IMAGES / "blocks").mkdir(exist_ok=True)
    for path in sorted(ROOT.glob("grc/*.block.yml")):
        block_id = path.name.removesuffix(".block.yml")
        graph = platform.make_flow_graph()
        graph.drawing_area = None
        block = graph.new_block(block_id)
        block.params["id"].set_value("shown")
        for _ in range(2):  # the first pass imports what the ports of the second need
            graph.rewrite()
        graph.blocks[:] = [block]  # without the Options block, and not marked as unconnected
        save(graph, f"blocks/{block_id[6:]}.png")
    graph = platform.make_flow_graph(str(ROOT / "examples/udp_link.grc"))
    graph.drawing_area = None
    graph.rewrite()
    graph.validate()
    save(graph, "udp-link.png")


if __name__ == "__main__":
    if "DISPLAY" not in os.environ:  # GRC's canvas needs one, even to draw into a file
        os.execvp("xvfb-run", ["xvfb-run", "--auto-servernum", sys.executable, __file__])
    with tempfile.TemporaryDirectory() as scratch:
        draw_blocks()
        draw_plots(Path(scratch))
