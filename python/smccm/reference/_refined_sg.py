# SPDX-License-Identifier: GPL-3.0-or-later
"""The default SG: a constrained, normalised step that just reaches the bound."""

import math

import numpy as np

from ._model import dot, energy
from ._rule import DecidedChannel, Observation, Rule


class RefinedSg(Rule):
    def start(self, w: np.ndarray, h: np.ndarray, P: np.ndarray | None, windows: int) -> None:
        super().start(w, h, P, windows)
        self.decided = DecidedChannel(self.channel_for, self.p)

    def update(self, seen: Observation) -> bool:
        r, p = seen.r, self.p
        across = r - p * dot(p, r) / energy(p)
        # A clean lone user leaves almost nothing across the signature to divide by.
        norm = max(energy(across), 0.05 * energy(r))
        self.w = self.w + self._change_in_output(seen).conjugate() * across / norm

        if seen.given_h is not None:
            self._constrain(self.in_phase_with_taps(seen.given_h))
        elif seen.trusted and (h := self.decided.update(r, seen.b)) is not None:
            self._constrain(h)
        return True

    def _change_in_output(self, seen: Observation) -> complex:
        mu, z, gamma = self.recipe.step_size, seen.z, seen.gamma
        if gamma == 0:
            return 0.1 * mu * seen.refined_error
        if seen.trusted:
            e = seen.b - z
            return mu * e * (1 - gamma / (math.sqrt(2) * abs(e)))
        edge = math.sqrt(1 + gamma if abs(z) > 1 else max(0, 1 - gamma))
        return mu * z * (edge / abs(z) - 1)

    def _constrain(self, h: np.ndarray) -> None:
        self.set_channel(h)
        response = dot(self.p, self.w)
        if abs(response - 1) ** 2 < 0.1:
            self.w = self.w / response  # keeps the nulls; the gain loop takes up the difference
        else:
            self.w = self.w + (1 - response) * self.p / energy(self.p)
