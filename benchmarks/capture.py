# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a despreader ever ends on the wrong user after a +20 dB one enters.

NAME=VALUE changes a despreader setting.
"""

from functools import partial
from typing import Any

import harness
import numpy as np
from gnuradio import smccm
from harness import Part, cells, count_of, over
from manual import table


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


def report(seeds: range, **settings: Any) -> str:
    rows = []
    for modulation in ("qpsk", "bpsk"):
        wrong, gaps = over(partial(trial, modulation=modulation, settings=settings), seeds).T
        rows.append([modulation.upper(), count_of(wrong), *cells(".2f", [gaps.mean(), gaps.max()])])
    return table(["Symbols", "Ends on the wrong user", "The taps' gap, dB", "Worst seed"], rows)


PARTS = {"newcomer": Part(report, 1000, 1000)}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
