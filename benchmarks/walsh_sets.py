# SPDX-License-Identifier: GPL-3.0-or-later
"""Whose symbols come out on Walsh codes, which resemble each other when shifted."""

from dataclasses import dataclass, replace
from functools import partial

import harness
import numpy as np
from gnuradio import smccm
from gnuradio.smccm.radio import lookalikes
from harness import Part, over
from manual import table
from missed_locks import WHOLE_SHARE, draw_sender, heard
from waveforms import random_symbols

SYMBOLS = 600
RIGHT_DB = 10  # symbols with less SINR against a code's own are someone else's


@dataclass(frozen=True)
class Case:
    chips: int
    users: int
    gives_all: bool = True  # the whole set's codes, and not only those in use
    gives_start: bool = False  # and one path
    cancel: bool = True


CASES = {
    "One user, all 16 codes given": Case(16, 1),
    "One user, all 16 codes given, no cancellation": Case(16, 1, cancel=False),
    "One user, all 64 codes given": Case(64, 1),
    "Four users, all 16 codes given": Case(16, 4),
    "Twelve users on 16 chips, their codes given": Case(16, 12, gives_all=False),
    "Twelve users, all 16 codes given": Case(16, 12),
    "All 16 users, with the start and one path": Case(16, 16, gives_start=True),
    "All 16 users, with the start and one path, no cancellation": Case(
        16, 16, gives_start=True, cancel=False
    ),
    "All 64 users, with the start and one path": Case(64, 64, gives_start=True),
}


def trial(case: Case, seed: int) -> tuple[int, int]:
    """How many users come out whole under their own code, and how many codes give other symbols."""
    random = np.random.default_rng(seed)
    codes = [smccm.codes.walsh(case.chips, int(k)) for k in random.permutation(case.chips)]
    first = draw_sender(random, codes[0], np.zeros(0))
    first.rolloff = first.rolloff or 0.35
    if case.gives_start:  # a correlator needs the carrier too
        first.cycles_per_sample *= 0.05
    senders = [
        replace(
            first,
            code=code,
            symbols=random_symbols(random, "qpsk", SYMBOLS),
            power_db=random.uniform(-2, 2),
            paths={0: np.exp(2j * np.pi * random.random())},
        )
        for code in codes[: case.users]
    ]
    timing = {"start_sample": first.delay_samples, "paths": 1} if case.gives_start else {}
    given = codes if case.gives_all else codes[: case.users]
    with lookalikes.unwarned():
        receiver = first.receiver("qpsk", given, cancel=case.cancel, threads=1, **timing)
    decoded = receiver.process(heard(random, senders, random.uniform(17, 30)), final=True)
    locked = [receiver.status(code).locks > 0 for code in range(len(given))]
    scores = [sender.score(own) for sender, own in zip(senders, decoded, strict=False)]
    right = [
        has and level_db > RIGHT_DB for has, (_, level_db) in zip(locked, scores, strict=False)
    ]
    whole = sum(
        is_right and share > WHOLE_SHARE for is_right, (share, _) in zip(right, scores, strict=True)
    )
    return whole, sum(locked) - sum(right)


def report(seeds: range) -> str:
    rows = []
    for name, case in CASES.items():
        drawn = seeds[: len(seeds) // 5 or 1] if case.users > 16 else seeds
        rows.append([name, case.users * len(drawn), *over(partial(trial, case), drawn).sum(axis=0)])
    return table(["Case", "Users", "Whole, under their own code", "Codes with wrong symbols"], rows)


PARTS = {"synchronous": Part(report, 30)}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
