# SPDX-License-Identifier: GPL-3.0-or-later
"""Files, pipes and archive members behind one forward-only reader."""

import io
import lzma
import os
import stat
import sys
import tarfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_SKIP_STEP_BYTES = 1 << 20
_DAMAGE_ERRORS = (
    EOFError,
    NotImplementedError,  # from zipfile, for a version number that it does not know
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
)


@contextmanager
def explained_read_errors(name: str) -> Iterator[None]:
    """Turn the many errors of files and decompressors into one that names the file."""
    try:
        yield
    except (OSError, *_DAMAGE_ERRORS) as error:
        # gzip and bz2 report damage as an OSError with no error number.
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise ValueError(f"cannot read {name}: {cause}") from error


class ByteReader:
    """Reads a buffered binary stream forwards, with a look-ahead that works on pipes too."""

    def __init__(self, stream: Any, *, seekable: bool) -> None:
        self._stream = stream
        self._seekable = seekable
        self._ahead = b""
        self.position = 0

    def peek(self, count: int) -> bytes:
        """The next `count` bytes, fewer only at the end, left unread."""
        if len(self._ahead) < count:
            self._ahead += self._stream.read(count - len(self._ahead))
        return self._ahead[:count]

    def read(self, count: int) -> bytes:
        """The next `count` bytes, fewer only at the end."""
        return self.read_available(count) if self.peek(count) else b""

    def read_available(self, limit: int) -> bytes:
        """Up to `limit` bytes, without waiting for a live source to supply them all."""
        if self._ahead:
            data, self._ahead = self._ahead[:limit], self._ahead[limit:]
        else:
            data = self._stream.read(limit) if self._seekable else self._stream.read1(limit)
        self.position += len(data)
        return data

    def skip_to(self, position: int) -> None:
        if position < self.position:
            raise ValueError("a pipe or standard input can be read only once")
        if self._seekable and position - self.position > _SKIP_STEP_BYTES:
            self._stream.seek(position)
            self._ahead, self.position = b"", position
        while self.position < position:
            if not self.read_available(min(position - self.position, _SKIP_STEP_BYTES)):
                break


@dataclass(frozen=True)
class Source:
    """Where bytes come from. `open` starts a file afresh, but goes on where a pipe left off."""

    name: str
    size_bytes: int | None
    open: Callable[[], AbstractContextManager[ByteReader]]
    reads_once: bool = False

    @contextmanager
    def reading(self) -> Iterator[ByteReader]:
        with explained_read_errors(self.name), self.open() as reader:
            yield reader


def path_source(path: Path) -> Source:
    """A regular file, a FIFO or a device."""
    with explained_read_errors(str(path)):
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            # Held open, since closing a FIFO between the header and the samples ends its writer.
            stream = path.open("rb")
            source = _stream_source(str(path), stream, size_bytes=None)
            weakref.finalize(source, stream.close)
            return source

    @contextmanager
    def open_file() -> Iterator[ByteReader]:
        with path.open("rb") as file:
            yield ByteReader(file, seekable=True)

    return Source(str(path), status.st_size, open_file)


def standard_input() -> tuple[Source, tuple[Path, ...]]:
    """Standard input, and a path to the file that it is redirected from, if there is one."""
    if sys.stdin is None:
        raise ValueError("standard input is closed; pipe samples in or name a file")
    stream = sys.stdin.buffer
    try:
        status = os.fstat(stream.fileno())
    except io.UnsupportedOperation:  # an embedding program has replaced sys.stdin
        status = None
    if status is None or not stat.S_ISREG(status.st_mode):
        return _stream_source("standard input", stream, size_bytes=None), ()
    source = _stream_source("standard input", stream, status.st_size - stream.tell())
    return source, (Path(f"/dev/fd/{stream.fileno()}"),)


def _stream_source(name: str, stream: Any, size_bytes: int | None) -> Source:
    if stream.isatty():
        raise ValueError(f"{name} is a terminal; pipe samples in or name a file")
    reader = ByteReader(stream, seekable=False)
    return Source(name, size_bytes, lambda: nullcontext(reader), reads_once=True)
