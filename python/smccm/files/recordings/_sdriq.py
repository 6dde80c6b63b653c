# SPDX-License-Identifier: GPL-3.0-or-later
"""SDRangel's .sdriq."""

import struct
import zlib

from ._recording import Layout, Segment
from ._sample_types import SampleType
from ._sources import Source

# The rate, then after the frequency and time the bits a component, and at last a CRC of all that
_HEADER = struct.Struct("<I16xI4xI")
_SAMPLE_TYPES = {16: SampleType("i", 2), 24: SampleType("i", 4, full_scale_bits=24)}


def is_sdriq(head: bytes) -> bool:
    return len(head) >= _HEADER.size and _HEADER.unpack_from(head)[2] == zlib.crc32(head[:28])


def sdriq_layout(source: Source, head: bytes) -> Layout:
    rate_hz, bits, _ = _HEADER.unpack_from(head) if is_sdriq(head) else (0, 0, 0)
    if bits not in _SAMPLE_TYPES:
        raise ValueError(
            f"the SDRangel header of {source.name} is damaged, or from before its CRC was added; "
            "mend it with SDRangel's rescuesdriq"
        )
    segment = Segment.within(source, _HEADER.size, None)
    return Layout(source, _SAMPLE_TYPES[bits], (segment,), sample_rate_hz=float(rate_hz) or None)
