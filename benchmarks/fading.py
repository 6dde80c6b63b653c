# SPDX-License-Identifier: GPL-3.0-or-later
"""Wrong or missing symbols on three Rayleigh paths, alone and under three fading users."""

from functools import partial

import harness
import numpy as np
from faults import FRONT_END, right_turns, turns_of
from gnuradio import smccm
from gnuradio.smccm.study._channel import correlator_turns
from harness import Part, cells, count_of, over
from manual import table

DOPPLERS_CYCLES_PER_SYMBOL = (1e-3, 3e-3, 1e-2)
SYMBOLS = 4000


def trial(doppler: float, others: int, seed: int) -> tuple[float, int, float]:
    """Our share of wrong turns from one symbol to the next, our locks, and a told RAKE's share."""
    scenario = smccm.scenarios.radio(
        others + 1,
        code=f"gold31:{seed % 33}",
        seed=seed,
        path_powers_db=[0, -3, -6],
        doppler_cycles_per_symbol=doppler,
    )
    run = smccm.simulate(scenario, SYMBOLS)
    receiver = smccm.Receiver(run.code, **FRONT_END)
    (decoded,) = receiver.process(run.samples, final=True)

    def wrong_share(turns: np.ndarray) -> float:
        return float(1 - right_turns(run, turns)[:-2].mean())  # the last symbols are cut

    ours, told = map(wrong_share, (turns_of(run, decoded), correlator_turns(run, 0)))
    return ours, receiver.status().locks, told


def report(seeds: range) -> str:
    rows = []
    for others in (0, 3):
        for doppler in DOPPLERS_CYCLES_PER_SYMBOL:
            ours, locks, told = over(partial(trial, doppler, others), seeds).T
            shares = cells(".2%", [ours.mean(), ours.max()])
            rows.append([others, doppler, *shares, count_of(locks == 1), f"{told.mean():.2%}"])
    heading = ["Others at +10 dB", "fd T", "Wrong or missing", "Worst seed", "In one lock"]
    return table([*heading, "Told RAKE"], rows)


PARTS = {"rayleigh": Part(report, 40, 9000)}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
