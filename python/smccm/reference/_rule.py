# SPDX-License-Identifier: GPL-3.0-or-later
"""What every update rule is built from."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ._model import dot, energy, is_positive, nearest_channel, phase_of
from ._settings import Recipe, Settings
from .paper import rls_inverse, rls_weight

LEAST_ERROR_SHARE = 0.4


class Observation(NamedTuple):
    """A symbol that exceeded the bound.

    r is scaled so that the wanted user has amplitude near 1; z and b still carry the carrier.
    """

    r: np.ndarray
    z: complex  # w^H r
    b: complex  # the decision
    gamma: float  # 0 if every symbol updates
    trusted: bool  # locked, and refinement is on
    disturbed: bool
    baseline_error_power: float
    given_h: np.ndarray | None

    @property
    def refined_error(self) -> complex:
        """From z to the decision, or else to the unit circle."""
        return (self.b if self.trusted else phase_of(self.z)) - self.z

    def error_share(self, least: float = LEAST_ERROR_SHARE) -> float:
        """Selection keeps only large errors, so a full step would overshoot."""
        tested = 2 * abs(self.b - self.z) ** 2 if self.trusted else (abs(self.z) ** 2 - 1) ** 2
        return max(least, 1 - self.gamma**2 / (tested + 1e-30))


class Rule(ABC):
    """A filter w, the unit-norm channel h that constrains it, and how both learn."""

    w: np.ndarray
    h: np.ndarray
    p: np.ndarray

    def __init__(self, C: np.ndarray, settings: Settings, recipe: Recipe) -> None:
        self.C = C
        self.settings = settings
        self.recipe = recipe

    def start(self, w: np.ndarray, h: np.ndarray, P: np.ndarray | None, windows: int) -> None:
        """P inverts the sum of r r^H over a blind start's windows. A cold start has none."""
        self.w = w
        self.set_channel(h)

    def take_strong_users(self, summary: np.ndarray) -> None:  # noqa: B027
        """Follows start() for a long code, which has no P. Most rules have no use for it."""

    def channel_for(self, signature: np.ndarray) -> np.ndarray:
        return nearest_channel(self.C, signature)

    @abstractmethod
    def update(self, seen: Observation) -> bool:
        """False, with the filter unharmed, if the recursion has diverged."""

    @property
    def sees_fading(self) -> bool:
        """Whether the channel moves so fast that more updates would help."""
        return False

    def set_channel(self, direction: np.ndarray) -> None:
        self.h = direction / np.linalg.norm(direction)
        self.p = self.C @ self.h

    def in_phase_with_taps(self, h: np.ndarray) -> np.ndarray:
        return h * phase_of(dot(self.C @ h, self.w))

    def set_membership_weight(self, e: float, gamma: float, r: np.ndarray, P: np.ndarray) -> float:
        return rls_weight(e, gamma, r, P, self.settings.weight_limit or 1e4)


class InverseCovariance:
    """P, the inverse of a weighted sum R of outer products."""

    def __init__(self, P: np.ndarray) -> None:
        self.P = P.astype(complex)
        self.windows = 0

    def dithered(self, r: np.ndarray) -> np.ndarray:
        """One chip, in turn, gains a dither 60 dB below a user of amplitude 1.

        Otherwise forgetting would blow P up along directions that a clean input never visits.
        """
        r = r.copy()
        r[self.windows % len(r)] += 1e-3 * math.sqrt(len(r))
        self.windows += 1
        return r

    def add(self, r: np.ndarray, weight: float, forgetting: float) -> None:
        """R = forgetting (R + weight r r^H), by the matrix inversion lemma."""
        self.P = rls_inverse(self.P, r, weight) / forgetting


class DecidedChannel:
    """The channel from the running mean of r conj(b), fitted every 16 updates."""

    def __init__(self, fit: Callable[[np.ndarray], np.ndarray], signature: np.ndarray) -> None:
        self.fit = fit
        self.signature = signature
        self.updates = 0

    def update(self, r: np.ndarray, b: complex) -> np.ndarray | None:
        self.signature = self.signature + (r * b.conjugate() - self.signature) / 128
        self.updates += 1
        if self.updates % 16:
            return None
        h = self.fit(self.signature)
        return h if is_positive(energy(h)) else None
