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


def as_samples(values: ArrayLike) -> np.ndarray:
    samples = np.ascontiguousarray(values, dtype=np.complex64)
    if samples.ndim != 1:
        raise ValueError(f"the samples have shape {samples.shape}; give a one-dimensional array")
    return samples


def _completed(chips: ArrayLike, paths: int) -> np.ndarray:
    """With the zeros that the last symbol's window needs."""
    return np.concatenate([as_samples(chips), np.zeros(max(paths - 1, 0), np.complex64)])


@with_despreader_settings()
class Despreader:
    """A despreader that takes a stream in pieces of any size.

    code: one period of the wanted user's spreading code.
    """

    def __init__(self, code: Sequence[float], **settings: Any) -> None:
        self._core = core.Despreader(code, core.default_settings(code).replace(**settings))
        self._code_chips = len(code)
        self._paths = self._core.settings().paths
        self._pending = np.zeros(0, np.complex64)
        self._lock = threading.Lock()
        self._status = self._core.status()  # a snapshot, so that status() need not wait

    def process(
        self, chips: ArrayLike, *, channel: ArrayLike | None = None, final: bool = False
    ) -> np.ndarray:
        """The symbols whose windows are now complete.

        chips: the next of the stream: complex, one sample a chip, from a symbol's first on.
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
        samples = as_samples(chips)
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

    def _windows(self, chips: int) -> int:
        return max(0, (chips - self._paths + 1) // self._code_chips)

    def _cut(self, samples: np.ndarray, final: bool) -> tuple[list[np.ndarray], np.ndarray]:
        """Runs of whole windows, and the chips left. Only the seams are copied."""
        period = self._code_chips
        to_boundary = -len(self._pending) % period
        pieces = [np.concatenate([self._pending, samples[: to_boundary + self._paths - 1]])]
        if len(samples) >= to_boundary + self._paths - 1:
            pieces.append(samples[to_boundary:])
        rest = pieces[-1][self._windows(len(pieces[-1])) * period :]
        if final:
            return [*pieces, _completed(rest, self._paths)], rest[:0].copy()
        return pieces, rest.copy()

    def _split_channel(self, channel: ArrayLike | None, counts: list[int]) -> list[Any]:
        if channel is None:
            return [None] * len(counts)
        rows, total = np.asarray(channel, np.complex64), sum(counts)
        if rows.shape not in ((self._paths,), (total, self._paths)):
            raise ValueError(
                f"channel has shape {rows.shape}; give {self._paths} taps, "
                f"or a row of them for each of the {total} symbols"
            )
        return np.split(np.broadcast_to(rows, (total, self._paths)), np.cumsum(counts)[:-1])


@with_despreader_settings()
def despread(
    chips: ArrayLike, code: Sequence[float], *, channel: ArrayLike | None = None, **settings: Any
) -> np.ndarray:
    """One soft symbol for each code period.

    chips: complex, one sample a chip, starting on a symbol's first.
    code: one period of the wanted user's spreading code.
    channel: replaces the blind estimate; one row of taps, or one for each symbol.
    """
    return Despreader(code, **settings).process(chips, channel=channel, final=True)


@with_estimator_settings
def estimate_channel(chips: ArrayLike, code: Sequence[float], **settings: Any) -> np.ndarray:
    """A unit-norm channel for each symbol, with a continuous phase; by default from SM-BCE.

    chips: complex, one sample a chip, starting on a symbol's first.
    code: one period of the wanted user's spreading code.
    """
    chosen = core.channel_estimator_settings(code).replace(**settings)
    core.validate(code, chosen)
    return core.estimate_channel(code, chosen, _completed(chips, chosen.paths))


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

    chips: complex, one sample a chip, starting on a symbol's first.
    code: one period of the wanted user's spreading code.
    taps, channel: from a despreader's trace, both or neither; without them it runs its own.
    """
    chosen = core.default_settings(code).replace(**settings)
    core.validate(code, chosen)
    return Bounds(*core.track_bounds(code, chosen, _completed(chips, chosen.paths), taps, channel))
