# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a signal lies in the band, and a view of the samples that holds little else."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, signal

_BINS = 256
_PART_VALUES = 1 << 17  # that are worked on at once, to save memory
_TONE_RATIO, _TONE_REACH_BINS = 16, 6  # a code's own ripple stays under that
_SHOWN_RATIO = 30  # what lies further under the peak is a pulse's sidelobe
_SIGNIFICANT_DEVIATIONS = 7  # the best band of white noise has under 6
# A view needs two samples a chip. Of a faint signal, only a hump that an echo makes may show.
_VIEW_WIDTHS, _FAINT_VIEW_WIDTHS, _FAINT_VIEW, _FAINT_RATIO = 2.4, 8, 0.25, 4
_WORTHWHILE_SHARE = 0.8


class Band(NamedTuple):
    """In cycles a sample."""

    centre: float
    width: float


class View(NamedTuple):
    """Samples by antennas, of a part of the band."""

    samples: np.ndarray
    centre: float = 0.0  # in cycles for each of the input's samples
    step: float = 1.0  # the input's samples for each of these


def power_spectrum(samples: np.ndarray, bins: int = _BINS) -> tuple[np.ndarray, int]:
    """In the FFT's order, and how many spectra it is the mean of."""
    frames = samples[: len(samples) // bins * bins].T.reshape(-1, bins)
    window = np.hanning(bins + 2)[1:-1].astype(np.float32)
    parts = np.array_split(frames, 1 + frames.size // _PART_VALUES)
    sums = [np.sum(np.abs(fft.fft(part * window)) ** 2, axis=0, dtype=float) for part in parts]
    return np.sum(sums, axis=0) / len(frames), len(frames)


def best_band(powers: np.ndarray, floor: float) -> tuple[Band, float]:
    """The run of bins that stands furthest over the floor, and its sum over the root of its length.

    Logarithms are summed, so that an echo's ripple does not split the band.
    """
    size = len(powers)
    excess = np.log(np.maximum(powers / max(floor, powers.max() / _SHOWN_RATIO), 0.8))
    sums = np.r_[0, np.cumsum(np.tile(excess, 2))]
    widths = np.unique(np.geomspace(1, size, 100).round().astype(int))
    scores = (sums[widths[:, None] + np.arange(size)] - sums[:size]) / np.sqrt(widths)[:, None]
    row, first = np.unravel_index(scores.argmax(), scores.shape)
    centre = 0 if widths[row] == size else math.remainder((first + (widths[row] - 1) / 2) / size, 1)
    return Band(centre, widths[row] / size), float(scores.max())


def occupied_band(samples: np.ndarray, is_real: bool = False) -> Band | None:
    """None if the spectrum is flat, tones apart. A real signal's lies above 0."""
    bins = _BINS * (2 if is_real else 1)
    if len(samples) < 4 * bins:
        return None
    powers, count = power_spectrum(samples, bins)
    powers = powers[:_BINS]
    around = ndimage.median_filter(powers, 2 * _TONE_REACH_BINS + 1, mode="wrap")
    powers = np.where(powers > _TONE_RATIO * around, around, powers)
    # The tenth percentile of noise lies so far under its mean.
    floor = np.quantile(powers, 0.1) / max(0.5, 1 - 1.28 / math.sqrt(count))
    if powers.max() <= 0:
        return None
    band, score = best_band(powers, floor)
    if score * math.sqrt(count / 2) < _SIGNIFICANT_DEVIATIONS:  # the window joins neighbours
        return None
    return Band(band.centre % 1 / 2, band.width / 2) if is_real else band


def clear_band(samples: np.ndarray, is_real: bool) -> Band | None:
    """None unless it stands well over the rest. Less may be ripple on a full band."""
    band = occupied_band(samples, is_real)
    return None if not band or _is_faint(power_spectrum(samples)[0], band) else band


def is_on_real_carrier(samples: np.ndarray) -> bool:
    """Real samples whose band reaches down to 0 are BPSK on no carrier, with no mirror image."""
    if samples.imag.any():
        return False
    band = occupied_band(samples, True)
    return not band or band.centre - band.width / 2 > 0.02 * band.width or band.width > 0.45


def views_of(samples: np.ndarray, is_real: bool) -> list[View]:
    """Of the occupied band, if that is narrow, and then of all. DC and tones are taken out,
    and the antennas whitened."""
    spectrum = _without_tones(samples)
    if samples.shape[1] > 1:
        spectrum = _whitened(spectrum[: len(spectrum) // 2] if is_real else spectrum, spectrum)
    whole = Band(0.25, 0.5) if is_real else Band(0, 1)
    if is_real:
        spectrum[len(spectrum) // 2 :] = 0
    views = []
    if band := occupied_band(samples, is_real):
        is_faint = _is_faint(power_spectrum(samples)[0], band)
        width = max(_VIEW_WIDTHS * band.width, 4 / _BINS)
        width = max(_FAINT_VIEW_WIDTHS * band.width, _FAINT_VIEW) if is_faint else width
        if width < _WORTHWHILE_SHARE:
            views.append(_cut(spectrum, Band(band.centre, width), len(samples)))
    return [*views, _cut(spectrum, Band(whole.centre, 1), len(samples))]


def _is_faint(powers: np.ndarray, band: Band) -> bool:
    return bool(powers[round(band.centre * _BINS)] < _FAINT_RATIO * np.quantile(powers, 0.1))


def emphasised(samples: np.ndarray) -> np.ndarray:
    """A faint signal's frequencies weighted by its power there, as a quadratic detector wants."""
    if not (band := occupied_band(samples)):
        return samples
    powers = power_spectrum(samples)[0]
    if not _is_faint(powers, band):
        return samples
    smooth = ndimage.gaussian_filter1d(powers, max(5, band.width * _BINS / 6), mode="wrap")
    excess = np.maximum(smooth - np.quantile(smooth, 0.25), 0)
    taps = fft.fftshift(fft.ifft(np.sqrt(excess / excess.max()))) * np.hanning(_BINS + 1)[:-1]
    return signal.oaconvolve(samples, taps[:, None].astype(np.complex64), "same", axes=0)


def _whitened(measured: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    """That levels their gains and a broadband jammer. A dead one stays down."""
    some = measured[:: max(1, len(measured) >> 16)].astype(complex)
    powers, directions = np.linalg.eigh(some.conj().T @ some)
    mixing = directions / np.sqrt(np.maximum(powers / powers[-1], 1e-5))
    return spectrum @ mixing.astype(np.complex64)


def _without_tones(samples: np.ndarray) -> np.ndarray:
    size = fft.next_fast_len(len(samples))
    spectrum = fft.fft(samples - samples.mean(axis=0), size, axis=0, overwrite_x=True)
    if len(samples) >= 16 * _BINS:
        powers = power_spectrum(samples - samples.mean(axis=0), 4 * _BINS)[0]
        around = ndimage.median_filter(powers, 2 * _TONE_REACH_BINS + 1, mode="wrap")
        is_tone = powers > _TONE_RATIO * np.maximum(around, np.mean(powers) / _TONE_RATIO)
        if is_tone.any():
            gains = np.where(is_tone, np.sqrt(around / np.maximum(powers, 1e-300)), 1)
            for first in range(0, size, _PART_VALUES):
                part = spectrum[first : first + _PART_VALUES]
                places = (first + np.arange(len(part))) * (len(gains) / size)
                part *= np.interp(places, np.arange(len(gains)), gains, period=len(gains))[:, None]
    return spectrum


def _cut(spectrum: np.ndarray, band: Band, count: int) -> View:
    size = len(spectrum)
    kept = min(size, fft.next_fast_len(math.ceil(band.width * size)))
    centre = round(band.centre * size)
    turned = np.roll(spectrum, -centre, axis=0)
    if kept < size:
        turned = np.concatenate([turned[: kept - kept // 2], turned[size - kept // 2 :]])
    samples = fft.ifft(turned, axis=0, overwrite_x=True)
    return View(samples[: count * kept // size], centre / size, size / kept)
