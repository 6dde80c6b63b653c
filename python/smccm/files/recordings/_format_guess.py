# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether raw bytes can be single-precision floats, and otherwise which format fits them."""

import numpy as np

from ._sample_types import RAW_FORMATS
from ._sources import Source

_EXAMINED_BYTES = 1 << 18
_FEWEST_WORDS = 64

# No signal has a tenth of its values under 2^-63 and another tenth over 2^63.
_LOW_EXPONENT, _HIGH_EXPONENT = 64, 190

# Integers read in the wrong format fill more of its range. Bytes read in pairs fill just as much.
_WIDER_FORMAT_HANDICAP = 1.2
_LARGEST_FITTING_SIZE = 0.7  # random bytes have 0.77


def other_format_of(source: Source) -> str | None:
    """From the middle of a file. None if it may be floats, fits nothing or is a pipe."""
    if source.size_bytes is None or source.reads_once:
        return None
    with source.reading() as reader:
        reader.skip_to(max(0, source.size_bytes - _EXAMINED_BYTES) // 32 * 16)
        data = reader.read(_EXAMINED_BYTES)
    data = data[: len(data) // 16 * 16]
    words = np.frombuffer(data, "<u4")
    if not _spans_all_sizes(words):
        return None
    if not _spans_all_sizes(words[1::2]):  # the upper halves of doubles
        return "cf64"

    def size_as(name: str) -> float:
        sample_type = RAW_FORMATS[name]
        stored = np.frombuffer(data, np.uint8).reshape(-1, sample_type.sample_bytes)
        size = float(np.abs(sample_type.to_complex64(stored)).mean())
        return size * (_WIDER_FORMAT_HANDICAP if sample_type.component_bytes > 1 else 1)

    best = min(("ci8", "cu8", "ci16", "cu16"), key=size_as)
    return best if size_as(best) < _LARGEST_FITTING_SIZE else None


def _spans_all_sizes(words: np.ndarray) -> bool:
    exponents = (words[words << 1 != 0] >> 23) & 0xFF
    if len(exponents) < _FEWEST_WORDS:
        return False
    low, high = np.quantile(exponents, [0.1, 0.9])
    return bool(low < _LOW_EXPONENT and high > _HIGH_EXPONENT)
