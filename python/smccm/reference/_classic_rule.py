# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's recursions and its blind baselines: CCM, CMV or RAKE, by SG or RLS."""

import numpy as np

from ._bounds import noise_dimensions
from ._model import H, dot, energy, is_positive, phase_of
from ._rule import InverseCovariance, Observation, Rule
from .paper import rls_filter, rls_statistics, sg_filter, sg_step, sm_bce

UPDATES_PER_SUBSPACE = 32


class ClassicRule(Rule):
    def start(self, w: np.ndarray, h: np.ndarray, P: np.ndarray | None, windows: int) -> None:
        super().start(w, h, P, windows)
        self.ccm = self.recipe.cost == "ccm"
        self.inverse = InverseCovariance(np.eye(len(w)) if P is None else P)
        self.d = np.linalg.solve(self.inverse.P, w) if self.ccm else np.zeros_like(w)
        self.effective_windows = 0.0 if P is None else float(windows)
        if self.recipe.cost == "matched":
            self._match()

    def update(self, seen: Observation) -> bool:
        matched = self.recipe.cost == "matched"
        least_squares = self.recipe.recursion == "rls" and not matched
        r, nu = seen.r, self.settings.nu
        if least_squares or seen.given_h is None:
            r = self.inverse.dithered(r)
            if not is_positive(dot(r, self.inverse.P @ r).real):
                return False
            self._accumulate(r, seen.z, seen.gamma)
        h = self._estimate_channel() if seen.given_h is None else seen.given_h
        if not is_positive(energy(h)):
            return False
        previous = self.h
        self.set_channel(h)
        if least_squares:
            if not is_positive(dot(self.p, self.inverse.P @ self.p).real):
                self.set_channel(previous)
                return False
            self.w = rls_filter(self.inverse.P, self.d, self.p, nu)
        elif matched:
            self._match()
        else:
            self.w = sg_filter(self.w, r, seen.z, self._step(seen.z, seen.gamma), self.p, nu)
        return True

    def _accumulate(self, r: np.ndarray, z: complex, gamma: float) -> None:
        P = self.inverse.P
        weight, forgetting = 1.0, self.recipe.forgetting
        if gamma > 0:
            error = abs(z) ** 2 - 1 if self.ccm else abs(z)
            weight, forgetting = self.set_membership_weight(error, gamma, r, P), P.trace().real
        if self.ccm:
            self.inverse.P, self.d = rls_statistics(P, self.d, r, z, weight, forgetting)
        else:
            self.inverse.add(r, weight, forgetting)
        self.effective_windows = 1 + self.effective_windows * min(forgetting, 1)

    def _estimate_channel(self) -> np.ndarray:
        """A step towards the eigenvector of C^H P C with the smallest eigenvalue."""
        C, P, h = self.C, self.inverse.P, self.h
        if self.settings.channel_method == "power" or len(h) == 1:
            return sm_bce(h, C, P)
        if self.settings.channel_method == "inverse":
            return np.linalg.solve(H(C) @ P @ C, h)
        return h if self.inverse.windows % UPDATES_PER_SUBSPACE else self._least_leaking()

    def _least_leaking(self) -> np.ndarray:
        """The channel whose signature is most nearly orthogonal to the noise subspace."""
        values, vectors = np.linalg.eigh(self.inverse.P)
        count = max(len(self.h), noise_dimensions(1 / values[::-1], self.effective_windows))
        leak = H(self.C) @ vectors[:, -count:]
        h = np.linalg.eigh(leak @ H(leak))[1][:, 0]
        return h * phase_of(dot(h, self.h))

    def _step(self, z: complex, gamma: float) -> float:
        """The share of the output that one step removes. With a bound, it lands on the bound."""
        step_size, modulus = self.recipe.step_size, abs(z)
        if not self.ccm:
            return 1 - gamma / modulus if gamma > 0 else step_size
        if gamma > 0:
            return sg_step(z, gamma)
        # The error is cubic in the output, so a strong new user would throw the step past 1.
        share = step_size * (modulus**2 - 1)
        return min(share, 1 - 1 / modulus) if modulus > 1 else share

    def _match(self) -> None:
        self.w = self.settings.nu * self.p / energy(self.p)
