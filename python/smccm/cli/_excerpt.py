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
_SMOOTHED_BINS = 5  # which also removes a tone
_SIGNIFICANT_DEVIATIONS = 6

_LINE_SAMPLES, _MOST_HARMONICS = 1 << 18, 32

_PEAK_TOLERANCE = 0.005
_FEWEST_LEVELS = 32  # under this it is a coarse converter or a clean square wave, and no clipping


class Spectrum(NamedTuple):
    cycles_per_sample: np.ndarray
    powers: np.ndarray
    segments: int


class Band(NamedTuple):
    """Where the strongest hump is above half its height, in cycles a sample."""

    centre: float
    width: float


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

    def band(self, is_real: bool) -> Band | None:
        """None if the spectrum is flat."""
        cycles, powers, segments = self.spectrum()
        if len(powers) < 4 * _SMOOTHED_BINS:
            return None
        shifts = range(-(_SMOOTHED_BINS // 2), _SMOOTHED_BINS // 2 + 1)
        smooth = np.median([np.roll(powers, shift) for shift in shifts], axis=0)
        smooth = np.mean([np.roll(smooth, shift) for shift in shifts], axis=0)
        floor = np.quantile(smooth, 0.15)
        excess = np.where(is_real & (cycles < 0), 0, smooth - floor)
        if excess.max() <= _SIGNIFICANT_DEVIATIONS * floor / math.sqrt(2 * segments):
            return None
        # Half of its plateau, since a code's ripple would make the highest bin too high
        is_above = excess > np.median(excess[excess > excess.max() / 3]) / 2
        start = _middle_of_longest_gap(is_above)
        inside = np.flatnonzero(np.roll(is_above, -start))
        centre = cycles[0] + (start + (inside[0] + inside[-1]) / 2) / len(cycles)
        return Band(math.remainder(centre, 1), float(inside[-1] - inside[0] + 1) / len(cycles))

    def samples_per_chip_near(self, width: float, code_chips: int) -> float | None:
        """The power repeats with the code, so its spectrum has lines at multiples of that rate."""
        powers = np.sum(np.abs(self.samples()[:_LINE_SAMPLES].astype(complex)) ** 2, axis=1)
        size = 2 * 2 ** math.ceil(math.log2(len(powers)))
        lines = np.abs(np.fft.fft((powers - powers.mean()) * np.hanning(len(powers)), size)) ** 2
        bins = np.arange(max(1, round(0.7 * width * size)), min(size, round(1.6 * width * size)))
        harmonics = np.unique(np.linspace(1, code_chips, _MOST_HARMONICS).round())
        combs = sum(
            lines[(bins * harmonic / code_chips).round().astype(int)] for harmonic in harmonics
        )
        return size / int(bins[np.argmax(combs)]) if len(bins) else None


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


def _middle_of_longest_gap(is_above: np.ndarray) -> int:
    """On a circle."""
    above = np.flatnonzero(is_above)
    gaps = np.diff(above, append=above[0] + len(is_above))
    return int(above[gaps.argmax()] + (gaps.max() + 1) // 2) % len(is_above)
