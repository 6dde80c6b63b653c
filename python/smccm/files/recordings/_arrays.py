# SPDX-License-Identifier: GPL-3.0-or-later
"""What NumPy's and MATLAB's files share: which array holds the samples, and in what shape."""

import io
import warnings
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._recording import Layout, Segment
from ._sample_types import SampleType
from ._sources import ByteReader, Source

_RATE_NAMES = ("fs", "samp_rate", "sample_rate", "samplerate", "sampling_rate", "sample_rate_hz")
_MOST_SETTING_VALUES = 16  # an array of no more is not taken for samples unless it is named


class Frames(NamedTuple):
    """How an array's elements make up samples."""

    sample_type: SampleType
    channel_count: int
    is_interleaved: bool  # as stored, so that it can be read straight through
    is_split: bool  # into two real rows or columns


def frames_of(name: str, shape: tuple[int, ...], dtype: np.dtype, fortran_order: bool) -> Frames:
    """Time runs along the longer axis. Two real rows or columns are I and Q."""
    lengths = [length for length in shape if length != 1]
    parts = [dtype[part] for part in dtype.names or ()]
    is_pair = len(parts) == 2 and parts[0] == parts[1] and dtype.itemsize == 2 * dtype[0].itemsize
    element = dtype[0] if is_pair else dtype
    is_complex = is_pair or element.kind == "c"
    component_bytes = dtype.itemsize // (2 if is_complex else 1)
    if element.kind not in ("fiu" if is_pair else "cfiu") or component_bytes > 8:
        raise ValueError(f"{name} holds {dtype}, not samples; save an array of complex numbers")
    if is_pair and dtype.names and dtype.names[0].lower() in ("q", "im", "imag"):
        raise ValueError(f"{name} holds Q before I; save an array of complex numbers")
    if len(lengths) > 2:
        raise ValueError(f"{name} has the shape {shape}; save one row or column for each channel")
    width = min(lengths) if len(lengths) == 2 else 1
    is_split = width == 2 and not is_complex
    sample_type = SampleType(
        element.kind.replace("c", "f"),
        component_bytes,
        big_endian=element.str[0] == ">",
        real=not (is_complex or is_split),
        # NumPy's default integer, whose values are never near its full scale
        full_scale_bits=32 if element.kind == "i" and component_bytes == 8 else None,
    )
    is_interleaved = width == 1 or (lengths[0] >= lengths[1]) != fortran_order
    return Frames(sample_type, 1 if is_split else max(width, 1), is_interleaved, is_split)


def stored_layout(source: Source, frames: Frames, segment: Segment) -> Layout:
    return Layout(
        source,
        frames.sample_type,
        (segment,),
        frames.channel_count,
        may_be_pairs=True,
        may_be_split=frames.is_split,
    )


def array_layout(name: str, array: NDArray[Any]) -> Layout:
    """For an array in memory, or mapped."""
    frames = frames_of(name, array.shape, array.dtype, fortran_order=False)
    rows = np.atleast_1d(array.squeeze())
    rows = rows.T if rows.ndim == 2 and rows.shape[0] < rows.shape[1] else rows
    source = Source(
        name,
        array.nbytes,
        lambda: nullcontext(ByteReader(io.BufferedReader(_RowBytes(rows)), seekable=False)),
    )
    return stored_layout(source, frames, Segment(0, array.nbytes))


class _RowBytes(io.RawIOBase):
    """An array's bytes in row order, copied a piece at a time."""

    _PIECE_BYTES = 1 << 19

    def __init__(self, rows: NDArray[Any]) -> None:
        step = max(1, self._PIECE_BYTES // max(1, rows[:1].nbytes))
        self._pieces = (rows[at : at + step].tobytes() for at in range(0, len(rows), step))
        self._piece = io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if count := self._piece.readinto(buffer):
            return count
        self._piece = io.BytesIO(next(self._pieces, b""))
        return self._piece.readinto(buffer)


def variables_layout(name: str, variables: Mapping[str, Any], wanted: str | None) -> Layout:
    """For a file of named arrays."""
    numeric = {
        key: value
        for key, value in variables.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "cfiu"
    }
    long = {key: value for key, value in numeric.items() if value.size > _MOST_SETTING_VALUES}
    complex_names = [key for key, value in long.items() if value.dtype.kind == "c"]
    parts = {key.lower(): value for key, value in long.items()}
    candidates = [wanted] if wanted else complex_names or list(long)
    if (
        not (wanted or complex_names)
        and {"i", "q"} <= parts.keys()
        and parts["i"].size == parts["q"].size
    ):
        layout = array_layout(name, np.stack([parts["i"].ravel(), parts["q"].ravel()]))
    elif len(candidates) == 1 and candidates[0] in numeric:
        layout = array_layout(f"{candidates[0]} in {name}", numeric[candidates[0]])
    elif long:
        absent = f", but none named {wanted}" if wanted else ""
        raise ValueError(
            f"{name} holds the arrays {', '.join(long)}{absent}; choose one with --variable"
        )
    else:
        raise ValueError(
            f"{name} holds no array of samples outside a structure or cell; save one by itself"
        )
    rates_hz = {
        float(value.real.item())
        for key, value in numeric.items()
        if key.lower() in _RATE_NAMES and value.size == 1 and 0 < value.real.item() < np.inf
    }
    if len(rates_hz) > 1:
        stated = " and ".join(f"{rate_hz:g}" for rate_hz in sorted(rates_hz))
        warnings.warn(f"{name} states the rates {stated} Hz, so none is taken", stacklevel=1)
    return replace(layout, sample_rate_hz=rates_hz.pop() if len(rates_hz) == 1 else None)
