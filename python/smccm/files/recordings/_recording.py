# SPDX-License-Identifier: GPL-3.0-or-later
"""The one reading loop that every container shares."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._sample_types import SampleType
from ._sources import ByteReader, Source

_CHUNK_BYTES = 1 << 19


@dataclass(frozen=True, eq=False)
class Chunk:
    """Consecutive samples, with a column for each of several antennas.

    Just before them, samples were lost or the radio was retuned.
    """

    samples: NDArray[np.complex64]
    follows_gap: bool = False
    retune_hz: float = 0.0


@dataclass(frozen=True)
class Segment:
    """A run of sample bytes. With no size, it lasts until the source ends."""

    start_byte: int
    size_bytes: int | None
    follows_gap: bool = False
    retune_hz: float = 0.0

    @classmethod
    def within(
        cls, source: Source, start_byte: int, size_bytes: int | None, **marks: Any
    ) -> "Segment":
        """As a header declares it, or with a warning as much of that as the file has."""
        if source.size_bytes is None:
            return cls(start_byte, size_bytes, **marks)
        present_bytes = max(0, source.size_bytes - start_byte)
        if size_bytes is not None and size_bytes > present_bytes > 0:
            warnings.warn(
                f"{source.name} holds {present_bytes} of the {size_bytes} bytes of samples "
                f"that a header declares from byte {start_byte} on; reading those",
                stacklevel=1,
            )
        return cls(
            start_byte,
            present_bytes if size_bytes is None else min(size_bytes, present_bytes),
            **marks,
        )


@dataclass(frozen=True)
class Layout:
    """What a container says of its samples."""

    source: Source
    sample_type: SampleType
    segments: tuple[Segment, ...]
    channel_count: int = 1
    sample_rate_hz: float | None = None
    document: dict[str, Any] = field(default_factory=dict)  # SigMF's metadata
    may_be_pairs: bool = False  # real numbers that --format may declare to be I and Q in turn
    may_be_split: bool = False  # pairs of real channels, taken for I and Q unless --real is given
    # Where headers stand all along the file: those after `segments`, found as it is read.
    later_segments: Callable[[ByteReader], Iterator[Segment]] | None = None

    def all_segments(self, reader: ByteReader) -> Iterator[Segment]:
        yield from self.segments
        if self.later_segments:
            yield from self.later_segments(reader)

    @property
    def frame_bytes(self) -> int:
        """The size of one sample of every channel."""
        return self.sample_type.sample_bytes * self.channel_count


class Recording:
    """The chosen channels of one input, as returned by `open_recording`.

    Attributes:
        name: the input's, for messages.
        antenna_names: one for each chosen channel.
        can_repeat: whether `chunks` may be called again.
        sample_rate_hz: None where the recording does not say.
        real: whether the samples have no Q, which then reads as 0.
        sample_count: None for a pipe.
        files: every file that belongs to the input.
        document, metadata: SigMF's metadata, and its global object; empty for other containers.
        datatype: how the samples are stored, as SigMF spells it; None if it has no such type.
        may_be_split: whether I and Q may be two real signals.
        paired_format: the format that would read real values as I and Q in turn, if they may be.
    """

    def __init__(
        self, layout: Layout, files: tuple[Path, ...], channels: list[int], conjugate: bool
    ) -> None:
        self._layout = layout
        self._channels = channels
        self.name = layout.source.name
        self.antenna_names = list(map(str, channels))
        self.can_repeat = layout.source.size_bytes is not None and not layout.source.reads_once
        self._conjugate = conjugate
        self.sample_rate_hz: float | None = layout.sample_rate_hz
        self.real = layout.sample_type.real
        self.sample_count: int | None = None
        self.files: tuple[Path, ...] = files
        self.document: dict[str, Any] = layout.document
        self.metadata: dict[str, Any] = layout.document.get("global", {})
        self.paired_format = f"c{layout.sample_type.name[1:]}" if layout.may_be_pairs else None
        self.may_be_split = layout.may_be_split and not self.real
        self.datatype = layout.sample_type.datatype
        if layout.source.size_bytes is not None and not (
            layout.later_segments and layout.source.reads_once
        ):
            with layout.source.reading() as reader:
                sizes = (segment.size_bytes or 0 for segment in layout.all_segments(reader))
                self.sample_count = (
                    sum(sizes) // layout.frame_bytes
                    if layout.may_be_pairs
                    else sum(size // layout.frame_bytes for size in sizes)
                )

    def chunks(self) -> Iterator[Chunk]:
        """Yield every sample in order, in arrays that are never empty and never reused."""
        follows_gap, retune_hz = False, 0.0
        pending = bytearray()
        with self._layout.source.reading() as reader:
            for segment in self._layout.all_segments(reader):
                follows_gap |= segment.follows_gap  # an empty segment hands them on
                retune_hz += segment.retune_hz
                for samples in self._samples_of(reader, segment, pending):
                    yield Chunk(samples, follows_gap, retune_hz)
                    follows_gap, retune_hz = False, 0.0
                if not self._layout.may_be_pairs:  # or its writer may have cut between I and Q
                    self._drop(pending)
        self._drop(pending)

    def _samples_of(
        self, reader: ByteReader, segment: Segment, pending: bytearray
    ) -> Iterator[NDArray[np.complex64]]:
        """`pending` holds the bytes of a sample that is not yet whole."""
        reader.skip_to(segment.start_byte)
        end_byte = None if segment.size_bytes is None else segment.start_byte + segment.size_bytes
        while reader.position != end_byte:
            wanted = _CHUNK_BYTES if end_byte is None else end_byte - reader.position
            data = reader.read_available(min(wanted, _CHUNK_BYTES))
            if not data:
                if end_byte is not None:
                    warnings.warn(f"{self.name} ended {wanted} bytes early", stacklevel=3)
                break
            data = bytes(pending) + data
            whole_bytes = len(data) - len(data) % self._layout.frame_bytes
            pending[:] = data[whole_bytes:]
            if whole_bytes:
                yield self._convert(data[:whole_bytes])

    def _drop(self, pending: bytearray) -> None:
        if pending:
            warnings.warn(
                f"the last sample of {self.name} is cut short "
                f"({len(pending)} of {self._layout.frame_bytes} bytes) and was left out",
                stacklevel=3,
            )
        pending.clear()

    def _convert(self, frames: bytes) -> NDArray[np.complex64]:
        sample_type = self._layout.sample_type
        stored = np.frombuffer(frames, np.uint8).reshape(
            -1, self._layout.channel_count, sample_type.sample_bytes
        )
        if len(self._channels) == 1:
            samples = sample_type.to_complex64(stored[:, self._channels[0]])
        else:
            samples = sample_type.to_complex64(stored[:, self._channels]).reshape(len(stored), -1)
        return np.conjugate(samples, out=samples) if self._conjugate else samples
