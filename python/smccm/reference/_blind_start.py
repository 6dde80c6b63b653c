# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding the wanted user in a block of windows, the columns of X, from nothing but its code.

A long code has far fewer windows than taps, so no covariance is formed for it: P is None.
"""

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ._carrier_fit import CarrierFit, unit_modulus
from ._lock import ERROR_POWER_CAP, LEVELS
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

FALSE_ALARM = 1e-4  # the chance that Gaussian noise counts as a signal
MODULUS_ROUNDS = {"bpsk": 1, "qpsk": 6, "8psk": 6}
DECISION_ROUNDS = 4


@dataclass
class Start:
    """In the units of the input."""

    h: np.ndarray  # unit norm
    w: np.ndarray  # with w^H C h = 1
    gain: complex  # turns the first window's w^H r into a symbol
    rotation_rad: float  # of the carrier, each symbol
    error_power: float  # against decisions, on windows that the filter has not seen
    verified: bool  # the symbols ride on the wanted code and are clean enough to lock on
    P: np.ndarray | None  # the inverse of the mean of r r^H


class Opening(NamedTuple):
    """A first filter, the wanted user's power as it sees it, and whether that beats noise."""

    p: np.ndarray
    w: np.ndarray
    power: float
    detected: bool


class Refined(NamedTuple):
    w: np.ndarray
    signature: np.ndarray  # the mean of window times conjugate decision
    error_power: float
    rotation_rad: float


class SignatureFit(NamedTuple):
    h: np.ndarray
    whole: float  # the signature's weighted energy
    mismatch: float  # the share that no channel explains


def blind_start(
    X: np.ndarray, C: np.ndarray, constellation: Constellation, long_code: bool
) -> Start | None:
    """None if the block was silent or spoilt."""
    if not 1e-34 < np.mean(np.abs(X) ** 2) < 1e34:
        return None
    U = np.linalg.qr(C)[0]
    opening, P = (_strongest_rake(X, U), None) if long_code else _minimum_variance(X, U)

    # A refined filter may have gone to another user; this constrained one cannot have.
    h, w = nearest_channel(C, opening.p), opening.w / math.sqrt(opening.power)
    error_power, rotation_rad, verified = 1.0, 0.0, False
    if opening.detected:
        refined = _refine(X, U, P, opening.w, constellation)
        fit = _fit_signature(refined.signature, C, P)
        error_power = refined.error_power
        if _rides_on_code(X, C, P, refined, fit):
            w, rotation_rad = refined.w, refined.rotation_rad
            h = fit.h / phase_of(dot(w, C @ fit.h))  # which leaves the gain real
            verified = error_power < LEVELS[constellation.modulation].gain

    h = h / np.linalg.norm(h)
    gain = dot(w, C @ h)
    if not is_positive(abs(gain)):
        return None
    return Start(h, w / gain.conjugate(), gain, rotation_rad, error_power, verified, P)


def _noise_eigenvalue_limit(windows: int, dimensions: int) -> float:
    """For a sum of outer products of unit white noise (Davidson and Szarek)."""
    return (math.sqrt(windows) + math.sqrt(dimensions) + math.sqrt(-math.log(FALSE_ALARM))) ** 2


def _strongest_rake(X: np.ndarray, U: np.ndarray) -> Opening:
    count, fingers = X.shape[1], H(U) @ X
    values, vectors = np.linalg.eigh(fingers @ H(fingers) / count)
    p = U @ vectors[:, -1]
    limit = np.mean(np.abs(X) ** 2) * _noise_eigenvalue_limit(count, U.shape[1]) / count
    return Opening(p, p, values[-1], values[-1] > limit)


