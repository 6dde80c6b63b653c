# SPDX-License-Identifier: GPL-3.0-or-later
"""The complex gain behind the filter: an AGC, and a carrier loop that steers its own bandwidth.

lib/core/adapt/gain_loop.h gives the reasons for the constants.
"""

import cmath
import math

from ._model import clamp

# The phase moves each symbol. All else, the lock detector and the budget move once in so many.
BLOCK_SYMBOLS = 8
NARROWEST_BANDWIDTH = 1 / 32
AGC_GAIN, LARGEST_AGC_STEP = 1 / 64, 0.1
LARGEST_FREQUENCY_GAIN = 0.02
STEERING_GAIN, STEERING_BIAS = 0.25, 0.1
SLIP_LIMIT = 0.016


class GainLoop:
    """`bandwidth` is the share of a phase error that is corrected at once."""

    def __init__(self, gain: complex, rotation_rad: float, bandwidth: float) -> None:
        self.gain, self.magnitude = complex(gain), abs(gain)
        self.rotation_rad, self.bandwidth = rotation_rad, bandwidth
        self.past_errors = 0.0  # each weighted by how much of its correction is left
        self._begin_block()

    def _begin_block(self) -> None:
        self.errors = 0j
        self.error_energy = self.past_energy = self.agreement = 0.0

    @property
    def phase_error_power(self) -> float:
        return self.error_energy / BLOCK_SYMBOLS

    def set_magnitude(self, magnitude: float) -> None:
        self.gain, self.magnitude = cmath.rect(magnitude, cmath.phase(self.gain)), magnitude

    def advance(self, error: complex) -> None:
        """`error` is z conj(decision - z)."""
        self.errors += error
        self.error_energy += error.imag**2
        self.past_energy += self.past_errors**2
        self.agreement += error.imag * self.past_errors
        self.past_errors = (1 - self.bandwidth) * self.past_errors + error.imag
        turn = self.bandwidth * error.imag
        self.gain *= cmath.exp(-1j * self.rotation_rad) * complex(1 - turn**2 / 2, -turn)

    def finish_block(self, levels: bool, steers: bool, baseline_error_power: float) -> None:
        step = clamp(AGC_GAIN * self.errors.real, -LARGEST_AGC_STEP, LARGEST_AGC_STEP)
        self.set_magnitude(self.magnitude * (1 + step) if levels else self.magnitude)
        if steers and self.bandwidth > 0:
            self.rotation_rad += (
                min(self.bandwidth**2 / 4, LARGEST_FREQUENCY_GAIN) * self.errors.imag
            )
            # Errors that repeat those before them show that the loop lags.
            correlation = self.agreement / math.sqrt(self.error_energy * self.past_energy + 1e-20)
            wanted = self.bandwidth * (1 + STEERING_GAIN * (correlation - STEERING_BIAS))
            widest = clamp(SLIP_LIMIT / baseline_error_power, NARROWEST_BANDWIDTH, 1)
            self.bandwidth = clamp(wanted, NARROWEST_BANDWIDTH, widest)
        self._begin_block()
