# SPDX-License-Identifier: GPL-3.0-or-later
"""The study's figures by name, and the run that writes them."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from ..files.outputs import OutputFile, check_outputs
from . import _ber_figures, _estimator_figures, _mse_figures
from ._curves import Figure
from ._drawing import as_csv, as_png
from ._trials import Trials

FIGURES: dict[str, Callable[[Trials, str], Figure]] = {
    "mse-static": partial(_mse_figures.mse_figure, 0.0),
    "mse-fading": partial(_mse_figures.mse_figure, 1e-4),
    "interference": _estimator_figures.interference_figure,
    "channel": _estimator_figures.channel_figure,
    "ber-sg": partial(_ber_figures.fixed_bound_figure, "sg"),
    "ber-rls": partial(_ber_figures.fixed_bound_figure, "rls"),
    "bounds-sg": partial(_ber_figures.varying_bound_figure, "sg"),
    "bounds-rls": partial(_ber_figures.varying_bound_figure, "rls"),
    "ber-sweep": _ber_figures.sweep_figure,
    "update-rate": _ber_figures.update_rate_figure,
    "selection": _ber_figures.selection_figure,
}
_ENCODERS = {"csv": as_csv, "png": as_png}


def chosen_figures(names: Sequence[str]) -> list[str]:
    for name in names:
        if name not in FIGURES:
            raise ValueError(f"there is no figure '{name}'; choose from {', '.join(FIGURES)}")
    return list(dict.fromkeys(names or FIGURES))


def prepare_folder(folder: Path, names: Sequence[str]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(
            f"cannot make the folder {folder}: {error.strerror}; choose another --out"
        ) from error
    paths = [folder / f"{name}.{suffix}" for name in names for suffix in _ENCODERS]
    check_outputs(paths, [])


def write_figures(folder: Path, names: Sequence[str], trials: Trials) -> Iterator[Path]:
    """Yields each file as it is written, so an interrupted run keeps its finished figures."""
    for name in names:
        figure = FIGURES[name](trials, name)
        for suffix, encode in _ENCODERS.items():
            path, content = folder / f"{name}.{suffix}", encode(figure)
            with OutputFile(path) as output:
                output.write(content)
            yield path
