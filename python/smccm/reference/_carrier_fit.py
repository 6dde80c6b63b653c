# SPDX-License-Identifier: GPL-3.0-or-later
"""Fitting a constellation and a carrier to a block of filter outputs."""

import math
from dataclasses import dataclass

import numpy as np

from ._model import Constellation


def unit_modulus(z: np.ndarray) -> np.ndarray:
    return z / np.where(z == 0, 1, np.abs(z))


@dataclass
class CarrierFit:
    """Output i is turned by phase_rad + i rotation_rad."""

    constellation: Constellation
    phase_rad: float
    rotation_rad: float

    @classmethod
    def find(cls, z: np.ndarray, constellation: Constellation) -> "CarrierFit":
        """From the peak of the spectrum of z raised to the constellation's order."""
        order = constellation.order
        bins = 2 ** math.ceil(math.log2(4 * len(z)))
        stripped = (unit_modulus(z) / constellation.points[0]) ** order
        spectrum = np.fft.fft(stripped * np.minimum(np.abs(z) ** 2, 1.5), bins)
        spectrum[0] *= 1.2  # a stray peak may just beat the true one, which is most often at zero
        peak = int(np.abs(spectrum).argmax())
        cycles = math.remainder(peak / bins, 1)
        return cls(constellation, np.angle(spectrum[peak]) / order, math.tau * cycles / order)

    def decide(self, z: np.ndarray) -> np.ndarray:
        """Fits a line to the phase errors, then gives the nearest symbols with the carrier on."""
        count = len(z)
        middle = (count - 1) / 2
        residues = z * self._nearest(z).conj()
        agreement = residues.sum()
        if agreement.real > 0:
            tilt = residues.imag @ (np.arange(count) - middle)
            slope_rad = 12 * tilt / (agreement.real * (count**2 - 1))
            self.rotation_rad += slope_rad
            self.phase_rad += np.angle(agreement) - slope_rad * middle
        return self._nearest(z)

    def _nearest(self, z: np.ndarray) -> np.ndarray:
        carrier = np.exp(1j * (self.phase_rad + self.rotation_rad * np.arange(len(z))))
        return carrier * self.constellation.nearest(z / carrier)
