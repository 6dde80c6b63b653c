# SPDX-License-Identifier: GPL-3.0-or-later
"""smccm demo"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import scenarios
from .. import smccm_python as core
from .._despreaders import sm_ccm_rls_despreader, sm_ccm_sg_despreader
from ..files.outputs import check_outputs, report_stream
from ..files.pictures import check_picture_name, save_picture
from . import _antenna_demo, _channel_demo, _options
from ._driver_log import DriverLog
from ._interrupt import Interrupt

HELP = "run the paper's dynamic scenario through a flowgraph, and plot the result"

_RUNS = 20
_SYMBOLS = 3000
_BLOCK_SYMBOLS = 50
_START_UP_BLOCKS = 4
_PACKAGE = Path(core.__file__).parent


def add_arguments(parser: argparse.ArgumentParser) -> None:
    other = parser.add_mutually_exclusive_group()
    other.add_argument(
        "--channel", action="store_true", help="show 31 users' bursts instead, and which arrive"
    )
    other.add_argument(
        "--antennas",
        action="store_true",
        help="show one, two and four antennas under a noise jammer instead, and their beams",
    )
    parser.add_argument("--gui", action="store_true", help="open the live example instead")
    parser.add_argument(
        "--plot",
        type=_options.output,
        default=Path("smccm-demo.png"),
        help="default: smccm-demo.png",
    )
    parser.add_argument("--seed", type=_options.count, default=0, help="default: 0")


def run(arguments: argparse.Namespace) -> int:
    example, show = "live_receivers", _compare
    if arguments.channel:
        example, show = "live_channel", _channel_demo.run
    elif arguments.antennas:
        example, show = "live_antennas", _antenna_demo.run
    if arguments.gui:
        return _open_live_example(example)
    check_outputs([arguments.plot], [])
    check_picture_name(arguments.plot)
    with redirect_stdout(report_stream([arguments.plot])):
        return show(arguments.seed, arguments.plot)


def _compare(seed: int, plot: Path) -> int:
    with DriverLog().capturing():
        runs = [_run_flowgraph(seed * _RUNS + run) for run in range(_RUNS)]
    results = {name: np.mean([run[name] for run in runs], axis=0) for name in runs[0]}

    print("Gold-31, QPSK, Eb/N0 15 dB; interferers of up to +15 dB come and go.")
    print(f"Mean of {_RUNS} runs, from symbol {_START_UP_BLOCKS * _BLOCK_SYMBOLS} to {_SYMBOLS}.\n")
    print(f"{'Receiver':<12}{'Knows':<12}{'BER':>9}{'SINR':>10}{'Updates':>9}")
    knowledge = {"RAKE": "channel", "Ideal MMSE": "everything"}
    for name, blocks_of in results.items():
        error_rate, sinr_db, updates = blocks_of[:, _START_UP_BLOCKS:].mean(axis=1)
        print(
            f"{name:<12}{knowledge.get(name, 'code only'):<12}{error_rate:>9.1e}"
            f"{sinr_db:>7.1f} dB{'-' if name in knowledge else f'{updates:.1%}':>9}"
        )
    _plot(results, plot)
    print(f"\nThe true symbols settle each receiver's phase every {_BLOCK_SYMBOLS} symbols.")
    print(f"Plot: {plot}")
    return 0


def _run_flowgraph(seed: int) -> dict[str, np.ndarray]:
    """Each receiver's bit error rate, SINR and update rate, block by block."""
    scenario = scenarios.dynamic(seed=seed)
    code = scenario.users[0].code
    flowgraph = gr.top_block("smccm demo")
    source = core.cdma_source(scenario)

    def record(port: Any, make_sink: Any = blocks.vector_sink_c, item_bytes: int = 8) -> Any:
        sink = make_sink()
        flowgraph.connect(port, blocks.head(item_bytes, _SYMBOLS), sink)
        return sink

    receivers = {
        "RAKE": core.despreader(code, algorithm="rake", start_symbols=0, amplitude=1),
        "SM-CCM-SG": sm_ccm_sg_despreader(code),
        "SM-CCM-RLS": sm_ccm_rls_despreader(code),
    }
    # The truth is recorded whole; a head on it would stop the source before the last window.
    truth = [blocks.vector_sink_c(), blocks.vector_sink_c()]
    flowgraph.connect((source, 1), truth[0])
    flowgraph.connect((source, 3), truth[1])
    chips = blocks.head(gr.sizeof_gr_complex, (_SYMBOLS + 1) * len(code))
    flowgraph.connect(source, chips)
    flowgraph.connect((source, 2), (receivers["RAKE"], 1))
    sinks = {}
    for name, receiver in receivers.items():
        flowgraph.connect(chips, receiver)
        sinks[name] = record(receiver), record((receiver, 1), blocks.vector_sink_b, 1)
    flowgraph.run()

    sent = np.array(truth[0].data()[:_SYMBOLS])
    results = {
        name: _judge(np.array(symbols.data()), sent, np.array(flags.data()))
        for name, (symbols, flags) in sinks.items()
    }
    results["Ideal MMSE"] = _judge(np.array(truth[1].data()[:_SYMBOLS]), sent, np.zeros(_SYMBOLS))
    return results


