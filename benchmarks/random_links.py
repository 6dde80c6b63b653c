# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio receiver, with default settings, against a trained filter on links drawn at random.

--seeds is the number of links that count. chips=11,20 and antennas=2,4 change those ranges.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import harness
import numpy as np
from gnuradio import smccm
from gnuradio.smccm._measures import sinr_db
from gnuradio.smccm.radio.receiver import Decoded
from harness import Part, cells, each, remark
from manual import table
from scipy import fft
from trained_filter import Paths, yardsticks_db

#: The least Es/N0 that is drawn, and the least that the trained filter needs for a link to count.
LEVELS_DB = {"bpsk": (11, 9), "qpsk": (14, 12), "8psk": (19, 17)}
GOLD_DEGREES = (5, 6, 7, 9, 10)
ALLOWED_GAP_DB = 2
AMPLE_DB = 22  # a trained filter that has more is taken to have this
ALLOWED_MISSING_SHARE = 0.02
FAULTS = ("never locks", "locks again", "loses symbols", "over 2 dB below")


class Link(NamedTuple):
    seed: int
    scenario: smccm.Scenario
    paths: Sequence[Paths]  # of each user
    symbols: int

    @property
    def chips(self) -> int:
        return len(self.scenario.users[0].code)

    @property
    def antennas(self) -> int:
        return np.size(self.paths[0][0])

    def __str__(self) -> str:
        scenario, (wanted, *others) = self.scenario, self.scenario.users
        pulse = f"roll-off {scenario.rolloff:.2f}" if scenario.rolloff else "rectangular"
        strongest = f" up to {max(user.power_db for user in others):+.0f} dB" if others else ""
        return (
            f"seed {self.seed}: {self.chips} chips, {scenario.modulation}, {pulse} at "
            f"{scenario.samples_per_chip:.1f}, paths at {np.round(list(self.paths[0]), 1)}, "
            f"{wanted.clock_ppm:.0f} ppm, {len(others)} others{strongest}, {self.symbols} symbols"
            + f", {self.antennas} antennas"
            * (self.antennas > 1)
        )


class Result(NamedTuple):
    link: Link
    trained_db: float
    ours_db: float
    locks: int
    missing_share: float
    rake_db: float = np.nan

    @property
    def gap_db(self) -> float:
        return min(self.trained_db, AMPLE_DB) - self.ours_db

    @property
    def is_whole(self) -> bool:
        return self.locks == 1 and self.missing_share <= ALLOWED_MISSING_SHARE

    @property
    def fault(self) -> str | None:
        found = (
            self.locks == 0,
            self.locks > 1,
            self.missing_share > ALLOWED_MISSING_SHARE,
            self.gap_db > ALLOWED_GAP_DB,
        )
        return next(itertools.compress(FAULTS, found), None)


def draw_codes(random: np.random.Generator, count: int) -> list[list[float]]:
    """Of one length, the wanted one first."""
    kind = random.choice(["barker", "gold", "random"], p=[0.06, 0.47, 0.47])
    if kind == "gold":
        degree = int(random.choice(GOLD_DEGREES))
        return [smccm.codes.gold(degree, int(k)) for k in random.permutation(33)[:count]]
    chips = 11 if kind == "barker" else round(15 * 40 ** random.random())
    codes = random.choice([-1.0, 1.0], (count, chips)).tolist()
    return [smccm.codes.barker(11), *codes[1:]] if kind == "barker" else codes


def draw_paths(random: np.random.Generator, reach_chips: float) -> dict[float, complex]:
    echoes = random.integers(3)
    delays = np.r_[0, np.sort(random.uniform(0, reach_chips, echoes))]
    sizes = np.r_[1, random.uniform(0.2, 0.8, echoes)]
    gains = sizes * np.exp(2j * np.pi * random.random(echoes + 1)) / np.linalg.norm(sizes)
    return dict(zip(delays.tolist(), gains.tolist(), strict=True))


