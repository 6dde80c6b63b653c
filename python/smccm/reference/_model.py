# SPDX-License-Identifier: GPL-3.0-or-later
"""The signal model's parts, and the notation that the other files are written in."""

import cmath
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .paper import constraint_matrix

BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "8psk": 3}


def H(matrix: np.ndarray) -> np.ndarray:
    return matrix.conj().T


def dot(a: np.ndarray, b: np.ndarray) -> complex:
    """a^H b"""
    return complex(np.vdot(a, b))


def energy(x: np.ndarray) -> float:
    return dot(x, x).real


def phase_of(value: complex) -> complex:
    """The point on the unit circle in the direction of `value`."""
    return cmath.exp(1j * cmath.phase(value))


def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def is_positive(value: float) -> bool:
    """False for infinity and NaN too."""
    return 0 < value < math.inf


def loaded_inverse(R: np.ndarray, loading: float) -> np.ndarray:
    P = np.linalg.inv(R + loading * np.eye(len(R)))
    return (P + H(P)) / 2


def nearest_channel(C: np.ndarray, signature: np.ndarray) -> np.ndarray:
    return np.linalg.solve(H(C) @ C, H(C) @ signature)


def shifts_of(code: Sequence[float], paths: int, antennas: int) -> np.ndarray:
    """The paper's C. Each of its chips and taps has the antennas side by side."""
    return np.kron(constraint_matrix(code, paths), np.eye(antennas))


def windows_of(chips: np.ndarray, code_chips: int, paths: int) -> np.ndarray:
    """One row for each symbol whose window is complete. Several antennas are columns of `chips`."""
    count = max(0, (len(chips) - paths + 1) // code_chips)
    at = code_chips * np.arange(count)[:, None] + np.arange(code_chips + paths - 1)
    return chips[at].reshape(count, at.shape[1] * math.prod(chips.shape[1:])).astype(complex)


class Constellation:
    """Unit-modulus PSK. QPSK lies on the diagonals; BPSK and 8PSK have a point at 1."""

    def __init__(self, modulation: str) -> None:
        self.modulation = modulation
        self.order = 2 ** BITS_PER_SYMBOL[modulation]
        self.step_rad = 2 * math.pi / self.order
        offset = 0.5 if modulation == "qpsk" else 0
        self.points = np.exp(1j * self.step_rad * (np.arange(self.order) + offset))

    def stripped(self, z: Any) -> Any:
        """The direction of z, raised to the constellation's order, so that every point gives 1."""
        return (z / np.where(z == 0, 1, np.abs(z)) / self.points[0]) ** self.order

    def nearest(self, z: Any) -> Any:
        return self.points[np.abs(np.subtract.outer(z, self.points)).argmin(axis=-1)]
