# SPDX-License-Identifier: GPL-3.0-or-later
"""From SigMF metadata to the places of the samples.

The `sigmf` package's readers are not used: they return the headers of later captures as samples,
ignore `core:offset`, reject a byte-order mark or a last sample cut short, and unpack compressed
archives into memory.
"""

import json
import re
import sys
import warnings
from dataclasses import dataclass, replace
from typing import Any

from ._recording import Layout, Segment
from ._sample_types import SampleType
from ._sigmf_times import late_captures
from ._sources import Source

_MAX_METADATA_BYTES = 256 << 20
_MAX_CHANNELS = 65536
_DATATYPE = re.compile(r"([cr])(f(?=32|64)|[iu](?!64))(8|16|32|64)(_le|_be)?")


@dataclass(frozen=True)
class Metadata:
    """The parts of a .sigmf-meta file that locate samples."""

    name: str
    global_object: dict[str, Any]
    captures: list[dict[str, Any]]
    document: dict[str, Any]

    @property
    def dataset_name(self) -> str | None:
        """The data file's name, where it is not the usual one."""
        value = self.global_object.get("core:dataset")
        if value and (not isinstance(value, str) or re.search(r"[/\\\0]", value)):
            raise self.bad_field("core:dataset", value, "the name of a file in the same folder")
        return value or None

    def count(self, fields: dict[str, Any], key: str, default: int = 0) -> int:
        value = fields.get(key)
        if value is None:
            return default
        # Some writers spell whole numbers as 2.5E+6.
        if not _is_number(value) or value < 0 or value != int(value):
            raise self.bad_field(key, value, "a whole number, 0 or more")
        return int(value)

    def bad_field(self, key: str, value: Any, expected: str) -> ValueError:
        found = "missing" if value is None else json.dumps(value)[:60]
        return ValueError(f"{self.name}: {key} is {found}; it must be {expected}")

    def missing_data(self, data_name: str) -> ValueError:
        if self.global_object.get("core:metadata_only") is True:
            cause = "it is marked core:metadata_only; name a recording that has samples"
        else:
            cause = f"{data_name} is missing; put it beside the metadata"
        return ValueError(f"{self.name} is metadata without data: {cause}")


def read_metadata(source: Source) -> Metadata:
    if source.size_bytes is None or source.size_bytes > _MAX_METADATA_BYTES:
        raise ValueError(
            f"{source.name} must be a file of at most {_MAX_METADATA_BYTES >> 20} MiB "
            "to be SigMF metadata"
        )
    with source.reading() as reader:
        content = reader.read(source.size_bytes)
    if not content.strip():
        raise ValueError(f"{source.name} is empty; it should hold SigMF metadata")
    try:
        try:
            document = json.loads(content)  # given bytes, it detects UTF-16 and byte-order marks
        except UnicodeDecodeError:
            # A legacy code page can affect only free text, which locates no samples.
            document = json.loads(content.decode("utf-8-sig", errors="replace"))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{source.name} is not valid JSON: {error}") from None
    if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
        raise ValueError(f'{source.name} is not SigMF metadata: it has no "global" object')
    captures = document.get("captures") or []
    if not isinstance(captures, list) or not all(isinstance(item, dict) for item in captures):
        raise ValueError(f'{source.name}: "captures" must be a list of objects')
    return Metadata(source.name, document["global"], captures, document)


def sigmf_layout(metadata: Metadata, data: Source) -> Layout:
    fields = metadata.global_object
    sample_type = _sample_type(metadata)
    channel_count = metadata.count(fields, "core:num_channels", default=1)
    if not 1 <= channel_count <= _MAX_CHANNELS:
        raise metadata.bad_field("core:num_channels", channel_count, f"from 1 to {_MAX_CHANNELS}")
    rate_hz = fields.get("core:sample_rate")
    if rate_hz is not None and not (_is_number(rate_hz) and rate_hz > 0):
        raise metadata.bad_field("core:sample_rate", rate_hz, "a positive number, or left out")
    segments = _segments(metadata, sample_type.sample_bytes * channel_count)
    trailing_bytes = metadata.count(fields, "core:trailing_bytes")
    if data.size_bytes is not None:
        segments = _clip(segments, data.size_bytes - trailing_bytes, data.name)
    elif trailing_bytes:
        raise ValueError(f"{data.name} is a pipe, so core:trailing_bytes cannot be left out of it")
    rate_hz = None if rate_hz is None else float(rate_hz)
    return Layout(data, sample_type, tuple(segments), channel_count, rate_hz, metadata.document)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


