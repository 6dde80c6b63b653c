# SPDX-License-Identifier: GPL-3.0-or-later
"""One user's symbols, channel and chips, each a function of its index alone."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._model import Constellation, clamp, shifts_of

RAYS_PER_PATH = 16
KNOT_CYCLES = 0.005  # the fastest ray turns at most this far between the knots of the fading

# Where each kind of draw starts in a user's channel stream.
SPACING_DRAWS, PHASE_DRAWS, RAY_DRAWS, DIRECTION_DRAWS = 0, 100, 200, 10000


def _mix(key: Any, index: ArrayLike) -> np.ndarray:
    """The output of SplitMix64, seeded with `key`, at each index."""
    u64 = np.uint64
    z = u64(key) + (np.atleast_1d(index).astype(u64) + u64(1)) * u64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
    return z ^ (z >> u64(31))


class RandomStream:
    def __init__(self, seed: int, purpose: str, user: int = 0) -> None:
        stream = 4 * user + ("noise", "symbols", "channel", "faults").index(purpose)
        self.key = _mix(_mix(seed, 0)[0], stream)[0]

    def bits(self, index: np.ndarray) -> np.ndarray:
        return _mix(self.key, index)

    def uniform(self, index: np.ndarray) -> np.ndarray:
        return (self.bits(index) >> np.uint64(11)) * 2.0**-53

    def gaussian(self, index: np.ndarray) -> np.ndarray:
        """Complex, of unit power, by Box-Muller on the two halves of each draw."""
        high, low = np.divmod(self.bits(index), np.uint64(2**32))
        return np.sqrt(-np.log((high + 0.5) / 2**32)) * np.exp(2j * np.pi * low / 2**32)


def steering(antennas: int, directions_deg: Sequence[float], draws: np.ndarray) -> np.ndarray:
    """[path, antenna], for a line at half a wavelength. Without directions, the draws give them."""
    sines = np.sin(np.radians(directions_deg)) if len(directions_deg) else 2 * draws - 1
    return np.exp(1j * np.pi * np.outer(sines, np.arange(antennas)))


class UserSignal:
    def __init__(self, scenario: Any, index: int) -> None:
        self.scenario, self.user = scenario, scenario.users[index]
        self.antennas = getattr(scenario, "antennas", 1)
        self.C = shifts_of(self.user.code, scenario.paths, self.antennas)
        self.points = Constellation(scenario.modulation).points
        self.symbol_draws = RandomStream(scenario.seed, "symbols", index)
        self.channel_draws = RandomStream(scenario.seed, "channel", index)
        self.delays, self.taps = self._place_paths()
        draws = self.channel_draws.uniform(DIRECTION_DRAWS + np.arange(len(self.delays)))
        self.steering = steering(self.antennas, getattr(self.user, "directions_deg", []), draws)

    def symbols(self, i: np.ndarray) -> np.ndarray:
        return self.points[self.symbol_draws.bits(i) % np.uint64(len(self.points))]

    def channels(self, i: np.ndarray) -> np.ndarray:
        """[symbol, tap], times the amplitude, and zero while the user is absent."""
        h = np.zeros((len(i), self.scenario.paths, self.antennas), complex)
        gains = self._fade(i) if self.scenario.doppler_cycles_per_symbol else self.taps
        h[:, self.delays] = gains[..., None] * self.steering
        present = (i >= self.user.enters_at) & (i < (self.user.leaves_at or math.inf))
        return 10 ** (self.user.power_db / 20) * present[:, None] * h.reshape(len(i), -1)

    def chips(self, first: int, end: int) -> np.ndarray:
        """The sum over symbols i of b[i] C h[i], placed at chip i N, as [chip, antenna]."""
        M, N = len(self.C) // self.antennas, len(self.user.code)
        i = np.arange((first - M) // N + 1, (end - 1) // N + 1)
        sent = self.symbols(i)[:, None] * self.channels(i) @ self.C.T
        chips = np.zeros((len(i) * N + M, self.antennas), complex)
        np.add.at(chips, N * np.arange(len(i))[:, None] + np.arange(M), sent.reshape(len(i), M, -1))
        return chips[first - i[0] * N : end - i[0] * N]

    def _place_paths(self) -> tuple[np.ndarray, np.ndarray]:
        if len(self.user.channel):
            taps = np.asarray(self.user.channel, complex)
            return np.flatnonzero(taps), taps[taps != 0]
        gains = 10 ** (np.asarray(self.scenario.path_powers_db) / 20)
        k = np.arange(len(gains))
        gaps = np.where(self.channel_draws.uniform(SPACING_DRAWS + k) < 0.5, 1, 2)
        delays = np.minimum(np.cumsum(gaps) - gaps, self.scenario.paths - len(k) + k)
        phases = np.exp(2j * np.pi * self.channel_draws.uniform(PHASE_DRAWS + k))
        return delays, gains * phases / np.linalg.norm(gains)

    def _fade(self, i: np.ndarray) -> np.ndarray:
        """Clarke fading, computed at knots and linear between them."""
        knot_symbols = int(clamp(KNOT_CYCLES / self.scenario.doppler_cycles_per_symbol, 1, 1e6))
        knot, past_knot = np.divmod(i, knot_symbols)
        at_knots = self._rays(knot_symbols * np.arange(knot.min(), knot.max() + 2))
        before, after = at_knots[knot - knot.min()], at_knots[knot - knot.min() + 1]
        taps = before + (past_knot / knot_symbols)[:, None] * (after - before)
        if self.scenario.normalize_fading:
            taps *= np.linalg.norm(self.taps) / np.linalg.norm(taps, axis=1, keepdims=True)
        return taps

    def _rays(self, i: np.ndarray) -> np.ndarray:
        """One arrival angle from each slice of the half circle gives the Jakes spectrum."""
        k = np.arange(len(self.taps) * RAYS_PER_PATH).reshape(-1, RAYS_PER_PATH)
        slices = k % RAYS_PER_PATH + self.channel_draws.uniform(RAY_DRAWS + 2 * k)
        dopplers = self.scenario.doppler_cycles_per_symbol * np.cos(np.pi * slices / RAYS_PER_PATH)
        cycles = self.channel_draws.uniform(RAY_DRAWS + 2 * k + 1) + i[:, None, None] * dopplers
        rays = np.exp(2j * np.pi * cycles).sum(axis=2)
        return np.abs(self.taps) * rays / math.sqrt(RAYS_PER_PATH)
