# SPDX-License-Identifier: GPL-3.0-or-later
"""Wrong or missing symbols on three Rayleigh paths, alone and under three fading users.

./run python benchmarks/fading.py [--seeds 40] [--first-seed N]
"""

import argparse

import joblib
import numpy as np
from faults import FRONT_END, right_turns, turns_of
from gnuradio import smccm
from gnuradio.smccm.study._channel import correlator_turns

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


def report(seeds: range) -> None:
    print("| Others at +10 dB | fd T | Wrong or missing | Worst seed | In one lock | Told RAKE |")
    print("|---" * 6 + "|")
    with joblib.Parallel(n_jobs=-1) as parallel:
        for others in (0, 3):
            for doppler in DOPPLERS_CYCLES_PER_SYMBOL:
                jobs = (joblib.delayed(trial)(doppler, others, seed) for seed in seeds)
                ours, locks, told = np.transpose(parallel(jobs))
                shares = f"{ours.mean():.2%} | {ours.max():.2%}"
                held = f"{sum(locks == 1)} of {len(seeds)}"
                print(f"| {others} | {doppler:g} | {shares} | {held} | {told.mean():.2%} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=9000, help="tune on lower ones")
    arguments = parser.parse_args()
    report(range(arguments.first_seed, arguments.first_seed + arguments.seeds))


if __name__ == "__main__":
    main()
