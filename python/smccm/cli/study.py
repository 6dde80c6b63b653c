# SPDX-License-Identifier: GPL-3.0-or-later
"""`smccm study`: the paper's figures, as PNG and CSV files."""

import argparse
from dataclasses import replace
from pathlib import Path

HELP = "rerun the paper's study and write each figure as PNG and CSV"

# Repeated here because the figures' own table needs SciPy and Matplotlib, which load slowly.
_FIGURE_NAMES = (
    "mse-static, mse-fading, interference, channel, ber-sg, ber-rls, bounds-sg, bounds-rls, "
    "ber-sweep, update-rate, selection"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "figures", nargs="*", metavar="FIGURE", help=f"any of {_FIGURE_NAMES} (default: all)"
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="for NAME.png and NAME.csv"
    )
    parser.add_argument("--quick", action="store_true", help="a few trials, not the paper's counts")
    parser.add_argument("--seed", type=int, default=0, help="picks the trials (default: 0)")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="processes (default: one a core)")
    where.add_argument(
        "--dask", metavar="ADDRESS", help="run the trials on this Dask scheduler's workers"
    )


def run(arguments: argparse.Namespace) -> int:
    from ..study import _figures, _trials

    names = _figures.chosen_figures(arguments.figures)
    trials = _trials.Trials(arguments.seed, arguments.workers, arguments.quick, progress=True)
    _figures.prepare_folder(arguments.out, names)
    with _trials.connect(arguments.dask) as client:
        for path in _figures.write_figures(arguments.out, names, replace(trials, cluster=client)):
            print(path, flush=True)
    return 0
