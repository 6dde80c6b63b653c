# SPDX-License-Identifier: GPL-3.0-or-later
"""The chips' pulse and carrier, from a response that also holds the echoes."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ._chips import Reading

_ROLLOFFS = (None, *np.round(np.arange(0.1, 1.01, 0.05), 2).tolist())
_SHIFTS = (0, -0.5, 0.5)  # of the chip rate, which the chips alone cannot tell apart
_PATHS = 4
_PATH_STEPS = 6  # in each tap


class Pulse(NamedTuple):
    rolloff: float | None
    reading: Reading  # on the carrier that centres the pulse


def fit_pulse(reading: Reading, centre_cycles: float | None = None) -> Pulse:
    """The shape with which a few paths explain most. Where a chip has about one sample, only the
    nearness to `centre_cycles` can choose a carrier."""
    length, size = len(reading.soft_chips), len(reading.passed)
    if centre_cycles is not None:
        halves = round(2 * (centre_cycles - reading.carrier_cycles) / length)
        return Pulse(None, _moved(reading, halves / 2))
    heard = fft.fft(reading.response, size)
    cycles = fft.fftfreq(size, 1 / reading.taps_per_chip)
    cases = [(rolloff, shift) for shift in _SHIFTS for rolloff in _ROLLOFFS]
    shapes = (
        np.array([_shape(cycles - shift, rolloff) for rolloff, shift in cases]) * reading.passed
    )
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-30
    rolloff, shift = cases[int(_unexplained(heard, shapes).argmin())]
    return Pulse(rolloff, _moved(reading, shift))


def _moved(reading: Reading, shift: float) -> Reading:
    length = len(reading.soft_chips)
    return reading._replace(
        soft_chips=reading.soft_chips * np.cos(2 * np.pi * shift * np.arange(length)),
        carrier_cycles=reading.carrier_cycles + shift * length,
    )


def _shape(cycles_per_chip: np.ndarray, rolloff: float | None) -> np.ndarray:
    if rolloff is None:
        return np.sinc(cycles_per_chip)
    edge = np.clip((np.abs(cycles_per_chip) - (1 - rolloff) / 2) / rolloff, 0, 1)
    return np.cos(np.pi / 2 * edge)


def _unexplained(heard: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    """For each shape. Every path is taken out and placed again, twice over."""
    size = heard.shape[1]
    bins = np.round(fft.fftfreq(size) * size).astype(int)
    fine = _PATH_STEPS * size // 4
    rest = np.tile(heard, (len(shapes), 1, 1)).astype(np.complex64)
    paths = np.zeros((_PATHS, *rest.shape), np.complex64)
    padded = np.zeros((*rest.shape[:2], fine), np.complex64)
    ramps = np.exp(-2j * np.pi * np.arange(fine) / fine).astype(np.complex64)
    for path in [0, 1, 0, 1, 2, 0, 1, 2, 3, 0, 1, 2, 3]:
        rest += paths[path]
        padded[..., bins] = rest * shapes[:, None]
        gains = fft.ifft(padded, norm="forward")
        best = np.sum(np.abs(gains) ** 2, axis=1).argmax(axis=1)
        own = shapes * ramps[np.outer(best, bins) % fine]
        paths[path] = gains[np.arange(len(shapes)), :, best][..., None] * own[:, None]
        rest -= paths[path]
    return np.sum(np.abs(rest) ** 2, axis=(1, 2))
