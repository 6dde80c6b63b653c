# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio receiver's cost on the inputs that are dearest to it.

./run python benchmarks/worst_case.py [flowgraphs] [cores] [links] [--rounds 5]
"""

import argparse
import itertools
import multiprocessing
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import random_links
from gnuradio import gr, smccm
from gnuradio.smccm import scenarios
from speed import STOCK, receiver_jobs
from timing import median_ns

SYMBOLS = 20_000
LINKS_A_ROUND = 30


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
    "The same, not cancelled": Case(scenarios.traffic, slice(31), False, 31),
    "26 idle codes, under five strangers who come and go": Case(
        partial(scenarios.traffic, 5, 2.5), slice(5, 31), False, 3
    ),
    "One user in lock, under a swept jammer": Case(under_a_sweep, slice(1), False, 1.5),
}


@contextmanager
def one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def over_seeds(measure: Callable[[Case, int], list[float]], case: Case, seeds: range) -> np.ndarray:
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


def report_flowgraphs(seeds: range) -> None:
    print("\n| Case | µs a symbol | Mchip/s | Stock chains | Worst seed | Target |")
    print("|---" * 6 + "|")
    for name, case in CASES.items():
        ours, stock = over_seeds(cpu_ns, case, seeds).T
        chains, microseconds = ours / stock, np.median(ours) / 1e3
        print(
            f"| {name} | {microseconds:.1f} | {31 / microseconds:.2f} | {np.median(chains):.1f} | "
            f"{max(chains):.1f} | {case.target_chains} |",
            flush=True,
        )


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


def report_cores(seeds: range) -> None:
    cores = len(os.sched_getaffinity(0))
    print(f"\n| Case | Mchip/s on one core | On {cores} | Speed-up | Of unrelated receivers |")
    print("|---" * 5 + "|")
    for name, case in CASES.items():
        if case.codes.stop > 1:
            cells = np.median(over_seeds(core_figures, case, seeds), axis=0)
            print(f"| {name} | {' | '.join(f'{cell:.2f}' for cell in cells)} |", flush=True)


def link_ns(link: random_links.Link) -> float:
    """For each chip, from the first sample to the last symbol."""
    samples = random_links.on_the_air(link)[0]
    receiver = random_links.receiver_for(link.scenario, threads=1)
    start_ns = time.process_time_ns()
    receiver.process(samples, final=True)
    return (time.process_time_ns() - start_ns) / (link.symbols * link.chips)


def report_links(seeds: range, dearest: int = 3) -> None:
    count = LINKS_A_ROUND * len(seeds)
    for fewest, most, share in ((11, 155, 1), (156, 1023, 0.3)):
        drawn = random_links.links_from(seeds.start, fewest, most)
        links = list(itertools.islice(drawn, round(share * count)))
        costs = np.array([link_ns(link) for link in links])
        median, high = np.quantile(costs, [0.5, 0.9])
        print(
            f"\n{len(links)} random links of {fewest} to {most} chips: a median of {median:.0f} ns "
            f"a chip, and nine in ten under {high:.0f}"
        )
        for index in np.argsort(-costs)[:dearest]:
            print(f"{costs[index]:.0f} ns: {links[index]}")


def main() -> None:
    parts = {"flowgraphs": report_flowgraphs, "cores": report_cores, "links": report_links}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--rounds", type=int, default=5, help="each has a new seed")
    parser.add_argument("--first-seed", type=int, default=100_000, help="tune on lower ones")
    arguments = parser.parse_args()
    gr.logging().set_default_level(gr.log_levels.warn)
    for part in arguments.parts:
        parts[part](range(arguments.first_seed, arguments.first_seed + arguments.rounds))


if __name__ == "__main__":
    main()
