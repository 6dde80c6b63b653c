# SPDX-License-Identifier: GPL-3.0-or-later
"""The covariance of a long code's interference, at reduced rank."""

import numpy as np

from ._bounds import noise_dimensions
from ._model import H, energy

MOST_RANK = 64
LEAST_ENERGY_SHARE = 1e-7  # of the new windows; a direction with less is a rounding error


class StrongUsers:
    """A generalised sidelobe canceller. U is an orthonormal basis of the code space. The columns of
    B are the directions outside it that stand out of the noise, each with its energy, and those of
    F are what the fingers hear of them.

    A direction with no more energy than a method's `loading` is only partly nulled.
    """

    def __init__(self, U: np.ndarray, summary: np.ndarray | None = None) -> None:
        self.U = U
        self._assign(U[:, :0] if summary is None else summary)

    def _assign(self, summary: np.ndarray) -> None:
        self.summary = summary  # a few windows that have the same covariance
        self.F = H(self.U) @ summary
        self.B = summary - self.U @ self.F
        self.energies = np.sum(np.abs(self.B) ** 2, axis=0)

    @property
    def rank(self) -> int:
        return len(self.energies)

    def absorb(self, X: np.ndarray, kept_share: float = 1.0) -> None:
        """Takes in more windows, and finds the rank anew."""
        columns = np.hstack([np.sqrt(kept_share) * self.summary, X])
        outside = columns - self.U @ (H(self.U) @ columns)
        values, vectors = np.linalg.eigh(H(outside) @ outside)
        dimensions = self.U.shape[0] - self.U.shape[1]
        weak = noise_dimensions(values, dimensions, LEAST_ENERGY_SHARE * energy(X))
        self._assign(columns @ vectors[:, weak:][:, -MOST_RANK:])

    def inverse(self, loading: float) -> np.ndarray:
        """Its adjoint gives the amplitude of each direction in a window."""
        return self.B / (self.energies + loading)

    def fingers(self, loading: float = 0.0) -> np.ndarray:
        """U, with each column rid of the strong users."""
        return self.U - self.inverse(loading) @ H(self.F)


def without_wanted(summary: np.ndarray, w: np.ndarray, p: np.ndarray) -> np.ndarray:
    """A summary of windows that held the wanted signal p, less that. w has a gain of 1 for it."""
    return summary - np.outer(p, w.conj() @ summary)
