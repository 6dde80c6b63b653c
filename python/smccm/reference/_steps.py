# SPDX-License-Identifier: GPL-3.0-or-later
"""Steps in level, phase or frequency that are too sudden for the gain loop.

lib/core/adapt/step_detector.cc gives the reasons for the constants.
"""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ._model import Constellation, energy

SPANS = (6, 12, 32)
STEP_SIGNIFICANCE, FREQUENCY_SIGNIFICANCE = 20, 8  # log likelihood ratios
EXPLAINED_RATIO, LARGEST_ERROR_POWER = 2, 0.1
LEAST_BASELINE = 2e-3
SMALLEST_LEVEL_STEP = 1.2
FREQUENCY_BINS = 64


class GainStep(NamedTuple):
    gain: complex  # for the next symbol
    rotation_rad: float
    error_power: float  # that the latest outputs would have had
    changes_magnitude: bool


class Line(NamedTuple):
    """A carrier through some outputs, with its phase at their middle."""

    phase_rad: float
    slope_rad: float
    error_energy: float


class StepDetector:
    def __init__(self, constellation: Constellation) -> None:
        self.constellation = constellation
        self.latest: deque[tuple[complex, float]] = deque(maxlen=max(SPANS))

    def add(self, filtered: complex, error_power: float) -> None:
        """A filter output before the gain, and the squared error that it had after it."""
        self.latest.append((filtered, error_power))

    def clear(self) -> None:
        self.latest.clear()

    def mean_power(self, symbols: int) -> float:
        filtered = np.array([value for value, _ in self.latest][-symbols:])
        return energy(filtered) / symbols if len(filtered) == symbols else math.nan

    def find(self, gain: complex, rotation_rad: float, baseline: float) -> GainStep | None:
        spans = (span for span in SPANS if span <= len(self.latest))
        steps = (
            self._fit(span, gain, rotation_rad, max(baseline, LEAST_BASELINE)) for span in spans
        )
        return next(filter(None, steps), None)

    def _modulus_error_power(self, span: int) -> float:
        """No gain mends a spread of the modulus, and noise has as much again across it."""
        modulus = np.abs(np.array(self.latest)[-span:, 0]).mean()
        return 2 * (1 - modulus**2 / self.mean_power(span))

    def _fit(
        self, span: int, gain: complex, rotation_rad: float, baseline: float
    ) -> GainStep | None:
        filtered, errors = np.array(self.latest)[-span:].T
        z, error_energy = gain * filtered, errors.real.sum()
        if not 0 < energy(z) < math.inf:
            return None
        modulus, power = np.abs(z).mean(), energy(z) / span

        def is_step(error_power: float, noise: float, limit: float = math.inf) -> bool:
            significant = error_energy - span * error_power > STEP_SIGNIFICANCE * noise
            return significant and error_power < min(EXPLAINED_RATIO * baseline, limit)

        if not is_step(self._modulus_error_power(span), baseline):
            return None
        changes_magnitude = not 1 / SMALLEST_LEVEL_STEP <= power / modulus <= SMALLEST_LEVEL_STEP
        scale = modulus / power if changes_magnitude else 1
        # In the wake of a new user the noise is above its baseline, and a few outputs fit by luck.
        noise = max(baseline, self._modulus_error_power(len(self.latest)))
        z = scale * z * np.exp(1j * rotation_rad * (span - np.arange(span)))
        line = self._line(z, None)
        if span > SPANS[0]:
            peak = np.abs(np.fft.fft(self.constellation.stripped(z), FREQUENCY_BINS)).argmax()
            cycles = math.remainder(peak / FREQUENCY_BINS, 1)
            sloped = self._line(z, self.constellation.step_rad * cycles)
            if line.error_energy - sloped.error_energy > FREQUENCY_SIGNIFICANCE * noise:
                line = sloped
        noise = baseline if changes_magnitude else noise  # that step spreads the modulus itself
        if not is_step(line.error_energy / span, noise, LARGEST_ERROR_POWER):
            return None
        turn = cmath.rect(scale, -line.phase_rad - line.slope_rad * (span + 1) / 2)
        rotation_rad += line.slope_rad
        return GainStep(gain * turn, rotation_rad, line.error_energy / span, changes_magnitude)

    def _line(self, z: np.ndarray, slope_rad: float | None) -> Line:
        """Near the slope given; without one, level."""
        points, t = self.constellation, np.arange(len(z)) - (len(z) - 1) / 2
        slope = slope_rad or 0.0
        phase = np.angle(points.stripped(z * np.exp(-1j * slope * t)).sum()) / points.order
        level = z * np.exp(-1j * (phase + slope * t))
        errors_rad = (level * points.nearest(level).conj()).imag
        phase += errors_rad.mean()
        slope += 0 if slope_rad is None else errors_rad @ t / (t @ t)
        level = z * np.exp(-1j * (phase + slope * t))
        return Line(phase, slope, energy(level - points.nearest(level)))
