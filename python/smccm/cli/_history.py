# SPDX-License-Identifier: GPL-3.0-or-later
"""What a plot or annotations need to remember of a run."""

from typing import NamedTuple

import numpy as np

from ..radio.packets import Packet
from ..radio.receiver import Decoded

_KEPT_SYMBOLS = 4000
_MOST_POWER_POINTS = 2000


class Reading(NamedTuple):
    sample: float
    sinr_db: float
    carrier_cycles_per_symbol: float


class Lock(NamedTuple):
    """The samples are where its first and last symbols start."""

    first_sample: float
    last_sample: float
    readings: list[Reading]


class History:
    """Of one code."""

    def __init__(self) -> None:
        self.locks: list[Lock] = []
        self.packets: list[Packet] = []
        self.symbols = np.zeros(0, np.complex64)  # evenly from the whole run
        self._symbol_count = 0
        self._symbol_step = 1
        self._readings: list[list[Reading]] = []  # for each lock that is not yet in `locks`

    def take(self, decoded: Decoded) -> None:
        for event in decoded.events:
            if event.kind == "lock":
                self._readings.append([])
            if event.kind != "unlock":
                status = event.status
                self._readings[-1].append(
                    Reading(event.sample, status.sinr_db, status.carrier_cycles_per_symbol)
                )
        chosen = decoded.symbols[-self._symbol_count % self._symbol_step :: self._symbol_step]
        self._symbol_count += len(decoded.symbols)
        self.symbols = np.concatenate([self.symbols, chosen])
        while len(self.symbols) > _KEPT_SYMBOLS:
            self.symbols, self._symbol_step = self.symbols[::2], 2 * self._symbol_step

    def end_lock(self, first_sample: float, last_sample: float) -> None:
        while self._readings[0][0].sample != first_sample:  # a lock without a symbol
            self._readings.pop(0)
        self.locks.append(Lock(first_sample, last_sample, self._readings.pop(0)))


class PowerTrace:
    """One antenna's mean power, over spans that grow with the run."""

    def __init__(self) -> None:
        self.span_samples = 64
        self._energies: np.ndarray = np.zeros(0)
        self._samples = 0

    def add(self, samples: np.ndarray) -> None:
        while (self._samples + len(samples)) / self.span_samples > _MOST_POWER_POINTS:
            self._energies = np.bincount(np.arange(len(self._energies)) // 2, self._energies)
            self.span_samples *= 2
        spans = (self._samples + np.arange(len(samples))) // self.span_samples
        powers = np.nan_to_num(np.abs(samples.astype(complex)) ** 2, posinf=0)
        energies: np.ndarray = np.bincount(spans, powers, len(self._energies))
        energies[: len(self._energies)] += self._energies
        self._energies, self._samples = energies, self._samples + len(samples)

    def powers(self) -> np.ndarray:
        return self._energies[: self._samples // self.span_samples] / self.span_samples
