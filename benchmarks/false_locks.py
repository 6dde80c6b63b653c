# SPDX-License-Identifier: GPL-3.0-or-later
"""How often the radio receiver locks on a code that is absent, or on the wrong modulation."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import harness
import numpy as np
from gnuradio import smccm
from gnuradio.smccm.radio import lookalikes
from harness import Part, count_of, each, over, remark
from manual import table
from random_links import LEVELS_DB, draw_paths
from scipy import fft
from waveforms import (
    ORDERS,
    Sender,
    log_uniform,
    noise,
    random_code,
    random_front_end,
    random_symbols,
)

GOLD_DEGREES = {31: 5, 63: 6, 127: 7, 511: 9, 1023: 10}


@dataclass
class Scene:
    """`sought` is what the receiver listens for, and is never sent."""

    random: np.random.Generator
    sought: Sender
    modulation: str
    count: int
    family: list[list[float]]  # other codes of the sought one's kind

    def user(self, code: list[float], samples_per_chip: float, most_db: float) -> np.ndarray:
        random, period = self.random, len(code) * samples_per_chip
        modulation = self.modulation if random.random() < 0.7 else str(random.choice(list(ORDERS)))
        symbols = random_symbols(random, modulation, int(self.count / period) + 1)
        if random.random() < 0.15:  # bits that last many periods
            symbols = np.repeat(symbols, 20)[: len(symbols)]
        if random.random() < 0.35:
            ends = np.cumsum(random.integers(30, 300, len(symbols) // 30 + 1))
            symbols *= np.searchsorted(ends, np.arange(len(symbols))) % 2 == random.integers(2)
        return replace(
            self.sought,
            code=code,
            symbols=symbols,
            samples_per_chip=samples_per_chip,
            power_db=random.uniform(most_db - 10, most_db),
            delay_samples=random.uniform(0, period),
            cycles_per_sample=random.uniform(-0.5, 0.5) / self.sought.period_samples,
            paths=draw_paths(random, min(3.5, len(code) / 3)),
        ).samples(self.count)

    def like_user(self, most_db: float) -> np.ndarray:
        return self.user(self.family.pop(), self.sought.samples_per_chip, most_db)

    def unlike_user(self, most_db: float) -> np.ndarray:
        """Half of them repeat at a simple ratio to the sought code, which is the harder case."""
        random, chips, rate = self.random, len(self.sought.code), self.sought.samples_per_chip
        if random.random() < 0.5:
            rate = max(1.25, round(rate * random.choice([0.5, 2, log_uniform(random, 0.5, 8)]), 3))
        if random.random() < 0.5:
            ratio = random.choice([1 / 3, 0.5, 1, 2, 3])
            other_chips = round(ratio * chips * self.sought.samples_per_chip / rate)
        else:
            other_chips = round(log_uniform(random, 7, 1023))
        return self.user(random_code(random, max(other_chips, 3)), rate, most_db)

    def crowd(self, draw: Callable[[float], np.ndarray]) -> np.ndarray:
        most = min(12, max(3, len(self.sought.code) // 3))
        return np.sum([draw(0) for _ in range(self.random.integers(2, most + 1))], axis=0)

    def symbol_samples(self) -> float:
        """Of an unspread signal: a chip's, a period's, or anything between."""
        chip, period = self.sought.samples_per_chip, self.sought.period_samples
        return round(self.random.choice([chip, period, log_uniform(self.random, chip, period)]), 3)

    def tuned(self, signal: np.ndarray) -> np.ndarray:
        """Near the sought carrier or anywhere in its band, at 0 to 30 dB over a user."""
        random, sought = self.random, self.sought
        reach = 0.5 / random.choice([sought.period_samples, sought.samples_per_chip])
        turns = np.exp(2j * np.pi * random.uniform(-reach, reach) * np.arange(self.count))
        power = 10 ** random.uniform(0, 3) / sought.period_samples
        return np.sqrt(power / np.mean(np.abs(signal) ** 2)) * signal[: self.count] * turns

    def psk(self) -> np.ndarray:
        each = self.symbol_samples()
        modulation = str(self.random.choice(list(ORDERS)))
        symbols = random_symbols(self.random, modulation, int(self.count / each) + 1)
        if each > 16:  # shaping so long a symbol by FFT would take too much room
            return self.tuned(symbols[(np.arange(self.count) / each).astype(int)])
        return self.tuned(Sender([1], symbols, each, self.sought.rolloff).samples(self.count))

    def fsk(self) -> np.ndarray:
        each = self.symbol_samples()
        bits = self.random.choice([-1, 1], int(self.count / each) + 1)
        index = self.random.choice([0.5, 1, self.random.uniform(0.3, 3)])
        steps = bits[(np.arange(self.count) / each).astype(int)] * index / each
        return self.tuned(np.exp(1j * np.pi * np.cumsum(steps)))

    def ofdm(self) -> np.ndarray:
        period = max(20, round(self.random.choice([self.sought.period_samples, 80, 320, 1280])))
        size = period * 4 // 5
        used = max(2, int(size / self.sought.samples_per_chip * self.random.uniform(0.2, 1)))
        carriers = random_symbols(self.random, "qpsk", (self.count // period + 1) * used)
        carriers = carriers.reshape(-1, used)
        carriers[:, ::8] = 1  # pilots
        blocks = fft.ifft(np.roll(np.pad(carriers, ((0, 0), (0, size - used))), -used // 2, 1))
        return self.tuned(np.hstack([blocks[:, size - period :], blocks]).ravel())

    def tones(self) -> np.ndarray:
        tones = range(self.random.integers(1, 5))
        return np.sum([self.tuned(np.ones(self.count)) for _ in tones], axis=0)


KINDS: dict[str, Callable[[Scene], np.ndarray]] = {
    "A user of the same length and rate": lambda scene: scene.like_user(5),
    "A crowd of the same length and rate": lambda scene: scene.crowd(scene.like_user),
    "A user of another length or rate": lambda scene: scene.unlike_user(5),
    "A crowd of other lengths or rates": lambda scene: scene.crowd(scene.unlike_user),
    "Unspread PSK": Scene.psk,
    "FSK": Scene.fsk,
    "OFDM": Scene.ofdm,
    "Tones": Scene.tones,
    "Noise": lambda scene: np.zeros(scene.count),
}
_SHARES = np.array([3, 3, 3, 3, 1, 1, 1, 1, 0.5])


def draw_family(random: np.random.Generator) -> list[list[float]]:
    """Half of the codes have up to 31 chips, where a stranger is most likely to fit."""
    if random.random() < 0.4:
        chips = int(random.choice(list(GOLD_DEGREES), p=[0.5, 0.2, 0.16, 0.07, 0.07]))
        return [smccm.codes.gold(GOLD_DEGREES[chips], int(k)) for k in random.permutation(33)[:13]]
    chips = round(log_uniform(random, 15, random.choice([31, 600], p=[0.4, 0.6])))
    return [random_code(random, chips) for _ in range(13)]


def draw(seed: int, name: str | None = None) -> tuple[str, Scene, np.ndarray]:
    random = np.random.default_rng(seed)
    code, *family = draw_family(random)
    if name:
        code = smccm.codes.load(name)
        family = [random_code(random, len(code)) for _ in family]
    family = [other for other in family if abs(np.dot(other, code)) < len(code)]
    sought = Sender(code, np.zeros(0), *random_front_end(random))
    modulation = str(random.choice(list(ORDERS), p=[0.4, 0.5, 0.1]))
    symbols = 1500 if len(code) <= 63 else 500
    scene = Scene(random, sought, modulation, int(symbols * sought.period_samples), family)
    kind = str(random.choice(list(KINDS), p=_SHARES / _SHARES.sum()))
    samples = KINDS[kind](scene) + noise(random, scene.count, random.uniform(5, 40))
    return kind, scene, samples.astype(np.complex64)


def trial(seed: int, name: str | None = None) -> tuple[str, int, int]:
    """The kind of signal, the code's length, and the symbols that came out."""
    kind, scene, samples = draw(seed, name)
    (decoded,) = scene.sought.receiver(scene.modulation).process(samples, final=True)
    return kind, len(scene.sought.code), len(decoded.symbols)


