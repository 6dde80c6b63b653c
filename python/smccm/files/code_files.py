# SPDX-License-Identifier: GPL-3.0-or-later
"""Spreading codes from text, as people type and save them."""

import codecs
import os
import re
from collections.abc import Iterator
from pathlib import Path

from .code_tables import chips_of_table, warn_of_gaps

__all__ = ["is_hex", "parse_chips", "read_code_file"]

_MAX_FILE_BYTES = 4 << 20
_HINT = "write the chips as 0/1, as +1/-1, as +/- or in hex with a length (0x712:11)"

_SIGNS = str.maketrans("\u2212\u2010\u2011\u2012\ufe63\uff0d\uff0b", "------+")
# Editors turn "-" into an en dash, but "--" too, so one inside a run of signs stays an error.
_LONE_EN_DASH = re.compile(r"(?<![-+\u2013])\u2013(?![-+\u2013])")
_VALUE = re.compile(r"""[^\s,;()\[\]{}"'\u2018\u2019\u201c\u201d\u200b\ufeff\x1a]+""")
_NUMBER = re.compile(r"[+-]?[01](\.0*)?([eE][+-]?0+)?")
_DECIMAL_COMMA_NUMBER = re.compile(r"""["']?[+-]?[01],0+["']?""")
_EMPTY_CELL = re.compile(r"(?:^|[,;])\s*[,;](?=\s*[^\s,;])")
_ACCOUNTING_NEGATIVE = re.compile(r"\(1(?:\.0*)?\)")
# A spreadsheet's error cell must not hide the rest of its row.
_COMMENT = re.compile(r"#(?!N/A|DIV/0!|NAME\?|(?:NULL|NUM|REF|VALUE)!).*")

_HEX_FORMS = (
    re.compile(
        r"(?:0x|hex:(?:0x)?)(?P<digits>[\da-f_]+)(?:[:/](?P<length>\d{1,6}))?", re.IGNORECASE
    ),
    re.compile(r"hex(?P<length>\d{1,6}):(?:0x)?(?P<digits>[\da-f_]+)", re.IGNORECASE),
)
# What a slip of the finger or a spreadsheet puts in place of a chip
_MISTAKEN_CHIP = re.compile(
    r"[-+]?([01OIl]+|n/?a|nan|null|none|inf|true|false|#.*|[\d.]+(e[-+]?\d+)?[ij]?)", re.IGNORECASE
)
_MOST_CHIPS_IN_TITLE = 2  # as in "PRN 10"

_BITS, _LEVELS, _SIGNS_ONLY, _BARE_ONE = "0/1", "+1/-1", "+/-", "1"


def read_code_file(path: str | os.PathLike[str]) -> list[float]:
    """Read one code from a text file, as +1.0 and -1.0. See `parse_chips` for the notations."""
    path = Path(path)
    too_large = f"code file {path} is over {_MAX_FILE_BYTES >> 20} MiB; is it a recording?"
    try:
        if path.stat().st_size > _MAX_FILE_BYTES:
            raise ValueError(too_large)
        with path.open("rb") as file:
            content = file.read(_MAX_FILE_BYTES + 1)  # pipes and devices report no size
    except OSError as error:
        raise ValueError(f"cannot read code file {path}: {error.strerror}") from error
    if len(content) > _MAX_FILE_BYTES:
        raise ValueError(too_large)
    try:
        given = _lines(_decode(content))
        lines = chips_of_table(
            [_COMMENT.sub("", line) for line in given], _is_title, _is_chips, _is_remark
        )
        chips = parse_chips("\n".join(lines))
    except ValueError as error:
        raise ValueError(f"code file {path}: {error}") from None
    warn_of_gaps(str(path), lines, given)
    return chips


def parse_chips(text: str) -> list[float]:
    """Parse chips written as 0/1 (0 is +1, 1 is -1), as +1/-1 or as +/-, into +1.0 and -1.0.

    A hex number with a length, 0x712:11, is so many bits, the highest first.
    Separators, brackets, quotes and # comments are ignored. A text of nothing but separate 1s is
    read as +1s. Anything mixed or unclear raises a ValueError that gives the line and the value.
    """
    values = list(_values(text))
    if not values:
        raise ValueError(f"no chips found; {_HINT}")
    if is_hex(joined := "".join(value for _, value in values)):
        return _hex_chips(joined)
    notation, set_by_line, set_by_value = _BARE_ONE, *values[0]
    for index, (line_number, value) in enumerate(values):
        found = _notation(value)
        if found is None:
            raise ValueError(f"line {line_number}: {_quoted(value)} is not a chip; {_HINT}")
        # A bare 1 fits bits and levels. Beside lone signs it may be a "- 1" that came apart.
        pair = {notation, found}
        if index and len(pair) == 2 and (_BARE_ONE not in pair or _SIGNS_ONLY in pair):
            raise ValueError(
                f"line {line_number}: {_quoted(value)} mixes notations with "
                f"{_quoted(set_by_value)} on line {set_by_line}; {_HINT}, one way throughout"
            )
        if notation == _BARE_ONE and found != _BARE_ONE:
            notation, set_by_line, set_by_value = found, line_number, value
    return [chip for _, value in values for chip in _chips(value, notation)]


