# SPDX-License-Identifier: GPL-3.0-or-later
"""Lock time, symbol errors and false locks of the whole receiver on the radio scenario.

./run python benchmarks/link.py [--seeds 100] [--symbols 100000] [--interferer-db 10]
    [--update-rate SHARE]
"""

import argparse
from typing import Any

import joblib
import numpy as np
from faults import FRONT_END, symbol_indices
from gnuradio import smccm

PERIOD_SAMPLES = 31 * 2.5


def step_errors(
    run: smccm.Simulation, symbols: np.ndarray, first_samples: np.ndarray
) -> np.ndarray:
    """Whether each differentially decoded symbol is wrong."""
    sent = run.symbols[np.clip(symbol_indices(run, first_samples), 0, len(run.symbols) - 1), 0]
    decided = np.sign(symbols.real) + 1j * np.sign(symbols.imag)
    turn = decided * sent.conj()
    return np.abs(np.angle(turn[1:] * turn[:-1].conj())) > 0.1


def symbols_to_lock(
    samples: np.ndarray, receiver: smccm.Receiver, locks: int
) -> tuple[int, list[Any]]:
    """How many symbol periods of input it takes until there have been this many locks."""
    pieces = []
    for piece, first in enumerate(range(0, len(samples), 310)):
        pieces.append(receiver.process(samples[first : first + 310])[0])
        if receiver.status().locks >= locks:
            pieces.append(receiver.process(samples[first + 310 :])[0])
            return 4 * (piece + 1), pieces
    return np.iinfo(np.int32).max, pieces


def link_trial(
    seed: int, symbols: int, interferer_db: float, update_rate: float | None
) -> tuple[float, ...]:
    scenario = smccm.scenarios.radio(
        interferer_db=interferer_db, code=f"gold31:{seed % 33}", seed=seed
    )
    run = smccm.simulate(scenario, symbols + 3000)
    cut = int((symbols + 500) * PERIOD_SAMPLES)
    receiver = smccm.Receiver(run.code, update_rate=update_rate, **FRONT_END)
    to_lock, pieces = symbols_to_lock(run.samples[:cut], receiver, 1)
    errors = step_errors(run, *(np.concatenate([piece[k] for piece in pieces]) for k in (0, 1)))
    status = receiver.status()

    # A cut of under a chip or two may leave the lock standing; either way the errors must end.
    lost = 3 + seed % 8
    to_relock, pieces = symbols_to_lock(run.samples[cut + lost :], receiver, status.locks + 1)
    after, first_samples = (np.concatenate([piece[k] for piece in pieces]) for k in (0, 1))
    late = first_samples > cut + 700 * PERIOD_SAMPLES
    late_errors = step_errors(run, after[late], first_samples[late] + lost)
    back = late.sum() > 1500 and late_errors.mean() < 5e-3
    back = back and (to_relock <= 700 or receiver.status().locks == status.locks)
    held = status.locked and status.locks == 1
    error_rate = errors.mean() if len(errors) else 1.0
    return to_lock, held, error_rate, back, status.mean_sinr_db or np.nan, status.updates / symbols


def absent_trial(seed: int) -> int:
    """Locks in 3000 symbols with the wanted user absent and the others at +20 dB."""
    scenario = smccm.scenarios.radio(interferer_db=20, code=f"gold31:{seed % 33}", seed=seed)
    run = smccm.simulate(scenario.replace(users=scenario.users[1:]), 3000)
    receiver = smccm.Receiver(scenario.users[0].code, **FRONT_END)
    receiver.process(run.samples, final=True)
    return receiver.status().locks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--symbols", type=int, default=100_000)
    parser.add_argument("--interferer-db", type=float, default=10)
    parser.add_argument("--update-rate", type=float)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    parallel = joblib.Parallel(n_jobs=-1)
    trials = (
        joblib.delayed(link_trial)(
            s, arguments.symbols, arguments.interferer_db, arguments.update_rate
        )
        for s in seeds
    )
    to_lock, held, errors, back, sinr_db, updates = np.array(parallel(trials)).T
    good = (to_lock <= 500) & (held == 1) & (errors < 1e-3)
    print(f"locked within 500 symbols: {np.sum(to_lock <= 500)} (median {np.median(to_lock):.0f})")
    print(f"held to the end: {held.sum():.0f}")
    print(f"symbol error rate: median {np.median(errors):.1e}, worst {errors.max():.1e}")
    print(f"all three: {good.sum()} of {len(seeds)}; not: {np.array(seeds)[~good][:10].tolist()}")
    print(f"back within 700 symbols of a cut: {back.sum():.0f}")
    print(f"estimated SINR: mean {np.nanmean(sinr_db):.1f} dB, worst {np.nanmin(sinr_db):.1f} dB")
    print(f"updates: {updates.mean():.1%}")
    print(f"false locks: {sum(parallel(joblib.delayed(absent_trial)(seed) for seed in seeds))}")


if __name__ == "__main__":
    main()
