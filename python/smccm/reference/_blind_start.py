# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding the wanted user in a block of windows, the columns of X, from nothing but its code."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from ._block_fit import BlockFit, Refined
from ._least_squares_fit import LeastSquaresFit
from ._lock import THRESHOLDS
from ._model import Constellation, H, dot, energy, is_positive, loaded_inverse, nearest_channel
from ._reduced_rank_fit import ReducedRankFit
from ._strong_users import without_wanted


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


def blind_start(
    X: np.ndarray, C: np.ndarray, constellation: Constellation, long_code: bool, may_wait: bool
) -> Start | None:
    """None if the block was silent or spoilt. If `may_wait` for more windows, it seeks no symbols
    without three of them for each dimension that strong users fill."""
    if not _has_power(X):
        return None
    block = _fit(X, C, constellation, long_code)
    waits = may_wait and block.lacks_windows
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
    return Start(
        h,
        w,
        gain,
        rotation_rad,
        bandwidth,
        found.error_power,
        verified,
        block.P,
        block.strong_users,
        waits,
    )


def early_start(X: np.ndarray, C: np.ndarray, constellation: Constellation) -> Start | None:
    """A short code's start from far fewer windows, at reduced rank. None unless it is verified.
    Its P is that of the users that it found, in white noise."""
    start = blind_start(X, C, constellation, long_code=True, may_wait=True)
    if start is None or not start.verified or start.strong_users is None:
        return None
    p, power = C @ start.h, 1 / abs(start.gain) ** 2
    others = without_wanted(start.strong_users, start.w, p)
    R = power * np.outer(p, p.conj()) + others @ H(others) / X.shape[1]
    noise_power = max(start.error_power, 1e-4) * power / energy(start.w)
    return replace(start, P=loaded_inverse(R, noise_power), strong_users=None)


def confirms_identity(
    X: np.ndarray, w: np.ndarray, C: np.ndarray, constellation: Constellation, long_code: bool
) -> bool:
    """Whether the symbols that a running filter finds still ride on the wanted code."""
    return (
        _has_power(X)
        and _fit(X, C, constellation, long_code, 1 / energy(w)).refine(w, 0).matches_code
    )


def strength(X: np.ndarray, C: np.ndarray, constellation: Constellation, long_code: bool) -> float:
    """How strongly the code comes through. Noise stays under 1."""
    return _fit(X, C, constellation, long_code).strength if _has_power(X) else 0.0


def _fit(
    X: np.ndarray,
    C: np.ndarray,
    constellation: Constellation,
    long_code: bool,
    known_power: float | None = None,
) -> BlockFit:
    """A long code has far fewer windows than taps."""
    if long_code:
        return ReducedRankFit(X, C, constellation)
    return LeastSquaresFit(X, C, constellation, known_power)


def _has_power(X: np.ndarray) -> bool:
    return bool(1e-34 < np.mean(np.abs(X) ** 2) < 1e34)
