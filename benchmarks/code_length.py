# SPDX-License-Identifier: GPL-3.0-or-later
"""How the SINR and the cost depend on the length of the code, with default settings."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import harness
import numpy as np
from gnuradio import smccm
from gnuradio.smccm._measures import sinr_db
from harness import Part, Picture, cells, count_of, each
from manual import table
from matplotlib.figure import Figure
from random_links import Link, Result, draw_paths, on_the_air, receiver_for, score
from timing import Job, median_ns
from trained_filter import trained_sinr_db

LENGTHS = (15, 31, 63, 100, 127, 155, 156, 200, 255, 511, 1023, 2047, 4095)
OTHERS, OTHERS_DB = 4, 20
ESN0_DB = 18
SYMBOLS = 1000
TIMED_SEEDS = 3
START_SHARE = 0.4  # of a run; by then any start is over


class Point(NamedTuple):
    gaps_db: list[float]  # of each seed that came out whole
    costs_ns: np.ndarray  # of a chip: [the whole run, in lock][under the others, alone]


class Timed(NamedTuple):
    """`make` gives a new receiver's process()."""

    make: Callable[[], Callable[[np.ndarray], object]]
    samples: np.ndarray
    chips: int

    def job(self, skipped_share: float) -> Job:
        skipped, timed = np.split(self.samples, [round(skipped_share * len(self.samples))])

        def prepare() -> Callable[[], object]:
            process = self.make()
            process(skipped)
            return partial(process, timed)

        return Job(round(self.chips * (1 - skipped_share)), prepare)


def radio_link(chips: int, seed: int, others: int = OTHERS) -> Link:
    """Each user has its own code, echoes, carrier and clock. A seed gives the same ones at each
    length, so that the curves show the length alone."""
    random = np.random.default_rng(seed)
    most_ppm = 20 if chips <= 1023 else 5
    users = [
        smccm.User(
            code=np.random.default_rng([seed, index]).choice([-1.0, 1.0], chips).tolist(),
            channel=[1],
            power_db=OTHERS_DB if index else 0,
            delay_chips=chips * random.random(),
            carrier_cycles_per_symbol=random.uniform(-0.4, 0.4),
            clock_ppm=most_ppm * random.uniform(-1, 1),
        )
        for index in range(max(others, OTHERS) + 1)
    ]
    paths = [draw_paths(random, 3.5) for _ in users]
    scenario = smccm.Scenario(
        users=users[: others + 1],
        ebn0_db=ESN0_DB - 10 * np.log10(2),
        seed=seed,
        paths=1,
        samples_per_chip=2.5,
        rolloff=0.35,
    )
    return Link(seed, scenario, paths[: others + 1], SYMBOLS)


def radio_gap_db(chips: int, seed: int) -> float:
    """Infinite unless the link comes out whole and in one lock."""
    link = radio_link(chips, seed)
    samples, sent = on_the_air(link)
    trained_db = trained_sinr_db(samples, link.scenario, link.paths[0], sent)
    result = score(link, samples, sent, trained_db)
    return trained_db - result.ours_db if result.is_whole else np.inf


def timed_radio(chips: int, seed: int, others: int) -> Timed:
    link = radio_link(chips, seed, others)
    return Timed(lambda: receiver_for(link.scenario).process, on_the_air(link)[0], SYMBOLS * chips)


def despreader_run(chips: int, seed: int, others: int = OTHERS) -> smccm.Simulation:
    """The same users at one sample a chip, with still clocks and the wanted timing known."""
    link = radio_link(chips, seed, others)
    random = np.random.default_rng([seed, 1])
    channels = random.standard_normal((others + 1, 6)).view(complex)
    channels /= np.linalg.norm(channels, axis=1, keepdims=True)
    users = [
        user.replace(
            channel=channels[index].tolist(),
            delay_chips=round(user.delay_chips) if index else 0,
            carrier_cycles_per_symbol=0,
            clock_ppm=0,
        )
        for index, user in enumerate(link.scenario.users)
    ]
    scenario = smccm.Scenario(users=users, ebn0_db=link.scenario.ebn0_db, seed=seed)
    return smccm.simulate(scenario, 3 * SYMBOLS)


def ideal_sinr_db(scenario: smccm.Scenario) -> float:
    """Of the linear MMSE filter on the first user's window, which knows every signature."""
    period = len(scenario.users[0].code)
    window = np.arange(period + scenario.paths - 1)
    columns = []
    for user in scenario.users:
        size = 10 ** (user.power_db / 20) / np.sqrt(period * scenario.noise_power)
        signature = np.r_[0, size * np.convolve(user.code, user.channel), 0]
        for symbol in (0, -2, -1, 1):
            chips = window - round(user.delay_chips) - symbol * period
            columns.append(signature.take(chips + 1, mode="clip"))
    gram = np.conj(columns) @ np.transpose(columns)
    return 10 * np.log10(1 / np.linalg.inv(np.eye(len(gram)) + gram)[0, 0].real - 1)


def despreader_gap_db(run: smccm.Simulation) -> float:
    """From the ideal linear receiver, over the last two thirds, when any start is over."""
    outputs = smccm.despread(run.samples, run.code)[SYMBOLS:-1]
    return ideal_sinr_db(run.scenario) - sinr_db(outputs, run.symbols[SYMBOLS:-1, 0])


def timed_despreader(chips: int, seed: int, others: int) -> Timed:
    run = despreader_run(chips, seed, others)
    return Timed(lambda: smccm.Despreader(run.code).process, run.samples, len(run.samples))


