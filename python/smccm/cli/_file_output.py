# SPDX-License-Identifier: GPL-3.0-or-later
"""`--file`: one code's numbered packets, written whole or reported as not."""

from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import Any

from ..files.numbered import Arrival, Collector
from ..files.outputs import OutputFile, is_standard_output

_MOST_NAMED_HOLES = 20
_ZEROS = bytes(1 << 20)


class FileOutput:
    """Nothing but a whole file is ever written under the name that was asked for."""

    def __init__(self, path: Path) -> None:
        self._path = path
        is_stream = is_standard_output(path) or (path.exists() and not path.is_file())
        self._partial_path = None if is_stream else path.with_name(f"{path.name}.partial")
        self._stream: OutputFile | None = None
        self._collector = Collector()
        self._packets = 0

    def open(self, stack: ExitStack) -> None:
        """Only a pipe or a device, where that replaces nothing."""
        if self._partial_path is None:
            self._stream = stack.enter_context(OutputFile(self._path))

    def paths(self) -> list[Path]:
        return [path for path in (self._path, self._partial_path) if path]

    def is_whole(self) -> bool:
        return self._collector.whole is not None

    def has_begun(self) -> bool:
        return bool(self._collector.arrivals)

    def add(self, payload: bytes) -> None:
        self._packets += 1
        was_whole = self.is_whole()
        self._collector.add(payload)
        if self._collector.whole and not was_whole:
            with nullcontext(self._stream) if self._stream else OutputFile(self._path) as file:
                _write(self._collector.whole, file)

    def finish(self) -> None:
        best = self._collector.best()
        if best and not best.is_whole and self._partial_path:
            with OutputFile(self._partial_path) as file:
                _write(best, file)

    def entry(self) -> dict[str, Any]:
        best = self._collector.best()
        return {
            "whole": self.is_whole(),
            "bytes": best and best.size_bytes,
            "missing": best and best.missing(),
            "other_files": self._other_files(),
        }

    def _other_files(self) -> int:
        return max(0, len(self._collector.arrivals) - 1)

    def describe(self) -> str:
        best = self._collector.best()
        if best is None:
            cause = "no packet came whole; the signal is too weak, or its code or options are wrong"
            if self._packets:
                cause = "the packets that came are not numbered; send them with tx --numbered"
            return f"{self._path} not written: {cause}"
        others = self._other_files()
        ignored = f"; packets of {others} more files were ignored" if others else ""
        if best.is_whole:
            return f"{self._path}: {best.size_bytes} bytes, whole and checked{ignored}"
        holes = [f"{first}-{last}" for first, last in best.missing()]
        if len(holes) > _MOST_NAMED_HOLES:
            holes[_MOST_NAMED_HOLES:] = [
                f"and {len(holes) - _MOST_NAMED_HOLES} more ranges (see --json)"
            ]
        cause = f"all {best.size_bytes} bytes came, but they fail the check"
        if holes:
            cause = (
                f"{best.missing_bytes()} of {best.size_bytes} bytes are missing: {', '.join(holes)}"
            )
        kept = f"; what came is in {self._partial_path}" if self._partial_path else ""
        return f"{self._path} not written: {cause}{kept}{ignored}; send it again, with tx --repeat"


def _write(arrival: Arrival, file: OutputFile) -> None:
    """With zeros in its holes, up to the last piece."""
    end = 0
    for offset, data in arrival.pieces():
        for start in range(end, offset, len(_ZEROS)):
            file.write(_ZEROS[: offset - start])
        file.write(data)
        end = offset + len(data)
