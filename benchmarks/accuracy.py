# SPDX-License-Identifier: GPL-3.0-or-later
"""How far the default despreader's output SINR falls short of the ideal MMSE receiver's.

    ./run python benchmarks/accuracy.py [--seeds 100] [NAME=VALUE ...]

Both SINRs are measured from output symbols against those sent, on the same samples. Each seed has
its own wanted code. NAME=VALUE changes a despreader setting. The first table scores every symbol,
the start and each entry included; the second, only spans where the filter has settled.
"""

import argparse
import ast
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np
from gnuradio import smccm
from gnuradio.smccm import scenarios
from gnuradio.smccm._measures import sinr_db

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
        Case(f"dynamic, symbols {span[0]}-{span[1]}", scenarios.dynamic, {}, [span])
        for span in [(0, 1000), (1000, 2000), (2000, 3000)]
    ),
    Case("8 users, fading at 1e-4", scenarios.fading, {}, _ALL_FADING, 6000, moving=True),
]
CASES = [
    Case("16 static users at +3 dB", scenarios.static, _SIXTEEN, _LATE),
    *(
        Case(f"dynamic, symbols {span[0]}-{span[1]}", scenarios.dynamic, {}, [span])
        for span in _PHASE_ENDS
    ),
    Case("10 users, symbols 200-400", scenarios.static, {}, [(200, 400)]),
    Case("10 users, symbols 2000-3000", scenarios.static, {}, _LATE),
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
    jobs = (joblib.delayed(trial)(case, seed, settings, **options) for seed in seeds)
    return np.array(joblib.Parallel(n_jobs=-1)(jobs))


def parse_settings(pairs: list[str]) -> dict[str, Any]:
    settings = dict(pair.split("=", 1) for pair in pairs)
    names = ("algorithm", "bound", "channel_method")
    return {key: text if key in names else ast.literal_eval(text) for key, text in settings.items()}


def report_fading_rates(seeds: range, settings: dict[str, Any]) -> None:
    """Judged over 50 symbols at a time, as the ideal SINR itself moves."""
    spans = [(first, first + 50) for first in range(1000, 3000, 200)]
    print("\n| fd T | Mean gap, dB |\n|---|---|")
    for doppler in (1e-5, 1e-4, 2e-4, 5e-4, 1e-3, 2e-3):
        arguments = {"doppler_cycles_per_symbol": doppler}
        case = Case("", scenarios.fading, arguments, spans, moving=True)
        print(f"| {doppler:.0e} | {measure(case, seeds, settings)[:, 0].mean():.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("settings", nargs="*")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    for title, cases in [("Every symbol", WHOLE_CASES), ("Once settled", CASES)]:
        print(f"\n| {title} | Mean gap, dB | Worst seed, dB | Updates |\n|---|---|---|---|")
        for case in cases:
            gaps, rates = measure(case, seeds, parse_settings(arguments.settings)).T
            print(f"| {case.name} | {gaps.mean():.2f} | {gaps.max():.2f} | {rates.mean():.1%} |")
    report_fading_rates(seeds, parse_settings(arguments.settings))


if __name__ == "__main__":
    main()
