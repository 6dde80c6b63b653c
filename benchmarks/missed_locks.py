# SPDX-License-Identifier: GPL-3.0-or-later
"""Users who are there, but hard to be sure of: faint, beside like data, or after a loud burst."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import harness
import numpy as np
from gnuradio import smccm
from harness import Part, count_of, over, remark
from manual import table
from random_links import draw_paths
from waveforms import Sender, noise, random_code, random_front_end, random_symbols

WHOLE_SHARE = 0.95  # of its symbols, for a user to count as found
FAINT_DB = 0.5
#: A faint user's SINR may be this far under its Es/N0. One slip of the phase costs more.
FAINT_LOSS_DB = 2

Trial = Callable[[int, int], bool]  # of the chips and the seed


def draw_codes(random: np.random.Generator, chips: int, count: int) -> list[list[float]]:
    if chips == 1023:
        return [smccm.codes.gps_ca(1 + int(k)) for k in random.permutation(32)[:count]]
    if chips in (31, 63, 127) and random.random() < 0.5:
        return [
            smccm.codes.gold(chips.bit_length(), int(k)) for k in random.permutation(33)[:count]
        ]
    return [random_code(random, chips) for _ in range(count)]


def draw_sender(random: np.random.Generator, code: list[float], symbols: np.ndarray) -> Sender:
    sender = Sender(code, symbols, *random_front_end(random))
    sender.delay_samples = random.uniform(0, sender.period_samples)
    sender.cycles_per_sample = random.uniform(-0.4, 0.4) / sender.period_samples
    return sender


def heard(random: np.random.Generator, senders: list[Sender], esn0_db: float) -> np.ndarray:
    count = int((len(senders[0].symbols) + 2) * senders[0].period_samples)
    return sum((sender.samples(count) for sender in senders), noise(random, count, esn0_db))


def holds_faint(periods_per_bit: int, esn0_db: float, chips: int, seed: int) -> bool:
    random = np.random.default_rng(seed)
    symbols = np.repeat(random_symbols(random, "bpsk", 2000 // periods_per_bit), periods_per_bit)
    sender = draw_sender(random, draw_codes(random, chips, 1)[0], symbols)
    sender.rolloff = sender.rolloff or 0.35  # or the band would cut off part of its energy
    receiver = sender.receiver("bpsk")
    share, level_db = sender.score(
        receiver.process(heard(random, [sender], esn0_db), final=True)[0]
    )
    return (
        receiver.status().locks == 1 and share > WHOLE_SHARE and level_db > esn0_db - FAINT_LOSS_DB
    )


def is_decoded(sender: Sender, samples: np.ndarray, modulation: str) -> bool:
    """In one lock, at an SINR that leaves few errors."""
    receiver = sender.receiver(modulation)
    share, level_db = sender.score(receiver.process(samples, final=True)[0])
    least_db = 7 if modulation == "bpsk" else 10
    return receiver.status().locks == 1 and share > WHOLE_SHARE and level_db > least_db


def beside_like_data(likeness: float, most_db: float, chips: int, seed: int) -> bool:
    """One to three others share its clock and carrier, and so many of its symbols."""
    random = np.random.default_rng(seed)
    modulation = str(random.choice(["bpsk", "qpsk"]))
    code, *codes = draw_codes(random, chips, random.integers(2, 5))
    wanted = draw_sender(random, code, random_symbols(random, modulation, 800))
    senders, is_synchronous = [wanted], random.random() < 0.5
    for other in codes:
        own = random_symbols(random, modulation, 800)
        delay = 0 if is_synchronous else random.uniform(0, wanted.period_samples)
        senders.append(
            replace(
                wanted,
                code=other,
                symbols=np.where(random.random(800) < likeness, wanted.symbols, own),
                power_db=random.uniform(most_db - 6, most_db),
                delay_samples=delay or wanted.delay_samples,
                paths={0: np.exp(2j * np.pi * random.random())},
            )
        )
    return is_decoded(wanted, heard(random, senders, random.uniform(15, 40)), modulation)


def after_loud_burst(least_db: float, chips: int, seed: int) -> bool:
    """The burst is on another code, and up to 10 dB over `least_db`."""
    random = np.random.default_rng(seed)
    modulation = str(random.choice(["bpsk", "qpsk"]))
    code, other = draw_codes(random, chips, 2)
    lead, loud, own = random.integers(20, 200), random.integers(40, 300), random.integers(64, 300)
    symbols = random_symbols(random, modulation, lead + loud + 11 + own + 60)
    at = np.arange(len(symbols)) - lead
    wanted = draw_sender(random, code, symbols * (at >= loud + 11) * (at < loud + 11 + own))
    wanted.rolloff = wanted.rolloff or 0.35  # a rectangle that is cut to the band rings for long
    wanted.paths = draw_paths(random, 3.5)
    burst = replace(
        wanted,
        code=other,
        symbols=symbols * (at >= 0) * (at < loud),
        power_db=least_db + random.uniform(0, 10),
        delay_samples=wanted.delay_samples + random.uniform(0, wanted.period_samples),
        cycles_per_sample=random.uniform(-0.4, 0.4) / wanted.period_samples,
        paths=draw_paths(random, 3.5),
    )
    return is_decoded(wanted, heard(random, [wanted, burst], random.uniform(15, 25)), modulation)


ROWS: dict[str, Trial] = {
    f"BPSK at {FAINT_DB} dB": partial(holds_faint, 1, FAINT_DB),
    f"BPSK at {FAINT_DB} dB, with 20 periods a bit": partial(holds_faint, 20, FAINT_DB),
    **{
        f"Others at up to +{most_db} dB copy {likeness:.0%} of the data": partial(
            beside_like_data, likeness, most_db
        )
        for likeness in (0.75, 0.95, 1)
        for most_db in (3, 10)
    },
    **{
        f"After a burst at +{least_db} to +{least_db + 10} dB": partial(after_loud_burst, least_db)
        for least_db in (20, 40, 60)
    },
}


def report(seeds: range, lengths: tuple[int, ...] = (31, 127, 255, 1023)) -> str:
    rows = []
    for name, trial in ROWS.items():
        row = [name]
        for chips in lengths:
            drawn = np.array(seeds[: len(seeds) // 3 or 1] if chips > 155 else seeds)
            found = over(partial(trial, chips), drawn)
            if not found.all():
                remark(f"{name}, {chips} chips: missed on seeds {drawn[~found][:6]}")
            row.append(count_of(found))
        rows.append(row)
    return table(["User", *(f"{chips} chips" for chips in lengths)], rows)


PARTS = {"hard": Part(report, 100)}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
