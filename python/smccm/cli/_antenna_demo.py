# SPDX-License-Identifier: GPL-3.0-or-later
"""smccm demo --antennas"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import scenarios
from .. import smccm_python as core
from .._simulation import simulate
from ..files.pictures import save_picture
from ..radio.receiver import Receiver

_SYMBOLS = 3000
_ANTENNAS = (1, 2, 4)
_JAMMER_DB, _JAMMER_DEG, _USER_DEG = 30, -35, 20
_SHOWN_RANGE_DB = 60


class _Outcome(NamedTuple):
    arrived: list[bool]
    symbols: np.ndarray
    status: core.ReceiverStatus


def run(seed: int, plot: Path) -> int:
    outcomes = {antennas: _receive(antennas, seed) for antennas in _ANTENNAS}
    print(f"A Gold-31 user at {_USER_DEG:+} degrees sends QPSK at Eb/N0 15 dB on each antenna,")
    print(f"under three +10 dB users and +{_JAMMER_DB} dB of noise from {_JAMMER_DEG:+} degrees.")
    print("The receiver knows the code, and nothing of the antennas or the directions.\n")
    print(f"{'Antennas':<10}{'Packets':>10}{'SINR':>10}")
    for antennas, (arrived, _, status) in outcomes.items():
        print(f"{antennas:<10}{f'{sum(arrived)} of {len(arrived)}':>10}{_sinr(status):>10}")
    _draw(outcomes, plot)
    print(f"\nPlot: {plot}")
    return 0


def _receive(antennas: int, seed: int) -> _Outcome:
    from ..study._channel import delivered

    scenario = scenarios.radio(
        4,
        antennas=antennas,
        seed=seed,
        packet_bytes=32,
        jammer="noise",
        tone_db=_JAMMER_DB,
        jammer_direction_deg=_JAMMER_DEG,
    )
    wanted, *others = scenario.users
    wanted = wanted.replace(directions_deg=[_USER_DEG] * len(scenario.path_powers_db))
    simulation = simulate(scenario.replace(users=[wanted, *others]), _SYMBOLS)
    receiver = Receiver(
        wanted.code,
        antennas=antennas,
        samples_per_chip=scenario.samples_per_chip,
        rolloff=scenario.rolloff,
    )
    decoded = receiver.process(simulation.samples, final=True)
    in_lock = [event.status for event in decoded[0].events if event.kind != "unlock"]
    status = in_lock[-1] if in_lock else receiver.status()
    return _Outcome(delivered(simulation, decoded), decoded[0].symbols, status)


def _sinr(status: core.ReceiverStatus) -> str:
    return f"{status.sinr_db:.1f} dB" if status.locked else "no lock"


def _pattern_db(beam: list[complex], antennas: int, directions_deg: np.ndarray) -> np.ndarray:
    """For antennas in a line, half a wavelength apart; 0 dB at its peak."""
    if not beam:
        return np.zeros(len(directions_deg))
    gains = np.exp(1j * np.pi * np.outer(np.sin(np.radians(directions_deg)), range(antennas)))
    powers = np.abs(np.sum(gains.conj() @ np.reshape(beam, (antennas, -1)) * gains, axis=1))
    return 10 * np.log10(np.maximum(powers / powers.max(), 10 ** (-_SHOWN_RANGE_DB / 10)))


def _draw(outcomes: dict[int, _Outcome], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 6.5), layout="constrained")
    directions_deg = np.linspace(-90, 90, 1801)
    columns = figure.subplots(2, len(outcomes), sharey="row").T
    for (beam_axes, symbol_axes), (antennas, outcome) in zip(
        columns, outcomes.items(), strict=True
    ):
        arrived, symbols, status = outcome
        beam_axes.plot(directions_deg, _pattern_db(status.beam, antennas, directions_deg))
        beam_axes.axvline(_USER_DEG, color="C2", ls="--", label="wanted user")
        beam_axes.axvline(_JAMMER_DEG, color="C3", ls=":", label="jammer")
        beam_axes.set(
            title=f"{antennas} antenna{'s' * (antennas > 1)}: "
            f"{sum(arrived)} of {len(arrived)} packets",
            xlabel="Direction (degrees)",
            xlim=(-90, 90),
            ylim=(-_SHOWN_RANGE_DB, 3),
            xticks=range(-90, 91, 45),
        )
        symbol_axes.plot(symbols.real, symbols.imag, ".", ms=2, alpha=0.4)
        symbol_axes.set(xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), xlabel="I", box_aspect=1)
        symbol_axes.text(0, 0, _sinr(status), ha="center", va="center")
    columns[0][0].set_ylabel("Beam that the filter found (dB)")
    columns[0][0].legend(loc="lower right", fontsize=9)
    columns[0][1].set_ylabel("Q")
    save_picture(figure, path, dpi=100)
