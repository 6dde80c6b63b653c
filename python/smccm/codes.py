# SPDX-License-Identifier: GPL-3.0-or-later
"""Spreading codes, as lists of +1 and -1."""

import re
from collections.abc import Sequence
from pathlib import Path

from .files.code_files import is_hex, parse_chips, read_code_file
from .smccm_python import barker, glonass, gold, gps_ca, kasami, m_sequence, walsh

__all__ = [
    "barker",
    "glonass",
    "gold",
    "gps_ca",
    "kasami",
    "load",
    "load_all",
    "m_sequence",
    "walsh",
]

# Without an index, the last two may be the name of a file.
_FAMILIES = r"gold|mseq|barker|gps|glonass|(?:kasami|walsh)(?=.*:)"
_NAME = re.compile(rf"({_FAMILIES})[-_]?(\d{{0,6}})(?::(\d{{1,6}}))?", re.IGNORECASE)
_RANGE = re.compile(r"((?:gold|kasami|walsh|gps)[-_]?\d{0,6}):(\d{1,4})-(\d{1,4})", re.IGNORECASE)
_FORMS = (
    "a name (gold31:7, kasami63:2, walsh16:3, mseq63, barker11, gps:26, glonass), chips (+-++-), "
    "hex with a length (0x712:11) or a text file"
)


def load(code: str | Path | Sequence[float]) -> list[float]:
    """A code as a list of chips.

    code: a name (`gold31:7`, `kasami63:2`, `walsh16:3`, `mseq63`, `barker11`, `gps:26`,
        `glonass`), chips (`+-++-` or a list), hex with a length (`0x712:11`), or the path of
        a text file.
    """
    if isinstance(code, Path):
        return read_code_file(code)
    if not isinstance(code, str):
        return [float(chip) for chip in code]
    if name := _NAME.fullmatch(code.strip()):
        return _named(code, name[1].lower(), int(name[2] or 0), name[3])
    if _RANGE.fullmatch(code.strip()):
        raise ValueError(f"'{code}' is a range, and one code is needed here; give one index")
    if file := file_of(code):
        return read_code_file(file)
    if not code.strip() or (re.search("[A-Za-z/]", code) and not is_hex(code)):
        raise ValueError(f"the code '{code}' is no known name and no file; give {_FORMS}")
    return parse_chips(code)


def load_all(codes: str | Sequence[str | Path | Sequence[float]]) -> list[list[float]]:
    """A list of codes, for a receiver of several.

    codes: a range (`gold31:0-32`, `gps:1-32`), or a list of ranges and of what `load` takes.
    """
    entries = [codes] if isinstance(codes, str) else codes
    return [
        load(code)
        for entry in entries
        for code in (names_in(entry) if isinstance(entry, str) else [entry])
    ]


def names_in(text: str) -> list[str]:
    """Each name of a range; anything else as it is."""
    if not (found := _RANGE.fullmatch(text.strip())):
        return [text]
    family, first, last = found[1], int(found[2]), int(found[3])
    if first > last:
        raise ValueError(f"the range '{text}' runs backwards; write {family}:{last}-{first}")
    return [f"{family}:{index}" for index in range(first, last + 1)]


def file_of(code: str) -> Path | None:
    """The file that `load` would read, if any."""
    try:
        return Path(code) if code and not _NAME.fullmatch(code) and Path(code).exists() else None
    except (OSError, ValueError):  # a long run of chips is too long for a file name
        return None


def _named(text: str, family: str, length: int, index: str | None) -> list[float]:
    degree = length.bit_length()
    if family in ("gold", "kasami", "mseq") and (length == 0 or length != 2**degree - 1):
        example = 63 if family == "kasami" else 31
        raise ValueError(f"the code '{text}' needs a length of 2^n - 1, such as {family}{example}")
    if family == "gold" and index is not None:
        return gold(degree, int(index))
    if family == "kasami" and index is not None:
        return kasami(degree, int(index))
    if family == "walsh" and index is not None:
        return walsh(length, int(index))
    if family == "gps" and index is not None and length == 0:
        return gps_ca(int(index))
    if family == "glonass" and index is None and length == 0:
        return glonass()
    if family == "mseq" and index is None:
        return m_sequence(degree)
    if family == "barker" and index is None:
        return barker(length)
    raise ValueError(f"the code '{text}' is incomplete or has a part too many; give {_FORMS}")
