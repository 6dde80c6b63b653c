# SPDX-License-Identifier: GPL-3.0-or-later
"""The share of bursts that decode with no error, and the stray symbols around them."""

from functools import partial
from typing import Any, NamedTuple

import harness
import numpy as np
from gnuradio import smccm
from harness import Part, cells, over
from manual import table

RATE, ROLLOFF = 2.5, 0.35
PULSE_REACH_CHIPS = 8
TRAIN_BURSTS, TRAIN_GAP_SYMBOLS = 6, 10
CASES = {
    "single": "One burst, at any time",
    "train": "Six, 10 symbols apart, at 0 to +20 dB",
    "repeated": "Six from one transmitter, 10 symbols apart",
    "first": "At the very start of a file",
    "last": "At the very end of a file",
    "only": "A file that is just the burst",
    "preamble": "Half of the burst is one unchanging symbol",
}


class Burst(NamedTuple):
    first_chip: float
    symbols: np.ndarray
    channel: np.ndarray
    carrier_cycles_per_symbol: float


def pulses_of(burst: Burst, chips: int, length: int) -> tuple[np.ndarray, np.ndarray]:
    """For each chip, the samples that it reaches, and its pulse there."""
    peaks = RATE * (burst.first_chip + np.arange(chips))
    reach = round(PULSE_REACH_CHIPS * RATE)
    near = np.floor(peaks).astype(int)[:, None] + np.arange(-reach, reach + 1)
    fractions, rows = np.unique(np.round(peaks % 1, 6), return_inverse=True)
    t = (np.arange(-reach, reach + 1) - fractions[:, None]) / RATE
    edges = sum(np.sinc(ROLLOFF * t + q) * np.cos(np.pi * (t + q)) for q in (0.25, -0.25))
    pulses = ((1 - ROLLOFF) * np.sinc((1 - ROLLOFF) * t) + ROLLOFF * edges) / np.sqrt(RATE)
    return np.clip(near, 0, length - 1), pulses[rows] * ((near >= 0) & (near < length))


def carrier_of(burst: Burst, period: int, length: int) -> np.ndarray:
    return np.exp(2j * np.pi * burst.carrier_cycles_per_symbol * np.arange(length) / RATE / period)


def shaped(burst: Burst, code: np.ndarray, length: int) -> np.ndarray:
    chips = np.convolve(np.kron(burst.symbols, code / np.linalg.norm(code)), burst.channel)
    near, pulses = pulses_of(burst, len(chips), length)
    values, at = (pulses * chips[:, None]).ravel(), near.ravel()
    samples = np.bincount(at, values.real, length) + 1j * np.bincount(at, values.imag, length)
    return samples * carrier_of(burst, len(code), length)


def told_rake_decodes(burst: Burst, code: np.ndarray, samples: np.ndarray) -> bool:
    """It is told when the burst begins and ends, its channel, and its carrier with the phase."""
    signature = np.convolve(code, burst.channel)
    chips = len(code) * (len(burst.symbols) - 1) + len(signature)
    near, pulses = pulses_of(burst, chips, len(samples))
    tuned = samples * carrier_of(burst, len(code), len(samples)).conj()
    outputs = np.correlate(np.sum(tuned[near] * pulses, axis=1), signature)[:: len(code)]
    return bool(np.all(np.abs(np.angle(outputs * burst.symbols.conj())) < np.pi / 4))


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


def trial(
    case: str,
    symbols: int,
    others: int,
    seed: int,
    settings: dict[str, Any] | None = None,
    **fields: Any,
) -> tuple[float, float]:
    """The share of its bursts that came whole, and the stray symbols for each."""
    samples, code, bursts = recording(case, symbols, others, seed, **fields)
    receiver = smccm.Receiver(code, samples_per_chip=RATE, rolloff=ROLLOFF, **settings or {})
    whole, stray = score(receiver.process(samples, final=True)[0], len(code), bursts)
    return float(np.mean(whole)), stray / len(bursts)


def told_share(case: str, symbols: int, others: int, seed: int) -> float:
    samples, code, bursts = recording(case, symbols, others, seed)
    return float(np.mean([told_rake_decodes(burst, code, samples) for burst in bursts]))


def report(seeds: range, lengths: tuple[int, ...] = (32, 48, 64, 128)) -> str:
    rows = []
    for case, title in CASES.items():
        for others in (0, 5):
            results = np.array([over(partial(trial, case, n, others), seeds) for n in lengths])
            told = over(partial(told_share, case, 64, others), seeds).mean()
            shares = cells(".1%", [*results[..., 0].mean(axis=1), told])
            strays = f"{results[..., 1].mean():.2f}", f"{results[..., 1].max():.0f}"
            rows.append([title, others, *shares, *strays])
    heading = ["Bursts", "Others at +10 dB", *(f"{n} symbols" for n in lengths), "Told RAKE, 64"]
    return table([*heading, "Stray symbols", "Most"], rows)


PARTS = {"lengths": Part(report, 200, 5000)}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
