# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's recursions and its blind baselines: CCM, CMV or RAKE, by SG or RLS."""

import math

import numpy as np

from ._bounds import noise_dimensions
from ._model import H, dot, energy, is_positive, phase_of
from ._rule import InverseCovariance, Observation, Rule

UPDATES_PER_SUBSPACE = 32


class ClassicRule(Rule):
    def start(self, w: np.ndarray, h: np.ndarray, P: np.ndarray | None, windows: int) -> None:
        super().start(w, h, P, windows)
        self.ccm = self.recipe.criterion == "ccm"
        self.inverse = InverseCovariance(np.eye(len(w)) if P is None else P)
        self.d = np.linalg.solve(self.inverse.P, w) if self.ccm else np.zeros_like(w)
        self.effective_windows = 0.0 if P is None else float(windows)
        if self.recipe.criterion == "matched":
            self._match()

    def update(self, seen: Observation) -> bool:
        matched = self.recipe.criterion == "matched"
        least_squares = self.recipe.recursion == "rls" and not matched
        r = seen.r
        if least_squares or seen.given_h is None:
            r = self.inverse.specked(r)
            if not self._accumulate(r, seen.z, seen.gamma):
                return False
        h = self._estimate_channel() if seen.given_h is None else seen.given_h
        if not is_positive(energy(h)):
            return False
        self.set_channel(h)
        if least_squares:
            return self._solve()
        if matched:
            self._match()
        else:
            self._descend(r, seen.z, seen.gamma)
        return True

    def _accumulate(self, r: np.ndarray, z: complex, gamma: float) -> bool:
        """CCM: R += lambda |z|^2 r r^H and d += lambda conj(z) r. CMV: R += lambda r r^H."""
        P = self.inverse.P
        rPr = dot(r, P @ r).real
        if not is_positive(rPr):
            return False
        weight, forgetting = 1.0, self.recipe.forgetting
        if gamma > 0:
            error = abs(abs(z) ** 2 - 1) if self.ccm else abs(z)
            weight = self.set_membership_weight(error, gamma, rPr)
            # These weights grow as P shrinks. Scaling R and d together changes no filter.
            forgetting = P.trace().real
        if self.ccm:
            self.d = forgetting * (self.d + weight * z.conjugate() * r)
            weight *= abs(z) ** 2
        self.inverse.add(r, weight, forgetting)
        self.effective_windows = 1 + self.effective_windows * min(forgetting, 1)
        return True

    def _estimate_channel(self) -> np.ndarray:
        """A step towards the eigenvector of C^H P C with the smallest eigenvalue."""
        C, P, h = self.C, self.inverse.P, self.h
        if len(h) == 1:
            return h  # the power step would give zero
        if self.settings.channel_method == "subspace":
            return h if self.inverse.windows % UPDATES_PER_SUBSPACE else self._least_leaking()
        Upsilon = H(C) @ P @ C
        if self.settings.channel_method == "inverse":
            return np.linalg.solve(Upsilon, h)
        return h - Upsilon @ h / Upsilon.trace().real

    def _least_leaking(self) -> np.ndarray:
        """The channel whose signature is most nearly orthogonal to the noise subspace."""
        values, vectors = np.linalg.eigh(self.inverse.P)
        count = max(len(self.h), noise_dimensions(1 / values[::-1], self.effective_windows))
        leak = H(self.C) @ vectors[:, -count:]
        h = np.linalg.eigh(leak @ H(leak))[1][:, 0]
        return h * phase_of(dot(h, self.h))

    def _solve(self) -> bool:
        P, d, p, nu = self.inverse.P, self.d, self.p, self.settings.nu
        pPp = dot(p, P @ p).real
        if not is_positive(pPp):
            return False
        self.w = P @ (d - (dot(p, P @ d) - nu) / pPp * p)
        return True

    def _descend(self, r: np.ndarray, z: complex, gamma: float) -> None:
        w, p, nu = self.w, self.p, self.settings.nu
        Pi = np.eye(len(p)) - np.outer(p, p.conj()) / energy(p)
        across = dot(r, Pi @ r).real
        mu_e = self._removed_share(abs(z), gamma) / across if across > 1e-6 * energy(r) else 0
        self.w = Pi @ (w - mu_e * z.conjugate() * r) + nu * p / energy(p)

    def _removed_share(self, modulus: float, gamma: float) -> float:
        """The share of the output that one step removes. With a bound, it lands on the bound."""
        step_size = self.recipe.step_size
        if not self.ccm:
            return 1 - gamma / modulus if gamma > 0 else step_size
        if gamma > 0:
            return 1 - math.sqrt(1 + gamma if modulus > 1 else max(0, 1 - gamma)) / modulus
        # The error is cubic in the output, so a strong new user would throw the step past 1.
        share = step_size * (modulus**2 - 1)
        return min(share, 1 - 1 / modulus) if modulus > 1 else share

    def _match(self) -> None:
        self.w = self.settings.nu * self.p / energy(self.p)
