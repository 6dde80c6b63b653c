# SPDX-License-Identifier: GPL-3.0-or-later
"""The strongest stretch of the input, and what can be measured on it without a code."""

import math
from typing import NamedTuple

import numpy as np

_FEWEST_SAMPLES, _MOST_SAMPLES = 1 << 17, 1 << 21  # the first, should the rate given be far too low
_LONG_CODE_CHIPS = 160
# Several of the search's dwells
_SHORT_CODE_SYMBOLS, _LONG_CODE_SYMBOLS = 1024, 160

_BINS_ACROSS_SIGNAL = 32

_PEAK_TOLERANCE = 0.005
_FEWEST_LEVELS = 32  # under this it is a coarse converter or a clean square wave, and no clipping


class Spectrum(NamedTuple):
    cycles_per_sample: np.ndarray
    powers: np.ndarray
    segments: int


class Excerpt:
    """Its samples have a column for each antenna."""

    def __init__(self, code_chips: int, samples_per_chip: float, antennas: int = 1) -> None:
        symbols = _LONG_CODE_SYMBOLS if code_chips > _LONG_CODE_CHIPS else _SHORT_CODE_SYMBOLS
        self._size = int(
            np.clip(symbols * code_chips * samples_per_chip, _FEWEST_SAMPLES, _MOST_SAMPLES)
        )
        self._samples_per_chip = samples_per_chip
        self.antennas = antennas
        self._filling = np.empty((self._size, antennas), np.complex64)
        self._filled = 0
        self._best = np.empty((0, antennas), np.complex64)
        self._best_energy = -1.0
        self._stretches = self._best_stretch = 0
        self._first = self._last = self._best
        self.input_samples = 0

    def add(self, samples: np.ndarray) -> None:
        self.input_samples += len(samples)
        while len(samples):
            count = min(len(samples), self._size - self._filled)
            self._filling[self._filled : self._filled + count] = samples[:count].reshape(count, -1)
            self._filled, samples = self._filled + count, samples[count:]
            if self._filled == self._size:
                self._take_stretch()

    def _take_stretch(self) -> None:
        self._last, self._filling = self._filling, np.empty_like(self._filling)
        if not self._stretches:
            self._first = self._last
        if (energy := _energy(self._last)) > self._best_energy:
            self._best, self._best_energy, self._best_stretch = self._last, energy, self._stretches
        self._stretches, self._filled = self._stretches + 1, 0

    def far_end(self) -> np.ndarray | None:
        """The first or the last stretch, whichever is further from the strongest."""
        if self._stretches < 2:
            return None
        far = self._first if 2 * self._best_stretch >= self._stretches else self._last
        return np.nan_to_num(far, posinf=0, neginf=0)

    def samples(self) -> np.ndarray:
        last = self._filling[: self._filled]
        return np.nan_to_num(
            last if _energy(last) > self._best_energy else self._best, posinf=0, neginf=0
        )

    def clipped_share(self) -> float:
        """On the antenna that clips most."""
        return max(map(_clipped_share, self.samples().T.copy()))

    def spectrum(self) -> Spectrum:
        samples = self.samples().astype(complex)
        wanted = max(256, _BINS_ACROSS_SIGNAL * self._samples_per_chip)
        size = 2 ** int(math.log2(max(1, min(2 * wanted, len(samples) / 8))))
        segments = samples[: len(samples) // size * size].T.reshape(-1, size)
        window = np.hanning(size + 2)[1:-1]
        powers = np.sum(np.abs(np.fft.fft(segments * window)) ** 2, axis=0)
        powers /= max(1, len(segments)) * np.sum(window**2)
        return Spectrum(
            np.fft.fftshift(np.fft.fftfreq(size, 1)), np.fft.fftshift(powers), len(segments)
        )


def _clipped_share(samples: np.ndarray) -> float:
    """Of those whose I or Q stands at the highest or the lowest level."""
    parts = samples.view(np.float32)
    if len(np.unique(parts[: 1 << 16])) < _FEWEST_LEVELS:
        return 0
    margin = _PEAK_TOLERANCE * (float(parts.max()) - float(parts.min())) / 2
    at_limit = (parts >= parts.max() - margin) | (parts <= parts.min() + margin)
    return float(at_limit.reshape(-1, 2).any(axis=1).mean())


def _energy(samples: np.ndarray) -> float:
    with np.errstate(all="ignore"):
        parts = samples.ravel().view(np.float32)
        energy = float(np.einsum("i,i->", parts, parts))
    return energy if math.isfinite(energy) else 0.0
