# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV: one real channel, or two with I on the left and Q on the right.

The header is parsed here because `wave` reads no floats or RF64, and SciPy loads or maps the whole
file; neither streams a recording whose sizes were never filled in.
"""

import struct
import warnings
from dataclasses import replace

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
    while True:
        chunk_id, chunk_bytes = struct.unpack("<4sI", reader.read(8))
        if chunk_id == b"data":
            break
        if not chunk_id.strip(b"\0"):
            raise struct.error  # or a file of zeros would be walked eight bytes at a time
        if chunk_id == b"fmt ":
            format_chunk = reader.peek(min(chunk_bytes, 40))
        elif chunk_id == b"ds64":
            riff_bytes, long_data_bytes = struct.unpack("<QQ", reader.peek(16))
        reader.skip_to(reader.position + chunk_bytes + chunk_bytes % 2)
    if not format_chunk:
        raise ValueError(f"the WAV header of {source.name} has no format chunk before its samples")
    sample_type, sample_rate_hz = _parse_format(source.name, format_chunk)

    data_bytes = chunk_bytes if long_data_bytes is None else long_data_bytes
    if data_bytes == 0:
        unfilled = reader.peek(4) not in _TRAILING_CHUNK_IDS
    elif long_data_bytes is not None:
        unfilled = data_bytes >= 1 << 62
    else:
        unfilled = data_bytes >= _SMALLEST_PLACEHOLDER_BYTES and riff_bytes + 8 != source.size_bytes
        # Some recorders write on past 4 GiB and let the 32-bit sizes wrap.
        unfilled |= (source.size_bytes or 0) - reader.position >= 1 << 32
    segment = _data_segment(source, reader.position, None if unfilled else data_bytes, riff_bytes)
    return Layout(source, sample_type, (segment,), sample_rate_hz=sample_rate_hz)


def _parse_format(name: str, chunk: bytes) -> tuple[SampleType, float | None]:
    encoding, channel_count, rate_hz, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", chunk)
    if encoding == _EXTENSIBLE:
        (encoding,) = struct.unpack_from("<H", chunk, 24)
    if channel_count not in (1, 2):
        raise ValueError(f"{name} has {channel_count} channels; it needs one, or two for I and Q")
    # Samples are left-justified in their slots, so the slot's width sets the scale.
    sample_type = _SAMPLE_TYPES.get((encoding, frame_bytes // channel_count))
    if sample_type is None or frame_bytes % channel_count or bits * channel_count > 8 * frame_bytes:
        raise ValueError(
            f"{name} has an unsupported WAV encoding ({encoding:#06x}, {bits} bits, "
            f"{frame_bytes} bytes a sample); convert it to integer PCM or float"
        )
    return replace(sample_type, real=channel_count == 1), float(rate_hz) or None


def _data_segment(
    source: Source, start_byte: int, declared_bytes: int | None, riff_bytes: int
) -> Segment:
    if source.size_bytes is None:
        return Segment(start_byte, declared_bytes)
    present_bytes = source.size_bytes - start_byte
    if declared_bytes is None:
        return Segment(start_byte, present_bytes)
    undeclared_bytes = source.size_bytes - max(riff_bytes + 8, start_byte + declared_bytes)
    if declared_bytes > present_bytes > 0:
        warnings.warn(
            f"{source.name} holds {present_bytes} of the {declared_bytes} bytes of samples "
            "that its header declares; reading those",
            stacklevel=2,
        )
    elif undeclared_bytes > 0:
        warnings.warn(
            f"the last {undeclared_bytes} bytes of {source.name} lie past the end "
            "that its header declares, and are left out",
            stacklevel=2,
        )
    return Segment(start_byte, min(declared_bytes, present_bytes))
