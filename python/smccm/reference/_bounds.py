# SPDX-License-Identifier: GPL-3.0-or-later
"""The bounds that move: the update budget, PDB and PIDB, and the noise estimate those two need."""

import math
from dataclasses import dataclass

import numpy as np

from ._model import H, clamp
from ._settings import Settings
from .paper import amplitude_and_interference, pdb, pidb

USUAL_RATE = 0.08
LOW_SNR_RATE = 0.13
FADING_RATE = 0.25
RESERVE_UPDATES = 100


def _exp(x: float) -> float:
    """The series that the C++ uses. Its error would add up in the bound."""
    return 1 + x + x**2 / 2 + x**3 / 6


class UpdateBudget:
    """gamma^2 *= exp(steering (exceeded - aim)), which is level when the share `aim` exceeds it.

    Any n symbols hold at most rate n + RESERVE_UPDATES updates.
    """

    def __init__(self) -> None:
        self.bound_power = 1.0
        # Steps such as 0.08 land exactly on the thresholds, so the credit must round as in C++.
        self.credit = np.float32(RESERVE_UPDATES)
        self.rate = self.aim = self.steering = 0.0

    def start(self, bound_power: float) -> None:
        self.bound_power = clamp(bound_power, 1e-7, 1e2)

    def pace(self, rate: float, disturbed: bool) -> None:
        """In a disturbance the bound stays, spending the reserve; afterwards it is refilled."""
        self.rate = rate
        self.steering = 0.0 if disturbed and self.credit > 10 else 0.05
        self.aim = 0.8 * rate if self.credit < 0.8 * RESERVE_UPDATES else rate
        self.start(self.bound_power)

    def admit(self, exceeded: bool) -> bool:
        self.credit = min(self.credit + np.float32(self.rate), np.float32(RESERVE_UPDATES))
        self.bound_power *= _exp(self.steering * (exceeded - self.aim))
        if not exceeded or self.credit < 1:
            return False
        self.credit -= np.float32(1)
        return True


@dataclass
class BoundAverages:
    """The averages behind the paper's PDB and PIDB, for a wanted user of amplitude 1."""

    pdb: float
    pidb: float
    A: float = 1.0  # amplitude
    v: float = 0.0  # interference power at the RAKE's output

    def update(self, x: complex, b: complex, output_noise_power: float, settings: Settings) -> None:
        """x is the RAKE's output, b the decision, and the noise power ||w||^2 sigma^2."""
        alpha, beta, tau = settings.alpha, settings.beta, settings.tau
        if abs(x) < 100:  # one wild sample must not stop the updates for hundreds of symbols
            self.A, self.v = amplitude_and_interference(self.A, self.v, x, b, beta)
        self.pdb = pdb(self.pdb, output_noise_power, alpha, beta)
        self.pidb = pidb(self.pidb, output_noise_power, self.v, alpha, beta, tau)


def noise_dimensions(
    rising_eigenvalues: np.ndarray, windows: float, least_signal: float = 0
) -> int:
    """How many of the smallest eigenvalues fit the Marchenko-Pastur spread of noise."""
    size = len(rising_eigenvalues)
    for count in range(size, 1, -1):
        edge = (1 + math.sqrt(count / max(1, windows - (size - count)))) ** 2
        if rising_eigenvalues[count - 1] <= max(
            least_signal, edge * rising_eigenvalues[:count].mean()
        ):
            return count
    return 1


class NoiseEstimator:
    """sigma^2, if not given, from the noise eigenvalues of one block of windows in eight."""

    def __init__(self, window_size: int, long_code: bool, power: float = 0.0) -> None:
        self.long_code = long_code
        self.block_windows = 16 if long_code else 3 * window_size
        self.windows: list[np.ndarray] = []
        self.seen = 0
        self.power = power

    def observe(self, r: np.ndarray, known_power: float | None) -> float:
        if known_power is not None:
            return known_power
        if self.seen % (8 * self.block_windows) < self.block_windows:
            self.windows.append(r)
        self.seen += 1
        if len(self.windows) == self.block_windows:
            self.power = self._measure(np.column_stack(self.windows))
            self.windows = []
        return self.power

    def _measure(self, X: np.ndarray) -> float:
        if self.long_code:
            return float(np.mean(np.abs(X) ** 2))  # an upper limit
        values = np.linalg.eigvalsh(X @ H(X))
        count = noise_dimensions(values, self.block_windows)
        # Each signal dimension has absorbed one window's worth of the noise.
        return max(0.0, values[:count].mean() / (self.block_windows - (len(values) - count)))
