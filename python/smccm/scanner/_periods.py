# SPDX-License-Identifier: GPL-3.0-or-later
"""A code's period. Whatever the data and the carrier, a stretch of signal resembles those that lie
whole periods later, so the power of short correlations has a comb of peaks along the lag."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from ._spectrum import emphasised

SHORTEST_PERIOD_SAMPLES = 6.9
_FIRST_BLOCK_SAMPLES, LAST_BLOCK_SAMPLES = 16, 1 << 14  # each is four times the one before
_LAG_BLOCKS = 64
_FEWEST_TEETH = 6
_USED_SAMPLES, _FEWEST_USED_BLOCKS = 1 << 18, 96
_BATCH_VALUES = 1 << 19
_PRIMES = (2, 3, 5, 7, 11, 13)
_FAINT_SCORE, _MOST_POLISHED_BLOCK, _POLISHING_LAGS = 16, 256, 32
_LEAST_SCORE = 5.5  # the best comb in noise has under 5


class Comb(NamedTuple):
    period_samples: float
    score: float  # about its height in deviations of the noise
    deviations: np.ndarray  # of each lag, for the plot


def block_sizes(count: int) -> list[int]:
    """Each serves periods of 3/4 to 3 times its length."""
    sizes = [_FIRST_BLOCK_SAMPLES * 4**step for step in range(8)]
    return [size for size in sizes if size <= min(LAST_BLOCK_SAMPLES, count / 4 / _FEWEST_TEETH)]


def combs_in(samples: np.ndarray, block: int) -> Iterator[Comb]:
    """The best first. Users whose clocks differ give one each."""
    wanted = max(
        _USED_SAMPLES // block, _FEWEST_USED_BLOCKS // (3 if block == LAST_BLOCK_SAMPLES else 1)
    )
    samples = emphasised(_strongest(samples, (wanted + _LAG_BLOCKS + 1) * block))
    deviations = _standardised(_correlation_powers(samples, block), block)
    teeth = np.arcsinh(deviations)  # or one great peak, such as OFDM's, would make a comb
    shortest = SHORTEST_PERIOD_SAMPLES if block == _FIRST_BLOCK_SAMPLES else 0.7 * block
    periods, scores = _comb_scores(teeth, shortest, 3.1 * block)
    for _ in range(3):
        if not len(scores) or scores.max() < _LEAST_SCORE:
            return
        best = int(scores.argmax())
        for rough in dict.fromkeys([_fundamental(teeth, periods[best]), periods[best]]):
            period = _refined(deviations, rough)
            if period >= SHORTEST_PERIOD_SAMPLES and not _is_too_fine(deviations, period):
                if scores[best] < _FAINT_SCORE and block <= _MOST_POLISHED_BLOCK:
                    period = _polished(samples, period, len(deviations))
                yield Comb(period, float(scores[best]), deviations)
            if rough < SHORTEST_PERIOD_SAMPLES:  # the chips' own comb
                break
        # Its teeth raise the combs of all simple ratios, too.
        near = (np.arange(len(teeth)) + 0.04 * period + 2) % period < 0.08 * period + 4
        teeth = np.where(near, 0, teeth)
        periods, scores = _comb_scores(teeth, shortest, 3.1 * block)


def _correlation_powers(samples: np.ndarray, block: int) -> np.ndarray:
    """For each lag, the mean power of a block's correlation with the samples that much later."""
    lags = min(_LAG_BLOCKS * block, len(samples) // 2)
    size = fft.next_fast_len(lags + 9 * block)
    groups = max(1, (len(samples) - lags) // (8 * block))
    stream = _levelled(samples, block)
    stream = np.pad(stream, ((0, max(0, 8 * block * groups + size - len(stream))), (0, 0)))
    # Eight blocks in a row share the transform of what follows them.
    frames = np.lib.stride_tricks.sliding_window_view(stream, size, axis=0)[:: 8 * block][:groups]
    powers = np.zeros(lags)
    batch = max(1, _BATCH_VALUES // size // samples.shape[1])
    for first in range(0, groups, batch):
        chosen = frames[first : first + batch]
        later = fft.fft(chosen)
        for start in range(0, 8 * block, block):
            own = fft.fft(chosen[..., start : start + block], size)
            np.conjugate(own, out=own)
            own *= later
            correlations = fft.ifft(own.sum(axis=1), overwrite_x=True)[:, start : start + lags]
            parts = correlations.view(np.float32)
            powers += np.einsum("ij,ij->j", parts, parts).reshape(-1, 2).sum(axis=1)
    return powers


def strongest_start(samples: np.ndarray, count: int) -> int:
    """Of the stretch of that length with the most energy, to within an eighth of it."""
    step = max(1, count // 8)
    if len(samples) // step <= 8:
        return 0
    parts = (samples[first : first + step] for first in range(0, len(samples) - step + 1, step))
    energies = np.nan_to_num([np.sum(np.abs(part) ** 2.0, dtype=float) for part in parts], posinf=0)
    return int(np.convolve(energies, np.ones(8), "valid").argmax()) * step


def _strongest(samples: np.ndarray, count: int) -> np.ndarray:
    first = strongest_start(samples, count)
    return samples[first : first + count]


def _levelled(samples: np.ndarray, block: int) -> np.ndarray:
    """So that one loud burst does not drown all the rest."""
    span = max(4 * block, 256)
    frames = np.pad(samples, ((0, -len(samples) % span), (0, 0))).reshape(
        -1, span, samples.shape[1]
    )
    powers = np.mean(np.abs(frames) ** 2, axis=(1, 2))
    gains = 1 / np.sqrt(np.maximum(powers, powers.mean()) + 1e-30)
    return (frames * gains[:, None, None]).reshape(-1, samples.shape[1])[: len(samples)]


def _standardised(powers: np.ndarray, block: int) -> np.ndarray:
    """Less a running median, and over the deviation of the rest."""
    span = min(max(32, block), len(powers))
    rows = powers[: len(powers) // span * span].reshape(-1, span)
    middles = (np.arange(len(rows)) + 0.5) * span
    excess = (
        powers / (np.interp(np.arange(len(powers)), middles, np.median(rows, axis=1)) + 1e-30) - 1
    )
    return excess / max(1.4826 * float(np.median(np.abs(excess))), 1e-4)


def _at(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    whole = places.astype(int)
    below = values[whole]
    return below + (places - whole) * (values[whole + 1] - below)


def _comb_scores(
    teeth: np.ndarray, shortest: float, longest: float
) -> tuple[np.ndarray, np.ndarray]:
    """From one period to the next, the last tooth moves by a sample."""
    last_lag = len(teeth) - 2
    centred = teeth - teeth.mean()
    periods, scores = [np.zeros(0)], [np.zeros(0)]
    count = max(_FEWEST_TEETH, int(last_lag / longest))
    while (top := min(longest, last_lag / count)) > shortest:
        following = max(count + 1, count * 9 // 8)
        own = np.arange(max(shortest, last_lag / following), top, 1 / count)
        total = np.zeros(len(own))
        for tooth in range(1, count + 1):
            total += _at(centred, own * tooth)
        periods.append(own)
        scores.append(total / math.sqrt(count))
        count = following
    return np.concatenate(periods), np.concatenate(scores)


def _fundamental(teeth: np.ndarray, period: float) -> float:
    """A comb may be every second tooth of the true one, or every third."""
    count = int((len(teeth) - 2) / period)
    height = _at(teeth, period * np.arange(1, count + 1)).mean()
    for parts in _PRIMES:
        numbers = np.arange(1, count * parts)
        between = _at(teeth, period / parts * numbers[numbers % parts > 0])
        if period / parts > 1.5 and between.mean() > 0.7 * height:
            return _fundamental(teeth, period / parts)
    return period


def _is_too_fine(deviations: np.ndarray, period: float) -> bool:
    """Whether only every second tooth is real, or every third. Longer blocks will find those."""
    numbers = np.arange(1, int((len(deviations) - 2) / period) + 1)
    heights = _at(deviations, period * numbers)
    if heights.max() > 3 * max(heights[0], np.median(heights)) + 5:
        return True
    for step in (each for each in _PRIMES if each <= len(numbers)):
        real, rest = heights[numbers % step == 0], heights[numbers % step > 0].mean()
        if real.mean() > max(2 * rest, rest + 3.5 / math.sqrt(len(real))):
            return True
    return False


def _refined(deviations: np.ndarray, period: float) -> float:
    numbers = np.arange(1, max(2, int((len(deviations) - 5) / period) + 1))
    shifts = np.linspace(-1.5, 1.5, 13)
    places = np.outer(period + shifts / len(numbers), numbers).clip(0, len(deviations) - 2)
    heights = _at(deviations, places).sum(axis=1)
    near = slice(max(0, heights.argmax() - 3), heights.argmax() + 4)
    curve, slope, _ = np.polyfit(shifts[near], heights[near], 2)
    shift = -slope / (2 * curve) if curve < 0 else shifts[heights.argmax()]
    return period + float(np.clip(shift, -1.5, 1.5)) / len(numbers)


def _polished(samples: np.ndarray, period: float, lags: int) -> float:
    """A faint comb leaves the period too rough to add up many symbols. The products of nearby
    samples have lines at its harmonics, which are as sharp as the recording is long."""
    size = fft.next_fast_len(2 * len(samples))
    lines = np.zeros(size, np.float32)
    for lag in np.unique(np.linspace(0, period / 2, _POLISHING_LAGS).astype(int)):
        products = np.sum(samples[lag:] * samples[: len(samples) - lag].conj(), axis=1)
        lines += np.abs(fft.fft(products - products.mean(), size)) ** 2
    periods = period * (1 + np.arange(-4 / lags, 4 / lags, 1 / size))
    harmonics = np.r_[1 - math.ceil(period / 2) : 0, 1 : math.ceil(period / 2)]
    heights = lines[np.round(size * harmonics / periods[:, None]).astype(int) % size]
    return float(periods[heights.sum(axis=1).argmax()])
