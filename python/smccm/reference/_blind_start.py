# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding the wanted user in a block of windows, the columns of X, from nothing but its code.

A long code has far fewer windows than taps, so it is served at reduced rank, and P is None.
"""

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ._carrier_fit import CarrierFit, unit_modulus
from ._lock import ERROR_POWER_CAP, THRESHOLDS
from ._model import (
    Constellation,
    H,
    dot,
    energy,
    is_positive,
    loaded_inverse,
    nearest_channel,
    phase_of,
)
from ._strong_users import StrongUsers

FALSE_ALARM = 1e-4  # the chance that Gaussian noise counts as a signal
MODULUS_ROUNDS = {"bpsk": 1, "qpsk": 6, "8psk": 6}
DECISION_ROUNDS = 4
MOST_TRIES = 4
CLOSE_MISFIT = 0.25
UNMIXED_ERROR_POWER = 0.08

# At reduced rank; lib/core/acquire/reduced_rank_fit.cc gives the reasons.
PART_WINDOWS, OWN_LOADING_SHARE, BALANCING_ROUNDS = 128, 0.3, 6

# The identity check's; lib/core/acquire/identity_check.cc gives the reasons.
MODEL_MISMATCH, SPARE_SHARE_EXPONENT = 0.25, 4
FIRST_NOISE_MARGIN, SECOND_NOISE_MARGIN = 1.5, 2
LARGEST_NOISE_MISMATCH = 0.2


@dataclass
class Start:
    """In the units of the input."""

    h: np.ndarray  # unit norm
    w: np.ndarray  # with w^H C h = 1
    gain: complex  # turns the w^H r of the window after the block into a symbol
    rotation_rad: float  # of the carrier, each symbol
    carrier_bandwidth: float  # that its loop will need
    error_power: float  # against decisions, on windows that the filter has not seen
    verified: bool  # the symbols ride on the wanted code and are clean enough to lock on
    P: np.ndarray | None  # the inverse of the mean of r r^H
    strong_users: np.ndarray | None  # in its place: a few windows with the same strong part
    lacks_windows: bool  # for so many strong users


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


class SignatureFit(NamedTuple):
    h: np.ndarray
    whole: float  # the signature's weighted energy
    mismatch: float  # the share that no channel explains


def blind_start(
    X: np.ndarray, C: np.ndarray, constellation: Constellation, long_code: bool, may_wait: bool
) -> Start | None:
    """None if the block was silent or spoilt. If `may_wait` for more windows, it seeks no symbols
    without three of them for each dimension that strong users fill."""
    if not _has_power(X):
        return None
    block = Block(X, C, constellation, long_code)
    waits = may_wait and 10 * block.users.rank > 3 * block.count
    found = block.find_symbols() if block.strength > 1 and not waits else None
    if found is None or not found.matches_code:
        # A refined filter may go to another user; a constrained one cannot.
        p, w, power, _ = block.initial
        found = Refined(w / math.sqrt(power), nearest_channel(C, p), 1.0, None, False)

    h = found.h / np.linalg.norm(found.h)
    gain = dot(found.w, C @ h)
    if not is_positive(abs(gain)):
        return None
    w = found.w / gain.conjugate()
    threshold = THRESHOLDS[constellation.modulation].acquire
    verified = found.matches_code and found.error_power < threshold
    rotation_rad = bandwidth = 0.0
    if verified and (carrier := found.carrier):  # otherwise it is often a stray peak
        gain *= cmath.exp(1j * (carrier.phase_rad(0) - carrier.phase_rad(block.count)))
        rotation_rad = carrier.rotation_rad(block.count)
        bandwidth = 1 / (1 + carrier.half_width / 2) if carrier.half_width else 0
    summary = block.users.summary if long_code else None
    return Start(
        h, w, gain, rotation_rad, bandwidth, found.error_power, verified, block.P, summary, waits
    )


def confirms_identity(
    X: np.ndarray, w: np.ndarray, C: np.ndarray, constellation: Constellation, long_code: bool
) -> bool:
    """Whether the symbols that a running filter finds still ride on the wanted code."""
    return (
        _has_power(X)
        and Block(X, C, constellation, long_code, 1 / energy(w)).refine(w, 0).matches_code
    )


def strength(X: np.ndarray, C: np.ndarray, constellation: Constellation, long_code: bool) -> float:
    """How strongly the code comes through. Noise stays under 1."""
    return Block(X, C, constellation, long_code).strength if _has_power(X) else 0.0


def _has_power(X: np.ndarray) -> bool:
    return bool(1e-34 < np.mean(np.abs(X) ** 2) < 1e34)


class Block:
    """The steps of a start. U is an orthonormal basis of the columns of C."""

    def __init__(
        self,
        X: np.ndarray,
        C: np.ndarray,
        constellation: Constellation,
        long_code: bool,
        known_power: float | None = None,
    ) -> None:
        """The user's power is known if there is a filter already."""
        self.known_power = known_power
        self.X, self.C, self.U = X, C, np.linalg.qr(C)[0]
        self.constellation = constellation
        self.count = X.shape[1]
        self.chip_power = float(np.mean(np.abs(X) ** 2))
        self.noise_floor = 0.0
        self.P: np.ndarray | None = None
        self.users = StrongUsers(self.U)
        self.strength = (
            self._begin_at_reduced_rank() if long_code else self._begin_by_minimum_variance()
        )

    def find_symbols(self) -> Refined:
        """Tries until the symbols fit the code closely and their errors are little more than noise.

        The second try is for BPSK users, whom modulus rounds mix in quadrature. The others
        begin with less loading, past which a strong user with a similar code cannot slip.
        """
        rounds = MODULUS_ROUNDS[self.constellation.modulation]
        if self.P is None and self.users.rank == 0:
            rounds = 1  # the first filter is already the best, and only its gain is wrong
        best, loading = self.refine(self.initial.w, rounds), self.initial.loading
        for tries in range(1, 1 if self.P is None else MOST_TRIES):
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

    def _begin_at_reduced_rank(self) -> float:
        """Gives the strength: under 1 if noise could explain the power in the code space.

        Loading with a share of the wanted user's power keeps any part of it that lies outside the
        code space from nulling the rest. It starts from a RAKE's power, and the two fall together.
        """
        X, (M, L), users = self.X, self.C.shape, self.users
        for first in range(0, self.count, PART_WINDOWS):
            users.absorb(X[:, first : first + PART_WINDOWS])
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
        return values[-1] / noise_power / _noise_eigenvalue_limit(self.count, L)

    def _begin_by_minimum_variance(self) -> float:
        """Loading R with a sixth of the wanted user's power keeps the filter from cancelling it.

        That power is not known, so it starts as the whole input's, and the two fall together.
        """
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
        self.P = loaded_inverse(
            self.R, max(self.noise_floor / 2, 1e-4 * (self.known_power or power))
        )

        # For noise, (U^H R^-1 U)^-1 is Wishart with count - M + L degrees of freedom.
        limit = self.noise_floor * _noise_eigenvalue_limit(count - M + L, L) / (count - M)
        return 1 / np.linalg.eigvalsh(H(U) @ bare @ U)[0] / limit

    def _minimum_variance(self, loading: float) -> InitialFilter:
        P = loaded_inverse(self.R, loading)
        values, vectors = np.linalg.eigh(H(self.U) @ P @ self.U)
        p = self.U @ vectors[:, 0]
        power = max(1 / values[0] - loading, 1e-8 * self.chip_power)
        return InitialFilter(p, P @ p / values[0], power, loading)

    def _filter_for(self, targets: np.ndarray) -> np.ndarray:
        """Least squares; for a long code, over the strong users and the matched filter."""
        d = self.X @ targets.conj() / self.count
        if self.P is not None:
            return self.P @ d
        X, users, loading = self.X, self.users, self.initial.loading
        h = H(users.fingers(loading)) @ d
        w = users.fingers(loading) @ h
        w *= energy(h) * self.count / dot(H(X) @ self.U @ h, H(X) @ w).real
        return w + self.count * users.B @ (H(users.inverse(loading)) @ d / users.energies)

    def _leverages(self) -> np.ndarray:
        """The share of each window's own target that the fit puts into its output."""
        if self.P is not None:
            return np.diag(H(self.X) @ self.P @ self.X).real / self.count
        energies = self.users.energies
        scales = 1 / (energies * (energies + self.initial.loading))
        return scales @ np.abs(H(self.users.B) @ self.X) ** 2

    def _real_symbols_filter(self) -> np.ndarray:
        """The filter that results if the symbols are taken for BPSK."""
        w = self.initial.w
        carrier = CarrierFit(w.conj() @ self.X, Constellation("bpsk"))
        for _ in range(DECISION_ROUNDS):
            w = self._filter_for(carrier.decide(w.conj() @ self.X))
        return w

    def refine(self, w: np.ndarray, modulus_rounds: int) -> Refined:
        """Constant-modulus rounds, decision-directed ones, and a check of whose symbols came."""
        X, C, P, count = self.X, self.C, self.P, self.count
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
            if carrier.half_width or carrier.may_improve(
                z
            ):  # z is better than what it was found on
                carrier = CarrierFit(z, self.constellation)
        error_power = float(np.minimum(np.abs(carrier.decide(z) - z) ** 2, ERROR_POWER_CAP).mean())
        w = w * cmath.exp(1j * carrier.phase_rad(0))

        signature = X @ b.conj() / count
        if P is None:
            cleaned = self.U @ (H(self.users.fingers(self.initial.loading)) @ signature)
            h = nearest_channel(C, cleaned)
            identity = self._judge_at_reduced_rank(signature, 1 / energy(w))
        else:
            fit = _fit_signature(signature, C, P)
            h = fit.h
            identity = self._judge_identity(signature, fit, error_power, 1 / energy(w))
        h = h / phase_of(dot(w, C @ h))  # which leaves the gain real
        return Refined(w, h, error_power, carrier, *identity)

    @property
    def _allowed_mismatch(self) -> float:
        M, L = self.C.shape
        return MODEL_MISMATCH * ((M - L) / M) ** SPARE_SHARE_EXPONENT

    def _judge_at_reduced_rank(self, s: np.ndarray, power: float) -> tuple[bool, float]:
        """With stronger users weighed down, the signature must have little more outside the code
        space than any symbols would gather there by chance."""
        users, loading = self.users, self.count * power
        inside = energy(H(users.fingers(loading)) @ s)
        nulled = dot(H(users.B) @ s, H(users.inverse(loading)) @ s).real
        outside = energy(s) - energy(H(self.U) @ s) - nulled
        left_energy = self.outside_energy - np.sum(users.energies**2 / (users.energies + loading))
        misfit = (
            (outside - left_energy / self.count**2) / (outside + inside) / self._allowed_mismatch
        )
        return misfit < 1, misfit

    def _judge_identity(
        self, signature: np.ndarray, fit: SignatureFit, error_power: float, power: float
    ) -> tuple[bool, float]:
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


def _noise_eigenvalue_limit(windows: int, dimensions: int) -> float:
    """For a sum of outer products of unit white noise (Davidson and Szarek)."""
    return (math.sqrt(windows) + math.sqrt(dimensions) + math.sqrt(-math.log(FALSE_ALARM))) ** 2


def _fit_signature(s: np.ndarray, C: np.ndarray, P: np.ndarray) -> SignatureFit:
    """The h that minimises (s - C h)^H P (s - C h)."""
    Ps, PC = P @ s, P @ C
    h = np.linalg.solve(H(C) @ PC, H(C) @ Ps)
    whole, explained = dot(s, Ps).real, dot(C @ h, Ps).real
    mismatch = 1 - explained / whole
    # R holds the signal too, which magnifies a mismatch by the SINR.
    mismatch *= (1 - whole) / (1 - whole + explained)
    return SignatureFit(h, whole, mismatch)
