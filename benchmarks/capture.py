# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a despreader ever ends on the wrong user after a +20 dB one enters.

./run python benchmarks/capture.py [--runs 1000] [NAME=VALUE ...]
"""

import argparse
from typing import Any

import joblib
import numpy as np
from accuracy import parse_settings
from gnuradio import smccm


def trial(seed: int, modulation: str, settings: dict[str, Any]) -> tuple[bool, float]:
    """Whether another user dominates the output 1000 symbols later, and the gap to MMSE in dB."""
    scenario = smccm.scenarios.static(
        9, code=f"gold31:{seed % 33}", seed=seed, modulation=modulation
    )
    *users, newcomer = scenario.users
    scenario = scenario.replace(users=[*users, newcomer.replace(power_db=20, enters_at=1000)])
    run = smccm.simulate(scenario, 2001)
    taps = smccm.Despreader(run.code, modulation=modulation, **settings).trace(run.samples).taps[-1]
    responses = np.abs(taps.conj() @ run.signatures(1999)[0])
    gap = run.sinr(run.ideal_taps(1999), 1999) / run.sinr(taps, 1999)
    return responses.argmax() != 0, 10 * np.log10(gap[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("settings", nargs="*")
    arguments = parser.parse_args()
    settings = parse_settings(arguments.settings)
    for modulation in ("qpsk", "bpsk"):
        seeds = range(1000, 1000 + arguments.runs)
        jobs = (joblib.delayed(trial)(seed, modulation, settings) for seed in seeds)
        wrong, gaps = np.array(joblib.Parallel(n_jobs=-1)(jobs)).T
        print(
            f"{modulation}: {wrong.sum():.0f} of {len(seeds)} on the wrong user; "
            f"gap {gaps.mean():.2f} dB, worst {gaps.max():.2f} dB"
        )


if __name__ == "__main__":
    main()
