# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing that compares fairly on a busy machine."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import blocks, gr

BUFFER_ITEMS = 1 << 17


@dataclass(frozen=True)
class Job:
    """`prepare` returns the call to time, which handles `symbols` symbols."""

    symbols: int
    prepare: Callable[[], Callable[[], Any]]


@contextmanager
def one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def median_ns(jobs: dict[Any, Job], rounds: int) -> dict[Any, float]:
    """CPU time a symbol. The jobs take turns, so that a slow spell falls on all alike."""
    times: dict[Any, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            call = job.prepare()
            start = time.process_time_ns()
            call()
            times[name].append((time.process_time_ns() - start) / job.symbols)
    return {name: float(np.median(values)) for name, values in times.items()}


def flowgraph(chain: Sequence[Any], large_buffers: bool = True) -> Callable[[], Any]:
    """Connects the blocks, and the first output of the last to a null sink."""
    graph = gr.top_block()
    for block in chain if large_buffers else ():
        block.set_min_output_buffer(BUFFER_ITEMS)
    graph.connect(*chain, blocks.null_sink(gr.sizeof_gr_complex))
    return lambda: (graph.run(), chain)  # the chain must outlive the call
