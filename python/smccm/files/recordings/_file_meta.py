# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's File Meta Sink: a header before each segment, or all of them in NAME.hdr.

Its own parser is not used, since that exits the program on a damaged header.
"""

import itertools
import math
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pmt
from gnuradio import blocks, gr

from ...smccm_python import RadioTags
from ._recording import Layout, Segment
from ._sample_types import SampleType
from ._sources import ByteReader, Source, path_source

HEADER_SUFFIX = ".hdr"
_HEADER_BYTES = blocks.METADATA_HEADER_SIZE
_MOST_EXTRA_BYTES = 1 << 26
_CLOCK_TOLERANCE = 1e-3  # well above any radio clock's error
_COMPONENTS = {
    int(blocks.GR_FILE_BYTE): ("i", 1),
    int(blocks.GR_FILE_SHORT): ("i", 2),
    int(blocks.GR_FILE_INT): ("i", 4),
    int(blocks.GR_FILE_LONG): ("i", 4),
    int(blocks.GR_FILE_FLOAT): ("f", 4),
    int(blocks.GR_FILE_DOUBLE): ("f", 8),
}


def is_file_meta(head: bytes) -> bool:
    """A serialised dictionary, whose first byte differs between releases."""
    keys = (b"\x02\x00\x07rx_rate", b"\x02\x00\x04strt")
    return head[:1] in (b"\x07", b"\x09") and all(key in head[:_HEADER_BYTES] for key in keys)


def detached_pair(path: Path) -> tuple[Path, Path] | None:
    """The headers' file and the samples', if `path` is either."""
    names_headers = path.suffix.lower() == HEADER_SUFFIX
    headers = path if names_headers else path.with_name(path.name + HEADER_SUFFIX)
    if len(headers.name) > 255 or not headers.is_file():
        return None
    with headers.open("rb") as file:
        if not is_file_meta(file.read(_HEADER_BYTES)):
            return None
    return headers, path.with_suffix("") if names_headers else path


def file_meta_layout(data: Source, headers_path: Path | None = None) -> Layout:
    headers = path_source(headers_path) if headers_path else None
    with (headers or data).reading() as reader:
        first = _parse(reader.peek(_HEADER_BYTES), (headers or data).name)
    sample_type = _sample_type(first, data.name)
    scale = _relative_rate(headers or data, is_inline=not headers)
    # The sink's default, 1, means that nobody set it.
    rate_hz = scale * first["rx_rate"] if 1 < first["rx_rate"] < math.inf else None
    if rate_hz and scale != 1:
        warnings.warn(
            f"{data.name} states {first['rx_rate']:g} Hz, but its time stamps advance at "
            f"{rate_hz:g} Hz, as with a relative rate of {scale:g}; that is taken as its rate",
            stacklevel=1,
        )
    walk = partial(_detached, data, headers, scale) if headers else partial(_inline, data, scale)
    return Layout(
        data, sample_type, (), sample_rate_hz=rate_hz, may_be_pairs=True, later_segments=walk
    )


def _relative_rate(source: Source, is_inline: bool) -> float:
    """The sink scales the time that it counts, but not a rate that was typed into it."""
    if source.reads_once:
        return 1
    headers: list[dict[str, Any]] = []
    with source.reading() as reader:
        while len(headers) < 3 and is_file_meta(head := reader.peek(_HEADER_BYTES)):
            try:
                headers.append(header := _parse(head, source.name))
            except ValueError:  # reported when it is reached
                return 1
            reader.skip_to(reader.position + header["strt"] + is_inline * header["bytes"])
    # One step might be a gap. Two alike, after segments of one size, are the sink's own.
    if len(headers) < 3 or not 0 < _items(headers[0]) == _items(headers[1]):
        return 1
    first, second = (_seconds_between(*pair) for pair in itertools.pairwise(headers))
    if not (first * headers[0]["rx_rate"] > 0 and math.isclose(first, second, rel_tol=1e-9)):
        return 1
    scale = float(f"{_items(headers[0]) / first / headers[0]['rx_rate']:.9g}")
    return 1 if math.isclose(scale, 1, rel_tol=_CLOCK_TOLERANCE) else scale


def _items(header: dict[str, Any]) -> int:
    return header["bytes"] // max(header["size"], 1)


def _seconds_between(earlier: dict[str, Any], later: dict[str, Any]) -> float:
    return sum(b - a for a, b in zip(_stamp(earlier), _stamp(later), strict=False))


def _is_sinks_own_stamp(last: dict[str, Any], header: dict[str, Any], rate_hz: float) -> bool:
    counted = _seconds_between(last, header) * rate_hz
    return counted == 0 or abs(counted - _items(last)) < 0.5


def _stamp(header: dict[str, Any]) -> tuple[float, ...]:
    return tuple(map(float, header.get("rx_time", ())))


def _parse(serialised: bytes, name: str) -> dict[str, Any]:
    try:
        header = pmt.to_python(pmt.deserialize_str(serialised))
        numbers = [header[key] + 0 for key in ("rx_rate", "size", "type", "cplx", "strt", "bytes")]
    except (RuntimeError, ValueError, TypeError, KeyError):
        numbers = []
    if not numbers or not 0 <= header["strt"] - _HEADER_BYTES <= _MOST_EXTRA_BYTES:
        raise ValueError(f"a File Meta Sink header in {name} is damaged or cut short")
    return header


def _sample_type(header: dict[str, Any], name: str) -> SampleType:
    kind, component_bytes = _COMPONENTS.get(header["type"], ("", 0))
    # GNU Radio Companion has no complex integers, so they are written as vectors of two.
    is_pair = kind == "i" and header["size"] == 2 * component_bytes
    sample_type = SampleType(kind, component_bytes, real=not (header["cplx"] or is_pair))
    if not kind or header["size"] % sample_type.sample_bytes:
        raise ValueError(
            f"the header of {name} contradicts itself: an item of type {header['type']} cannot be "
            f"{header['size']} bytes long; record it again with the File Meta Sink's type set right"
        )
    return sample_type


class _Continuity:
    """Reads each header as the receiver block would read the tags of a File Meta Source."""

    def __init__(self, name: str, relative_rate: float) -> None:
        self._name = name
        self._relative_rate = relative_rate
        self._tags = RadioTags()
        self._items = 0
        self._last: dict[str, Any] | None = None

    def next_segment(self, reader: ByteReader) -> tuple[int, dict[str, Any]]:
        """Reads a header. Returns its samples' size, and what came between them and the last."""
        header = _parse(reader.read(_HEADER_BYTES), self._name)
        extra = reader.read(header["strt"] - _HEADER_BYTES)
        try:
            frequency = pmt.dict_ref(pmt.deserialize_str(extra), pmt.intern("rx_freq"), pmt.PMT_NIL)
        except (RuntimeError, ValueError, TypeError):  # no extra is needed to read the samples
            frequency = pmt.PMT_NIL
        last, self._last = self._last, header
        if last and last["rx_rate"] != header["rx_rate"]:
            warnings.warn(
                f"the rate in {self._name} changes from {last['rx_rate']:g} to "
                f"{header['rx_rate']:g} Hz; it is all read at one",
                stacklevel=1,
            )
        rate_hz = self._relative_rate * header["rx_rate"]
        tags = {"rx_rate": pmt.from_double(rate_hz), "rx_freq": frequency}
        # The sink's own stamps fall behind, as it leaves out each segment that another tag ends.
        if not (last and _is_sinks_own_stamp(last, header, rate_hz)):
            tags["rx_time"] = pmt.to_pmt(_stamp(header))
        gap, retune_hz = False, 0.0
        for key, value in tags.items():
            tag = gr.tag_t()
            tag.offset, tag.key, tag.value = self._items, pmt.intern(key), value
            news = self._tags.read(tag)
            gap, retune_hz = gap or news[0], retune_hz + news[2] * rate_hz
        self._items += _items(header)
        return header["bytes"], {"follows_gap": gap, "retune_hz": retune_hz}


