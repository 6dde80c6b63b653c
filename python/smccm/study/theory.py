# SPDX-License-Identifier: GPL-3.0-or-later
"""Section V of the paper: what SM-CCM-SG does with a fixed bound, a known channel and nu = 1.

An MSE here is E|b - z|^2 for a filter with unit gain on the wanted user, so it is 1 / SINR.
docs/explanation/theory.md derives the formulas and says where they stop holding.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from .._simulation import Simulation
from ._modes import Modes, modes_of
from ._modulus import overshoot, push_and_pull, rice_grid

__all__ = [
    "Prediction",
    "StepSizeLimits",
    "excess_mse",
    "learning_curve",
    "printed_excess_mse",
    "smallest_convex_nu",
    "steady_state",
    "step_size_limits",
    "step_size_moments",
    "update_probability",
]

_LARGEST_MSE = 1e4
_STRIDE_SYMBOLS = 20


class Prediction(NamedTuple):
    """The steady state, whose MSE is `mmse + excess_mse`.

    update_probability: the share of symbols that update.
    mmse, excess_mse: the ideal filter's MSE, and what adaptation adds to it.
    trace_q: E||w_opt[i+1] - w_opt[i]||^2 across the signature, from the Jakes model.
    window_energy: E||u||^2, where u is the window less its part along the signature.
    """

    mmse: float
    excess_mse: float
    update_probability: float
    trace_q: float
    window_energy: float


class StepSizeLimits(NamedTuple):
    """Limits on a constant, unnormalised step size near the ideal filter.

    printed: the paper's 2 / |largest eigenvalue of E[e u r^H]|, which is too generous.
    mean: past this the mean filter diverges.
    mean_square: past this its variance does.
    """

    printed: float
    mean: float
    mean_square: float


def smallest_convex_nu(amplitude: float = 1.0, channel_overlap: float = 1.0) -> float:
    """The least nu that makes the noise-free QPSK cost convex in the interferers' gains.

    That takes D = (nu A |h_estimate^H h|)^2 >= 1/2; the paper's 1/4 leaves a maximum at the
    filter that rejects every interferer.

    amplitude: the wanted user's, A.
    channel_overlap: |h_estimate^H h|, for unit-norm channels.
    """
    _require_positive(amplitude=amplitude, channel_overlap=channel_overlap)
    return 0.5**0.5 / (amplitude * channel_overlap)


def update_probability(mse: float, gamma: float) -> float:
    """Pr[||z|^2 - 1| > gamma], from the noncentral chi-square law of |z|^2.

    mse: the output's mean squared error.
    gamma: the fixed bound.
    """
    _require_positive(mse=mse, gamma=gamma)
    below = stats.ncx2.cdf(2 * max(0.0, 1 - gamma) / mse, 2, 2 / mse)
    return float(below + stats.ncx2.sf(2 * (1 + gamma) / mse, 2, 2 / mse))


def step_size_moments(mse: float, gamma: float, window_energy: float) -> tuple[float, float]:
    """E[mu] and E[mu^2] over all symbols, taking ||u||^2 to be the constant `window_energy`.

    mu grows as 1 / |z|, so E[mu^2] has a logarithmic pole; outputs under 0.001 are left out.

    mse: the output's mean squared error.
    gamma: the fixed bound.
    window_energy: E||u||^2, where u is the window less its part along the signature.
    """
    _require_positive(mse=mse, gamma=gamma, window_energy=window_energy)
    moduli, weights = rice_grid(mse)
    excess = overshoot(moduli, gamma)
    due = (excess != 0) & (moduli > 1e-3)
    steps = excess[due] / (moduli * (moduli**2 - 1) * window_energy)[due]
    return float(weights[due] @ steps), float(weights[due] @ steps**2)


def step_size_limits(run: Simulation, at: int = 0) -> StepSizeLimits:
    """The stability limits for the users and channels at one symbol.

    run: a chip-synchronous `Simulation`; its samples are not used.
    at: the symbol whose users and channels count.
    """
    modes = modes_of(run, at)
    largest, slope = float(modes.powers.max()), 1 + 2 * modes.mmse
    return StepSizeLimits(
        2 / (modes.mmse * largest), 2 / (slope * largest), 1 / (slope * float(modes.powers.sum()))
    )


def excess_mse(mmse: float, gamma: float, drift: float = 0.0) -> float:
    """The excess MSE at which updates add as much weight error as they remove.

    mmse: the ideal filter's mean squared error.
    gamma: the fixed bound.
    drift: Tr(Q) E||u||^2 for an ideal filter that walks at random, as the paper assumes. Fading is
        smoother than that and harder to follow: use `steady_state` for it.
    """
    _require_positive(mmse=mmse, gamma=gamma)
    if not drift >= 0:
        raise ValueError(f"drift is {drift}; give 0 or more")

    def balance(mse: float) -> float:
        push, pull = push_and_pull(mse, gamma)
        return (push + drift) / (2 * pull)

    return _fixed_point(mmse, balance)


def steady_state(run: Simulation, gamma: float, at: int = 0) -> Prediction:
    """The prediction for the users, channels and Doppler at one symbol.

    run: a chip-synchronous `Simulation`; its samples are not used.
    gamma: the fixed bound.
    at: the symbol whose users and channels count.
    """
    _require_positive(gamma=gamma)
    modes = modes_of(run, at)
    doppler = run.scenario.doppler_cycles_per_symbol
    excess = _fixed_point(
        modes.mmse, lambda mse: float(modes.powers @ _settling(modes, mse, gamma, doppler)[1])
    )
    probability = update_probability(modes.mmse + excess, gamma)
    return Prediction(
        modes.mmse, excess, probability, float(modes.drifts.sum()), float(modes.powers.sum())
    )


def learning_curve(run: Simulation, gamma: float, symbols: int) -> np.ndarray:
    """The predicted MSE of each symbol after a cold start, for the users at symbol 0.

    run: a chip-synchronous `Simulation`; its samples are not used.
    gamma: the fixed bound.
    symbols: how many to predict.
    """
    _require_positive(gamma=gamma, symbols=symbols)
    modes = modes_of(run, 0)
    doppler = run.scenario.doppler_cycles_per_symbol
    errors, times, mses = modes.cold_errors, [0], []
    while True:
        mses.append(modes.mmse + modes.powers @ errors)
        if times[-1] >= symbols:
            return np.interp(np.arange(symbols), times, mses)
        stride = min(_STRIDE_SYMBOLS, 1 + times[-1] // 8)
        rates, settled = _settling(modes, mses[-1], gamma, doppler)
        errors = errors + (errors - settled) * np.expm1(-2 * rates * stride)
        times.append(times[-1] + stride)


def printed_excess_mse(mmse: float, gamma: float, window_energy: float) -> float:
    """The paper's steady-state formula with its own moments, the residual taken as noise alone.

    It is here to be checked, not used: it comes out negative.

    mmse: the ideal filter's mean squared error.
    gamma: the fixed bound.
    window_energy: E||u||^2, where u is the window less its part along the signature.
    """
    _require_positive(mmse=mmse, gamma=gamma, window_energy=window_energy)
    updating = 2 * stats.norm.sf(gamma / np.sqrt(2 * mmse + mmse**2))
    first = gamma * updating + (1 - updating) / (gamma * window_energy)
    second = gamma * updating + (1 - updating) / (gamma * window_energy**2)
    a, b = 3 + 3 * mmse**2, 2 + 10 * mmse + mmse**2 + mmse**3
    return float(second * window_energy * b / (2 * first * mmse - second * window_energy * a))


def _settling(
    modes: Modes, mse: float, gamma: float, doppler: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each mode's rate of convergence, and the squared weight error that it settles at."""
    push, pull = push_and_pull(mse, gamma)
    energy = modes.powers.sum()
    rates = pull * modes.powers / energy
    settled = np.full_like(rates, push / (2 * pull * energy))
    if doppler > 0:
        # A first-order loop's lag behind steps that have the Jakes autocorrelation.
        settled += modes.drifts / (rates * np.hypot(rates, 2 * np.pi * doppler))
    return rates, settled


def _fixed_point(mmse: float, balance: Callable[[float], float]) -> float:
    if balance(mmse + _LARGEST_MSE) >= _LARGEST_MSE:
        return np.inf
    return optimize.brentq(lambda excess: balance(mmse + excess) - excess, 0, _LARGEST_MSE)


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < np.inf:
            raise ValueError(f"{name} is {value}; give a finite value above 0")
