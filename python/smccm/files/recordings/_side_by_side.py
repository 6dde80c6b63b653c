# SPDX-License-Identifier: GPL-3.0-or-later
"""Several files that were recorded together, read as the antennas of one recording."""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._recording import Chunk, Recording

_RATE_TOLERANCE = 1e-6  # a WAV rounds its rate to whole hertz


class SideBySide:
    """Has the attributes of a `Recording`. The first file's metadata speaks for all."""

    def __init__(self, parts: Sequence[Recording]) -> None:
        self._parts, first = parts, parts[0]
        self.name = ", ".join(part.name for part in parts)
        self.sample_rate_hz = _shared_rate_hz(parts)
        if other := next((part for part in parts if part.real != first.real), None):
            real, paired = (first, other) if first.real else (other, first)
            raise ValueError(
                f"{real.name} is real-valued but {paired.name} holds I and Q; "
                "give files of one kind, one for each antenna"
            )
        self.real, self.datatype, self.paired_format = first.real, first.datatype, None
        self.document: dict[str, Any] = first.document
        self.metadata: dict[str, Any] = first.metadata
        self.files = tuple(path for part in parts for path in part.files)
        self.can_repeat = all(part.can_repeat for part in parts)
        self.antenna_names = [
            part.name + (f" channel {name}" if len(part.antenna_names) > 1 else "")
            for part in parts
            for name in part.antenna_names
        ]
        counts = [part.sample_count for part in parts]
        self.sample_count = None if None in counts else max(filter(None, counts))

    def chunks(self) -> Iterator[Chunk]:
        """Until the longest file ends. A gap in any is a gap in all."""
        readers = [_Reader(part) for part in self._parts]
        done = 0
        while counts := [count for reader in readers if (count := reader.waiting(done))]:
            pieces = [reader.take(min(counts)) for reader in readers]
            done += min(counts)
            yield Chunk(
                np.column_stack([piece.samples for piece in pieces]),
                any(piece.follows_gap for piece in pieces),
                pieces[0].retune_hz,
            )


class _Reader:
    """One file's samples, in pieces of any size, and then zeros."""

    def __init__(self, part: Recording) -> None:
        self._part, self._chunks = part, part.chunks()
        self._chunk: Chunk | None = Chunk(self._zeros(0))
        self._length_samples = 0

    def waiting(self, done_samples: int) -> int:
        if self._chunk is not None and not len(self._chunk.samples):
            self._chunk, self._length_samples = next(self._chunks, None), done_samples
        return 0 if self._chunk is None else len(self._chunk.samples)

    def take(self, count: int) -> Chunk:
        if (chunk := self._chunk) is None:
            warnings.warn(
                f"the files differ in length: {self._part.name} ends after {self._length_samples} "
                "samples, and is taken as silent from there; all must start at the same instant",
                stacklevel=1,
            )
            return Chunk(self._zeros(count))
        self._chunk = Chunk(chunk.samples[count:])
        return Chunk(chunk.samples[:count], chunk.follows_gap, chunk.retune_hz)

    def _zeros(self, count: int) -> NDArray[np.complex64]:
        return np.zeros((count, len(self._part.antenna_names)), np.complex64)


def _shared_rate_hz(parts: Sequence[Recording]) -> float | None:
    stated = [(part.name, part.sample_rate_hz) for part in parts if part.sample_rate_hz]
    for name, rate_hz in stated:
        if not math.isclose(rate_hz, stated[0][1], rel_tol=_RATE_TOLERANCE):
            raise ValueError(
                f"the files differ in sample rate: {stated[0][0]} has {stated[0][1]:.10g} Hz and "
                f"{name} has {rate_hz:.10g} Hz; antennas must share a clock, so decode each alone"
            )
    return stated[0][1] if stated else None
