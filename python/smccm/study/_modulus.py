# SPDX-License-Identifier: GPL-3.0-or-later
"""Averages over the output z = b + e, with |b| = 1 and e complex Gaussian, so |z| is Rician."""

from functools import lru_cache

import numpy as np
from scipy import special

_POINTS = 2000
_LOG_MSES = np.linspace(np.log(1e-6), np.log(1e4), 461)


def rice_grid(mse: float) -> tuple[np.ndarray, np.ndarray]:
    """Values of |z| and the probability of each, for the midpoint rule."""
    reach = 8 * np.sqrt(mse)
    low = max(0.0, 1 - reach)
    width = (1 + reach - low) / _POINTS
    moduli = low + width * (np.arange(_POINTS) + 0.5)
    density = 2 * moduli / mse * np.exp(-((moduli - 1) ** 2) / mse) * special.i0e(2 * moduli / mse)
    return moduli, density * width


def overshoot(moduli: np.ndarray, gamma: float) -> np.ndarray:
    """How far |z| lies outside the strip, which is how far an update moves it."""
    return moduli - np.clip(moduli, np.sqrt(max(0.0, 1 - gamma)), np.sqrt(1 + gamma))


def push_and_pull(mse: float, gamma: float) -> tuple[float, float]:
    """E[f^2], which adds weight error, and E[f Re(e z*) / |z|] / mse, which removes it."""
    push, pull = (np.exp(np.interp(np.log(mse), _LOG_MSES, row)) for row in _log_table(gamma))
    return float(push), float(pull)


@lru_cache(maxsize=64)
def _log_table(gamma: float) -> np.ndarray:
    rows = []
    for mse in np.exp(_LOG_MSES):
        moduli, weights = rice_grid(mse)
        excess = overshoot(moduli, gamma)
        mean_cosine = special.i1e(2 * moduli / mse) / special.i0e(2 * moduli / mse)
        rows.append((weights @ excess**2, weights @ (excess * (moduli - mean_cosine)) / mse))
    # Where no update is ever due, the floors leave no excess error and no convergence.
    return np.log(np.maximum(rows, (1e-200, 1e-100))).T.copy()
