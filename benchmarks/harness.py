# SPDX-License-Identifier: GPL-3.0-or-later
"""What every benchmark shares: its command line, its seeds, and its place in the manual."""

import argparse
import ast
import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import manual
import numpy as np
from gnuradio import gr
from gnuradio.smccm.smccm_python import simd_target
from matplotlib.figure import Figure

UNAVAILABLE_STATUS = 3

_EPILOG = """\
With no option and no NAME=VALUE, each part also writes its results into docs/results. A part that
needs third-party recordings reads them from the folder that SMCCM_RECORDINGS names."""


class Picture(NamedTuple):
    name: str  # under docs/images
    description: str
    content: Figure | bytes

    def save(self, folder: Path) -> None:
        path = folder / self.name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(self.content, bytes):
            path.write_bytes(self.content)
        else:
            self.content.savefig(path, dpi=100)


class Part(NamedTuple):
    """`measure` takes the seeds, if there are any, and gives Markdown and pictures."""

    measure: Callable[..., str | Iterable[str | Picture]]
    seeds: int = 0
    first_seed: int = 100_000  # constants are tuned on lower ones
    is_timed: bool = False

    @property
    def standard_seeds(self) -> range:
        return range(self.first_seed, self.first_seed + self.seeds)


class Unavailable(Exception):
    """A part needs something that this machine lacks."""


def each(trial: Callable[[Any], Any], seeds: Iterable[Any]) -> list[Any]:
    """On every core."""
    return list(joblib.Parallel(n_jobs=-1)(map(joblib.delayed(trial), seeds)))


def over(trial: Callable[[Any], Any], seeds: Iterable[Any]) -> np.ndarray:
    return np.array(each(trial, seeds))


def recordings() -> Path:
    folder = os.environ.get("SMCCM_RECORDINGS")
    if not folder or not Path(folder).is_dir():
        raise Unavailable("set SMCCM_RECORDINGS to the folder of third-party recordings")
    return Path(folder)


def remark(text: str) -> None:
    """For whoever runs the benchmark, and not for the manual."""
    print(text, file=sys.stderr, flush=True)


def main(description: str | None, parts: Mapping[str, Part]) -> None:
    parser = _parser(description, parts)
    arguments = parser.parse_intermixed_args()
    names = [word for word in arguments.words if "=" not in word] or list(parts)
    pairs = (word.split("=", 1) for word in arguments.words if "=" in word)
    keywords = {name: _value_of(text) for name, text in pairs}
    if unknown := [name for name in names if name not in parts]:
        parser.error(f"there is no part '{unknown[0]}'; choose from {', '.join(parts)}")
    if arguments.seeds is not None and arguments.seeds < 2:
        parser.error("--seeds must be 2 or more")
    options = (arguments.seeds, arguments.first_seed, arguments.pictures)
    is_standard = not keywords and all(option is None for option in options)
    pictures = manual.IMAGES if is_standard else arguments.pictures
    gr.logging().set_default_level(gr.log_levels.warn)
    status = 0
    for name in names:
        part = parts[name]
        first = part.first_seed if arguments.first_seed is None else arguments.first_seed
        seeds = [range(first, first + (arguments.seeds or part.seeds))] if part.seeds else []
        try:
            inspect.signature(part.measure).bind(*seeds, **keywords)
        except TypeError as error:
            parser.error(f"the part '{name}' {error}; leave that out")
        command = f"{Path(sys.argv[0]).name} {name}"
        try:
            measured = part.measure(*seeds, **keywords)
            blocks = list(_shown([measured] if isinstance(measured, str) else measured))
        except Unavailable as error:
            remark(f"{command} was not run: {error}")
            status = UNAVAILABLE_STATUS
            continue
        for block in blocks:
            if isinstance(block, Picture) and pictures:
                block.save(pictures)
        if is_standard:
            text = "\n\n".join([*map(_markdown, blocks), _source_line(command, part)])
            remark(f"{command} wrote {manual.write(command, text)}")
    sys.exit(status)


def _parser(description: str | None, parts: Mapping[str, Part]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description,
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "words", nargs="*", metavar="PART | NAME=VALUE", help=f"{', '.join(parts)} (default: all)"
    )
    parser.add_argument("--seeds", type=int, help="default: as many as the manual has")
    parser.add_argument("--first-seed", type=int, help="tune on lower ones than the manual's")
    parser.add_argument("--pictures", type=Path, metavar="FOLDER", help="saves any plots there")
    return parser


def _value_of(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def _shown(blocks: Iterable[str | Picture]) -> Iterator[str | Picture]:
    for block in blocks:
        if isinstance(block, str):
            print(f"{block}\n", flush=True)
        yield block


def _markdown(block: str | Picture) -> str:
    return block if isinstance(block, str) else f"![{block.description}](../images/{block.name})"


def _source_line(command: str, part: Part) -> str:
    line = f"Written by `benchmarks/{command}`"
    if part.seeds:
        line += f", from {part.seeds:,} seeds"
    if part.is_timed:
        found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
        processor = found[1] if found else os.uname().machine
        vectors = re.sub("AVX3.*", "AVX-512", simd_target())  # AVX3 is Highway's own name for it
        line += f", timed on {os.cpu_count()} cores of {processor} with {vectors}"
        line += f" and GNU Radio {gr.version()}"
    return f"*{line}.*"


def cells(form: str, values: Iterable[Any]) -> list[str]:
    return [format(value, form) for value in values]


def count_of(passed: Sequence[Any] | np.ndarray) -> str:
    return f"{np.count_nonzero(passed):,} of {len(passed):,}"
