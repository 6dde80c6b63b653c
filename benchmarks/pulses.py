# SPDX-License-Identifier: GPL-3.0-or-later
"""Pulsed jammers drawn at random, against the same receiver told which samples to drop."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import harness
import numpy as np
import random_links
from harness import Part, cells, count_of, each, over, remark
from manual import table
from missed_locks import WHOLE_SHARE, draw_codes, draw_sender, heard
from waveforms import log_uniform, noise, random_symbols

ALLOWED_GAP_DB = 1.5
LEAST_TOLD_DB = {"bpsk": 5, "qpsk": 8}  # for a draw to count
SYMBOLS = 500
LONGEST_PERIOD_SYMBOLS = 30


class Result(NamedTuple):
    seed: int
    chips: int
    kind: str
    duty: float
    period_chips: float
    level_db: float
    told_db: float
    ours_db: float  # minus infinity if symbols are missing
    counts: bool

    @property
    def gap_db(self) -> float:
        return self.told_db - self.ours_db

    def __str__(self) -> str:
        return (
            f"seed {self.seed}: {self.chips} chips, {self.kind} at {self.level_db:.0f} dB for "
            f"{self.duty:.0%} of {self.period_chips:.0f} chips: "
            f"{self.ours_db:.1f} against {self.told_db:.1f} dB"
        )


def jam(random: np.random.Generator, kind: str, phases: np.ndarray, duty: float) -> np.ndarray:
    """Of unit power. `phases` count the pulses, from the start of one."""
    if kind == "noise":
        return noise(random, len(phases), 0)
    across_band = phases % 1 / duty - 0.5
    cycles = across_band if kind == "chirps" else np.full(len(phases), random.uniform(-0.15, 0.15))
    return np.exp(2j * np.pi * np.cumsum(cycles))


def trial(seed: int) -> Result:
    random = np.random.default_rng(seed)
    chips = int(random.choice([31, 63, 127, 255, 1023], p=[0.3, 0.2, 0.2, 0.2, 0.1]))
    modulation = str(random.choice(list(LEAST_TOLD_DB)))
    code, *others = draw_codes(random, chips, random.choice([1, 1, 3]))
    wanted = draw_sender(random, code, random_symbols(random, modulation, SYMBOLS))
    senders = [wanted] + [
        replace(
            wanted,
            code=other,
            symbols=random_symbols(random, modulation, SYMBOLS),
            power_db=random.uniform(-3, 3),
            delay_samples=random.uniform(0, wanted.period_samples),
        )
        for other in others
    ]
    clean = heard(random, senders, random.uniform(13, 20))
    size = np.sqrt(np.mean(np.abs(clean) ** 2))

    duty, level_db = random.uniform(0.02, 0.6), random.uniform(10, 40)
    period_chips = log_uniform(random, 3, LONGEST_PERIOD_SYMBOLS * chips)
    phases = np.arange(len(clean)) / (period_chips * wanted.samples_per_chip) + random.random()
    is_on = phases % 1 < duty
    kind = str(random.choice(["noise", "chirps", "a tone"]))
    jammed = clean + is_on * size * 10 ** (level_db / 20) * jam(random, kind, phases, duty)
    full_scale = size * 10 ** (random.uniform(12, 30) / 20)
    jammed = np.clip(jammed.astype(complex).view(float), -full_scale, full_scale).view(complex)

    def level_of(samples: np.ndarray, **settings: bool) -> tuple[float, float]:
        receiver = wanted.receiver(modulation, None, **settings)
        return wanted.score(receiver.process(samples, final=True)[0])

    told_share, told_db = level_of(jammed * ~is_on, remove_jammers=False)
    share, ours_db = level_of(jammed)
    ours_db = ours_db if share > WHOLE_SHARE * told_share else -np.inf
    counts = told_share > WHOLE_SHARE and told_db > LEAST_TOLD_DB[modulation]
    return Result(seed, chips, kind, duty, period_chips, level_db, told_db, ours_db, counts)


def rides_through(chips: int, least_symbols: float, most_symbols: float, seed: int) -> bool:
    """Whether the symbols between pulses of noise come out, in phase and near their 15 dB."""
    random = np.random.default_rng(seed)
    modulation = str(random.choice(list(LEAST_TOLD_DB)))
    symbols = random_symbols(random, modulation, SYMBOLS)
    wanted = draw_sender(random, draw_codes(random, chips, 1)[0], symbols)
    samples = heard(random, [wanted], 15)
    duty, pulse_symbols = (
        random.uniform(0.02, 0.6),
        log_uniform(random, least_symbols, most_symbols),
    )
    pulses = np.arange(len(samples)) / wanted.period_samples * duty / pulse_symbols
    is_on = (pulses + random.random()) % 1 < duty
    level_db = 10 * np.log10(np.mean(np.abs(samples) ** 2)) + random.uniform(10, 40)
    samples += is_on * noise(random, len(samples), -level_db)
    edges = (wanted.delay_samples + wanted.period_samples * np.arange(SYMBOLS + 1)).astype(int)
    spared = replace(wanted, symbols=symbols * (np.diff(np.cumsum(is_on)[edges]) == 0))
    if not spared.symbols.any():
        return False
    share, own_db = spared.score(wanted.receiver(modulation).process(samples, final=True)[0])
    return share > 0.9 and own_db > 11


def blanks_users(seed: int) -> bool:
    """Whether any sample of a random link is taken for a pulse."""
    link = random_links.draw(seed)._replace(symbols=200)
    receiver = random_links.receiver_for(link.scenario)
    receiver.process(random_links.on_the_air(link)[0], final=True)
    return bool(receiver.status().blanked_samples)


KINDS: dict[str, Callable[[Result], bool]] = {
    "All": lambda result: True,
    "A period of under 30 chips": lambda result: result.period_chips < 30,
    "Pulses longer than a symbol": lambda result: result.duty * result.period_chips > result.chips,
    "A duty of over 40%": lambda result: result.duty > 0.4,
    "A level of under 15 dB": lambda result: result.level_db < 15,
}


def report_jammers(seeds: range) -> Iterator[str]:
    results = each(trial, seeds)
    rows = []
    for kind, belongs in KINDS.items():
        chosen = list(filter(belongs, results))
        gaps_db = np.array([result.gap_db for result in chosen if result.counts])
        levels = cells(".1f", [np.median(gaps_db), max(gaps_db, default=np.nan)])
        rows.append([kind, len(chosen), count_of(gaps_db <= ALLOWED_GAP_DB), *levels])
    for result in results:
        if result.counts and result.gap_db > ALLOWED_GAP_DB:
            remark(str(result))
    within = f"Within {ALLOWED_GAP_DB} dB, of those that count"
    yield table(["Jammers", "Drawn", within, "Median gap, dB", "Worst"], rows)
    blanked = count_of(over(blanks_users, seeds))
    yield f"With no jammer, {blanked} random links have a sample blanked."


def report_long_pulses(seeds: range) -> str:
    rows = [
        [
            chips,
            f"{least} to {most}",
            count_of(over(partial(rides_through, chips, least, most), seeds)),
        ]
        for chips, least, most in ((31, 2, 16), (31, 16, 50), (255, 2, 4), (255, 4, 16))
    ]
    return table(["Chips", "Length of a pulse, symbols", "Runs that hold"], rows)


PARTS = {"jammers": Part(report_jammers, 400), "long": Part(report_long_pulses, 50)}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
