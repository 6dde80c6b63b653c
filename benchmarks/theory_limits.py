# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the theory of SM-CCM-SG stops holding, and the paper's printed formulas beside it."""

from functools import partial
from typing import Any

import harness
import numpy as np
from gnuradio import smccm
from gnuradio.smccm import scenarios, study
from gnuradio.smccm.study import theory
from gnuradio.smccm.study._comparison import in_blocks, with_true_phase
from gnuradio.smccm.study._trials import draw
from harness import Part, cells, over
from manual import table
from numpy.lib.stride_tricks import sliding_window_view

GAMMA = 0.65
SYMBOLS, LATE = 3000, slice(2000, None)
CHANGES: dict[str, dict[str, Any]] = {
    "None": {},
    "Eb/N0 of 0 dB": {"ebn0_db": 0},
    "Eb/N0 of 30 dB": {"ebn0_db": 30},
    "24 users": {"users": 24},
    "Interferers at +20 dB": {"interferer_db": 20},
    "A blind channel estimate": {"is_blind": True},
    **{f"fd T = {fd:g}": {"doppler_cycles_per_symbol": fd} for fd in (1e-4, 2e-4, 5e-4, 1e-3)},
}


def drawn(seed: int, **fields: Any) -> smccm.Simulation:
    fields = {"users": 8, "normalize_fading": True, **fields}
    return draw(partial(scenarios.static, **fields), seed, SYMBOLS)


def late_mses(seed: int, is_blind: bool = False, **fields: Any) -> list[float]:
    """The simulated one, and then each prediction."""
    run = drawn(seed, **fields)
    despreader = study.baseline("paper-sm-ccm-sg", gamma=GAMMA).despreader(run)
    given = None if is_blind else run.channels[:, 0]
    outputs = in_blocks(despreader.process(run.samples, channel=given, final=True), SYMBOLS)
    sent = in_blocks(run.symbols[:, 0], SYMBOLS)
    settled = theory.steady_state(run, GAMMA)
    walking = theory.excess_mse(settled.mmse, GAMMA, settled.trace_q * settled.window_energy)
    return [
        np.mean(np.abs(with_true_phase(outputs, sent) - sent).ravel()[LATE] ** 2),
        theory.learning_curve(run, GAMMA, SYMBOLS)[LATE].mean(),
        settled.mmse + settled.excess_mse,
        settled.mmse + walking,
    ]


def report_changes(seeds: range) -> str:
    rows = []
    for name, change in CHANGES.items():
        simulated, *predicted = over(partial(late_mses, **change), seeds).mean(axis=0)
        rows.append([name, *cells("+.1f", 10 * np.log10(np.divide(predicted, simulated)))])
    heading = ["Change", "`learning_curve`", "`steady_state`", "`excess_mse` with `drift`"]
    return table(heading, rows)


def survives_a_constant_step(run: smccm.Simulation, step_size: float) -> bool:
    """Unnormalised CCM-SG from the ideal filter."""
    signature, taps = run.signatures(0)[0, :, 0], run.ideal_taps(0)[0]
    taps = taps / np.vdot(signature, taps)
    along = signature / np.linalg.norm(signature)
    for window in sliding_window_view(run.samples, len(taps))[:: len(run.code)]:
        output = np.vdot(taps, window)
        if abs(output) > 1e3:
            return False
        across = window - along * np.vdot(along, window)
        taps = taps - step_size * (abs(output) ** 2 - 1) * output.conjugate() * across
    return True


def report_printed() -> str:
    run = drawn(0)
    settled, limits = theory.steady_state(run, GAMMA), theory.step_size_limits(run)
    printed = theory.printed_excess_mse(settled.mmse, GAMMA, settled.window_energy)
    diverging = next(mu for mu in np.arange(0.01, 1, 0.01) if not survives_a_constant_step(run, mu))
    steps = cells(".2g", [limits.printed, limits.mean_square])
    rows = [
        ["Steady-state excess MSE", *cells(".2g", [printed, settled.excess_mse]), ""],
        ["Limit on a constant step size", *steps, f"diverges from {diverging:.2f}"],
    ]
    return table(["Quantity", "As printed", "Derived again", "Simulated"], rows)


PARTS = {"changes": Part(report_changes, 12, 0), "printed": Part(report_printed)}

if __name__ == "__main__":
    harness.main(__doc__, PARTS)
