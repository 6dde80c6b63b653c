# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio receiver's cost on the inputs that are dearest to it."""

import itertools
import multiprocessing
import os
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import harness
import numpy as np
import random_links
from gnuradio import smccm
from gnuradio.smccm import scenarios
from harness import Part, cells, remark
from manual import table
from speed import STOCK, receiver_jobs
from timing import median_ns, one_core

SYMBOLS = 20_000


class Case(NamedTuple):
    """`codes` are those of the scenario's users, or of the Gold family where it has too few."""

    scenario: Callable[..., smccm.Scenario]
    codes: slice
    cancel: bool
    target_chains: float

    def draw(self, seed: int, symbols: int = SYMBOLS) -> tuple[np.ndarray, list[list[float]]]:
        scenario = self.scenario(seed=seed, samples_per_chip=2)
        codes = [user.code for user in scenario.users]
        codes += [smccm.codes.gold(5, index) for index in range(len(codes), self.codes.stop)]
        return smccm.simulate(scenario, symbols).samples, codes[self.codes]


def under_a_sweep(**fields: Any) -> smccm.Scenario:
    return scenarios.with_fault(scenarios.radio(1, **fields), "swept")


CASES = {
    "31 steady users, cancelled": Case(
        partial(scenarios.traffic, load=None, spread_db=10), slice(31), True, 10
    ),
    "Bursts on 31 codes, ten at a time, cancelled": Case(scenarios.traffic, slice(31), True, 8),
    "Bursts on 31 codes, not cancelled": Case(scenarios.traffic, slice(31), False, 31),
    "26 idle codes, under five strangers who come and go": Case(
        partial(scenarios.traffic, 5, 2.5), slice(5, 31), False, 3
    ),
    "One user in lock, under a swept jammer": Case(under_a_sweep, slice(1), False, 1.5),
}


def in_turn(measure: Callable[[Case, int], list[float]], case: Case, seeds: range) -> np.ndarray:
    """One at a time, each in a new process. GNU Radio never frees a hier block that has a message
    port, and the system allows only a few thousand buffers."""
    with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
        return np.array(pool.map(partial(measure, case), seeds, chunksize=1))


def cpu_ns(case: Case, seed: int) -> list[float]:
    """For each symbol: ours, and the stock chain's."""
    samples, codes = case.draw(seed)
    with one_core():
        times = median_ns(receiver_jobs(samples, {"ours": codes}, False, cancel=case.cancel), 1)
    return [times["ours"], times[STOCK]]


def report_flowgraphs(seeds: range) -> str:
    rows = []
    for name, case in CASES.items():
        ours, stock = in_turn(cpu_ns, case, seeds).T
        chains = ours / stock
        remark(f"{name}: {np.median(chains):.1f} chains; the target is {case.target_chains}")
        rows.append([name, *cells(".1f", [np.median(ours) / 1e3, np.median(chains), max(chains)])])
    return table(["Case", "µs a symbol", "In stock chains", "Worst seed"], rows)


def clock_s(*calls: Callable[[], Any]) -> float:
    """Until all are done, side by side."""
    threads = [threading.Thread(target=call) for call in calls]
    start_s = time.perf_counter()
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    return time.perf_counter() - start_s


def core_figures(case: Case, seed: int) -> list[float]:
    """Mchip/s in a flowgraph on one core and on all, and their ratio. Virtual cores may share
    hardware, so also the ratio that unrelated receivers get."""
    samples, codes = case.draw(seed)
    job = receiver_jobs(samples, {"ours": codes}, False, cancel=case.cancel)["ours"]
    with one_core():
        alone_s = clock_s(job.prepare())
    shared_s = clock_s(job.prepare())

    def unrelated_s(count: int) -> float:
        settings = {"samples_per_chip": 2, "rolloff": 0.35, "cancel": case.cancel, "threads": 1}
        receivers = [smccm.Receiver(codes, **settings) for _ in range(count)]
        some = samples[: len(samples) // 4]
        return clock_s(*(partial(receiver.process, some) for receiver in receivers)) / count

    mchips, most = 31e-6 * SYMBOLS, unrelated_s(1) / unrelated_s(len(os.sched_getaffinity(0)))
    return [mchips / alone_s, mchips / shared_s, alone_s / shared_s, most]


def report_cores(seeds: range) -> str:
    rows = [
        [name, *cells(".2f", np.median(in_turn(core_figures, case, seeds), axis=0))]
        for name, case in CASES.items()
        if case.codes.stop > 1
    ]
    heading = ["Case", "Mchip/s on one core", f"On {len(os.sched_getaffinity(0))}", "Speed-up"]
    return table([*heading, "Speed-up of unrelated receivers"], rows)


def link_ns(link: random_links.Link) -> float:
    """For each chip, from the first sample to the last symbol."""
    samples = random_links.on_the_air(link)[0]
    receiver = random_links.receiver_for(link.scenario, threads=1)
    start_ns = time.process_time_ns()
    receiver.process(samples, final=True)
    return (time.process_time_ns() - start_ns) / (link.symbols * link.chips)


def report_links(seeds: range) -> str:
    rows = []
    for fewest, most, share in ((11, 155, 1), (156, 1023, 0.3)):
        drawn = random_links.links_from(seeds.start, fewest, most)
        links = list(itertools.islice(drawn, round(share * len(seeds))))
        costs = np.array([link_ns(link) for link in links])
        remark(f"the dearest is {links[costs.argmax()]}")
        quantiles = cells(",.0f", np.quantile(costs, [0.5, 0.9, 1]))
        rows.append([f"{fewest} to {most} chips", len(links), *quantiles])
    heading = ["Codes", "Links", "Median, ns a chip", "Nine in ten are under", "The dearest"]
    return table(heading, rows)


PARTS = {
    "flowgraphs": Part(report_flowgraphs, 5, is_timed=True),
    "cores": Part(report_cores, 5, is_timed=True),
    "links": Part(report_links, 150, is_timed=True),
}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