def _inline(data: Source, relative_rate: float, reader: ByteReader) -> Iterator[Segment]:
    continuity = _Continuity(data.name, relative_rate)
    while len(head := reader.peek(_HEADER_BYTES)) == _HEADER_BYTES:
        if not is_file_meta(head):
            raise ValueError(
                f"{data.name} has no header at byte {reader.position}, where the one before says "
                "that one starts; it is damaged"
            )
        size_bytes, marks = continuity.next_segment(reader)
        # A flowgraph that was killed leaves the last size at 0.
        is_open = size_bytes == 0 and not is_file_meta(reader.peek(_HEADER_BYTES))
        segment = Segment.within(data, reader.position, None if is_open else size_bytes, **marks)
        yield segment
        if is_open:
            return
        reader.skip_to(segment.start_byte + size_bytes)


def _detached(
    data: Source, headers: Source, relative_rate: float, _reader: ByteReader
) -> Iterator[Segment]:
    continuity = _Continuity(headers.name, relative_rate)
    start_byte = 0
    with headers.reading() as reader:
        is_last = False
        while not is_last:
            size_bytes, marks = continuity.next_segment(reader)
            is_last = len(reader.peek(_HEADER_BYTES)) < _HEADER_BYTES
            is_open = is_last and size_bytes == 0
            if is_last and not is_open and start_byte + size_bytes < (data.size_bytes or 0):
                is_open = True
                warnings.warn(
                    f"{headers.name} describes only {start_byte + size_bytes} of the "
                    f"{data.size_bytes} bytes of {data.name}; the rest is read as it follows",
                    stacklevel=1,
                )
            yield Segment.within(data, start_byte, None if is_open else size_bytes, **marks)
            start_byte += size_bytes
