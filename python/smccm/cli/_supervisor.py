# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph with a radio in it, so that no fault of the radio can hang the command.

The Soapy blocks only log timeouts and errors, and if a driver throws as its stream starts, the
flowgraph's start() never returns. So the main thread makes no call that waits for them.
"""

import os
import sys
import threading
import time
import warnings
from collections.abc import Callable
from typing import Protocol

from ._driver_log import DriverLog
from ._interrupt import Interrupt

# Three times what a driver's largest buffer holds at the lowest rate.
_STALL_SECONDS = 4
_STOP_SECONDS = 1.5  # the Soapy source reads with a timeout of 0.5 s
_POLL_SECONDS = 0.02


class Flowgraph(Protocol):
    """Or whatever else moves the samples."""

    def start(self) -> None: ...

    def wait(self) -> None: ...

    def stop(self) -> None: ...


_abandoned: list[Flowgraph] = []


class Job(Protocol):
    """The command's side of the flowgraph."""

    def radio_samples(self) -> int | None:
        """How many the radio has moved, or None while it is the radio that waits."""

    def is_done(self) -> bool: ...

    def close(self) -> None:
        """Makes its own work end."""


def supervise(
    flowgraph: Flowgraph,
    job: Job,
    device: str,
    interrupt: Interrupt,
    log: DriverLog,
    tick: Callable[[], None] = lambda: None,
) -> None:
    """Until the job is done or interrupted. Raises ValueError if the radio fails first."""
    started = threading.Event()

    def run() -> None:
        try:
            flowgraph.start()
        except RuntimeError as error:
            log.complain(str(error))
            return
        started.set()
        flowgraph.wait()

    def stop() -> None:
        started.wait()
        flowgraph.stop()

    runner = threading.Thread(target=run, daemon=True)
    fault = None
    with log.capturing():
        runner.start()
        try:
            moved, moved_at = None, time.monotonic()
            while not (fault or interrupt.happened or (started.is_set() and job.is_done())):
                time.sleep(_POLL_SECONDS)
                tick()
                samples = job.radio_samples() if started.is_set() else -1
                if samples is None or samples != moved:
                    moved, moved_at = samples, time.monotonic()
                elif time.monotonic() - moved_at > _STALL_SECONDS or (
                    samples < 0 and not (runner.is_alive() or started.is_set())
                ):
                    fault = (
                        f"has moved no samples for {_STALL_SECONDS} s"
                        if samples >= 0
                        else "did not start"
                    )
        finally:  # whatever happens, the radio goes quiet
            _abandoned.append(flowgraph)
            threading.Thread(target=stop, daemon=True).start()
            job.close()
            runner.join(_STOP_SECONDS)
            if not runner.is_alive():
                _abandoned.pop()
    if fault:
        said = "".join(f" ({line})" for line, _ in log.complaints.most_common(1))
        raise ValueError(
            f"'{device}' {fault}{said}; check its cable and power, and that no other program has it"
        )
    for line, count in log.complaints.items():
        warnings.warn(f"{line} ({count} times)" if count > 1 else line, stacklevel=1)


def exit_if_stuck(status: int) -> None:
    """An ordinary exit would wait for ever on a flowgraph that could not be stopped."""
    if _abandoned:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