def _sample_type(metadata: Metadata) -> SampleType:
    stated = metadata.global_object.get("core:datatype")
    datatype = str(stated).strip().lower()
    if not (parts := _DATATYPE.fullmatch(datatype)):
        raise metadata.bad_field("core:datatype", stated, "a SigMF type such as cf32_le or ci16_le")
    return SampleType(parts[2], int(parts[3]) // 8, parts[4] == "_be", real=parts[1] == "r")


def _segments(metadata: Metadata, frame_bytes: int) -> list[Segment]:
    """A segment for the samples before the first capture, then one for each capture."""
    captures = metadata.captures or [{}]
    starts = [metadata.count(capture, "core:sample_start") for capture in captures]
    if starts != sorted(starts):
        raise ValueError(f"{metadata.name}: the captures must be in order of core:sample_start")
    # The specification calls indices absolute, yet also relative to the file, and writers differ.
    # An index below core:offset can only be relative.
    offset = metadata.count(metadata.global_object, "core:offset")
    origin = offset if starts[0] >= offset else 0

    position = (starts[0] - origin) * frame_bytes
    segments = [Segment(0, position)]
    lost_samples = None
    frequency_hz: Any = None
    rate_hz = metadata.global_object.get("core:sample_rate")
    has_rate = rate_hz is not None
    late = late_captures(captures, starts, rate_hz)
    for number, (start, end) in enumerate(zip(starts, [*starts[1:], None], strict=True)):
        capture = captures[number]
        index = metadata.count(capture, "core:global_index", default=start + (lost_samples or 0))
        tuned_hz: Any = capture.get("core:frequency")
        jumped = lost_samples is not None and index - start != lost_samples
        jumped |= number in late and capture.get("core:global_index") is None
        retuned = None not in (frequency_hz, tuned_hz) and tuned_hz != frequency_hz
        # A step is followed if its size is known; any other change of frequency is a gap.
        retune_hz = 0.0
        if retuned and _is_number(tuned_hz) and _is_number(frequency_hz) and has_rate:
            retune_hz, retuned = float(tuned_hz - frequency_hz), False
        lost_samples = index - start
        frequency_hz = frequency_hz if tuned_hz is None else tuned_hz

        position += metadata.count(capture, "core:header_bytes")
        size_bytes = None if end is None else (end - start) * frame_bytes
        segments.append(Segment(position, size_bytes, jumped or retuned, retune_hz))
        position += size_bytes or 0
    return _without_empty(segments)


def _without_empty(segments: list[Segment]) -> list[Segment]:
    """Drop empty segments, handing their gaps and retunes on to the next samples."""
    kept: list[Segment] = []
    gap, retune_hz = False, 0.0
    for segment in segments:
        gap |= segment.follows_gap
        retune_hz += segment.retune_hz
        if segment.size_bytes != 0:
            gap, retune_hz = (gap, retune_hz) if kept else (False, 0.0)
            kept.append(Segment(segment.start_byte, segment.size_bytes, gap, retune_hz))
            gap, retune_hz = False, 0.0
    return kept


def _clip(segments: list[Segment], end_byte: int, name: str) -> list[Segment]:
    clipped = []
    for segment in segments:
        size_bytes = end_byte - segment.start_byte
        if segment.size_bytes is not None:
            size_bytes = min(size_bytes, segment.size_bytes)
        if size_bytes > 0:
            clipped.append(replace(segment, size_bytes=size_bytes))
    if clipped and segments[-1].start_byte > end_byte:
        warnings.warn(f"{name} ends before its last capture; reading what is there", stacklevel=2)
    return clipped
