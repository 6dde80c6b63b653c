# SPDX-License-Identifier: GPL-3.0-or-later
"""Progress, shown only on a terminal."""

import importlib.util
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_CLEAR_LINE = "\r\x1b[K"
_REDRAW_SECONDS = 0.2
_BAR_COLUMNS = 30


def say(text: str) -> None:
    """A line on standard error, in place of any progress shown there."""
    with suppress(OSError):  # the terminal may have closed
        print(_CLEAR_LINE * sys.stderr.isatty() + text, file=sys.stderr, flush=True)


@contextmanager
def live_line(describe: Callable[[], str]) -> Iterator[Callable[[], None]]:
    """Yields a function to call often. The line is wiped at the end."""
    drawn_at = -_REDRAW_SECONDS

    def draw(text: str) -> None:
        if sys.stderr.isatty():
            columns = shutil.get_terminal_size().columns
            with suppress(OSError):
                print(_CLEAR_LINE + text[: columns - 1], end="", file=sys.stderr, flush=True)

    def tick() -> None:
        nonlocal drawn_at
        if time.monotonic() - drawn_at >= _REDRAW_SECONDS:
            drawn_at = time.monotonic()
            draw(describe())

    try:
        yield tick
    finally:
        draw("")


@contextmanager
def scan_progress() -> Iterator[Callable[[float, int], None]]:
    """Yields a function to call with the share that is done, and the count of users so far."""
    line = [""]

    def show(share: float, users: int) -> None:
        line[0] = f"scanning |{'#' * round(_BAR_COLUMNS * share):<{_BAR_COLUMNS}}| {users} found"
        tick()

    with live_line(lambda: line[0]) as tick:
        yield show


@contextmanager
def sample_progress(total: int | None, note: Callable[[], str]) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the samples done. A CMake install may lack tqdm."""
    if not sys.stderr.isatty() or importlib.util.find_spec("tqdm") is None:
        yield lambda _samples: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit="sample", unit_scale=True, leave=False) as bar:

        def show(samples: int) -> None:
            bar.set_postfix_str(note(), refresh=False)
            bar.update(samples - bar.n)

        yield show
