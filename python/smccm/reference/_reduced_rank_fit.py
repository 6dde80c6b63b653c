# SPDX-License-Identifier: GPL-3.0-or-later
"""A long code's blind start: a RAKE whose fingers are rid of the strong users."""

import numpy as np

from ._block_fit import (
    MODULUS_ROUNDS,
    BlockFit,
    Identity,
    InitialFilter,
    Refined,
    noise_eigenvalue_limit,
)
from ._model import Constellation, H, dot, energy, nearest_channel
from ._strong_users import StrongUsers

# lib/core/acquire/reduced_rank_fit.cc gives the reasons.
PART_WINDOWS, OWN_LOADING_SHARE, BALANCING_ROUNDS = 128, 0.3, 6


class ReducedRankFit(BlockFit):
    def __init__(self, X: np.ndarray, C: np.ndarray, constellation: Constellation) -> None:
        """Loading with a share of the wanted user's power keeps any part of it that lies outside
        the code space from nulling the rest. It starts from a RAKE's, and the two fall together.
        """
        super().__init__(X, C, constellation)
        M, L = C.shape
        users = self.users = StrongUsers(self.U)
        for first in range(0, self.count, PART_WINDOWS):
            users.absorb(X[:, first : first + PART_WINDOWS])
        self.strong_users, self.lacks_windows = users.summary, 10 * users.rank > 3 * self.count
        fingers = H(self.U) @ X
        self.outside_energy = energy(X) - energy(fingers)
        values, vectors = np.linalg.eigh(fingers @ H(fingers))
        loading = 0.0
        for _ in range(BALANCING_ROUNDS if users.rank else 0):
            loading = OWN_LOADING_SHARE * values[-1]
            fingers = H(users.fingers(loading)) @ X
            values, vectors = np.linalg.eigh(fingers @ H(fingers))
        h = vectors[:, -1]
        self.initial = InitialFilter(
            self.U @ h, users.fingers(loading) @ h, values[-1] / self.count, loading
        )
        nulled = np.sum(users.energies * (1 - (loading / (users.energies + loading)) ** 2))
        noise_power = max(
            (self.outside_energy - nulled) / self.count / (M - L), 1e-9 * self.chip_power
        )
        self.strength = values[-1] / noise_power / noise_eigenvalue_limit(self.count, L)

    def find_symbols(self) -> Refined:
        """With nobody to null the first filter is already the best, and one round sets its gain."""
        rounds = MODULUS_ROUNDS[self.constellation.modulation] if self.users.rank else 1
        return self.refine(self.initial.w, rounds)

    def _filter_for(self, targets: np.ndarray) -> np.ndarray:
        """Least squares over the strong users and the matched filter."""
        d = self.X @ targets.conj() / self.count
        X, users, loading = self.X, self.users, self.initial.loading
        h = H(users.fingers(loading)) @ d
        w = users.fingers(loading) @ h
        w *= energy(h) * self.count / dot(H(X) @ self.U @ h, H(X) @ w).real
        return w + self.count * users.B @ (H(users.inverse(loading)) @ d / users.energies)

    def _leverages(self) -> np.ndarray:
        energies = self.users.energies
        scales = 1 / (energies * (energies + self.initial.loading))
        return scales @ np.abs(H(self.users.B) @ self.X) ** 2

    def _identify(
        self, signature: np.ndarray, error_power: float, power: float
    ) -> tuple[np.ndarray, Identity]:
        """With stronger users weighed down, the signature must have little more outside the code
        space than any symbols would gather there by chance."""
        s, users, loading = signature, self.users, self.count * power
        inside = energy(H(users.fingers(loading)) @ s)
        nulled = dot(H(users.B) @ s, H(users.inverse(loading)) @ s).real
        outside = energy(s) - energy(H(self.U) @ s) - nulled
        left_energy = self.outside_energy - np.sum(users.energies**2 / (users.energies + loading))
        misfit = (
            (outside - left_energy / self.count**2) / (outside + inside) / self._allowed_mismatch
        )
        cleaned = self.U @ (H(users.fingers(self.initial.loading)) @ s)
        return nearest_channel(self.C, cleaned), (misfit < 1, misfit)
