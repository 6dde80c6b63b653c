# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-smccm beside its peers, on one core.

liquid-dsp is included if libliquid-dev was installed when the build was configured.
"""

import ctypes
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import harness
import numpy as np
import scaling
from gnuradio import analog, blocks, digital, gr, smccm
from gnuradio import filter as filters
from harness import Part, cells, remark
from manual import table
from timing import Job, flowgraph, median_ns, one_core

SYMBOLS = 100_000
SEARCHED_SYMBOLS = 20_000
STOCK = "the stock chain"
ROUNDS = 11

#: Each of ours, a peer that does the same job, and the speed-up that we aim for
PAIRS = [
    ("RLS, direct", "NLMS, direct", 2.5),
    ("SG, direct", "NLMS, direct", 5),
    ("RLS, flowgraph", "NLMS, flowgraph", 2),
    ("SG, flowgraph", "NLMS, flowgraph", 3),
    ("`cdma_source`, 10 fading users", "`noise_source_c`", 1),
    ("`cdma_receiver` in lock", STOCK, 1),
]
SEARCH_TARGETS = {
    "One, in noise": 2,
    "One, under five unknown users at +10 dB": 1,
    "26, under those users": 0.3,
}


def load_peers() -> ctypes.CDLL:
    build = Path(os.environ["SMCCM_BUILD_DIR"])
    command = ["cmake", "--build", str(build), "--target", "benchmark_peers"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return ctypes.CDLL(str(build / "benchmarks" / "libbenchmark_peers.so"))


def direct_jobs(run: smccm.Simulation) -> dict[str, Job]:
    def ours(symbols: int, **settings: Any) -> Job:
        chips = run.samples[: 31 * symbols + 5]
        return Job(symbols, lambda: partial(smccm.Despreader(run.code, **settings).process, chips))

    peers, out = load_peers(), np.ones(SYMBOLS, np.complex64)

    def peer(name: str, symbols: int) -> Job:
        return Job(symbols, lambda: partial(peers[name], run.samples.ctypes, out.ctypes, symbols))

    jobs = {
        "RLS, direct": ours(SYMBOLS),
        "SG, direct": ours(SYMBOLS, algorithm="sm-ccm-sg"),
        "NLMS, direct": peer("nlms", SYMBOLS),
        "`fir_filter_ccc`, which does not adapt": peer("fir", SYMBOLS),
    }
    if hasattr(peers, "eqlms"):
        jobs["liquid-dsp eqlms, direct"] = peer("eqlms", SYMBOLS // 5)
        jobs["liquid-dsp eqrls, direct"] = peer("eqrls", 500)
    return jobs


def despreading_jobs(run: smccm.Simulation, large_buffers: bool = True) -> dict[str, Job]:
    """From a file in the page cache, as a vector source copies one item at a time."""
    file = tempfile.NamedTemporaryFile()  # noqa: SIM115 (the jobs keep it)
    run.samples.tofile(file.name)

    def job(*makers: Callable[[], Any]) -> Job:
        def prepare() -> Callable[[], Any]:
            source = blocks.file_source(gr.sizeof_gr_complex, file.name)
            return flowgraph([source, *(make() for make in makers)], large_buffers)

        return Job(SYMBOLS, prepare)

    def nlms() -> Any:
        rule = digital.adaptive_algorithm_nlms(digital.constellation_qpsk().base(), 0.1)
        return digital.linear_equalizer(36, 31, rule.base(), True, [], "")

    return {
        "RLS, flowgraph": job(partial(smccm.sm_ccm_rls_despreader, run.code)),
        "SG, flowgraph": job(partial(smccm.sm_ccm_sg_despreader, run.code)),
        "RLS at 1%, flowgraph": job(
            partial(smccm.sm_ccm_rls_despreader, run.code, update_rate=0.01)
        ),
        "NLMS, flowgraph": job(nlms),
        "A file source and a null sink alone": job(),
    }


def source_jobs() -> dict[str, Job]:
    def job(make: Callable[[], Any]) -> Job:
        return Job(SYMBOLS, lambda: flowgraph([make(), blocks.head(8, 31 * SYMBOLS)]))

    return {
        "`cdma_source`, 10 fading users": job(
            lambda: smccm.cdma_source(smccm.scenarios.fading(10))
        ),
        "`noise_source_c`": job(lambda: analog.noise_source_c(analog.GR_GAUSSIAN, 1, 1)),
    }


def receiver_jobs(
    samples: np.ndarray, codes: dict[str, Any], large_buffers: bool = True, **settings: Any
) -> dict[str, Job]:
    """One for each entry of `codes`, and the stock chain with the first code of the first."""
    file = tempfile.NamedTemporaryFile()  # noqa: SIM115
    samples.tofile(file.name)

    def stock() -> list[Any]:
        return [
            filters.fir_filter_ccf(1, filters.firdes.root_raised_cosine(1, 2, 1, 0.35, 17)),
            digital.symbol_sync_cc(digital.TED_GARDNER, 2, 0.01),
            filters.fir_filter_ccf(31, next(iter(codes.values()))[0][::-1]),
            digital.costas_loop_cc(0.03, 4),
        ]

    def ours(chosen: Any) -> list[Any]:
        return [smccm.cdma_receiver(chosen, samples_per_chip=2, rolloff=0.35, **settings)]

    def job(make: Callable[[], list[Any]]) -> Job:
        def prepare() -> Callable[[], Any]:
            return flowgraph([blocks.file_source(8, file.name), *make()], large_buffers)

        return Job(len(samples) // 62, prepare)

    return {name: job(partial(ours, chosen)) for name, chosen in codes.items()} | {
        STOCK: job(stock)
    }


@one_core()
def report_searching(seeds: range) -> str:
    """Each round has other users, since how often the search looks depends on them."""
    times = []
    for seed in seeds:
        scenario = smccm.scenarios.radio(seed=seed, samples_per_chip=2)
        wanted, *others = scenario.users
        family = [smccm.codes.gold(5, index) for index in range(33)]
        absent = [code for code in family if all(code != user.code for user in others)]
        noise = smccm.simulate(
            scenario.replace(users=[wanted.replace(power_db=-200)]), SEARCHED_SYMBOLS
        )
        crowd = smccm.simulate(scenario.replace(users=others), SEARCHED_SYMBOLS)
        alone = median_ns(receiver_jobs(noise.samples, {"one": absent[:1]}, False), 1)
        among = median_ns(
            receiver_jobs(crowd.samples, {"one": absent[:1], "all": absent[:26]}, False), 1
        )
        times.append(
            [
                (alone["one"], alone[STOCK]),
                (among["one"], among[STOCK]),
                (among["all"], among[STOCK]),
            ]
        )
    rows = []
    for name, pairs in zip(SEARCH_TARGETS, np.swapaxes(times, 0, 1), strict=True):
        ours, stock = np.median(pairs, axis=0)
        ratios = cells(".2f", [stock / ours, min(pairs[:, 1] / pairs[:, 0])])
        rows.append([name, f"{ours:,.0f}", f"{31e3 / ours:.1f}", f"{stock:,.0f}", *ratios])
        remark(f"{name}: a speed-up of {stock / ours:.2f}; the target is {SEARCH_TARGETS[name]}")
    heading = ["Absent codes", "ns a symbol", "Mchip/s", "Stock chain, ns", "Speed-up"]
    return table([*heading, "Worst seed"], rows)


@one_core()
def report_default_flowgraphs(seeds: range) -> str:
    """As a user would connect them, on easy signals and hard ones, with a new seed each round."""

    def absent(**fields: Any) -> smccm.Scenario:
        ten = smccm.scenarios.static(10, **fields)
        return ten.replace(users=[ten.users[0].replace(power_db=-200), *ten.users[1:]])

    signals: dict[str, Callable[..., smccm.Scenario]] = {
        "10 static users": smccm.scenarios.static,
        "8 users fading at 1e-4": smccm.scenarios.fading,
        "10 users at 6 dB": partial(smccm.scenarios.static, ebn0_db=6),
        "The wanted user absent": absent,
    }
    summary = []
    for name, scenario in signals.items():
        rows = []
        for seed in seeds:
            run = smccm.simulate(scenario(seed=seed), SYMBOLS + 2)
            times = median_ns(despreading_jobs(run, large_buffers=False), 3)
            rows.append(
                [times[f"{kind}, flowgraph"] for kind in ("NLMS", "RLS", "SG", "RLS at 1%")]
            )
        nlms, rls, sg, thrifty = np.median(rows, axis=0)
        worst = min(row[0] / row[1] for row in rows)
        row = [name, f"{nlms:.0f}", f"{rls:.0f}", *cells(".1f", [nlms / rls, worst])]
        summary.append([*row, f"{sg:.0f}", f"{nlms / sg:.1f}", f"{thrifty:.0f}"])
    heading = ["Signal", "NLMS, ns", "RLS, ns", "RLS speed-up", "Worst seed", "SG, ns"]
    return table([*heading, "SG speed-up", "RLS with `update_rate=0.01`, ns"], summary)


@one_core()
def report_calls(seeds: range) -> str:
    """In calls of 4096 samples, the most that a work() call gets from a default buffer."""
    to_lock_ms, slowest_ms = [], []
    for seed in seeds:
        scenario = smccm.scenarios.radio(seed=seed)
        for present in (True, False):
            run = smccm.simulate(scenario.replace(users=scenario.users[not present :]), 2000)
            receiver = smccm.Receiver(scenario.users[0].code, samples_per_chip=2.5, rolloff=0.35)
            calls_ms = []
            for first in range(0, len(run.samples), 4096):
                start = time.process_time()
                receiver.process(run.samples[first : first + 4096])
                calls_ms.append(1e3 * (time.process_time() - start))
                if receiver.status().locked:
                    to_lock_ms.append(sum(calls_ms))
                    break
            slowest_ms.append(max(calls_ms))
    row = cells(".1f", [np.median(to_lock_ms), max(slowest_ms)])
    return table(["Median CPU time to lock, ms", "Slowest call of 4096 samples, ms"], [row])


def report_best() -> Iterator[str]:
    run = smccm.simulate(smccm.scenarios.static(10), SYMBOLS + 2)
    radio = smccm.simulate(smccm.scenarios.radio(10, 0, samples_per_chip=2), SYMBOLS)
    in_lock = receiver_jobs(radio.samples, {"`cdma_receiver` in lock": [radio.code]})
    chips = run.samples[: 31 * 2000]
    reference = Job(2000, lambda: partial(smccm.reference.Despreader(run.code).process, chips))
    times: dict[str, float] = {}
    with one_core():
        for jobs in (direct_jobs(run), despreading_jobs(run), source_jobs(), in_lock):
            times |= median_ns(jobs, ROUNDS)
        # Last and alone, since NLMS runs slower after it.
        times |= median_ns({"The Python reference RLS": reference}, 3)
    rows = [
        [
            ours,
            f"{times[ours]:,.0f}",
            peer,
            f"{times[peer]:,.0f}",
            f"{times[peer] / times[ours]:.1f}",
        ]
        for ours, peer, _ in PAIRS
    ]
    for ours, peer, target in PAIRS:
        remark(f"{ours}: a speed-up of {times[peer] / times[ours]:.1f}; the target is {target}")
    yield table(["gr-smccm", "ns a symbol", "Peer", "ns a symbol", "Speed-up"], rows)
    rows = [[name, f"{ns:,.0f}"] for name, ns in times.items() if not any(name in p for p in PAIRS)]
    yield table(["For scale", "ns a symbol"], rows)


PARTS = {
    "flowgraphs": Part(report_default_flowgraphs, ROUNDS, 0, is_timed=True),
    "searching": Part(report_searching, ROUNDS, 0, is_timed=True),
    "calls": Part(report_calls, 20, 0, is_timed=True),
    "best": Part(report_best, is_timed=True),
    "scaling": Part(one_core()(scaling.plot), is_timed=True),
    "memory": Part(scaling.report_memory),
}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
