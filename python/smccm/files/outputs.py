# SPDX-License-Identifier: GPL-3.0-or-later
"""Output files that never replace an input and never fail in silence."""

import errno
import os
import stat
import sys
from collections.abc import Iterable
from pathlib import Path
from types import TracebackType
from typing import Any, TextIO

from numpy.typing import NDArray

__all__ = ["STANDARD_OUTPUT", "OutputFile", "check_outputs", "is_standard_output", "report_stream"]

STANDARD_OUTPUT = Path("/dev/stdout")
_STDOUT_DESCRIPTOR = 1

_Identity = tuple[int, int, str]


def is_standard_output(path: Path) -> bool:
    """By any name, but for the null device, which may take both data and a report."""
    if path == STANDARD_OUTPUT:
        return True
    try:
        status = path.stat()
        is_null = os.path.samestat(status, Path(os.devnull).stat())
        return os.path.samestat(status, os.fstat(_STDOUT_DESCRIPTOR)) and not is_null
    except OSError:
        return False


def report_stream(outputs: Iterable[Path]) -> TextIO:
    """Where to print, so that nothing mixes with the data."""
    return sys.stderr if any(map(is_standard_output, outputs)) else sys.stdout


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise a ValueError if the outputs would replace an input or cannot work. Touches nothing."""
    input_by_identity = {_identity(path): path for path in inputs if path.exists()}
    output_by_identity: dict[_Identity, Path] = {}
    null_device = _identity(Path(os.devnull))
    for path in outputs:
        try:
            identity = _identity(path)
            if identity == null_device:
                continue
            if identity in input_by_identity:
                raise ValueError(
                    f"output {path} is the same file as input {input_by_identity[identity]}; "
                    "choose another name"
                )
            if identity in output_by_identity:
                raise ValueError(
                    f"outputs {output_by_identity[identity]} and {path} are the same file; "
                    "give each its own name"
                )
            output_by_identity[identity] = path
            if not is_standard_output(path):
                _check_writable(path)
        except OSError as error:
            raise _write_error(path, error) from error


def _identity(path: Path) -> _Identity:
    """The same for every name of a file. One that is yet to be made goes by folder and name."""
    try:
        status = path.stat()
    except FileNotFoundError:
        target = path.resolve()
        if not target.parent.is_dir():
            raise ValueError(
                f"cannot write {path}: folder {target.parent} does not exist; create it first"
            ) from None
        status = target.parent.stat()
        return status.st_dev, status.st_ino, target.name
    return status.st_dev, status.st_ino, ""


def _check_writable(path: Path) -> None:
    if not path.exists():
        folder = path.resolve().parent
        if not os.access(folder, os.W_OK | os.X_OK):
            raise ValueError(
                f"cannot write {path}: folder {folder} is not writable; choose another"
            )
        return
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise ValueError(f"output {path} is a folder; name a file")
    if not os.access(path, os.W_OK):
        raise ValueError(f"output {path} is not writable; choose another name")
    if stat.S_ISBLK(status.st_mode):
        raise ValueError(f"output {path} is a disk; name a file")


def _write_error(path: Path, error: OSError) -> ValueError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        cause = "the disk is full; free some space or write elsewhere"
    elif error.errno == errno.EPIPE:
        cause = "the program reading it has stopped"
    else:
        cause = error.strerror or str(error)
    return ValueError(f"cannot write {path}: {cause}")


class OutputFile:
    """A binary output, created or emptied on construction; call `check_outputs` first.

    Nothing is buffered, so whatever `write` has taken survives an interrupt. A failure to open,
    write or close raises a ValueError that names the file.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path)
        try:
            if is_standard_output(self._path):  # by name, a file being appended to would be emptied
                self._file = os.fdopen(os.dup(_STDOUT_DESCRIPTOR), "wb", buffering=0)
            else:
                self._file = self._path.open("wb", buffering=0)
        except OSError as error:
            raise _write_error(self._path, error) from error

    def write(self, data: bytes | bytearray | memoryview | NDArray[Any]) -> None:
        """Append bytes, or an array's elements in row order."""
        remaining = memoryview(data if isinstance(data, bytes | bytearray) else data.tobytes())
        try:
            while remaining:  # a pipe or a filling disk may take only a part
                remaining = remaining[self._file.write(remaining) :]
        except OSError as error:
            raise _write_error(self._path, error) from error

    def __enter__(self) -> "OutputFile":
        return self

    def __exit__(
        self,
        exception_type: type[BaseException] | None,
        exception: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        try:
            self._file.close()  # network file systems report a full disk only here
        except OSError as error:
            if exception is None:
                raise _write_error(self._path, error) from error
