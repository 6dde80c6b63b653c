# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio and a radio's driver print."""

import ctypes
import os
import re
import sys
import tempfile
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, redirect_stderr

from ._progress import say

_STDOUT, _STDERR = 1, 2
_COMPLAINT = re.compile(r":(?:warning|error): (?:ERROR )?(?:thread\[.*>\]: )?(.*)")
# For an overflow or an underflow, with no line end
_MARKS = re.compile(r"^(?:[sa]?[OU])+(?=$|[a-z\[])", re.MULTILINE)
_MOST_REMEMBERED_LINES = 100


@contextmanager
def _diverted(descriptor: int, to: int) -> Iterator[None]:
    original = os.dup(descriptor)
    os.dup2(to, descriptor)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)  # or what C has buffered would follow later
        os.dup2(original, descriptor)
        os.close(original)


def output_kept_clean() -> AbstractContextManager[None]:
    """GNU Radio, and VOLK on 32-bit Arm, print where a report or data will follow."""
    return _diverted(_STDOUT, _STDERR)


@contextmanager
def printed_lines() -> Iterator[list[str]]:
    """Keeps what libraries print meanwhile. The list is filled at the end."""
    lines: list[str] = []
    with tempfile.TemporaryFile("w+", errors="replace") as file:
        try:
            with _diverted(_STDERR, file.fileno()), _diverted(_STDOUT, file.fileno()):
                yield lines
        finally:
            file.seek(0)
            lines += file.read().splitlines()


class DriverLog:
    """The Soapy blocks only log a stream's errors, and do so thousands of times a second."""

    def __init__(self) -> None:
        self.complaints: Counter[str] = Counter()
        self.underflows = self.overflows = 0  # of a sound card
        self._shown: set[str] = set()

    @contextmanager
    def capturing(self) -> Iterator[None]:
        """Keeps complaints for the caller, drops GNU Radio's asides, and shows the rest once."""
        sys.stderr.flush()
        reading, writing = os.pipe()
        reader = threading.Thread(target=self._read, args=(reading,), daemon=True)
        with ExitStack() as stack:
            original = stack.enter_context(open(os.dup(_STDERR), "w", buffering=1))  # noqa: PTH123
            if sys.stderr is sys.__stderr__:
                stack.enter_context(redirect_stderr(original))
            stack.callback(reader.join, 1)
            stack.enter_context(_diverted(_STDERR, writing))
            stack.enter_context(_diverted(_STDOUT, writing))
            os.close(writing)
            reader.start()
            yield

    def _read(self, descriptor: int) -> None:
        with open(descriptor, "rb", buffering=0) as pipe:
            rest = ""
            while data := pipe.read(1 << 16):
                text = rest + data.decode(errors="replace")
                marks = "".join(_MARKS.findall(text))
                self.underflows += marks.count("aU")
                self.overflows += marks.count("aO")
                *lines, rest = (_MARKS.sub("", line) for line in text.split("\n"))
                for line, count in Counter(lines).items():
                    self._take(line, count)

    def complain(self, text: str, count: int = 1) -> None:
        if self._has_room():
            self.complaints[text] += count

    def _has_room(self) -> bool:
        return len(self.complaints) + len(self._shown) < _MOST_REMEMBERED_LINES

    def _take(self, line: str, count: int) -> None:
        if complaint := _COMPLAINT.search(line):
            self.complain(complaint[1], count)
        elif line and ":info:" not in line and line not in self._shown and self._has_room():
            self._shown.add(line)
            say(line)
