# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded trials on local processes or a Dask cluster, with results that depend on neither."""

import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import joblib
from joblib.externals.loky import get_reusable_executor
from tqdm import tqdm

from .._simulation import Simulation, simulate
from ..smccm_python import Scenario

Result = TypeVar("Result")
ScenarioMaker = Callable[..., Scenario]
_Jobs = list[tuple[Callable[[int], Result], int]]

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_MOST_TRIALS = 1_000_000
_GOLD_CODES = 33


def draw(scenario: ScenarioMaker, seed: int, symbols: int) -> Simulation:
    """One trial, with a spare symbol to fill the last window. Trials take turns at the Gold codes,
    unless the scenario fixes one."""
    fixed = scenario.keywords if isinstance(scenario, partial) else {}
    code = fixed.get("code", f"gold31:{seed % _GOLD_CODES}")
    return simulate(scenario(code=code, seed=seed), symbols + 1)


@dataclass(frozen=True)
class Trials:
    """Runs a function on seeds that no other `seed` shares."""

    seed: int = 0
    workers: int | None = None
    quick: bool = False
    progress: bool = False
    cluster: Any = None

    def __post_init__(self) -> None:
        if not 0 <= self.seed < 2**32:
            raise ValueError(f"seed is {self.seed}; set it between 0 and {2**32 - 1}")
        if self.workers is not None and self.workers < 1:
            raise ValueError(f"workers is {self.workers}; give 1 or more")

    def count(self, full: int, quick: int) -> int:
        return quick if self.quick else full

    def run(self, trial: Callable[[int], Result], count: int, label: str = "") -> list[Result]:
        return self.sweep([trial], [count], label)[0]

    def sweep(
        self, points: Sequence[Callable[[int], Result]], counts: Sequence[int], label: str = ""
    ) -> list[list[Result]]:
        """Every point sees the same seeds, which keeps curves smooth."""
        for count in counts:
            if not 1 <= count <= _MOST_TRIALS:
                raise ValueError(f"trials is {count}; set it between 1 and {_MOST_TRIALS}")
        jobs = [
            (trial, self.seed * _MOST_TRIALS + index)
            for trial, count in zip(points, counts, strict=True)
            for index in range(count)
        ]
        running = self._locally(jobs) if self.cluster is None else self._on_cluster(jobs)
        pause_s = 0.1 if sys.stderr.isatty() else 10  # a log needs few lines
        bar = tqdm(
            running, label, len(jobs), unit="trial", mininterval=pause_s, disable=not self.progress
        )
        results = iter(list(bar))
        return [[next(results) for _ in range(count)] for count in counts]

    def _locally(self, jobs: _Jobs[Result]) -> Iterator[Result]:
        # Never in this process, whose BLAS may sum in another order. joblib's own Parallel cannot
        # yield results as they come in the release that Debian 12 has.
        pool = get_reusable_executor(self.workers or joblib.cpu_count(), env=_ONE_THREAD)
        futures = [pool.submit(trial, seed) for trial, seed in jobs]
        try:
            yield from (future.result() for future in futures)
        except BaseException:
            pool.shutdown(kill_workers=True)
            raise

    def _on_cluster(self, jobs: _Jobs[Result]) -> Iterator[Result]:
        # Not through joblib, which runs locally while a cluster has only one thread.
        from distributed import KilledWorker

        try:
            self._check_workers()
            futures = [self.cluster.submit(trial, seed, pure=False) for trial, seed in jobs]
            yield from (future.result() for future in futures)
        except KilledWorker as error:
            raise ValueError(
                "a trial kept killing Dask's workers; give each the same gr-smccm, and see its log"
            ) from error
        except Exception as error:
            # Dask reports that in several ways, which differ between its releases.
            if self.cluster.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise ValueError("the Dask scheduler has gone; start it again, and rerun") from error

    def _check_workers(self) -> None:
        """One that cannot load a trial would be retried for ever."""
        self.cluster.wait_for_workers(1)
        # Sent as a built-in and a text, since nothing of ours can be loaded where this fails.
        question = "__import__('importlib').import_module('gnuradio.smccm.study') and None"
        for worker, error in self.cluster.run(eval, question, {}, on_error="return").items():
            if error is not None:
                raise ValueError(
                    f"the Dask worker at {worker} cannot load gr-smccm ({error}); "
                    "install it there, or stop that worker"
                )


@contextmanager
def connect(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at `address`, or None without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--dask needs Dask; run: pip install 'gr-smccm[cluster]'") from None
    # Its client logs a traceback for each fault that we report in a line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    logging.getLogger("distributed.utils").setLevel(logging.CRITICAL)
    try:
        client = Client(address)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"no Dask scheduler answers at {address} ({error}); start one or leave --dask out"
        ) from error
    with client:
        yield client