def is_hex(text: str) -> bool:
    return any(form.fullmatch(text.strip()) for form in _HEX_FORMS)


def _hex_chips(text: str) -> list[float]:
    found = next(filter(None, (form.fullmatch(text) for form in _HEX_FORMS)))
    digits = found["digits"].replace("_", "") or "0"
    number, length = int(digits, 16), int(found["length"] or 0)
    if not length:
        raise ValueError(
            f"the hex code {_quoted(text)} needs its length, as in 0x712:11; "
            f"its digits hold {4 * len(digits)} chips"
        )
    if number.bit_length() > length:
        padding = 4 * len(digits) - length
        is_padded = number % (1 << padding) == 0
        fix = f"if its last {padding} bits are padding, write 0x{number >> padding:X}:{length}"
        raise ValueError(
            f"the hex code {_quoted(text)} has {number.bit_length()} bits, not {length}; "
            + (fix if is_padded else "check its length")
        )
    return [1.0 - 2.0 * int(bit) for bit in f"{number:0{length}b}"]


def _lines(text: str) -> list[str]:
    return re.split(r"\r\n|\r|\n", text.lstrip("\ufeff"))


def _is_title(row: str) -> bool:
    words = _VALUE.findall(row.translate(_SIGNS))
    chips = sum(len(word) for word in words if word != "-" and _notation(word))
    is_in_column = any(map(_is_chips, re.split(r"[,;\t]", row)))
    return (
        _is_remark(row)
        and not (_notation(words[0]) or is_hex(words[0]) or is_in_column)
        and chips <= _MOST_CHIPS_IN_TITLE
    )


def _is_chips(cell: str) -> bool:
    words = _VALUE.findall(cell.translate(_SIGNS))
    return bool(words) and all(map(_notation, words))


def _is_remark(cell: str) -> bool:
    words = _VALUE.findall(cell.translate(_SIGNS))
    return bool(re.search(r"[^\W\d_]", cell)) and not all(map(_MISTAKEN_CHIP.fullmatch, words))


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = content.decode("utf-32", errors="replace")
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", errors="replace")
    elif b"\0" in content:
        # Chips are ASCII, so in unmarked UTF-16 the zeros show which byte is the high one.
        little_endian = content[1::2].count(0) > content[::2].count(0)
        text = content.decode("utf-16-le" if little_endian else "utf-16-be", errors="replace")
    else:
        try:
            text = content.decode("utf-8")
        except UnicodeDecodeError:
            text = content.decode("cp1252", errors="replace")
    if re.search(r"[\x00-\x08]", text):
        raise ValueError(f"it is not text; {_HINT}")
    return text


def _values(text: str) -> Iterator[tuple[int, str]]:
    """Each value with its line number."""
    text = _LONE_EN_DASH.sub("-", text.translate(_SIGNS))
    lines = [_COMMENT.sub("", line) for line in _lines(text)]
    _refuse_decimal_commas(lines)
    for line_number, line in enumerate(lines, start=1):
        if empty_cell := _EMPTY_CELL.search(line):
            raise ValueError(
                f"line {line_number}: {_quoted(empty_cell[0])} leaves a chip out; "
                "fill it in or remove a separator"
            )
        if bracketed := _ACCOUNTING_NEGATIVE.search(line):
            raise ValueError(
                f"line {line_number}: {_quoted(bracketed[0])} may be a spreadsheet's -1; "
                "write it without the brackets"
            )
        for value in _VALUE.findall(line):
            yield line_number, value


def _refuse_decimal_commas(lines: list[str]) -> None:
    """A spreadsheet's "1,0;0,0" would otherwise pass as twice as many chips."""
    cells = [
        (line_number, cell)
        for line_number, line in enumerate(lines, start=1)
        for cell in line.replace(";", " ").split()
    ]
    if len(cells) > 1 and all(_DECIMAL_COMMA_NUMBER.fullmatch(cell) for _, cell in cells):
        raise ValueError(
            f"line {cells[0][0]}: {_quoted(cells[0][1])} may be two chips, or one with a decimal "
            "comma; write whole numbers, separated by spaces"
        )


def _notation(value: str) -> str | None:
    if _NUMBER.fullmatch(value):
        if float(value) == 0:
            return _BITS if value[0] == "0" else None
        return _BARE_ONE if value[0] == "1" else _LEVELS
    for pattern, notation in ((r"[01]+", _BITS), (r"(?:[+-]1)+", _LEVELS), (r"[+-]+", _SIGNS_ONLY)):
        if re.fullmatch(pattern, value):
            return notation
    return None


def _chips(value: str, notation: str) -> list[float]:
    if _NUMBER.fullmatch(value):
        return [1.0 - 2.0 * float(value) if notation == _BITS else float(value)]
    if notation == _BITS:
        return [1.0 if bit == "0" else -1.0 for bit in value]
    return [1.0 if sign == "+" else -1.0 for sign in value if sign in "+-"]


def _quoted(value: str) -> str:
    return repr(value if len(value) <= 40 else value[:37] + "...")
