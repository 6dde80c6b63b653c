# SPDX-License-Identifier: GPL-3.0-or-later
"""smccm demo --channel"""

from pathlib import Path

import numpy as np

from .. import scenarios
from .._simulation import Simulation, simulate
from ..files.pictures import save_picture

_SYMBOLS = 3000


def run(seed: int, plot: Path) -> int:
    from ..study._channel import compare_receivers

    simulation = simulate(scenarios.traffic(seed=seed), _SYMBOLS)
    results = compare_receivers(simulation)
    print("31 users on Gold-31 send 32-byte bursts at 0 to +20 dB, ten at a time on average.")
    print("QPSK; the weakest has Eb/N0 15 dB.\n")
    print(f"{'Receiver':<26}{'Knows':<27}Packets")
    for name, arrived in results.items():
        knows = "timing, carrier, channel" if name == "Correlator" else "codes only"
        print(f"{name:<26}{knows:<27}{sum(arrived):>3} of {len(arrived)} ({np.mean(arrived):.0%})")
    _draw(simulation, results, plot)
    print(f"\nPlot: {plot}")
    return 0


def _draw(simulation: Simulation, results: dict[str, list[bool]], path: Path) -> None:
    from matplotlib import cm, colormaps, colors
    from matplotlib.figure import Figure

    user, first, length, power_db = np.array([packet[:4] for packet in simulation.packets]).T
    shades = colors.ListedColormap(colormaps["viridis"](np.linspace(0, 0.9, 64)))
    scale = cm.ScalarMappable(colors.Normalize(0, simulation.scenario.burst_spread_db), shades)
    figure = Figure(figsize=(10, 6), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    shown = {"Sent": [True] * len(user), **results}
    for axes, (name, arrived) in zip(panels.flat, shown.items(), strict=True):
        fills = np.where(np.array(arrived)[:, None], scale.to_rgba(power_db), colors.to_rgba("0.9"))
        axes.barh(user, length, left=first, height=0.8, color=fills)
        outcome = f"{len(user)} packets" if name == "Sent" else f"{np.mean(arrived):.0%} arrive"
        axes.set(
            title=f"{name}: {outcome}",
            xlim=(0, _SYMBOLS),
            ylim=(-1, len(simulation.scenario.users)),
        )
    figure.supxlabel("Time (symbols); lost packets are grey", fontsize="medium")
    figure.supylabel("Code", fontsize="medium")
    figure.colorbar(scale, ax=panels, label="Power (dB)", aspect=40, ticks=range(0, 21, 5))
    save_picture(figure, path, dpi=100)
