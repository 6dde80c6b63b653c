# SPDX-License-Identifier: GPL-3.0-or-later
"""What each antenna adds, and which belong together, found by decoding an excerpt with subsets."""

import math
import warnings
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import smccm_python as core
from ..radio.receiver import Decoded, Receiver
from ._diagnosis import signal_settings

# A gain or loss of more is no chance. An antenna that hears nothing costs up to 0.7 dB.
_CLEAR_DB = 1.0
_WHOLE_SYMBOL_SHARE = 0.9
# The same phase steps agree by 0.5 or more at the lowest SINR of a lock, and others by 1 / sqrt(n).
_LEAST_AGREEMENT, _FEWEST_COMPARED_SYMBOLS = 0.3, 100

_Subset = tuple[int, ...]


class _Heard(NamedTuple):
    sinr_db: float
    decoded: Decoded


class Contribution(NamedTuple):
    """One antenna's. An SINR is None without a lock, and the input's power if it is silent."""

    input_db: float | None
    alone_sinr_db: float | None
    without_sinr_db: float | None  # of all the others that are in use


class AntennaSurvey:
    def __init__(self, codes: list[list[float]], settings: dict[str, Any], samples: Any) -> None:
        self._codes, self._samples = dict(enumerate(codes)), samples
        self._settings = signal_settings(settings) | {"cancel": settings["cancel"]}
        self._runs: dict[_Subset, dict[int, _Heard]] = {}
        self._all = tuple(range(samples.shape[1]))
        if heard := self._run(self._all):  # the silent codes would only cost time
            self._codes = {index: codes[index] for index in heard}
        heard = heard or {code: each for n in self._all for code, each in self._run((n,)).items()}
        self.code = max(heard, key=lambda index: len(heard[index].decoded.symbols), default=None)

    def sinr_db(self, antennas: _Subset) -> float | None:
        heard = self._heard(antennas)
        return heard and heard.sinr_db

    def contribution(self, antenna: int, used: _Subset) -> Contribution:
        power = float(np.mean(np.abs(self._samples[:, antenna].astype(complex)) ** 2))
        return Contribution(
            10 * math.log10(power) if power > 0 else None,
            self.sinr_db((antenna,)),
            self.sinr_db(tuple(other for other in used if other != antenna)),
        )

    @cached_property
    def coherent(self) -> _Subset:
        """The best antenna, and those that do it no harm; or if out of step with it, that help."""
        alone = {n: heard for n in self._all if (heard := self._heard((n,)))}
        if not alone:
            return self._all
        most = max(len(heard.decoded.symbols) for heard in alone.values())
        best = max(alone, key=lambda n: (_is_whole(alone[n], most), alone[n].sinr_db))
        out_of_step = [n for n in alone if not self._agree(alone[n], alone[best])]
        if not out_of_step and self._gain_db(self._all, (best,)) > -_CLEAR_DB:
            return self._all
        kept: _Subset = (best,)
        for antenna in self._all:
            more = tuple(sorted({*kept, antenna}))
            if self._gain_db(more, kept) > (_CLEAR_DB if antenna in out_of_step else -_CLEAR_DB):
                kept = more
        return kept

    def _gain_db(self, more: _Subset, fewer: _Subset) -> float:
        new, old = self._heard(more), self._heard(fewer)
        assert old is not None
        is_whole = new and _is_whole(new, len(old.decoded.symbols))
        return new.sinr_db - old.sinr_db if new and is_whole else -math.inf

    def _agree(self, one: _Heard, other: _Heard) -> bool:
        """Whether the symbols that they hear at the same times make the same phase steps."""
        assert self.code is not None
        period_samples = len(self._codes[self.code]) * self._settings["samples_per_chip"]
        times, other_times = one.decoded.first_samples, other.decoded.first_samples
        at = np.searchsorted(other_times, times - period_samples / 2).clip(0, len(other_times) - 1)
        is_shared = np.abs(other_times[at] - times) <= period_samples / 2
        if is_shared.sum() < _FEWEST_COMPARED_SYMBOLS:
            return True
        turns = np.exp(1j * np.angle(one.decoded.symbols * other.decoded.symbols[at].conj()))
        turns = turns[is_shared]
        return bool(abs(np.mean(turns[1:] * turns[:-1].conj())) > _LEAST_AGREEMENT)

    def _heard(self, antennas: _Subset) -> _Heard | None:
        return self._run(antennas).get(self.code) if antennas and self.code is not None else None

    def _run(self, antennas: _Subset) -> dict[int, _Heard]:
        if antennas not in self._runs:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # the whole run gives the same ones
                codes = list(self._codes.values())
                receiver = Receiver(codes, antennas=len(antennas), **self._settings)
                pieces = receiver.process(self._samples[:, antennas], final=True)
            statuses: list[core.ReceiverStatus] = list(map(receiver.status, range(len(codes))))
            self._runs[antennas] = {
                index: _Heard(status.mean_sinr_db, decoded)
                for index, status, decoded in zip(self._codes, statuses, pieces, strict=True)
                if status.mean_sinr_db is not None and len(decoded.symbols)
            }
        return self._runs[antennas]


def _is_whole(heard: _Heard, most_symbols: int) -> bool:
    return len(heard.decoded.symbols) > _WHOLE_SYMBOL_SHARE * most_symbols
