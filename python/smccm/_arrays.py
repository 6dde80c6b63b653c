# SPDX-License-Identifier: GPL-3.0-or-later
"""The despreader, channel estimator and bound tracker on NumPy arrays. They release the GIL."""

import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import smccm_python as core
from ._help import with_despreader_settings, with_estimator_settings


class Trace(NamedTuple):
    """A despreader's outputs, one row a symbol."""

    symbols: np.ndarray
    updated: np.ndarray
    bound: np.ndarray
    taps: np.ndarray
    channel: np.ndarray


class Bounds(NamedTuple):
    """A bound tracker's outputs, one entry a symbol."""

    rake: np.ndarray
    interference_power: np.ndarray
    amplitude: np.ndarray
    pdb: np.ndarray
    pidb: np.ndarray


def as_samples(values: ArrayLike, antennas: int = 1) -> np.ndarray:
    """In one row, with each sample's antennas side by side."""
    samples = np.ascontiguousarray(values, dtype=np.complex64)
    if samples.shape[1:] == (antennas,) or (
        samples.ndim == 1 and (antennas == 1 or not len(samples))
    ):
        return samples.ravel()
    fix = (
        f"with antennas={antennas}, give an array of samples by antennas, of shape (n, {antennas})"
        if antennas > 1
        else "give a one-dimensional array, or set antennas to the number of columns"
    )
    raise ValueError(f"the samples have shape {samples.shape}; {fix}")


def by_antennas(values: np.ndarray, antennas: int) -> np.ndarray:
    """The way back from `as_samples`."""
    return values.reshape(-1, antennas) if antennas > 1 else values


def _completed(chips: ArrayLike, settings: core.DespreaderSettings) -> np.ndarray:
    """With the zeros that the last symbol's window needs."""
    return np.pad(as_samples(chips, settings.antennas), (0, _overhang(settings)))


def _overhang(settings: core.DespreaderSettings) -> int:
    """The values by which a window reaches past its symbol."""
    return (settings.paths - 1) * settings.antennas


