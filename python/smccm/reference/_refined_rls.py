# SPDX-License-Identifier: GPL-3.0-or-later
"""The default RLS: constrained least squares on the selected windows, towards the unit circle or,
once locked, towards decisions."""

import numpy as np

from ._memory import CovarianceReset, MemoryControl
from ._model import H, dot, energy, loaded_inverse
from ._rule import LEAST_ERROR_SHARE, InverseCovariance, Observation, Rule

SELECTED_WINDOW_WORTH = 3  # in windows taken blindly
UPDATES_PER_CHANNEL = 32


class RefinedRls(Rule):
    # Errors up to this many times their baseline have full weight; larger ones may be wrong.
    trusted_error_ratio = 3.5
    # In a disturbance the taps take whole steps. P hardly shrinks, or early wrong decisions would
    # take long to outweigh.
    disturbed_covariance_weight = 0.3
    whole_steps = True
    onset_error_ratio = 10.0  # one error this far above the baseline shows a disturbance at once
    least_error_share = LEAST_ERROR_SHARE

    def start(self, w: np.ndarray, h: np.ndarray, P: np.ndarray | None, windows: int) -> None:
        super().start(w, h, P, windows)
        self.inverse = InverseCovariance(np.eye(len(w)) if P is None else SELECTED_WINDOW_WORTH * P)
        self.memory = MemoryControl(len(w))
        self.reset = CovarianceReset()
        self.updates = 0

    @property
    def sees_fading(self) -> bool:
        return self.settings.forgetting is None and self.memory.is_short

    def update(self, seen: Observation) -> bool:
        P, p, r = self.inverse.P, self.p, self.inverse.dithered(seen.r)
        if not (0 < dot(r, P @ r).real < 1e14 and dot(p, P @ p).real > 0):
            return False
        steered = self.settings.forgetting is None
        e = seen.refined_error
        weight = min(
            1, self.trusted_error_ratio * seen.baseline_error_power / (abs(e) ** 2 + 1e-30)
        )
        if steered and seen.trusted:
            self.memory.steer(r, e)

        k = self._direction(r)
        onset = abs(e) ** 2 > self.onset_error_ratio * seen.baseline_error_power
        disturbed = seen.disturbed or onset
        step_weight = 1 if disturbed and self.whole_steps else weight
        change = step_weight * seen.error_share(self.least_error_share) * e.conjugate() * k
        change /= 1 + step_weight * dot(r, k).real
        self.w = self.w + change
        self.memory.record(change)

        if disturbed:
            weight *= self.disturbed_covariance_weight
        self.inverse.add(r, weight, self.settings.forgetting or self.memory.forgetting)
        if steered and (R := self.reset.observe(r, seen.disturbed)) is not None:
            self._reset_covariance(R, seen.baseline_error_power)
        self.updates += 1
        if self.updates == UPDATES_PER_CHANNEL or seen.given_h is not None:
            self.updates = 0
            self._refresh_channel(seen)
            self._restore_constraint()
        return True

    def _direction(self, r: np.ndarray) -> np.ndarray:
        """P r less its part along P p, so that the constraint still holds after the step."""
        Pr, Pp = self.inverse.P @ r, self.inverse.P @ self.p
        return Pr - Pp * dot(self.p, Pr) / dot(self.p, Pp).real

    def _reset_covariance(self, R: np.ndarray, error_power: float) -> None:
        """Takes the present users' covariance, and drops most of the nulls they do not need."""
        loading = 45 * max(error_power / energy(self.w), 1e-6)
        self.inverse = InverseCovariance(loaded_inverse(R, loading))
        w = self.w - 0.7 * loading * self.inverse.P @ self.w
        self.w = w / dot(self.p, w)
        self.memory = MemoryControl(len(w))

    def _refresh_channel(self, seen: Observation) -> None:
        """One inverse iteration on C^H P C. From C^H w it gives the channel that best explains
        the decisions; from the last channel it tends to the blind eigenvector."""
        C, P = self.C, self.inverse.P
        if seen.given_h is not None:
            self.set_channel(self.in_phase_with_taps(seen.given_h))
        else:
            origin = H(C) @ self.w if seen.trusted else self.h
            self.set_channel(np.linalg.solve(H(C) @ P @ C, origin))

    def _restore_constraint(self) -> None:
        Pp = self.inverse.P @ self.p
        self.w = self.w + (1 - dot(self.p, self.w)) * Pp / dot(self.p, Pp).real
