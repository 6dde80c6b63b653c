# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import math
import tokenize
import zipfile
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from ._arrays import array_layout, frames_of, stored_layout, variables_layout
from ._recording import Layout, Segment
from ._sources import Source


def is_npy(head: bytes) -> bool:
    return head.startswith(npy.MAGIC_PREFIX)


def npy_layout(source: Source, path: Path) -> Layout:
    with source.reading() as reader:
        try:
            is_first_version = npy.read_magic(reader) == (1, 0)
            read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
            shape, fortran_order, dtype = read(reader)
        except (ValueError, SyntaxError, tokenize.TokenError) as error:
            raise ValueError(f"the NumPy header of {source.name} is damaged: {error}") from None
        start_byte = reader.position
    frames = frames_of(source.name, shape, dtype, fortran_order)
    size_bytes = math.prod(shape) * dtype.itemsize
    if frames.is_interleaved:
        return stored_layout(source, frames, Segment.within(source, start_byte, size_bytes))
    if not path.is_file() or path.stat().st_size < start_byte + size_bytes:
        raise ValueError(
            f"{source.name} holds one row after another, so it must be a whole file, and no pipe"
        )
    return array_layout(source.name, np.load(path, mmap_mode="r"))


def is_npz(path: Path, head: bytes) -> bool:
    if not (head.startswith(b"PK\3\4") and zipfile.is_zipfile(path)):
        return False
    with zipfile.ZipFile(path) as archive:
        return all(name.endswith(".npy") for name in archive.namelist())


def npz_layout(path: Path, variable: str | None) -> Layout:
    variables = {}
    with np.load(path) as archive:
        for name in archive.files:
            try:
                variables[name] = archive[name]
            except ValueError:  # pickled objects, which are not samples
                variables[name] = None
    return variables_layout(str(path), variables, variable)