def draw(seed: int) -> Link:
    random = np.random.default_rng(seed)
    codes = draw_codes(random, 13)
    chips = len(codes[0])
    others = 0 if random.random() < 0.25 else random.integers(1, min(12, chips // 6) + 1)
    most_db, most_ppm = random.choice([0, 10, 20]), random.choice([2, 20, 50])
    users = [
        smccm.User(
            code=code,
            channel=[1],
            power_db=random.uniform(most_db - 10, most_db) if index else 0,
            delay_chips=random.uniform(0, chips),
            carrier_cycles_per_symbol=random.uniform(-0.4, 0.4),
            clock_ppm=random.uniform(-most_ppm, most_ppm),
        )
        for index, code in enumerate(codes[: others + 1])
    ]
    modulation = str(random.choice(list(LEVELS_DB)))
    esn0_db = LEVELS_DB[modulation][0] + random.uniform(0, 13)
    rate = random.uniform(2, 8)
    scenario = smccm.Scenario(
        users=users,
        modulation=modulation,
        ebn0_db=esn0_db - 10 * np.log10(list(LEVELS_DB).index(modulation) + 1),
        seed=seed,
        paths=1,
        samples_per_chip=rate if random.random() < 0.5 else round(rate),
        rolloff=random.uniform(0.2, 1) if random.random() < 0.7 else None,
    )
    reach_chips = min(16, chips / 3) if random.random() < 0.25 else 3.5
    paths: list[Paths] = [draw_paths(random, reach_chips) for _ in users]
    return Link(seed, scenario, paths, int(random.integers(400, 1501)))


def with_antennas(link: Link, fewest: int, most: int) -> Link:
    """They stand in a line, half a wavelength apart, and each path has its own direction."""
    random = np.random.default_rng([link.seed, 2])
    places = np.arange(random.integers(fewest, most + 1))
    paths: list[Paths] = [
        {
            delay: gain * np.exp(1j * np.pi * random.uniform(-1, 1) * places)
            for delay, gain in own.items()
        }
        for own in link.paths
    ]
    return link._replace(paths=paths) if len(places) > 1 else link


def on_the_air(link: Link) -> tuple[np.ndarray, np.ndarray]:
    """The samples, and the wanted user's symbols that they hold whole. The source's own paths lie
    whole chips apart, so each user is made alone and echoed here."""
    scenario, rate = link.scenario, link.scenario.samples_per_chip
    total, sent = np.zeros(1, complex), []
    for index, (user, paths) in enumerate(zip(scenario.users, link.paths, strict=True)):
        alone = scenario.replace(users=[user], ebn0_db=np.inf, seed=16 * link.seed + index)
        run = smccm.simulate(alone, link.symbols)
        sent.append(run.symbols[:-2, 0])
        size = fft.next_fast_len(len(run.samples) + int(64 * rate))
        cycles = fft.fftfreq(size, 1 / rate).astype(np.float32)
        cycles -= user.carrier_cycles_per_symbol / link.chips
        response = sum(
            np.multiply.outer(gain, np.exp(-2j * np.pi * delay * cycles))
            for delay, gain in paths.items()
        )
        total = total + fft.ifft(fft.fft(run.samples, size) * response)[..., : len(run.samples)]
    noise = np.random.default_rng([link.seed, 1]).standard_normal(2 * total.size).view(complex)
    total += np.sqrt(scenario.noise_power / 2) * noise.reshape(total.shape)
    return total.T.astype(np.complex64), sent[0]


def in_place(decoded: Decoded, scenario: smccm.Scenario, symbols: int) -> np.ndarray:
    """An output for each symbol that the first user sent; zero where none came out."""
    user = scenario.users[0]
    chips = decoded.first_samples / scenario.samples_per_chip * (1 + 1e-6 * user.clock_ppm)
    # A symbol's time is that of its strongest path, which is at most a third of a period late.
    at = np.floor((chips - user.delay_chips) / len(user.code) + 1 / 3).astype(int)
    inside = (at >= 0) & (at < symbols)
    outputs = np.zeros(symbols, complex)
    outputs[at[inside]] = decoded.symbols[inside]
    return outputs


def receiver_for(scenario: smccm.Scenario, **settings: object) -> smccm.Receiver:
    return smccm.Receiver(
        scenario.users[0].code,
        samples_per_chip=scenario.samples_per_chip,
        rolloff=scenario.rolloff,
        modulation=scenario.modulation,
        **{"antennas": scenario.antennas, **settings},
    )


def score(
    link: Link, samples: np.ndarray, sent: np.ndarray, trained_db: float, **settings: Any
) -> Result:
    receiver = receiver_for(link.scenario, antennas=link.antennas, **settings)
    outputs = in_place(receiver.process(samples, final=True)[0], link.scenario, len(sent))
    came = outputs != 0
    ours_db = sinr_db(outputs[came], sent[came]) if came.sum() > 1 else -np.inf
    return Result(link, trained_db, ours_db, receiver.status().locks, 1 - came.mean())


def judge(link: Link, **settings: Any) -> Result | None:
    """None if even the trained filter does too poorly for the link to count."""
    samples, sent = on_the_air(link)
    rake_db, trained_db = yardsticks_db(samples, link.scenario, link.paths[0], sent)
    if trained_db < LEVELS_DB[link.scenario.modulation][1]:
        return None
    return score(link, samples, sent, trained_db, **settings)._replace(rake_db=rake_db)


def links_from(first_seed: int, fewest_chips: int = 11, most_chips: int = 155) -> Iterator[Link]:
    drawn = map(draw, itertools.count(first_seed))
    return (link for link in drawn if fewest_chips <= link.chips <= most_chips)


def strongest_other_db(link: Link) -> float:
    return max((user.power_db for user in link.scenario.users[1:]), default=-np.inf)


KINDS: dict[str, Callable[[Link], bool]] = {
    "All": lambda link: True,
    "Up to 20 chips": lambda link: link.chips <= 20,
    "21 to 64 chips": lambda link: 20 < link.chips <= 64,
    "65 to 155 chips": lambda link: 64 < link.chips <= 155,
    "Over 155 chips": lambda link: link.chips > 155,
    "Two or three antennas": lambda link: 1 < link.antennas <= 3,
    "Four or five": lambda link: 3 < link.antennas <= 5,
    "Six to eight": lambda link: link.antennas > 5,
    "Alone": lambda link: len(link.paths) == 1,
    "Another user over +10 dB": lambda link: strongest_other_db(link) > 10,
    "An echo over 3.5 chips late": lambda link: max(link.paths[0]) > 3.5,
    "A clock over 20 ppm off": lambda link: abs(link.scenario.users[0].clock_ppm) > 20,
    "Rectangular chips": lambda link: link.scenario.rolloff is None,
}


def results_of(
    seeds: range, chips: Sequence[int], antennas: Sequence[int], **settings: Any
) -> list[Result]:
    """Of as many links that count as there are seeds, from the first seed on."""
    links = (with_antennas(link, *antennas) for link in links_from(seeds.start, *chips))
    results: list[Result] = []
    while wanted := len(seeds) - len(results):
        results += filter(None, each(partial(judge, **settings), itertools.islice(links, wanted)))
    return results


def report(seeds: range, chips: Sequence[int], antennas: Sequence[int], **settings: Any) -> str:
    results = results_of(seeds, chips, antennas, **settings)
    rows = []
    for kind, belongs in KINDS.items():
        chosen = [result for result in results if belongs(result.link)]
        if chosen and (kind == "All" or len(chosen) < len(results)):
            found = [result.fault for result in chosen]
            gap_db = np.median([result.trained_db - result.ours_db for result in chosen])
            rakes = [result._replace(ours_db=result.rake_db).gap_db for result in chosen]
            good = [found.count(None) / len(found), np.mean(np.less_equal(rakes, ALLOWED_GAP_DB))]
            counts = map(found.count, FAULTS)
            rows.append([kind, len(found), *cells(".1%", good), *counts, f"{gap_db:.1f}"])
    for result in sorted((own for own in results if own.fault), key=lambda own: -own.gap_db):
        levels = f"{result.ours_db:.1f} against {result.trained_db:.1f} dB"
        remark(f"{result.link}: {result.fault}, {levels}")
    faults = [fault[0].upper() + fault[1:] for fault in FAULTS]
    return table(["Links", "Count", "Good", "Told RAKE", *faults, "Median gap, dB"], rows)


SHORT_CHIPS, LONG_CHIPS = (11, 155), (156, 1023)
PARTS = {
    "short": Part(partial(report, chips=SHORT_CHIPS, antennas=(1, 1)), 500),
    "long": Part(partial(report, chips=LONG_CHIPS, antennas=(1, 1)), 300),
    "antennas": Part(partial(report, chips=SHORT_CHIPS, antennas=(2, 8)), 300),
    "antennas-long": Part(partial(report, chips=LONG_CHIPS, antennas=(2, 8)), 60),
}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
