# SPDX-License-Identifier: GPL-3.0-or-later
"""One user as a radio hears it: pulse-shaped, delayed, and with its own clock and carrier."""

import math

import numpy as np

from ._model import clamp
from ._user import UserSignal

PHASES_PER_CHIP = 1024  # sampling instants are rounded to this grid


def _lanczos(x: np.ndarray, reach: int) -> np.ndarray:
    return np.where(np.abs(x) < reach, np.sinc(x) * np.sinc(x / reach), 0)


def _root_raised_cosine(t: np.ndarray, a: float) -> np.ndarray:
    edges = sum(np.sinc(a * t + q) * np.cos(np.pi * (t + q)) for q in (0.25, -0.25))
    return (1 - a) * np.sinc((1 - a) * t) + a * edges


def chip_pulse(t: np.ndarray, samples_per_chip: float, rolloff: float | None) -> np.ndarray:
    """A chip of about unit energy, over time in chips. It is zero beyond 16 chips."""
    if samples_per_chip == 1:
        return _lanczos(t, 8)
    if rolloff is not None:
        reach = clamp(math.floor(1.4 / rolloff + 0.5), 4, 16)
        pulse = np.where(np.abs(t) < reach, _root_raised_cosine(t, rolloff), 0)
        return pulse / math.sqrt(samples_per_chip)
    # The band-limited rectangle that sums a chip's samples.
    offsets = np.linspace(-0.5, 0.5, math.ceil(samples_per_chip)) * (samples_per_chip - 1)
    pieces = _lanczos(samples_per_chip * t[..., None] + offsets, 4)
    return math.sqrt(samples_per_chip) * pieces.mean(axis=-1)


def _fixed_point(chips: float) -> float:
    """The C++ counts time in 2^-32 chips."""
    return math.floor(chips * 2**32 + 0.5) / 2**32


def radio_samples(signal: UserSignal, n: np.ndarray) -> np.ndarray:
    """x[n] = exp(j 2 pi f n) sum_m chip[m] pulse(m - t[n]), for rising n and each antenna."""
    user, samples_per_chip = signal.user, signal.scenario.samples_per_chip
    rolloff = signal.scenario.rolloff
    # An undelayed rectangular chip fills the first samples; a root raised cosine peaks at sample 0.
    delay_chips = user.delay_chips + ((1 - 1 / samples_per_chip) / 2 if rolloff is None else 0)
    t = n * _fixed_point((1 + 1e-6 * user.clock_ppm) / samples_per_chip)
    t += _fixed_point(-delay_chips)
    whole, phase = np.divmod(np.floor(t * PHASES_PER_CHIP + 0.5).astype(int), PHASES_PER_CHIP)

    near = np.arange(-16, 17)
    m = whole[:, None] + near
    chips = signal.chips(m[0, 0], m[-1, -1] + 1)[m - m[0, 0]]
    pulses = chip_pulse(near - phase[:, None] / PHASES_PER_CHIP, samples_per_chip, rolloff)
    cycles_per_sample = user.carrier_cycles_per_symbol / (len(user.code) * samples_per_chip)
    carrier = np.exp(2j * np.pi * cycles_per_sample * n)
    return np.einsum("n,nm,nma->na", carrier, pulses, chips)