def report_absent(seeds: range) -> str:
    results = each(trial, seeds)
    rows = {kind: [result for result in results if result[0] == kind] for kind in KINDS}
    rows["All, for codes of 15 to 30 chips"] = [result for result in results if result[1] < 31]
    rows["All"] = results
    for name in ("barker13", "barker11"):
        rows[f"All, listening for `{name}`"] = each(partial(trial, name=name), third(seeds))
    for seed, (kind, chips, symbols) in zip(seeds, results, strict=True):
        if symbols:
            remark(f"seed {seed}: {symbols} symbols of {chips} chips from: {kind}")
    locked = [[kind, count_of([result[2] for result in chosen])] for kind, chosen in rows.items()]
    beside = over(absent_beside_given, third(seeds))
    locked.append(["Up to four users, with eight codes cancelled together", count_of(beside)])
    return table(["On the air", "Runs that lock"], locked)


def third(seeds: range) -> range:
    return seeds[: len(seeds) // 3]


def absent_beside_given(seed: int) -> int:
    """Of eight codes that are cancelled together, up to four are sent. How many others lock?"""
    random = np.random.default_rng(seed)
    codes = np.unique([np.multiply(code, code[0]) for code in draw_family(random)], axis=0)
    codes, sent = random.permutation(codes)[:8].tolist(), random.integers(5)
    sought = Sender(codes[0], np.zeros(0), *random_front_end(random))
    modulation = str(random.choice(["bpsk", "qpsk"]))
    scene = Scene(random, sought, modulation, int(500 * sought.period_samples), [])
    samples = noise(random, scene.count, random.uniform(5, 40))
    for code in codes[:sent]:
        samples += scene.user(code, sought.samples_per_chip, 5)
    with lookalikes.unwarned():
        receiver = sought.receiver(modulation, codes, cancel=True)
    decoded = receiver.process(samples, final=True)
    return sum(len(own.symbols) > 0 for own in decoded[sent:])


def locks_as(sent: str, told: str, seed: int) -> bool:
    random = np.random.default_rng(seed)
    code = draw_family(random)[0]
    sender = Sender(code, random_symbols(random, sent, 600), *random_front_end(random))
    sender.paths = draw_paths(random, 3.5)
    sender.cycles_per_sample = random.uniform(-0.4, 0.4) / sender.period_samples
    count = int(600 * sender.period_samples)
    esn0_db = LEVELS_DB[sent][0] + random.uniform(0, 20)
    samples = sender.samples(count) + noise(random, count, esn0_db)
    return len(sender.receiver(told).process(samples, final=True)[0].symbols) > 0


def report_modulations(seeds: range) -> str:
    rows = [
        [sent.upper(), told.upper(), count_of(over(partial(locks_as, sent, told), seeds))]
        for told, sent in itertools.combinations(ORDERS, 2)
    ]
    return table(["Sent", "The receiver is told", "Runs that lock"], rows)


PARTS = {"absent": Part(report_absent, 3000), "modulations": Part(report_modulations, 100)}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
