# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C that lets the work in hand finish."""

import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@contextmanager
def ctrl_c_kills() -> Iterator[None]:
    """Around calls that may hang with the GIL held, where no handler of Python's can run."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


class Interrupt:
    """Within its `with`, SIGINT, SIGTERM and SIGHUP only set `happened`."""

    def __init__(self) -> None:
        self.happened = False
        self._waiting_for_input = False
        self._previous: dict[signal.Signals, Any] = {}

    def __enter__(self) -> "Interrupt":
        if threading.current_thread() is threading.main_thread():
            is_under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
            self._previous = {
                number: signal.signal(number, self._handle)
                for number in _SIGNALS
                if not (is_under_nohup and number == signal.SIGHUP)
            }
        return self

    def __exit__(self, *_exception: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def until_then(self, items: Iterable[_Item]) -> Iterator[_Item]:
        """The items that come before the interrupt, which also ends a wait on a silent pipe."""
        iterator = iter(items)
        while not self.happened:
            try:
                self._waiting_for_input = True
                item = next(iterator)
            except (StopIteration, KeyboardInterrupt):
                return
            finally:
                self._waiting_for_input = False
            yield item

    def _handle(self, number: int, _frame: object) -> None:
        # A terminal that closes may say so twice.
        again, self.happened = self.happened and number != signal.SIGHUP, True
        if self._waiting_for_input or again:
            raise KeyboardInterrupt
