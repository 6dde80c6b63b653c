# SPDX-License-Identifier: GPL-3.0-or-later
"""A signature is what one symbol of one user looks like at the antennas. It is the mean of many
windows, each turned back by its symbol."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ._spectrum import Band

_BATCH_VALUES = 1 << 20
_CORE_SHARE, _WHOLE_SHARE = 0.85, 0.97  # of the energy


class Signature(NamedTuple):
    waveform: np.ndarray  # antennas by samples; two periods, with the symbol in the middle
    period_samples: float
    noise_power: float  # in each of its samples
    next_likeness: complex  # the mean of a symbol times the conjugate of the one before
    core_band: Band  # about as wide as the chip rate, unless the code or an echo narrows it
    whole_band: Band
    is_alone: bool = False  # nothing else stood over the noise where it was found


def window_samples(period_samples: float) -> int:
    return int(fft.next_fast_len(math.ceil(2 * period_samples)))


def window_spectra(samples: np.ndarray, starts: np.ndarray, size: int) -> np.ndarray:
    """Windows by antennas by bins. A start may lie between two samples, or outside them all."""
    whole = np.round(starts).astype(int)
    first, end = int(whole.min()), int(whole.max()) + size
    own = samples[max(first, 0) : max(end, 0)]
    before = min(max(-first, 0), end - first)
    padded = np.pad(own, ((before, end - first - before - len(own)), (0, 0)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, size, axis=0)[whole - first]
    spectra = fft.fft(windows, norm="ortho", overwrite_x=True)
    # A table of 32 fractions is far cheaper than a phase ramp for each window.
    ramps = np.exp(2j * np.pi * np.outer(np.arange(-16, 17) / 32, fft.fftfreq(size)))
    spectra *= ramps.astype(np.complex64)[np.round(32 * (starts - whole)).astype(int) + 16, None]
    return spectra


def signature_of(
    samples: np.ndarray, starts: np.ndarray, symbols: np.ndarray, period_samples: float
) -> Signature:
    """The symbols begin at those samples, and are as they arrive, with their gain and carrier."""
    size = window_samples(period_samples)
    energy = float(np.vdot(symbols, symbols).real)
    weights = (symbols.conj() / energy).astype(np.complex64)
    total, power = np.zeros((samples.shape[1], size), complex), np.zeros(size)
    batch = max(1, _BATCH_VALUES // total.size)
    for first in range(0, len(starts), batch):
        own = slice(first, first + batch)
        spectra = window_spectra(samples, starts[own] - (size - period_samples) / 2, size)
        total += np.tensordot(weights[own], spectra, 1)
        power += np.abs(weights[own]) ** 2 @ np.sum(np.abs(spectra) ** 2, axis=1)
    own_power = np.sum(np.abs(total) ** 2, axis=0)
    own_share = float(np.sum(np.abs(symbols) ** 4)) / energy**2
    # The windows hold two symbols' worth of the user itself.
    noise_power = max(power.sum() - 2 * own_power.sum() * own_share, power.sum() / 100)
    is_next = np.diff(starts) < 1.5 * period_samples
    return Signature(
        fft.ifft(total, norm="ortho"),
        period_samples,
        noise_power / total.size,
        complex(np.vdot(symbols[:-1] * is_next, symbols[1:]) / energy),
        _band(own_power, power, _CORE_SHARE),
        _band(own_power, power, _WHOLE_SHARE),
    )


def _band(powers: np.ndarray, noise_powers: np.ndarray, share: float) -> Band:
    """The narrowest that holds that share of what stands over the noise."""
    size, span = len(powers), max(5, len(powers) // 50)
    noise = ndimage.uniform_filter1d(noise_powers, span, mode="wrap")
    excess = ndimage.uniform_filter1d(powers, span, mode="wrap") - noise
    excess = np.where(excess > min(4 / math.sqrt(span) + 0.3, 2) * noise, excess, 0)
    if not excess.any():
        return Band(0, 1)
    sums = np.r_[0, np.cumsum(np.tile(excess, 2))]
    widths = np.searchsorted(sums, sums[:size] + share * sums[size]) - np.arange(size)
    first = int(widths.argmin())
    return Band(math.remainder((first + (widths[first] - 1) / 2) / size, 1), widths[first] / size)
