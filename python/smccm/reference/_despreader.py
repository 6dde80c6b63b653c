# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver loop on a stream of chips."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._loop import Loop, Status
from ._model import shifts_of, windows_of
from ._settings import Settings, recipe_for, require, settings_for


class Trace(NamedTuple):
    """A despreader's outputs, one row a symbol."""

    symbols: np.ndarray
    updated: np.ndarray
    bound: np.ndarray
    taps: np.ndarray
    channel: np.ndarray


def make_loop(code: Sequence[float], settings: Settings, kind: type[Loop] = Loop) -> Loop:
    recipe = recipe_for(code, settings)
    return kind(shifts_of(code, settings.paths, settings.antennas), settings, recipe)


class Despreader:
    """A despreader that takes a stream in pieces of any size.

    code: one period of the wanted user's spreading code.
    settings: those that `help(smccm.despreader)` explains.
    """

    _loop_class = Loop

    def __init__(self, code: Sequence[float], **settings: Any) -> None:
        self._loop = make_loop(code, settings_for(code, **settings), self._loop_class)
        self._code_chips = len(code)
        self._pending = np.zeros((0, self._loop.settings.antennas), complex)

    def process(
        self, chips: ArrayLike, *, channel: ArrayLike | None = None, final: bool = False
    ) -> np.ndarray:
        """The symbols whose windows are now complete.

        chips: the next of the stream; with several antennas, a column for each.
        channel: replaces the blind estimate; one row of taps, or one for each symbol returned.
        final: no more will come, so the last symbol's window is completed with zeros.
        """
        return self.trace(chips, channel=channel, final=final).symbols

    def trace(
        self, chips: ArrayLike, *, channel: ArrayLike | None = None, final: bool = False
    ) -> Trace:
        """As `process` of `chips`, `channel` and `final`, with every output for each symbol."""
        window_size, channel_size = self._loop.C.shape
        code_chips, settings = self._code_chips, self._loop.settings
        paths, antennas = settings.paths, settings.antennas
        samples = np.asarray(chips, complex)
        require(
            samples.shape[1:] == (antennas,) or (samples.ndim == 1 and antennas == 1),
            f"the samples have shape {samples.shape}; give a one-dimensional array, or as many "
            "columns as antennas says",
        )
        padding = np.zeros((paths - 1 if final else 0, antennas))
        stream = np.concatenate([self._pending, samples.reshape(-1, antennas), padding])
        windows = windows_of(stream, code_chips, paths)
        count = len(windows)
        given = _channel_rows(channel, count, channel_size)
        self._pending = stream[len(stream) if final else count * code_chips :]

        steps = [self._loop.step(r, h) for r, h in zip(windows, given, strict=True)]
        return Trace(
            np.array([step.symbol for step in steps], complex),
            np.array([step.updated for step in steps], np.uint8),
            np.array([step.bound for step in steps], float),
            np.array([step.taps for step in steps], complex).reshape(count, window_size),
            np.array([step.channel for step in steps], complex).reshape(count, channel_size),
        )

    def status(self) -> Status:
        """Counts and estimates."""
        return self._loop.status()


def _channel_rows(channel: ArrayLike | None, count: int, paths: int) -> list[Any]:
    if channel is None:
        return [None] * count
    rows = np.asarray(channel, complex)
    require(
        rows.shape in ((paths,), (count, paths)),
        f"channel has shape {rows.shape}; give {paths} taps, "
        f"or a row of them for each of the {count} symbols",
    )
    return list(np.broadcast_to(rows, (count, paths)))
