# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV: an odd number of real channels, or pairs with I on the left and Q on the right.

The header is parsed here because `wave` reads no floats or RF64, and SciPy loads or maps the whole
file; neither streams a recording whose sizes were never filled in, nor reads a second data chunk.
"""

import struct
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ._recording import Layout, Segment
from ._sample_types import SampleType
from ._sources import ByteReader, Source

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_SAMPLE_TYPES = {
    (_PCM, 1): SampleType("u", 1),
    (_PCM, 2): SampleType("i", 2),
    (_PCM, 3): SampleType("i", 3),
    (_PCM, 4): SampleType("i", 4),
    (_FLOAT, 4): SampleType("f", 4),
    (_FLOAT, 8): SampleType("f", 8),
}
_READABLE_MAGIC = (b"RIFF", b"RF64", b"BW64")
_WAVE64_MAGIC = b"riff\x2e\x91\xcf\x11"
# A KiwiSDR writes a time stamp and a data chunk for every 512 samples.
_KIWI_ID = b"kiwi"
_KIWI_STAMP = struct.Struct("<2xII")  # GPS seconds of the week, and nanoseconds
_TRAILING_CHUNK_IDS = (b"LIST", b"id3 ", b"ID3 ", b"JUNK", b"auxi")
# A writer that cannot seek back leaves 0, or a size just short of 2 GiB or of 4 GiB.
_SMALLEST_PLACEHOLDER_BYTES = 0x7FFF0000


def is_wav(head: bytes) -> bool:
    riff_like = head[:4] in (*_READABLE_MAGIC, b"RIFX") and head[8:12] == b"WAVE"
    return riff_like or head.startswith(_WAVE64_MAGIC)


def wav_layout(source: Source) -> Layout:
    with source.reading() as reader:
        try:
            return _parse(source, reader)
        except struct.error:
            raise ValueError(
                f"the WAV header of {source.name} is damaged or cut short: no samples follow it"
            ) from None


def _parse(source: Source, reader: ByteReader) -> Layout:
    magic, riff_bytes = struct.unpack("<4sI4x", reader.read(12))
    if magic not in _READABLE_MAGIC:
        raise ValueError(f"{source.name} is big-endian WAV or Wave64; convert it to WAV or RF64")
    format_chunk = b""
    long_data_bytes = None
    is_kiwi = False
    while True:
        chunk_id, chunk_bytes = struct.unpack("<4sI", reader.read(8))
        if chunk_id == b"data":
            break
        if not chunk_id.strip(b"\0"):
            raise struct.error  # or a file of zeros would be walked eight bytes at a time
        is_kiwi |= chunk_id == _KIWI_ID
        if chunk_id == b"fmt ":
            format_chunk = reader.peek(min(chunk_bytes, 40))
        elif chunk_id == b"ds64":
            riff_bytes, long_data_bytes = struct.unpack("<QQ", reader.peek(16))
        reader.skip_to(reader.position + chunk_bytes + chunk_bytes % 2)
    if not format_chunk:
        raise ValueError(f"the WAV header of {source.name} has no format chunk before its samples")
    sample_type, channel_count, sample_rate_hz = _parse_format(source.name, format_chunk)

    data_bytes = chunk_bytes if long_data_bytes is None else long_data_bytes
    if data_bytes == 0:
        unfilled = reader.peek(4) not in _TRAILING_CHUNK_IDS
    elif long_data_bytes is not None:
        unfilled = data_bytes >= 1 << 62
    else:
        unfilled = data_bytes >= _SMALLEST_PLACEHOLDER_BYTES and riff_bytes + 8 != source.size_bytes
        # Some recorders write on past 4 GiB and let the 32-bit sizes wrap.
        unfilled |= (source.size_bytes or 0) - reader.position >= 1 << 32
    segment = Segment.within(source, reader.position, None if unfilled else data_bytes)
    layout = Layout(
        source, sample_type, (segment,), channel_count, sample_rate_hz, may_be_split=True
    )
    if unfilled:
        return layout
    end_byte = None if is_kiwi else riff_bytes + 8  # a KiwiSDR's total may lag behind
    return replace(layout, later_segments=partial(_later_data, layout, end_byte))


def _later_data(layout: Layout, end_byte: int | None, reader: ByteReader) -> Iterator[Segment]:
    source, last = layout.source, layout.segments[0]
    clock = _KiwiClock((layout.sample_rate_hz or 0) * layout.frame_bytes)
    position = last.start_byte + (last.size_bytes or 0)
    follows_gap = False
    while end_byte is None or position + 8 <= end_byte:
        reader.skip_to(position + position % 2)
        head = reader.read(8)
        if len(head) < 8 or not (head[:4].isascii() and head[:4].decode().isprintable()):
            break
        chunk_id, chunk_bytes = struct.unpack("<4sI", head)
        position = reader.position + chunk_bytes
        if chunk_id == _KIWI_ID and len(stamp := reader.peek(_KIWI_STAMP.size)) == _KIWI_STAMP.size:
            follows_gap = clock.jumps(stamp, last.size_bytes or 0)
        elif chunk_id == b"data":
            last = Segment.within(source, reader.position, chunk_bytes, follows_gap=follows_gap)
            yield last
    unread_bytes = (source.size_bytes or 0) - position - position % 2
    if unread_bytes > 0:
        warnings.warn(
            f"the last {unread_bytes} bytes of {source.name} lie past the end "
            "that its header declares, and are left out",
            stacklevel=1,
        )


class _KiwiClock:
    """Finds the blocks that the network lost. A stamp is stale at first, and zero without GPS."""

    def __init__(self, bytes_per_second: float) -> None:
        self._bytes_per_second = bytes_per_second
        self._last_s = 0.0
        self._is_running = False

    def jumps(self, stamp: bytes, block_bytes: int) -> bool:
        seconds, nanoseconds = _KIWI_STAMP.unpack(stamp)
        now_s = seconds + 1e-9 * nanoseconds
        blocks = (now_s - self._last_s) * self._bytes_per_second / max(block_bytes, 1)
        was_running, self._is_running = self._is_running, 0.5 < blocks < 1.5
        self._last_s = now_s
        return was_running and blocks >= 1.5


def _parse_format(name: str, chunk: bytes) -> tuple[SampleType, int, float | None]:
    encoding, channel_count, rate_hz, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", chunk)
    if encoding == _EXTENSIBLE:
        (encoding,) = struct.unpack_from("<H", chunk, 24)
    if channel_count == 0:
        raise ValueError(f"the WAV header of {name} is damaged: it declares 0 channels")
    # Samples are left-justified in their slots, so the slot's width sets the scale.
    sample_type = _SAMPLE_TYPES.get((encoding, frame_bytes // channel_count))
    if sample_type is None or frame_bytes % channel_count or bits * channel_count > 8 * frame_bytes:
        raise ValueError(
            f"{name} has an unsupported WAV encoding ({encoding:#06x}, {bits} bits, "
            f"{frame_bytes} bytes a sample); convert it to integer PCM or float"
        )
    is_real = channel_count % 2 == 1
    signals = channel_count if is_real else channel_count // 2
    return replace(sample_type, real=is_real), signals, float(rate_hz) or None
