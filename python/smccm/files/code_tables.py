# SPDX-License-Identifier: GPL-3.0-or-later
"""What a spreadsheet saves around a code: titles, a line that names the separator, and remarks.

Lines are blanked and not removed, so that messages keep their numbers.
"""

import csv
import re
import warnings
from collections.abc import Callable
from itertools import pairwise

__all__ = ["chips_of_table", "warn_of_gaps"]

_SEPARATOR_LINE = re.compile(r'\s*"?sep=.?"?\s*', re.IGNORECASE)
_EMPTY_ROW = re.compile(r"""[\s,;]*(""|[,;\t])[\s,;"]*""")
_ONE_CHIP = re.compile(r"""[\s,;"]*[-+\u2212]?[01]?(\.0*)?[\s,;"]*""")

_Test = Callable[[str], bool]


def chips_of_table(
    lines: list[str], is_title: _Test, is_chips: _Test, is_remark: _Test
) -> list[str]:
    """The lines must have no comments. The tests are of a whole row, and of two kinds of cell."""
    lines = [
        "" if n == 0 and _SEPARATOR_LINE.fullmatch(line) else line for n, line in enumerate(lines)
    ]
    filled = [n for n, line in enumerate(lines) if line.strip() and not _EMPTY_ROW.fullmatch(line)]
    titles = []
    while len(filled) > 1 and is_title(lines[filled[0]]):
        titles.append(filled.pop(0))
    if not filled:
        return lines
    first, end = filled[0], filled[-1] + 1
    rows = {n: _cells(lines[n]) for n in range(first, end)}
    column = _column_beside_remarks([rows[n] for n in filled], is_chips, is_remark)
    header = titles[-1] if titles else None
    if header is not None and header + 1 == first and (len(titles) > 1 or column is not None):
        cell = "".join(_cells(lines[header])[column or 0 :][:1])
        if not is_remark(cell) or any(map(is_chips, cell.split())):
            raise ValueError(
                f"line {header + 1}: {lines[header][:40]!r} may be a title, or a row whose chip is "
                "missing; remove it, or fill that in"
            )
    if column is not None:
        for n in filled:
            lines[n] = "".join(rows[n][column : column + 1]) or '""'
    elif header is not None and len(filled) > 1:
        counts = {sum(map(bool, _cells(lines[n]))) for n in [header, *filled]}
        if len(counts) == 1 and counts != {1}:
            raise ValueError(
                f"line {header + 1}: {lines[header][:40]!r} heads {counts.pop()} columns; "
                "keep only the one with the chips"
            )
    is_column = all(_ONE_CHIP.fullmatch(lines[n]) for n in filled)
    for n in range(first, end):
        if is_column and _EMPTY_ROW.fullmatch(lines[n]):
            raise ValueError(
                f"line {n + 1}: an empty cell leaves a chip out; fill it in or remove the row"
            )
    return [""] * first + lines[first:]


def warn_of_gaps(name: str, lines: list[str], given: list[str]) -> None:
    """Of what may be an empty cell, or just layout. `given` are the lines as the file has them."""
    filled = [n for n, line in enumerate(lines) if line.strip()]
    if all(_ONE_CHIP.fullmatch(lines[n]) for n in filled):
        blanks = {
            n: sum(not line.strip() for line in given[n:later]) for n, later in pairwise(filled)
        }
        gaps = [n + 1 for n, count in blanks.items() if count > min(blanks.values())]
    else:
        rows = {n: _cells(lines[n]) for n in filled}
        is_table = len({len(row) for row in rows.values()}) == 1 and any(
            row[-1] for row in rows.values()
        )
        gaps = [n for n in filled[:-1] if is_table and not rows[n][-1]]
        gaps = gaps if len(gaps) < len(filled) - 1 else []  # or each row is ended by a comma
    if gaps:
        warnings.warn(
            f"code file {name}: line {gaps[0] + 1} has an empty cell, which counts as no chip; "
            "if a chip is missing, fill it in",
            stacklevel=1,
        )


def _cells(line: str) -> list[str]:
    unquoted = re.sub(r'"[^"]*"', "", line)
    separator = next((each for each in "\t;" if each in unquoted), ",")
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator), [])]
    except csv.Error:  # no spreadsheet has so long a cell
        return [line]


def _column_beside_remarks(rows: list[list[str]], is_chips: _Test, is_remark: _Test) -> int | None:
    """The one column of chips, if all else is words."""
    places = {k for row in rows for k, cell in enumerate(row) if is_chips(cell)}
    others = [cell for row in rows for k, cell in enumerate(row) if cell and k not in places]
    is_plain = len(rows) > 1 and len(places) == 1 and others and all(map(is_remark, others))
    return places.pop() if is_plain else None
