# SPDX-License-Identifier: GPL-3.0-or-later
"""Synchronous users on Walsh codes, which resemble each other when shifted. Whose symbols come out?

./run python benchmarks/walsh_sets.py [--seeds 30] [--first-seed N]
"""

import argparse
from dataclasses import dataclass, replace

import joblib
import numpy as np
from gnuradio import smccm
from gnuradio.smccm.radio import lookalikes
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
    "The same without cancellation": Case(16, 1, cancel=False),
    "One user, all 64 codes given": Case(64, 1),
    "Four users, all 16 codes given": Case(16, 4),
    "Twelve users on 16 chips, their codes given": Case(16, 12, gives_all=False),
    "Twelve users, all 16 codes given": Case(16, 12),
    "All 16 users, with the start and one path": Case(16, 16, gives_start=True),
    "That without cancellation": Case(16, 16, gives_start=True, cancel=False),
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
    scores = [each.score(own) for each, own in zip(senders, decoded, strict=False)]
    right = [
        has and level_db > RIGHT_DB for has, (_, level_db) in zip(locked, scores, strict=False)
    ]
    whole = sum(
        is_right and share > WHOLE_SHARE for is_right, (share, _) in zip(right, scores, strict=True)
    )
    return whole, sum(locked) - sum(right)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=100_000, help="tune on lower ones")
    arguments = parser.parse_args()
    print(
        "| Case | Users | Whole, under their own code | Codes with wrong symbols |\n"
        + "|---" * 4
        + "|"
    )
    with joblib.Parallel(n_jobs=-1) as parallel:
        for name, case in CASES.items():
            seeds = arguments.first_seed + np.arange(arguments.seeds // (1 + 4 * (case.users > 16)))
            whole, wrong = np.transpose(
                parallel(joblib.delayed(trial)(case, seed) for seed in seeds)
            )
            print(
                f"| {name} | {case.users * len(seeds)} | {sum(whole)} | {sum(wrong)} |", flush=True
            )


if __name__ == "__main__":
    main()
