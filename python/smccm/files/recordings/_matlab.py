# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's files up to version 7, which SciPy loads whole."""

import io
import re
import zlib
from contextlib import suppress

from ._arrays import variables_layout
from ._recording import Layout
from ._sources import Source

_ADVICE = "in MATLAB or Octave, save it with -v7"


def is_mat(head: bytes) -> bool:
    """Version 4 has no mark, and goes by its extension."""
    return head.startswith(b"MATLAB ") and head[126:128] in (b"IM", b"MI")


def refuse_octave(name: str, head: bytes) -> None:
    """Its own formats are text or binary, and with -zip either is gzipped."""
    with suppress(zlib.error):
        head = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(head, len(head))
    if re.match(rb"# Created by Octave|# name: |Octave-1-", head):
        raise ValueError(f"{name} is in Octave's own format; save it with -v7, and without -zip")


def mat_layout(source: Source, variable: str | None) -> Layout:
    from scipy.io import matlab  # it takes a while to load

    with source.reading() as reader:
        if reader.peek(10) == b"MATLAB 7.3":
            raise ValueError(f"{source.name} is MATLAB 7.3, which is HDF5; {_ADVICE}")
        file = io.BytesIO()
        file.writelines(iter(lambda: reader.read_available(1 << 20), b""))
    try:
        variables = matlab.loadmat(file)
        classes = {name: kind for name, _, kind in matlab.whosmat(file)}
    except (
        ValueError,
        TypeError,
        OSError,
        IndexError,
        KeyError,
        MemoryError,
        zlib.error,
        matlab.MatReadError,
    ) as error:
        raise ValueError(
            f"{source.name} is damaged, or no MATLAB file ({error}); {_ADVICE}"
        ) from None
    # MATLAB stores floats that are whole in the smallest integer type that holds them.
    for name, kind in classes.items():
        if kind in ("double", "single") and variables[name].dtype.kind in "iu":
            variables[name] = variables[name].astype(float)
    return variables_layout(source.name, variables, variable)
