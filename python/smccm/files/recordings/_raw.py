# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples with no header, typed by --format or by the file's name."""

import re
import warnings
from pathlib import Path

from ._recording import Layout, Segment
from ._sample_types import FORMAT_OPTION, RAW_FORMATS
from ._sources import Source

_FORMAT_BY_SUFFIX = {
    **dict.fromkeys((".cf32", ".cfile", ".fc32", ".raw"), "cf32"),
    **dict.fromkeys((".ci16", ".cs16", ".sc16"), "ci16"),
    **dict.fromkeys((".ci8", ".cs8", ".sc8"), "ci8"),
    **{f".{name}": name for name in ("cu8", "rf32", "ri16", "ri8", "ru8")},
}
# gqrx_DATE_TIME_FREQUENCY_RATE_fc.raw
_GQRX_NAME = re.compile(r"gqrx_\d{8}_\d{6}_\d+_(?P<rate_hz>[1-9]\d*)_fc", re.IGNORECASE)


def raw_layout(source: Source, path: Path, sample_format: str | None) -> Layout:
    gqrx_name = _GQRX_NAME.search(path.name)
    if sample_format is None:
        suffix = path.suffix.lower()
        if suffix not in _FORMAT_BY_SUFFIX:
            cause = {
                ".wav": "it has no WAV header",
                ".sigmf-data": f"{path.stem}.sigmf-meta is missing",
            }.get(suffix, "it has no header, and no extension that names a sample format")
            raise ValueError(
                f"the format of {source.name} is ambiguous: {cause}; "
                f"for raw IQ samples give {FORMAT_OPTION}"
            )
        sample_format = _FORMAT_BY_SUFFIX[suffix]
        if suffix == ".raw" and not gqrx_name:
            warnings.warn(
                f"reading {source.name} as cf32, as gqrx writes it; "
                f"if another program made it, give {FORMAT_OPTION}",
                stacklevel=2,
            )
    return Layout(
        source,
        RAW_FORMATS[sample_format],
        (Segment(0, source.size_bytes),),
        sample_rate_hz=float(gqrx_name["rate_hz"]) if gqrx_name else None,
    )
