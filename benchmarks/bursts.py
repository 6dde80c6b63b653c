# SPDX-License-Identifier: GPL-3.0-or-later
"""The share of bursts that decode with no error, and the stray symbols around them.

./run python benchmarks/bursts.py [--seeds 200] [--case NAME ...] [--symbols N ...]
"""

import argparse
from typing import Any, NamedTuple

import joblib
import numpy as np
from gnuradio import smccm

RATE, ROLLOFF = 2.5, 0.35
PULSE_REACH_CHIPS = 8
TRAIN_BURSTS, TRAIN_GAP_SYMBOLS = 6, 10
CASES = {
    "single": "One burst, at any time",
    "train": "Six, 10 symbols apart, at 0 to +20 dB",
    "repeated": "Six from one transmitter, 10 symbols apart",
    "first": "At the very start of a file",
    "last": "At its very end",
    "only": "A file that is just the burst",
    "preamble": "Half of it one unchanging symbol",
}


class Burst(NamedTuple):
    first_chip: float
    symbols: np.ndarray
    channel: np.ndarray
    carrier_cycles_per_symbol: float


def shaped(burst: Burst, code: np.ndarray, length: int) -> np.ndarray:
    chips = np.convolve(np.kron(burst.symbols, code / np.linalg.norm(code)), burst.channel)
    peaks = RATE * (burst.first_chip + np.arange(len(chips)))
    reach = round(PULSE_REACH_CHIPS * RATE)
    near = np.floor(peaks).astype(int)[:, None] + np.arange(-reach, reach + 1)
    fractions, rows = np.unique(np.round(peaks % 1, 6), return_inverse=True)
    t = (np.arange(-reach, reach + 1) - fractions[:, None]) / RATE
    edges = sum(np.sinc(ROLLOFF * t + q) * np.cos(np.pi * (t + q)) for q in (0.25, -0.25))
    pulses = ((1 - ROLLOFF) * np.sinc((1 - ROLLOFF) * t) + ROLLOFF * edges) / np.sqrt(RATE)
    inside = (near >= 0) & (near < length)
    values, at = (pulses[rows] * chips[:, None])[inside], near[inside]
    samples = np.bincount(at, values.real, length) + 1j * np.bincount(at, values.imag, length)
    cycles = burst.carrier_cycles_per_symbol * np.arange(length) / (RATE * len(code))
    return samples * np.exp(2j * np.pi * cycles)


def draw_bursts(case: str, symbols: int, period: int, random: np.random.Generator) -> list[Burst]:
    """Each is on two paths, one or two chips apart, as in `scenarios.radio`."""
    chip = 0.0 if case in ("first", "only") else period * random.uniform(0, 600)
    bursts: list[Burst] = []
    for index in range(TRAIN_BURSTS if case in ("train", "repeated") else 1):
        data = np.exp(0.5j * np.pi * (random.integers(4, size=symbols) + 0.5))
        if case == "preamble":
            data[: symbols // 2] = data[0]
        channel = np.zeros(3, complex)
        channel[[0, random.integers(1, 3)]] = [1, 0.5**0.5] * np.exp(2j * np.pi * random.random(2))
        channel *= 10 ** (random.uniform(0, 20) / 20 if case == "train" else 0) / 1.5**0.5
        burst = Burst(chip, data, channel, random.uniform(-0.45, 0.45))
        if case == "repeated" and index:
            burst = bursts[0]._replace(first_chip=chip, symbols=data * np.exp(1j * index))
        bursts.append(burst)
        chip += period * (symbols + TRAIN_GAP_SYMBOLS - (random.random() if case == "train" else 0))
    return bursts


def recording(
    case: str, symbols: int, others: int, seed: int, **fields: Any
) -> tuple[np.ndarray, np.ndarray, list[Burst]]:
    """The samples, the wanted code, and what was sent on it."""
    fields = {"code": f"gold31:{seed % 33}", **fields}
    scenario = smccm.scenarios.radio(others + 1, seed=seed, **fields)
    wanted, *rest = scenario.users
    code = np.array(wanted.code)
    bursts = draw_bursts(case, symbols, len(code), np.random.default_rng([seed, symbols]))
    end_chip = bursts[-1].first_chip + len(code) * (symbols + 300 * (case not in ("last", "only")))
    silent = scenario.replace(users=[wanted.replace(power_db=-200), *rest])
    # The others have been on the air for a while when the file begins.
    background = smccm.simulate(silent, int(end_chip / len(code)) + 4).samples
    samples = background[int(2 * RATE * len(code)) :][: int(RATE * end_chip) + 1]
    for burst in bursts:
        samples = samples + shaped(burst, code, len(samples))
    return samples.astype(np.complex64), code, bursts


def score(decoded: Any, period: int, bursts: list[Burst]) -> tuple[list[bool], int]:
    """Whether each burst came whole and right, with both ends marked; and how many other symbols
    came out."""
    chips, whole, own_symbols = decoded.first_samples / RATE, [], 0
    marks = {
        kind: [e.symbol for e in decoded.events if e.kind == kind] for kind in ("lock", "unlock")
    }
    for burst in bursts:
        indices = np.round((chips - burst.first_chip) / period)
        (own,) = np.nonzero((indices >= 0) & (indices < len(burst.symbols)))
        own_symbols += len(own)
        if not np.array_equal(indices[own], np.arange(len(burst.symbols))):
            whole.append(False)
            continue
        got = decoded.symbols[own]
        turns = (np.sign(got.real) + 1j * np.sign(got.imag)) * burst.symbols.conj()
        right = np.all(np.abs(np.angle(turns * turns[0].conj())) < 0.1)
        begun = any(0 <= own[0] - mark <= 8 for mark in marks["lock"])
        ended = any(0 < mark - own[-1] <= 8 for mark in [*marks["unlock"], len(chips)])
        whole.append(bool(right and begun and ended))
    return whole, len(chips) - own_symbols


def trial(case: str, symbols: int, others: int, seed: int, **fields: Any) -> tuple[float, float]:
    """The share of its bursts that came whole, and the stray symbols for each."""
    samples, code, bursts = recording(case, symbols, others, seed, **fields)
    receiver = smccm.Receiver(code, samples_per_chip=RATE, rolloff=ROLLOFF)
    whole, stray = score(receiver.process(samples, final=True)[0], len(code), bursts)
    return float(np.mean(whole)), stray / len(bursts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=5000)
    parser.add_argument("--case", choices=CASES, nargs="+", default=list(CASES))
    parser.add_argument("--symbols", type=int, nargs="+", default=[32, 48, 64, 128])
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    print(f"| Bursts | Others | {' | '.join(map(str, arguments.symbols))} | Stray: mean | Most |")
    print("|---" * (len(arguments.symbols) + 4) + "|")
    with joblib.Parallel(n_jobs=-1) as parallel:
        for case in arguments.case:
            for others in (0, 5):
                results = np.array(
                    [
                        parallel(joblib.delayed(trial)(case, n, others, seed) for seed in seeds)
                        for n in arguments.symbols
                    ]
                )
                shares = " | ".join(f"{share:.1%}" for share in results[..., 0].mean(axis=1))
                strays = f"{results[..., 1].mean():.2f} | {results[..., 1].max():.0f}"
                print(f"| {CASES[case]} | {others} | {shares} | {strays} |", flush=True)


if __name__ == "__main__":
    main()