def _minimum_variance(X: np.ndarray, U: np.ndarray) -> tuple[Opening, np.ndarray]:
    """Loading R with a sixth of the wanted user's own power keeps the filter from cancelling it.

    That power is not known, so it starts as the whole input's, and the two fall together.
    """
    (M, count), L = X.shape, U.shape[1]
    R = X @ H(X) / count
    P = loaded_inverse(R, 1e-9 * R.trace().real / M)
    noise_floor = M / P.trace().real
    # For noise, (U^H P U)^-1 is Wishart with count - M + L degrees of freedom.
    limit = noise_floor * _noise_eigenvalue_limit(count - M + L, L) / (count - M)
    detected = 1 / np.linalg.eigvalsh(H(U) @ P @ U)[0] > limit

    total_power = power = R.trace().real
    for _ in range(24):
        loading = power / 6
        P = loaded_inverse(R, loading)
        values, vectors = np.linalg.eigh(H(U) @ P @ U)
        power = max(1 / values[0] - loading, 1e-10 * total_power)
        if power / 6 > 0.85 * loading:
            break
    p = U @ vectors[:, 0]
    opening = Opening(p, P @ p / values[0], power, detected)
    return opening, loaded_inverse(R, max(noise_floor / 2, 1e-4 * power))


def _refine(
    X: np.ndarray, U: np.ndarray, P: np.ndarray | None, w: np.ndarray, constellation: Constellation
) -> Refined:
    """Least-squares constant-modulus rounds, then decision-directed ones."""
    count = X.shape[1]

    def filter_for(targets: np.ndarray) -> np.ndarray:
        d = X @ targets.conj() / count
        if P is not None:
            return P @ d
        matched = U @ (H(U) @ d)
        return matched * dot(matched, d).real * count / energy(H(X) @ matched)

    for _ in range(MODULUS_ROUNDS[constellation.modulation]):
        w = filter_for(unit_modulus(w.conj() @ X))
    z = w.conj() @ X
    carrier = CarrierFit.find(z, constellation)

    # Each output is taken as it would be had its own window been left out of the fit. Without
    # this, enough taps make clean symbols out of noise.
    leverage = 0 if P is None else np.minimum(0.9, np.diag(H(X) @ P @ X).real / count)
    for _ in range(DECISION_ROUNDS):
        b = carrier.decide(z)
        w = filter_for(b)
        z = (w.conj() @ X - leverage * b) / (1 - leverage)
    error_power = np.minimum(np.abs(carrier.decide(z) - z) ** 2, ERROR_POWER_CAP).mean()
    w = w * cmath.exp(1j * carrier.phase_rad)
    return Refined(w, X @ b.conj() / count, float(error_power), float(carrier.rotation_rad))


def _fit_signature(s: np.ndarray, C: np.ndarray, P: np.ndarray | None) -> SignatureFit:
    """The h that minimises (s - C h)^H P (s - C h)."""
    Ps, PC = (s, C) if P is None else (P @ s, P @ C)
    h = np.linalg.solve(H(C) @ PC, H(C) @ Ps)
    whole, explained = dot(s, Ps).real, dot(C @ h, Ps).real
    mismatch = 1 - explained / whole
    if P is not None:  # R holds the signal too, which magnifies a mismatch by the SINR
        mismatch *= (1 - whole) / (1 - whole + explained)
    return SignatureFit(h, whole, mismatch)


def _rides_on_code(
    X: np.ndarray, C: np.ndarray, P: np.ndarray | None, refined: Refined, fit: SignatureFit
) -> bool:
    """Whether noise and a slightly too long channel can account for the mismatch."""
    (M, L), count = C.shape, X.shape[1]
    model = 0.2 * ((M - L) / M) ** 2  # any signature fits a wide code space fairly well
    if P is None:
        return fit.mismatch < model + (M - L) * float(np.mean(np.abs(X) ** 2)) / (count * fit.whole)
    if fit.mismatch > model + min(0.2, 1.5 * (M - L) * refined.error_power / count):
        return False
    # Among many users few dimensions are left to tell codes apart in, so look again with only
    # the stronger users weighed down.
    loading = 1 / energy(P @ refined.signature)
    gentler = loaded_inverse(X @ H(X) / count, loading)
    second = _fit_signature(refined.signature, C, gentler)
    occupied = M - loading * gentler.trace().real
    noise = occupied / count * (1 - second.whole) / second.whole
    return second.mismatch < model + 2 * noise / (1 + noise)
