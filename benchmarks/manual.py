# SPDX-License-Identifier: GPL-3.0-or-later
"""The measured regions of the manual. Each is named for the command that writes it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs/images"

_REGION = re.compile(r"<!-- begin measured: (.+?) -->\n((?s:.*?))<!-- end measured -->")


def table(heading: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """A minus sign is typeset as one, and dropped from a zero."""
    lines = [f"| {' | '.join(map(str, row))} |" for row in [heading, *rows]]
    text = "\n".join([lines[0], "|---" * len(heading) + "|", *lines[1:]])
    return re.sub(r"(?<=[ *(])-(?=\d)", "−", re.sub(r"(?<= )[-+](?=0\.0+\b)", "", text))


def regions() -> Iterator[tuple[Path, re.Match[str]]]:
    """In each match, group 1 is the command and group 2 what it wrote. The README comes last,
    since it quotes the others."""
    for page in [*sorted((ROOT / "docs/results").glob("*.md")), ROOT / "README.md"]:
        for region in _REGION.finditer(page.read_text()):
            yield page, region


def write(command: str, text: str) -> Path:
    page, region = _find(command)
    whole = region.string
    page.write_text(f"{whole[: region.start(2)]}\n{text}\n\n{whole[region.end(2) :]}")
    return page.relative_to(ROOT)


def column(command: str, heading: str) -> list[str]:
    return [found for _, found in _rows(command, heading)]


def cell(command: str, row: str, heading: str) -> str:
    """`row` is a row's first cells, with ' | ' between them."""
    first = row.split(" | ")
    for cells, found in _rows(command, heading):
        if cells[: len(first)] == first:
            return found
    raise SystemExit(f"{command} has written no row '{row}' with a column '{heading}'; run it")


def _rows(command: str, heading: str) -> Iterator[tuple[list[str], str]]:
    for block in _find(command)[1][2].strip().split("\n\n"):
        headings, *rows = (line[2:-2].split(" | ") for line in block.split("\n"))
        if heading in headings:
            yield from ((row, row[headings.index(heading)]) for row in rows[1:])


def _find(command: str) -> tuple[Path, re.Match[str]]:
    for page, region in regions():
        if region[1] == command:
            return page, region
    raise SystemExit(
        f"docs/results has no place for this; add the lines <!-- begin measured: {command} --> "
        "and <!-- end measured --> to a page there"
    )