def costs_ns(timed: Callable[[int, int, int], Timed], chips: int, seed: int) -> np.ndarray:
    runs = [timed(chips, seed, others) for others in (OTHERS, 0)]
    jobs = [run.job(share) for share in (0, START_SHARE) for run in runs]
    return np.reshape(list(median_ns(dict(enumerate(jobs)), 3).values()), (2, 2))


def measure(
    gap_db: Callable[[int, int], float], timed: Callable[[int, int, int], Timed], seeds: range
) -> list[Point]:
    return [
        Point(
            list(filter(np.isfinite, each(partial(gap_db, chips), seeds))),
            np.mean([costs_ns(timed, chips, seed) for seed in seeds[:TIMED_SEEDS]], axis=0),
        )
        for chips in LENGTHS
    ]


def lone_user(
    chips: int, ppm: float, rolloff: float | None, seed: int, symbols: int = 500
) -> Result:
    """Its yardstick is the Es/N0."""
    random = np.random.default_rng(seed)
    esn0_db = random.uniform(8, 20)
    user = smccm.User(
        code=random.choice([-1.0, 1.0], chips).tolist(),
        channel=[1],
        delay_chips=random.uniform(0, chips),
        carrier_cycles_per_symbol=random.uniform(-0.4, 0.4),
        clock_ppm=ppm * random.choice([-1, 1]),
    )
    scenario = smccm.Scenario(
        users=[user],
        modulation="bpsk",
        ebn0_db=esn0_db,
        seed=seed,
        paths=1,
        samples_per_chip=random.uniform(2, 5),
        rolloff=rolloff,
    )
    link = Link(seed, scenario, [{0.0: 1}], symbols)
    samples, sent = on_the_air(link)
    return score(link, samples, sent, esn0_db)


def report_clocks(seeds: range) -> str:
    rows = []
    for chips, ppm in ((1023, 50), (8184, 5), (10230, 5), (16384, 5)):
        for rolloff in (0.35, None):
            results = each(partial(lone_user, chips, ppm, rolloff), [chips + n for n in seeds])
            gaps_db = [result.trained_db - result.ours_db for result in results]
            whole = count_of([result.is_whole for result in results])
            pulse = "shaped" if rolloff else "rectangular"
            levels = cells(".1f", [np.median(gaps_db), max(gaps_db)])
            rows.append([f"{chips:,}", ppm, pulse, whole, *levels])
    heading = ["Chips", "ppm", "Pulse", "Whole, in one lock", "Median dB under Es/N0", "Worst"]
    return table(heading, rows)


def plot(curves: dict[str, list[Point]]) -> Figure:
    figure = Figure(figsize=(12, 3.9), layout="constrained")
    gap_axes, *cost_axes = figure.subplots(1, 3, sharex=True)
    cost_axes[1].sharey(cost_axes[0])
    for title, points in curves.items():
        least, middle, most = np.transpose(
            [np.quantile(point.gaps_db, [0, 0.5, 1]) for point in points]
        )
        (line,) = gap_axes.semilogx(LENGTHS, middle, ".-", label=title)
        colour = line.get_color()
        gap_axes.fill_between(LENGTHS, least, most, color=colour, alpha=0.15)
        times_ns = np.transpose([point.costs_ns for point in points], (1, 2, 0))
        for axes, (crowded_ns, alone_ns) in zip(cost_axes, times_ns, strict=True):
            axes.loglog(LENGTHS, crowded_ns, ".-", color=colour, label=title)
            axes.loglog(LENGTHS, alone_ns, "--", color=colour, label="its cost with the user alone")
    gap_axes.set(
        ylabel="dB below the yardstick", title="Gap: the median and the range", ylim=(-1, 3)
    )
    for axes, title in zip(cost_axes, ("Cost of the whole run", "Cost in lock"), strict=True):
        axes.set(ylabel="CPU time, ns a chip", title=title)
    figure.suptitle(f"Under {OTHERS} users at +{OTHERS_DB} dB")
    ticks = [chips for chips in LENGTHS if chips & (chips + 1) == 0]
    for axes in figure.axes:
        axes.set_xticks(ticks, ticks, fontsize="small")
        axes.set_xticks([], minor=True)
        axes.set_xlabel("Code length, chips")
        axes.grid(color="0.85", linewidth=0.5)
    gap_axes.legend(*cost_axes[0].get_legend_handles_labels(), loc="upper right")
    return figure


def report_lengths(seeds: range) -> Iterator[str | Picture]:
    curves = {
        "Radio receiver": measure(radio_gap_db, timed_radio, seeds),
        "Despreader": measure(
            lambda *link: despreader_gap_db(despreader_run(*link)), timed_despreader, seeds
        ),
    }
    yield Picture("code-length.png", "The gap and the CPU time against the length", plot(curves))
    rows = []
    for chips, radio, despreader in zip(LENGTHS, *curves.values(), strict=True):
        row = [f"{chips:,}", f"{len(radio.gaps_db)} of {len(seeds)}"]
        for point in (radio, despreader):
            row += [f"{max(point.gaps_db):.1f}", f"{point.costs_ns[0, 0]:.0f}"]
        rows.append(row)
    heading = ["Chips", "Radio receiver: whole runs", "Worst gap, dB", "ns a chip"]
    yield table([*heading, "Despreader: worst gap, dB", "ns a chip"], rows)


PARTS = {"lengths": Part(report_lengths, 8, is_timed=True), "clocks": Part(report_clocks, 8)}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
