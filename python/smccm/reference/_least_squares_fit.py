# SPDX-License-Identifier: GPL-3.0-or-later
"""A short code's blind start, by least squares on the whole covariance."""

from typing import NamedTuple

import numpy as np

from ._block_fit import (
    DECISION_ROUNDS,
    MODULUS_ROUNDS,
    BlockFit,
    Identity,
    InitialFilter,
    Refined,
    noise_eigenvalue_limit,
)
from ._carrier_fit import CarrierFit
from ._lock import THRESHOLDS
from ._model import Constellation, H, dot, energy, loaded_inverse

MOST_TRIES = 4
CLOSE_MISFIT = 0.25
UNMIXED_ERROR_POWER = 0.08

# The identity check's; lib/core/acquire/identity_check.cc gives the reasons.
FIRST_NOISE_MARGIN, SECOND_NOISE_MARGIN = 1.5, 2
LARGEST_NOISE_MISMATCH = 0.2


class SignatureFit(NamedTuple):
    h: np.ndarray
    whole: float  # the signature's weighted energy
    mismatch: float  # the share that no channel explains


class LeastSquaresFit(BlockFit):
    P: np.ndarray

    def __init__(
        self, X: np.ndarray, C: np.ndarray, constellation: Constellation, known_power: float | None
    ) -> None:
        """Loading R with a sixth of the wanted user's power keeps the filter from cancelling it.

        Unless there is a filter already that power is not known, so it starts as the whole input's,
        and the two fall together.
        """
        super().__init__(X, C, constellation)
        (M, L), U, count = self.C.shape, self.U, self.count
        self.R = self.X @ H(self.X) / count
        power = self.R.trace().real
        for _ in range(24):
            self.initial = self._minimum_variance(power / 6)
            power = self.initial.power
            if power / 6 >= 0.85 * self.initial.loading:
                break
        bare = loaded_inverse(self.R, 1e-9 * self.chip_power)
        self.noise_floor = M / bare.trace().real
        # With so few windows, a ridge costs less than the noise that it keeps out of the taps.
        self.P = loaded_inverse(self.R, max(self.noise_floor / 2, 1e-4 * (known_power or power)))

        # For noise, (U^H R^-1 U)^-1 is Wishart with count - M + L degrees of freedom.
        limit = self.noise_floor * noise_eigenvalue_limit(count - M + L, L) / (count - M)
        self.strength = 1 / np.linalg.eigvalsh(H(U) @ bare @ U)[0] / limit

    def find_symbols(self) -> Refined:
        """Tries until the symbols fit the code closely and their errors are little more than noise.

        The second try is for BPSK users, whom modulus rounds mix in quadrature. The others
        begin with less loading, past which a strong user with a similar code cannot slip.
        """
        rounds = MODULUS_ROUNDS[self.constellation.modulation]
        best, loading = self.refine(self.initial.w, rounds), self.initial.loading
        for tries in range(1, MOST_TRIES):
            noise_power = max(self.noise_floor * energy(best.w), 1e-3)
            threshold = THRESHOLDS[self.constellation.modulation].acquire
            hopeless = noise_power > threshold and best.error_power >= threshold
            unmixed = best.error_power < UNMIXED_ERROR_POWER
            clean = best.error_power < 1.5 * noise_power and (unmixed or hopeless)
            if best.matches_code and best.misfit < CLOSE_MISFIT and clean:
                break
            if tries == 1:
                other = self.refine(self._real_symbols_filter(), 0)
            elif loading > self.noise_floor:
                loading /= 8
                other = self.refine(self._minimum_variance(loading).w, rounds)
            else:
                break
            if abs(other.misfit - best.misfit) > CLOSE_MISFIT:
                better = other.misfit < best.misfit
            else:
                better = other.error_power < best.error_power
            if other.matches_code and (better or not best.matches_code):
                best = other
        return best

    def _minimum_variance(self, loading: float) -> InitialFilter:
        P = loaded_inverse(self.R, loading)
        values, vectors = np.linalg.eigh(H(self.U) @ P @ self.U)
        p = self.U @ vectors[:, 0]
        power = max(1 / values[0] - loading, 1e-8 * self.chip_power)
        return InitialFilter(p, P @ p / values[0], power, loading)

    def _filter_for(self, targets: np.ndarray) -> np.ndarray:
        return self.P @ (self.X @ targets.conj() / self.count)

    def _leverages(self) -> np.ndarray:
        return np.diag(H(self.X) @ self.P @ self.X).real / self.count

    def _real_symbols_filter(self) -> np.ndarray:
        """The filter that results if the symbols are taken for BPSK."""
        w = self.initial.w
        carrier = CarrierFit(w.conj() @ self.X, Constellation("bpsk"))
        for _ in range(DECISION_ROUNDS):
            w = self._filter_for(carrier.decide(w.conj() @ self.X))
        return w

    def _identify(
        self, signature: np.ndarray, error_power: float, power: float
    ) -> tuple[np.ndarray, Identity]:
        fit = _fit_signature(signature, self.C, self.P)
        return fit.h, self._judge_identity(signature, fit, error_power, power)

    def _judge_identity(
        self, signature: np.ndarray, fit: SignatureFit, error_power: float, power: float
    ) -> Identity:
        """Whether noise and a slightly too long channel explain the mismatch, and the misfit."""
        (M, L), count = self.C.shape, self.count
        model = self._allowed_mismatch
        from_noise = FIRST_NOISE_MARGIN * (M - L) * error_power / count
        if not fit.mismatch < model + min(LARGEST_NOISE_MISMATCH, from_noise):
            return False, 1.0
        # Among many users few dimensions are left to tell codes apart in, so look again with
        # only the stronger users weighed down.
        gentler = loaded_inverse(self.R, power)
        second = _fit_signature(signature, self.C, gentler)
        occupied = M - power * gentler.trace().real
        noise = occupied / count * (1 - second.whole) / second.whole
        share = noise / (1 + noise)
        matches_code = second.mismatch < model + SECOND_NOISE_MARGIN * share
        return matches_code, max(0.0, second.mismatch - share) / model


def _fit_signature(s: np.ndarray, C: np.ndarray, P: np.ndarray) -> SignatureFit:
    """The h that minimises (s - C h)^H P (s - C h)."""
    Ps, PC = P @ s, P @ C
    h = np.linalg.solve(H(C) @ PC, H(C) @ Ps)
    whole, explained = dot(s, Ps).real, dot(C @ h, Ps).real
    mismatch = 1 - explained / whole
    # R holds the signal too, which magnifies a mismatch by the SINR.
    mismatch *= (1 - whole) / (1 - whole + explained)
    return SignatureFit(h, whole, mismatch)
