# SPDX-License-Identifier: GPL-3.0-or-later
"""Fitting a constellation and a carrier to a block of filter outputs.

lib/core/acquire/symbol_fit.cc gives the reasons for the constants.
"""

import math
from typing import Any

import numpy as np

from ._lock import ERROR_POWER_CAP
from ._model import Constellation, clamp

CURVE_ERROR_SHARE = 0.7
HALF_WIDTHS = (1, 2, 4, 8, 16, 32)
FOLLOWER_GAINS = ((0.25, 0.02), (0.8, 0.25))  # of phase and frequency
FOLLOWER_LEAD_SYMBOLS = 24
SLOPE_SYMBOLS = 16


def unit_modulus(z: np.ndarray) -> np.ndarray:
    return z / np.where(z == 0, 1, np.abs(z))


def _strongest_line(z: np.ndarray, constellation: Constellation) -> tuple[float, float]:
    """The first phase and the rotation, from the spectrum of z raised to the points' order."""
    bins = 2 ** math.ceil(math.log2(4 * len(z)))
    spectrum = np.fft.fft(constellation.stripped(z) * np.minimum(np.abs(z) ** 2, 1.5), bins)
    spectrum[0] *= 1.2  # a stray peak may just beat the true one, which is most often at zero
    peak = int(np.abs(spectrum).argmax())
    turn_rad = math.tau * math.remainder(peak / bins, 1)
    return np.angle(spectrum[peak]) / constellation.order, turn_rad / constellation.order


def _from_neighbours(phases_rad: np.ndarray, half_width: int) -> np.ndarray:
    """Each phase as a line through those around it gives it, with its own left out."""
    count = len(phases_rad)
    i = np.arange(count)
    inside = (i >= half_width) & (i + half_width < count)
    span = np.where(inside, 2 * half_width + 1, min(count, 2 * max(half_width, 2) + 1))
    first = np.clip(i - span // 2, 0, count - span)
    sums, moments = (np.r_[0, np.cumsum(weights * phases_rad)] for weights in (1, i))
    total, middle = sums[first + span] - sums[first], first + (span - 1) / 2
    spread = span * (span**2 - 1) / 12
    slope = (moments[first + span] - moments[first] - middle * total) / spread
    leverage = 1 / span + (i - middle) ** 2 / spread
    return (total / span + slope * (i - middle) - leverage * phases_rad) / (1 - leverage)


class CarrierFit:
    """The carrier's phase on each output: a straight line, or with a `half_width`, a curve through
    so many neighbours on each side."""

    def __init__(self, z: np.ndarray, constellation: Constellation) -> None:
        self.constellation = constellation
        first_rad, rotation_rad = _strongest_line(z, constellation)
        self.phases_rad = first_rad + rotation_rad * np.arange(len(z))
        self.half_width = 0
        self._fit_line(z)
        if self.may_improve(z):
            self._try_curve(z)

    def may_improve(self, z: np.ndarray) -> bool:
        """No phase mends a spread of the modulus, and noise has as much again across it."""
        modulus_error_power = np.minimum((np.abs(z) - 1) ** 2, 1).mean()
        return 2 * modulus_error_power < CURVE_ERROR_SHARE * self._error_power(z, self.phases_rad)

    def decide(self, z: np.ndarray) -> np.ndarray:
        """Improves the fit, and gives the nearest symbols with the carrier on them."""
        if self.half_width:
            self.half_width, self.phases_rad = self._smoothed(self._measured(z, self.phases_rad))
        else:
            self._fit_line(z)
        return self._nearest(z, self.phases_rad)

    def rotation_rad(self, index: int) -> float:
        last = len(self.phases_rad) - 1
        span = min(max(SLOPE_SYMBOLS, 4 * self.half_width), last)
        first = int(clamp(index - span // 2, 0, last - span))
        return float(self.phases_rad[first + span] - self.phases_rad[first]) / span

    def phase_rad(self, index: int) -> float:
        inside = min(index, len(self.phases_rad) - 1)
        return float(self.phases_rad[inside]) + (index - inside) * self.rotation_rad(inside)

    def _nearest(self, z: Any, phases_rad: Any) -> Any:
        carrier = np.exp(1j * phases_rad)
        return carrier * self.constellation.nearest(z / carrier)

    def _error_power(self, z: np.ndarray, phases_rad: np.ndarray) -> float:
        return np.minimum(np.abs(z - self._nearest(z, phases_rad)) ** 2, ERROR_POWER_CAP).mean()

    def _measured(self, z: Any, guess_rad: Any) -> Any:
        residue = z * self._nearest(z, guess_rad).conj()
        return guess_rad + residue.imag / np.maximum(1, np.abs(residue))

    def _fit_line(self, z: np.ndarray) -> None:
        residues = z * self._nearest(z, self.phases_rad).conj()
        agreement, t = residues.sum(), np.arange(len(z)) - (len(z) - 1) / 2
        if agreement.real > 0:
            slope_rad = residues.imag @ t / (t @ t) * len(z) / agreement.real
            self.phases_rad = self.phases_rad + np.angle(agreement) + slope_rad * t

    def _smoothed(self, measured_rad: np.ndarray) -> tuple[int, np.ndarray]:
        curves = ((width, _from_neighbours(measured_rad, width)) for width in HALF_WIDTHS)
        return min(curves, key=lambda curve: np.sum((curve[1] - measured_rad) ** 2))

    def _try_curve(self, z: np.ndarray) -> None:
        least_error_power = CURVE_ERROR_SHARE * self._error_power(z, self.phases_rad)
        for phase_gain, frequency_gain in FOLLOWER_GAINS:
            phase_rad, rotation_rad = _strongest_line(z[:FOLLOWER_LEAD_SYMBOLS], self.constellation)
            measured_rad = np.empty(len(z))
            for i, output in enumerate(z):
                measured_rad[i] = self._measured(output, phase_rad)
                rotation_rad += frequency_gain * (measured_rad[i] - phase_rad)
                phase_rad += phase_gain * (measured_rad[i] - phase_rad) + rotation_rad
            half_width, curve_rad = self._smoothed(measured_rad)
            if (error_power := self._error_power(z, curve_rad)) < least_error_power:
                least_error_power = error_power
                self.half_width, self.phases_rad = half_width, curve_rad