def _judge(outputs: np.ndarray, sent: np.ndarray, updated: np.ndarray) -> np.ndarray:
    outputs, sent, updated = (row.reshape(-1, _BLOCK_SYMBOLS) for row in (outputs, sent, updated))
    scaled = outputs / np.mean(outputs * sent.conj(), axis=1, keepdims=True)
    wrong = scaled.view(scaled.real.dtype) * sent.view(sent.real.dtype) < 0  # I and Q: a bit each
    error_rate = wrong.mean(axis=1)
    error_power = np.sum(np.abs(scaled - sent) ** 2, axis=1) / (_BLOCK_SYMBOLS - 1)
    return np.array([error_rate, -10 * np.log10(error_power), updated.mean(axis=1)])


def _plot(results: dict[str, np.ndarray], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 5), layout="constrained")
    sinr_axes, update_axes = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    symbols = (np.arange(_SYMBOLS // _BLOCK_SYMBOLS) + 0.5) * _BLOCK_SYMBOLS
    for (name, rows), style in zip(results.items(), ["C7", "C1", "C0", "k--"], strict=True):
        sinr_axes.plot(symbols, rows[1], style, label=name)
        if name.startswith("SM"):
            update_axes.plot(symbols, 100 * rows[2], style)
    for symbol, label in ((1000, " two +10 dB users enter"), (2000, " a +15 dB user enters")):
        sinr_axes.axvline(symbol, color="0.8", zorder=0)
        sinr_axes.text(symbol, 18.5, label, fontsize=9)
    sinr_axes.set(ylabel="Output SINR (dB)", ylim=(None, 20), title="One user under stronger ones")
    sinr_axes.legend(loc="center right")
    update_axes.set(xlabel="Symbol", ylabel="Updates (%)", xlim=(0, _SYMBOLS), ylim=(0, 105))
    save_picture(figure, path, dpi=110)


def _open_live_example(name: str) -> int:
    if not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise ValueError("there is no display; run this on a desktop, or leave out --gui")
    environment = {**os.environ, "GRC_BLOCKS_PATH": str((_PACKAGE / "grc").resolve())}
    environment["PYTHONPATH"] = os.pathsep.join([str(_PACKAGE.parents[1]), *sys.path[1:]])
    with tempfile.TemporaryDirectory() as folder:
        flowgraph = _PACKAGE / "examples" / f"{name}.grc"
        compiled = subprocess.run(
            ["grcc", "-o", folder, flowgraph], env=environment, capture_output=True, text=True
        )
        script = Path(folder) / f"{name}.py"
        if not script.exists():
            raise ValueError(f"grcc failed; try smccm doctor\n{compiled.stdout}{compiled.stderr}")
        with subprocess.Popen([sys.executable, script], env=environment) as example:
            with Interrupt() as interrupt:
                while example.poll() is None and not interrupt.happened:
                    time.sleep(0.1)
            example.terminate()  # so that the window never outlives this command
        return 0 if interrupt.happened else example.returncode
