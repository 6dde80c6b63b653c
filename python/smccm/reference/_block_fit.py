# SPDX-License-Identifier: GPL-3.0-or-later
"""What both kinds of blind start do with a block of windows, the columns of X."""

import cmath
import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ._carrier_fit import CarrierFit, unit_modulus
from ._lock import ERROR_POWER_CAP
from ._model import Constellation, dot, energy, phase_of

FALSE_ALARM = 1e-4  # the chance that Gaussian noise counts as a signal
MODULUS_ROUNDS = {"bpsk": 1, "qpsk": 6, "8psk": 6}
DECISION_ROUNDS = 4

# lib/core/acquire/identity_check.cc gives the reasons.
MODEL_MISMATCH, SPARE_SHARE_EXPONENT = 0.25, 4

#: Whether a signature matches the code, and its mismatch beyond noise as a share of the allowance
Identity = tuple[bool, float]


class InitialFilter(NamedTuple):
    """A first filter, and the wanted user's power as it sees it."""

    p: np.ndarray
    w: np.ndarray
    power: float
    loading: float = 0.0


class Refined(NamedTuple):
    w: np.ndarray
    h: np.ndarray
    error_power: float
    carrier: CarrierFit | None
    matches_code: bool
    misfit: float = 1.0  # the mismatch beyond noise, as a share of the allowance


class BlockFit(ABC):
    """U is an orthonormal basis of the columns of C."""

    initial: InitialFilter
    strength: float  # under 1 if noise could explain the power in the code space
    lacks_windows = False  # for so many strong users
    P: np.ndarray | None = None  # the inverse of the mean of r r^H
    strong_users: np.ndarray | None = None  # in its place: a few windows with the same strong part

    def __init__(self, X: np.ndarray, C: np.ndarray, constellation: Constellation) -> None:
        self.X, self.C, self.U = X, C, np.linalg.qr(C)[0]
        self.constellation = constellation
        self.count = X.shape[1]
        self.chip_power = float(np.mean(np.abs(X) ** 2))

    @abstractmethod
    def find_symbols(self) -> Refined:
        """Those of the user that the constant modulus leads to, who may be another."""

    @abstractmethod
    def _filter_for(self, targets: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _leverages(self) -> np.ndarray:
        """The share of each window's own target that the fit puts into its output."""

    @abstractmethod
    def _identify(
        self, signature: np.ndarray, error_power: float, power: float
    ) -> tuple[np.ndarray, Identity]:
        """The channel that explains a signature, and whether it does so well enough."""

    def refine(self, w: np.ndarray, modulus_rounds: int) -> Refined:
        """Constant-modulus rounds, decision-directed ones, and a check of whose symbols came."""
        X, C, count = self.X, self.C, self.count
        for _ in range(modulus_rounds):
            w = self._filter_for(unit_modulus(w.conj() @ X))
        z = w.conj() @ X
        carrier = CarrierFit(z, self.constellation)

        # Each output is taken as it would be had its own window been left out of the fit.
        # Without this, enough taps make clean symbols out of noise.
        leverage = np.minimum(0.9, self._leverages())
        for _ in range(DECISION_ROUNDS):
            b = carrier.decide(z)
            w = self._filter_for(b)
            z = (w.conj() @ X - leverage * b) / (1 - leverage)
            # z is better than what the carrier was found on.
            if carrier.half_width or carrier.may_improve(z):
                carrier = CarrierFit(z, self.constellation)
        error_power = float(np.minimum(np.abs(carrier.decide(z) - z) ** 2, ERROR_POWER_CAP).mean())
        w = w * cmath.exp(1j * carrier.phase_rad(0))

        h, identity = self._identify(X @ b.conj() / count, error_power, 1 / energy(w))
        h = h / phase_of(dot(w, C @ h))  # which leaves the gain real
        return Refined(w, h, error_power, carrier, *identity)

    @property
    def _allowed_mismatch(self) -> float:
        M, L = self.C.shape
        return MODEL_MISMATCH * ((M - L) / M) ** SPARE_SHARE_EXPONENT


def noise_eigenvalue_limit(windows: int, dimensions: int) -> float:
    """For a sum of outer products of unit white noise (Davidson and Szarek)."""
    return (math.sqrt(windows) + math.sqrt(dimensions) + math.sqrt(-math.log(FALSE_ALARM))) ** 2
