# SPDX-License-Identifier: GPL-3.0-or-later
"""Lock time, symbol errors and false locks of the whole receiver on the radio scenario."""

from collections.abc import Iterator
from typing import Any

import harness
import numpy as np
from faults import FRONT_END, symbol_indices
from gnuradio import smccm
from harness import Part, count_of, over
from manual import table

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


#: The symbols of a run, the others' power in dB, and the update rate
RUNS: dict[str, tuple[int, float, float | None]] = {
    "Others at +10 dB, 100,000 symbols": (100_000, 10, None),
    "That with `update_rate=0.12`": (100_000, 10, 0.12),
    "Others at +20 dB, 5,000 symbols": (5000, 20, None),
}


def figures_of(seeds: range, symbols: int, *conditions: Any) -> dict[str, str]:
    results = over(lambda seed: link_trial(seed, symbols, *conditions), seeds)
    to_lock, held, errors, back, sinr_db, updates = results.T
    return {
        "Locked within 500 symbols": count_of(to_lock <= 500),
        "Median symbols until then": f"{np.median(to_lock):.0f}",
        "Held to the end": count_of(held),
        "Worst share of wrong symbols": f"{errors.max():.3%}",
        "Mean reported SINR, dB": f"{np.nanmean(sinr_db):.1f}",
        "Informative symbols": f"{updates.mean():.0%}",
        "Back within 700 symbols of an untagged cut of 3 to 10 samples": count_of(back),
    }


def report(seeds: range) -> Iterator[str]:
    columns = [figures_of(seeds, *run) for run in RUNS.values()]
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    yield table(["Figure", *RUNS], rows)
    locked = count_of(over(absent_trial, seeds))
    yield f"With the wanted user absent and the others at +20 dB, {locked} runs lock."


PARTS = {"long": Part(report, 100, 1000)}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
