# SPDX-License-Identifier: GPL-3.0-or-later
"""Which file each of a decoder's outputs goes to."""

import argparse
import json
import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from ..files.outputs import OutputFile, is_standard_output
from . import _options
from ._file_output import FileOutput

_OUTPUTS = ("symbols", "bits", "packets")
_LOGS = ("lock_log", "packet_log")


class Logs:
    """JSON lines that all codes share."""

    def __init__(self, files: dict[str, OutputFile]) -> None:
        self._files = files
        self._waiting: list[tuple[float, str, str]] = []

    def add(self, log: str, end_sample: float, **fields: Any) -> None:
        if log in self._files:
            self._waiting.append((end_sample, log, json.dumps(fields) + "\n"))

    def flush(self) -> None:
        """Codes are taken one after another, so this puts their lines in order of time."""
        waiting, self._waiting = self._waiting, []
        for _, log, line in sorted(waiting):
            self._files[log].write(line.encode())


class Outlet(NamedTuple):
    """One code's."""

    files: dict[str, OutputFile]
    logs: Logs
    whole_file: FileOutput | None


class DecoderOutputs:
    def __init__(self, arguments: argparse.Namespace, code_count: int) -> None:
        def path_for(name: str, index: int) -> Path:
            path = getattr(arguments, name)
            if code_count == 1 or path == Path(os.devnull):
                return path
            if not is_standard_output(path):
                return path.with_stem(f"{path.stem}.{index}")
            if name != "packets":  # which alone stay whole when they are mixed
                raise ValueError(
                    f"several codes cannot share --{name} -; name a file, or give one code"
                )
            return path

        indices = range(code_count)
        names = [name for name in _OUTPUTS if getattr(arguments, name)]
        self._paths = [{name: path_for(name, index) for name in names} for index in indices]
        self._whole_files = [
            FileOutput(path_for("file", index)) if arguments.file else None for index in indices
        ]
        self._log_paths = _options.given(**{name: getattr(arguments, name) for name in _LOGS})
        self._logs = Logs({})

    def paths(self) -> list[Path]:
        named = dict.fromkeys(pair for paths in self._paths for pair in paths.items())
        whole = [path for file in self._whole_files if file for path in file.paths()]
        return [*(path for _, path in named), *whole, *self._log_paths.values()]

    def open(self, stack: ExitStack) -> list[Outlet]:
        def opened(paths: dict[str, Path]) -> dict[str, OutputFile]:
            return {name: stack.enter_context(OutputFile(path)) for name, path in paths.items()}

        self._logs = Logs(opened(self._log_paths))
        for file in filter(None, self._whole_files):
            file.open(stack)
        return [
            Outlet(opened(paths), self._logs, whole_file)
            for paths, whole_file in zip(self._paths, self._whole_files, strict=True)
        ]

    def flush(self) -> None:
        self._logs.flush()
