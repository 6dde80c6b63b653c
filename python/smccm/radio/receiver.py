# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole receiver on NumPy arrays, with no flowgraph."""

import threading
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import smccm_python as core
from .._arrays import as_samples
from .._help import with_receiver_settings
from .lookalikes import warn_of_lookalikes

Codes = Sequence[float] | Sequence[Sequence[float]]
NOT_COHERENT = (
    "the antennas are not coherent: their carriers differ, which is being tuned out; "
    "give the radios one oscillator"
)


class Decoded(NamedTuple):
    """What one code yielded from one piece of the stream."""

    symbols: np.ndarray
    first_samples: np.ndarray
    events: list[core.ReceiverEvent]


def as_codes(codes: Any) -> list[Sequence[float]]:
    """One code or several, as a list of codes."""
    return list(codes) if len(codes) and np.ndim(codes[0]) else [codes]


def receiver_settings(codes: list[Any], settings: dict[str, Any]) -> core.ReceiverSettings:
    """Sorts keywords into the receiver's own and its despreader's."""
    own_names = core.ReceiverSettings().as_dict().keys() - {"despreader"}
    own = {name: value for name, value in settings.items() if name in own_names}
    rest = {name: value for name, value in settings.items() if name not in own_names}
    try:
        despreader = core.default_settings(min(codes, key=len)).replace(**rest)
    except TypeError as error:
        if "choose from" in str(error):
            raise TypeError(" ".join([str(error), *sorted(own_names)])) from None
        raise
    return core.ReceiverSettings(despreader=despreader, **own)


def search_report(receiver: "Receiver", code: int) -> core.SearchReport:
    """For the command line, and so kept out of the class's public methods."""
    with receiver._lock:
        return receiver._core.search_report(code)


@with_receiver_settings
class Receiver:
    """From a radio's samples to symbols. It finds and follows timing and carrier by itself.

    codes: one spreading code, or a list of them.
    """

    def __init__(self, codes: Codes, **settings: Any) -> None:
        chosen = as_codes(codes)
        self._codes, self._settings = chosen, settings
        self._core = core.Receiver(chosen, receiver_settings(chosen, settings))
        warn_of_lookalikes(chosen, settings)
        self._count, self._antennas = len(chosen), settings.get("antennas", 1)
        self._lock = threading.Lock()
        self._take_snapshot()

    def process(
        self,
        samples: ArrayLike,
        *,
        follows_gap: bool = False,
        may_follow_gap: bool = False,
        retune_cycles_per_sample: float = 0.0,
        final: bool = False,
    ) -> list[Decoded]:
        """Takes the next samples and returns what each code has newly yielded.

        samples: complex, in a piece of any size; with several antennas, a column for each.
        follows_gap: samples were lost before these.
        may_follow_gap: they may have been. That costs nothing, and dates the loss if there was one.
        retune_cycles_per_sample: the radio's frequency rose by this before these samples.
        final: no more will come.
        """
        with self._lock:
            if follows_gap:
                self._core.mark_gap()
            elif may_follow_gap:
                self._core.mark_possible_gap()
            if retune_cycles_per_sample:
                self._core.mark_retune(retune_cycles_per_sample)
            self._core.process(as_samples(samples, self._antennas))
            if final:
                self._core.finish()
            was_coherent = not any(self._statuses[0].antenna_offsets_cycles_per_symbol)
            self._take_snapshot()
            if was_coherent and any(self._statuses[0].antenna_offsets_cycles_per_symbol):
                warnings.warn(NOT_COHERENT, stacklevel=1)
            return [Decoded(*self._core.take_output(code)) for code in range(self._count)]

    @with_receiver_settings
    def configure(self, **settings: Any) -> None:
        """Changes those settings that are given, all at once. Only live ones may differ."""
        with self._lock:
            self._core.reconfigure(receiver_settings(self._codes, self._settings | settings))
            self._settings |= settings

    def status(self, code: int = 0) -> core.ReceiverStatus:
        """Counts and estimates, as of the last `process` that has returned.

        code: an index into the codes given.
        """
        if not 0 <= code < self._count:
            raise IndexError(f"code is {code}; give an index from 0 to {self._count - 1}")
        return self._statuses[code]

    def _take_snapshot(self) -> None:
        """So that status() need not wait for a search in another thread."""
        self._statuses = [self._core.status(code) for code in range(self._count)]