@with_despreader_settings()
class Despreader:
    """A despreader that takes a stream in pieces of any size.

    code: one period of the wanted user's spreading code.
    """

    def __init__(self, code: Sequence[float], **settings: Any) -> None:
        self._core = core.Despreader(code, core.default_settings(code).replace(**settings))
        chosen = self._core.settings()
        self._antennas, self._overhang = chosen.antennas, _overhang(chosen)
        self._stride, self._channel_size = (
            len(code) * chosen.antennas,
            chosen.paths * chosen.antennas,
        )
        self._pending = np.zeros(0, np.complex64)
        self._lock = threading.Lock()
        self._status = self._core.status()  # a snapshot, so that status() need not wait

    def process(
        self, chips: ArrayLike, *, channel: ArrayLike | None = None, final: bool = False
    ) -> np.ndarray:
        """The symbols whose windows are now complete.

        chips: the next of the stream: complex, one sample a chip, from a symbol's first on,
            with a column for each antenna.
        channel: replaces the blind estimate; one row of taps, or one for each symbol returned.
        final: no more will come, so the last symbol's window is completed with zeros.
        """
        return self._run(chips, channel, final, traced=False).symbols

    def trace(
        self, chips: ArrayLike, *, channel: ArrayLike | None = None, final: bool = False
    ) -> Trace:
        """As `process`, with the update flag, bound, taps and channel for each symbol.

        chips: the next of the stream.
        channel: replaces the blind estimate; one row of taps, or one for each symbol returned.
        final: no more will come.
        """
        return self._run(chips, channel, final, traced=True)

    @with_despreader_settings()
    def configure(self, **settings: Any) -> None:
        """Changes those settings that are given, all at once. Only live ones may differ."""
        with self._lock:
            self._core.configure(self._core.settings().replace(**settings))
            self._status = self._core.status()

    def set_frozen(self, frozen: bool) -> None:
        """frozen: whether the filter, gain and phase stay as they are."""
        with self._lock:
            self._core.set_frozen(frozen)

    def reset(self) -> None:
        """Forgets what was learned, but keeps its place in the stream."""
        with self._lock:
            self._core.reset()
            self._status = self._core.status()

    def status(self) -> core.DespreaderStatus:
        """Counts and estimates, as of the last call that has returned."""
        return self._status

    def _run(self, chips: ArrayLike, channel: ArrayLike | None, final: bool, traced: bool) -> Trace:
        samples = as_samples(chips, self._antennas)
        with self._lock:
            pieces, pending = self._cut(samples, final)
            counts = [self._windows(len(piece)) for piece in pieces]
            given = self._split_channel(channel, counts)
            parts = [self._core.process(*each, traced) for each in zip(pieces, given, strict=True)]
            self._pending, self._status = pending, self._core.status()
        parts = [part for part in parts if len(part[0])] or parts[:1]
        return Trace(
            *(parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True)))
        )

    def _windows(self, values: int) -> int:
        return max(0, (values - self._overhang) // self._stride)

    def _cut(self, samples: np.ndarray, final: bool) -> tuple[list[np.ndarray], np.ndarray]:
        """Runs of whole windows, and the chips left. Only the seams are copied."""
        period = self._stride
        to_boundary = -len(self._pending) % period
        pieces = [np.concatenate([self._pending, samples[: to_boundary + self._overhang]])]
        if len(samples) >= to_boundary + self._overhang:
            pieces.append(samples[to_boundary:])
        rest = pieces[-1][self._windows(len(pieces[-1])) * period :]
        if final:
            return [*pieces, np.pad(rest, (0, self._overhang))], rest[:0].copy()
        return pieces, rest.copy()

    def _split_channel(self, channel: ArrayLike | None, counts: list[int]) -> list[Any]:
        if channel is None:
            return [None] * len(counts)
        rows, total = np.asarray(channel, np.complex64), sum(counts)
        if rows.shape not in ((self._channel_size,), (total, self._channel_size)):
            raise ValueError(
                f"channel has shape {rows.shape}; give {self._channel_size} taps, "
                f"or a row of them for each of the {total} symbols"
            )
        return np.split(np.broadcast_to(rows, (total, self._channel_size)), np.cumsum(counts)[:-1])


@with_despreader_settings()
def despread(
    chips: ArrayLike, code: Sequence[float], *, channel: ArrayLike | None = None, **settings: Any
) -> np.ndarray:
    """One soft symbol for each code period.

    chips: complex, one sample a chip, starting on a symbol's first; a column for each antenna.
    code: one period of the wanted user's spreading code.
    channel: replaces the blind estimate; one row of taps, or one for each symbol.
    """
    return Despreader(code, **settings).process(chips, channel=channel, final=True)


@with_estimator_settings
def estimate_channel(chips: ArrayLike, code: Sequence[float], **settings: Any) -> np.ndarray:
    """A unit-norm channel for each symbol, with a continuous phase; by default from SM-BCE.

    chips: complex, one sample a chip, starting on a symbol's first; a column for each antenna.
    code: one period of the wanted user's spreading code.
    """
    antennas = core.DespreaderSettings(**settings).antennas
    chosen = core.channel_estimator_settings(code, antennas).replace(**settings)
    core.validate(code, chosen)
    return core.estimate_channel(code, chosen, _completed(chips, chosen))


@with_despreader_settings()
def track_bounds(
    chips: ArrayLike,
    code: Sequence[float],
    *,
    taps: ArrayLike | None = None,
    channel: ArrayLike | None = None,
    **settings: Any,
) -> Bounds:
    """The paper's interference and amplitude estimates and its two time-varying bounds.

    chips: complex, one sample a chip, starting on a symbol's first; a column for each antenna.
    code: one period of the wanted user's spreading code.
    taps, channel: from a despreader's trace, both or neither; without them it runs its own.
    """
    chosen = core.default_settings(code).replace(**settings)
    core.validate(code, chosen)
    return Bounds(*core.track_bounds(code, chosen, _completed(chips, chosen), taps, channel))
