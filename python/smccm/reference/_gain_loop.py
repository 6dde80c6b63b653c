# SPDX-License-Identifier: GPL-3.0-or-later
"""The complex gain behind the filter: an amplitude loop and a second-order carrier loop."""

import cmath
import math
from dataclasses import dataclass

from ._model import clamp

# The gain loop, the lock detector and the budget's pace move once in so many symbols.
BLOCK_SYMBOLS = 8
BANDWIDTH = 1 / 32


def _turn_rad(x: float) -> float:
    """Almost x: the C++ turns by the series 1 + jx - x^2/2."""
    return math.atan2(x, 1 - x * x / 2)


@dataclass
class GainLoop:
    """Its errors are the parts of sum(z conj(decision - z)) over a block."""

    magnitude: float
    phase_rad: float = 0.0  # at the start of the block
    rotation_rad: float = 0.0  # of the carrier, each symbol

    def gain(self, symbols_into_block: int) -> complex:
        return cmath.rect(self.magnitude, self.phase_rad - symbols_into_block * self.rotation_rad)

    def advance(self) -> None:
        self.phase_rad = (self.phase_rad - BLOCK_SYMBOLS * self.rotation_rad) % math.tau

    def correct_magnitude(self, error: float) -> None:
        self.magnitude *= 1 + clamp(error / 64, -0.1, 0.1)

    def correct_phase(self, error: float, locked: bool) -> None:
        self.phase_rad -= _turn_rad(BANDWIDTH * error)
        if locked:  # on noise, the frequency would wander off
            self.rotation_rad += BANDWIDTH**2 / 4 * error
