# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the type stubs, the manual's tables and the GRC files from the settings table.

    ./run python tools/generate.py [--check]

With --check it changes nothing, and fails if a file is out of date.
"""

import argparse
import re
import sys
from pathlib import Path
from typing import Any

import grc_files
from gnuradio.smccm import smccm_python as core

ROOT = Path(__file__).resolve().parents[1]
Row = dict[str, Any]


def stubs() -> str:
    def fields(rows: list[Row]) -> list[str]:
        return [f"    {row['name']}: {row['type']}" for row in rows]

    def accessors(rows: list[Row]) -> list[str]:
        forms = ["{name}(self) -> {type}", "set_{name}(self, value: {type}) -> None"]
        return [
            f"    def {form.format(**row)}: ..." for row in rows if row["live"] for form in forms
        ]

    despreader = core.despreader_setting_table()
    lines = ["class DespreaderSettings(_Immutable):", *fields(despreader), ""]
    lines += ["class ReceiverSettings(_Immutable):", *fields(core.receiver_setting_table())]
    lines += ["    despreader: DespreaderSettings", "", "class _LiveSettings:"]
    lines += [
        "    def settings(self) -> DespreaderSettings: ...",
        "    def reset(self) -> None: ...",
    ]
    lines += [*accessors(despreader), "", "class _LiveReceiverSettings:"]
    lines += accessors(core.receiver_setting_table())
    return "\n".join(lines) + "\n"


def table(heading: list[str], rows: list[list[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in [heading, *rows]]
    return "\n".join([lines[0], "|---" * len(heading) + "|", *lines[1:]])


def algorithms_table() -> str:
    rows = [[f"`{r['name']}`", r["meaning"], f"`{r['bound']}`"] for r in core.algorithm_table()]
    return table(["`algorithm`", "What it is", "Its own bound"], rows)


def settings_table(rows: list[Row], defaults: dict[str, Any]) -> str:
    def values(row: Row) -> str:
        if row["name"] == "algorithm":
            return "[above](#algorithms)"
        if row["range"]:
            return "{:g} to {:g}".format(*row["range"])
        return ", ".join(f"`{choice}`" for choice in row["choices"])

    def cells(row: Row) -> list[str]:
        default, live = f"`{defaults[row['name']]!r}`", "yes" if row["live"] else ""
        return [f"`{row['name']}`", default, values(row), live, row["meaning"]]

    return table(["Setting", "Default", "Values", "Live", "Effect"], [cells(row) for row in rows])


def with_regions(path: Path, **regions: str) -> str:
    """The file's text, with new lines between each pair of markers."""
    text = path.read_text()
    for name, content in regions.items():
        region = re.search(rf"begin generated: {name}.*\n((?s:.*?))^.*end generated", text, re.M)
        if region is None:
            raise SystemExit(f"{path} has lost its markers for '{name}'; put them back")
        text = f"{text[: region.start(1)]}{content}\n{text[region.end(1) :]}"
    return text


def generated_files() -> dict[Path, str]:
    stub_file, manual = ROOT / "python/smccm/smccm_python.pyi", ROOT / "docs/settings.md"
    despreader, receiver = core.DespreaderSettings().as_dict(), core.ReceiverSettings().as_dict()
    return {
        stub_file: with_regions(stub_file, settings=stubs()),
        manual: with_regions(
            manual,
            algorithms=algorithms_table(),
            despreader=settings_table(core.despreader_setting_table(), despreader),
            receiver=settings_table(core.receiver_setting_table(), receiver),
        ),
        **{ROOT / "grc" / name: text for name, text in grc_files.block_files().items()},
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    check = parser.parse_args().check
    files = generated_files()
    stale = [path for path in files if not path.exists() or path.read_text() != files[path]]
    for path in stale:
        if check:
            print(f"{path.relative_to(ROOT)} is out of date; run ./run python tools/generate.py")
        else:
            path.write_text(files[path])
            print(f"wrote {path.relative_to(ROOT)}")
    return 1 if check and stale else 0


if __name__ == "__main__":
    sys.exit(main())
