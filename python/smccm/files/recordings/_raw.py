# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples with no header, typed by --format or by the file's name."""

import re
import warnings
from pathlib import Path

from ._file_names import GQRX_NAME, stated_rate_hz
from ._format_guess import other_format_of
from ._recording import Layout, Segment
from ._sample_types import FORMAT_OPTION, RAW_FORMATS
from ._sources import Source

_FORMAT_BY_SUFFIX = {
    **dict.fromkeys((".cf32", ".cfile", ".fc32", ".raw", ".complex"), "cf32"),
    **dict.fromkeys((".ci16", ".cs16", ".sc16", ".c16", ".complex32s"), "ci16"),
    **dict.fromkeys((".ci8", ".cs8", ".sc8", ".c8", ".complex16s"), "ci8"),
    ".complex16u": "cu8",
    ".complex32u": "cu16",
    **{f".{name}": name for name in ("cf64", "cu8", "cu16", "rf32", "ri16", "ri8", "ru8")},
}
# What no recorder's samples begin with, and what to do about it
_FOREIGN_HEADS = {
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf": "compressed; unpack it",
    rb"fLaC|OggS": "compressed audio; convert it to WAV",
    rb"\x89HDF\r\n": "HDF5; save its samples with NumPy",
    rb"BLUE(EEEI|IEEE)": "an X-Midas BLUE file; convert it to SigMF",
}


def raw_layout(source: Source, head: bytes, path: Path, sample_format: str | None) -> Layout:
    for pattern, kind in _FOREIGN_HEADS.items():
        if re.match(pattern, head):
            raise ValueError(f"{source.name} is not raw samples: it is {kind}")
    if sample_format is None:
        suffix = path.suffix.lower()
        if suffix not in _FORMAT_BY_SUFFIX:
            cause = {
                ".wav": "it has no WAV header",
                ".npy": "it has no NumPy header",
                ".sigmf-data": f"{path.stem}.sigmf-meta is missing",
            }.get(suffix, "it has no known header, and no extension that names a sample format")
            raise ValueError(
                f"the format of {source.name} is ambiguous: {cause}; "
                f"for raw IQ samples give {FORMAT_OPTION}"
            )
        sample_format = _FORMAT_BY_SUFFIX[suffix]
        if suffix == ".raw" and (fitting := other_format_of(source)):
            raise ValueError(
                f"the bytes of {source.name} fit {fitting}, and not the cf32 that gqrx writes; "
                f"give --format {fitting}"
            )
        if suffix == ".raw" and not GQRX_NAME.search(path.name):
            warnings.warn(
                f"reading {source.name} as cf32, as gqrx writes it; "
                f"if another program made it, give {FORMAT_OPTION}",
                stacklevel=2,
            )
    return Layout(
        source,
        RAW_FORMATS[sample_format],
        (Segment(0, source.size_bytes),),
        sample_rate_hz=stated_rate_hz(path),
    )


def warn_if_not_floats(layout: Layout) -> None:
    """Of bare samples that are said to be cf32."""
    source = layout.source
    is_bare = layout.segments == (Segment(0, source.size_bytes),) and not layout.document
    if is_bare and layout.sample_type == RAW_FORMATS["cf32"] and (fit := other_format_of(source)):
        warnings.warn(f"the bytes of {source.name} fit --format {fit}, not cf32", stacklevel=2)
