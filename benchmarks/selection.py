# SPDX-License-Identifier: GPL-3.0-or-later
"""What the paper's idea, learning only from symbols whose error exceeds a bound, adds to each
headline. `bound="none"` turns it off, so that every symbol teaches."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import ablation
import accuracy
import antennas
import bursts
import channel
import faults
import harness
import numpy as np
import random_links
import real_air
import satellites
from gnuradio import smccm
from gnuradio.smccm import scenarios
from gnuradio.smccm.study._channel import delivered, receive
from gnuradio.smccm.study._periodic import PeriodicDespreader
from harness import Part, cells, each, over
from manual import table
from timing import Job, median_ns, one_core

WITH_AND_WITHOUT: list[dict[str, Any]] = [{}, {"bound": "none"}]

DESPREADER_CASES = [
    replace(accuracy.CASES[0], name="16 static users, once settled"),
    *(case for case in accuracy.WHOLE_CASES if case.scenario is scenarios.dynamic),
    ablation.STRONG_ENTRY,
    *(case for case in accuracy.WHOLE_CASES if case.moving),
]


def report_despreader(seeds: range) -> str:
    ways: list[tuple[dict[str, Any], Any]] = [
        ({}, smccm.Despreader),
        ({}, PeriodicDespreader),
        ({"bound": "none"}, smccm.Despreader),
    ]
    rows = []
    for case in DESPREADER_CASES:
        means = [accuracy.measure(case, seeds, own, make=make).mean(axis=0) for own, make in ways]
        rows.append([case.name, *(f"{gap_db:.1f} dB at {rate:.0%}" for gap_db, rate in means)])
    return table(["Signal", "Selected symbols", "Every twelfth", "Every symbol"], rows)


def under_three_users(fault: str, **settings: Any) -> str:
    def share(seed: int) -> float:
        run = smccm.simulate(faults.faulty(fault, 4, seed), faults.SYMBOLS)
        return faults.delivered_share(run, faults.receiver_turns(run, **settings))

    return f"{over(share, real_air.PARTS['faults'].standard_seeds).mean():.1%}"


def good_links(**settings: Any) -> str:
    seeds = random_links.PARTS["short"].standard_seeds
    results = random_links.results_of(seeds, random_links.SHORT_CHIPS, (1, 1), **settings)
    gap_db = np.mean([result.trained_db - result.ours_db for result in results if result.is_whole])
    return f"{np.mean([not result.fault for result in results]):.1%}, {gap_db:.2f} dB"


def whole_bursts(**settings: Any) -> str:
    trial = partial(bursts.trial, "single", 64, 5, settings=settings)
    return f"{over(trial, bursts.PARTS['lengths'].standard_seeds)[:, 0].mean():.1%}"


def whole_channel(make: Callable[..., smccm.Scenario], **settings: Any) -> str:
    def arrived(seed: int) -> list[bool]:
        run = smccm.simulate(make(seed=seed), channel.SYMBOLS)
        return delivered(run, receive(run, cancel=True, threads=1, **settings))

    return f"{np.concatenate(each(arrived, channel.PARTS['load'].standard_seeds)).mean():.1%}"


def four_antennas(**settings: Any) -> str:
    trial = partial(antennas.crowd_share, 4, 12, antennas.NOISE_JAMMER, **settings)
    return f"{over(trial, antennas.PARTS['crowds'].standard_seeds).mean():.1%}"


def over_a_correlator(**settings: Any) -> str:
    compare = partial(satellites.compared, harness.recordings(), **settings)
    theirs, ours, _ = np.vstack(each(compare, satellites.CAPTURES)).T
    return f"{np.mean(ours - theirs):+.2f} dB"


HEADLINES: dict[str, Callable[..., str]] = {
    "Satellites: mean SINR over a correlator's": over_a_correlator,
    "Packets under three users at +10 dB": partial(under_three_users, "none"),
    "Those packets under a swept jammer": partial(under_three_users, "swept"),
    "Random links: the share that is good, and the mean gap": good_links,
    "Bursts of 64 symbols under five users": whole_bursts,
    "Packets in bursts from 31 users, cancelled": partial(whole_channel, scenarios.traffic),
    "Packets from 31 steady users, cancelled": partial(whole_channel, channel.steady),
    "Packets on four antennas, under noise and 12 users": four_antennas,
}


def report_radio() -> str:
    rows = [
        [name, *(measure(**settings) for settings in WITH_AND_WITHOUT)]
        for name, measure in HEADLINES.items()
    ]
    return table(["Headline", "Selected symbols", "Every symbol"], rows)


def ns_with_and_without(symbols: int, prepare: Callable[..., Any], rounds: int) -> list[float]:
    jobs = [Job(symbols, partial(prepare, **settings)) for settings in WITH_AND_WITHOUT]
    return list(median_ns(dict(enumerate(jobs)), rounds).values())


def despreader_ns(seed: int) -> list[float]:
    run = smccm.simulate(scenarios.static(10, seed=seed), 20_000)

    def prepare(**settings: Any) -> Callable[[], Any]:
        return partial(smccm.Despreader(run.code, **settings).process, run.samples)

    return ns_with_and_without(20_000, prepare, 3)


def radio_ns(make: Callable[..., smccm.Scenario], codes: int, seed: int) -> list[float]:
    run = smccm.simulate(make(seed=seed), channel.SYMBOLS)

    def prepare(**settings: Any) -> Callable[[], Any]:
        return partial(receive, run, codes, cancel=True, threads=1, **settings)

    return ns_with_and_without(channel.SYMBOLS, prepare, 1)


@one_core()
def report_cost(seeds: range) -> str:
    jammed = partial(antennas.link, 4, 12, **antennas.NOISE_JAMMER)
    cases: dict[str, Callable[[int], list[float]]] = {
        "A despreader among 10 steady users": despreader_ns,
        "The radio receiver under three users": partial(radio_ns, partial(scenarios.radio, 4), 1),
        "Bursts from 31 users, cancelled": partial(radio_ns, scenarios.traffic, 31),
        "31 steady users, cancelled": partial(radio_ns, channel.steady, 31),
        "Four antennas, under noise and 12 users": partial(radio_ns, jammed, 1),
    }
    rows = []
    for name, measure in cases.items():
        selected, every = np.median([measure(seed) for seed in seeds], axis=0)
        rows.append([name, *cells(",.0f", [selected, every]), f"{every / selected:.1f}"])
    return table(["Case", "Selected symbols, ns", "Every symbol, ns", "Ratio"], rows)


PARTS = {
    "despreader": Part(report_despreader, 100, 1000),
    "radio": Part(report_radio),
    "cost": Part(report_cost, 7, is_timed=True),
}

if __name__ == "__main__":
    harness.main(__doc__, PARTS)
