# SPDX-License-Identifier: GPL-3.0-or-later
"""How the default RLS forgets: gradually, at a steered pace, and at once when users change."""

import math

import numpy as np

from ._model import clamp, dot, energy


class MemoryControl:
    """If going further along the taps' recent course would have lowered the error, they lag the
    channel and the memory shortens. If it would have raised it, the memory grows."""

    def __init__(self, window_size: int) -> None:
        self.shortest_updates = max(window_size, 16)
        self.updates = 6.0 * self.shortest_updates
        self.course = np.zeros(window_size, complex)
        self.course_power = self.error_power = 0.0

    @property
    def forgetting(self) -> float:
        return 1 - 1 / self.updates

    @property
    def is_short(self) -> bool:
        return self.updates < 2 * self.shortest_updates

    def steer(self, r: np.ndarray, e: complex) -> None:
        along = dot(self.course, r)
        self.course_power += (abs(along) ** 2 - self.course_power) / 16
        self.error_power += (abs(e) ** 2 - self.error_power) / 16
        spread = math.sqrt(self.course_power * self.error_power + 1e-60)
        agreement = clamp((along * e.conjugate()).real / spread, -2, 2)
        shortest = self.shortest_updates
        self.updates = clamp(self.updates * (1 - 0.1 * agreement), shortest, 64 * shortest)

    def record(self, change_in_taps: np.ndarray) -> None:
        self.course = self.forgetting * self.course + change_in_taps


class CovarianceReset:
    """A covariance of only the windows selected since users last came or went.

    A change is a disturbance that has passed, or a step in the received power.
    """

    def __init__(self) -> None:
        self.recent_energy = self.usual_energy = 0.0
        self.was_disturbed = False
        self.windows: list[np.ndarray] = []

    def observe(self, r: np.ndarray, disturbed: bool) -> np.ndarray | None:
        """The sum of r r^H, once as many windows as there are taps have come since a change."""
        if self.usual_energy == 0:
            self.recent_energy = self.usual_energy = energy(r)
        self.recent_energy += (energy(r) - self.recent_energy) / 16
        self.usual_energy += (energy(r) - self.usual_energy) / 128
        low, high = sorted((self.recent_energy, self.usual_energy))
        changed = self.was_disturbed or low < 0.8 * high
        self.was_disturbed = disturbed
        if disturbed:
            self.windows = []
        elif self.windows or changed:
            self.usual_energy = self.recent_energy
            self.windows.append(r)
        if len(self.windows) < len(r):
            return None
        X, self.windows = np.column_stack(self.windows), []
        return X @ X.conj().T
