# SPDX-License-Identifier: GPL-3.0-or-later
"""How far the despreaders' output SINR falls short of the ideal MMSE receiver's.

Both SINRs are measured from output symbols against those sent, on the same samples. Each seed has
its own wanted code. NAME=VALUE changes a despreader setting.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import harness
import numpy as np
from gnuradio import smccm
from gnuradio.smccm import scenarios
from gnuradio.smccm._measures import sinr_db
from harness import Part, cells, over
from manual import table

Spans = list[tuple[int, int]]


@dataclass(frozen=True)
class Case:
    name: str
    scenario: Callable[..., smccm.Scenario]
    arguments: dict[str, Any]
    spans: Spans
    symbols: int = 3000
    moving: bool = False


_LATE = [(2000, 3000)]
_PHASE_ENDS = [(800, 1000), (1800, 2000), (2800, 3000)]
_FADING = [(first, first + 200) for first in range(1000, 6000, 200)]
_SIXTEEN = {"users": 16, "interferer_db": 3}
_ALL = [(0, 3000)]
_ALL_FADING = [(first, first + 200) for first in range(0, 6000, 200)]
WHOLE_CASES = [
    Case("16 static users at +3 dB", scenarios.static, _SIXTEEN, _ALL),
    Case("10 static users", scenarios.static, {}, _ALL),
    Case("10 users at 6 dB", scenarios.static, {"ebn0_db": 6}, _ALL),
    *(
        Case(f"dynamic, symbols {span[0]} to {span[1]}", scenarios.dynamic, {}, [span])
        for span in [(0, 1000), (1000, 2000), (2000, 3000)]
    ),
    Case("8 users, fading at 1e-4", scenarios.fading, {}, _ALL_FADING, 6000, moving=True),
]
CASES = [
    Case("16 static users at +3 dB", scenarios.static, _SIXTEEN, _LATE),
    *(
        Case(f"dynamic, symbols {span[0]} to {span[1]}", scenarios.dynamic, {}, [span])
        for span in _PHASE_ENDS
    ),
    Case("10 users, symbols 200 to 400", scenarios.static, {}, [(200, 400)]),
    Case("10 users, symbols 2000 to 3000", scenarios.static, {}, _LATE),
    Case("8 users, fading at 1e-4", scenarios.fading, {}, _FADING, 6000, moving=True),
    Case("10 users at 6 dB", scenarios.static, {"ebn0_db": 6}, _LATE),
    *(
        Case(f"one user at {ebn0_db} dB", scenarios.static, {"users": 1, "ebn0_db": ebn0_db}, _LATE)
        for ebn0_db in (10, 20, 30, 40)
    ),
    Case(
        "BPSK, 16 users at +3 dB",
        scenarios.static,
        {"users": 16, "interferer_db": 3, "modulation": "bpsk"},
        _LATE,
    ),
    Case("BPSK, dynamic", scenarios.dynamic, {"modulation": "bpsk"}, _PHASE_ENDS),
]


def ideal_sinr_db(run: smccm.Simulation, span: tuple[int, int], moving: bool) -> float:
    at = np.arange(*span)
    padded = np.pad(run.samples, (0, run.scenario.paths))
    period = len(run.code)
    windows = padded[at[:, None] * period + np.arange(period + run.scenario.paths - 1)]
    hold = 2 if moving else len(at)
    taps = run.ideal_taps(at[::hold])
    taps /= np.sum(taps * run.signatures(at[::hold])[:, :, 0].conj(), axis=1, keepdims=True)
    outputs = np.sum(np.repeat(taps, hold, axis=0).conj() * windows, axis=1)
    return sinr_db(outputs, run.symbols[at, 0])


def trial(
    case: Case, seed: int, settings: dict[str, Any], make: Any = smccm.Despreader
) -> tuple[float, float]:
    """The gap in dB and the share of symbols adapted on, those of every blind start included."""
    scenario = case.scenario(code=f"gold31:{seed % 33}", seed=seed, **case.arguments)
    run = smccm.simulate(scenario, case.symbols + 1)
    despreader = make(run.code, modulation=scenario.modulation, **settings)
    outputs = despreader.process(run.samples)
    gaps = [
        ideal_sinr_db(run, span, case.moving)
        - sinr_db(outputs[slice(*span)], run.symbols[slice(*span), 0])
        for span in case.spans
    ]
    return float(np.mean(gaps)), despreader.status().updates / case.symbols


def measure(case: Case, seeds: range, settings: dict[str, Any], **options: Any) -> np.ndarray:
    return over(partial(trial, case, settings=settings, **options), seeds)


def report_gaps(cases: list[Case], seeds: range, **settings: Any) -> str:
    rows = []
    for case in cases:
        row = [case.name]
        for algorithm in ("sm-ccm-rls", "sm-ccm-sg"):
            gaps, rates = measure(case, seeds, {"algorithm": algorithm, **settings}).T
            row += [f"{gaps.mean():.2f}", f"{gaps.max():.2f}", f"{rates.mean():.1%}"]
        rows.append([*row, f"{measure(case, seeds, {'algorithm': 'rake'})[:, 0].mean():.1f}"])
    rls, sg = ([f"{kind} gap, dB", "Worst seed", "Updates"] for kind in ("RLS", "SG"))
    return table(["Signal", *rls, *sg, "RAKE gap, dB"], rows)


def report_fading_rates(seeds: range, **settings: Any) -> str:
    """Judged over 50 symbols at a time, as the ideal SINR itself moves."""
    spans = [(first, first + 50) for first in range(1000, 3000, 200)]
    dopplers = (1e-5, 1e-4, 2e-4, 5e-4, 1e-3, 2e-3)
    cases = (
        Case("", scenarios.fading, {"doppler_cycles_per_symbol": doppler}, spans, moving=True)
        for doppler in dopplers
    )
    gaps_db = [measure(case, seeds, settings)[:, 0].mean() for case in cases]
    heading = ["fd T", *map(np.format_float_positional, dopplers)]
    return table(heading, [["RLS gap, dB", *cells(".1f", gaps_db)]])


PARTS = {
    "whole": Part(partial(report_gaps, WHOLE_CASES), 100, 1000),
    "settled": Part(partial(report_gaps, CASES), 100, 1000),
    "fading": Part(report_fading_rates, 100, 1000),
}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
