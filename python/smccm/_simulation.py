# SPDX-License-Identifier: GPL-3.0-or-later
"""A scenario's samples together with the truth that receivers are judged against."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from . import smccm_python as core
from ._arrays import by_antennas
from .scenarios import SentPacket, packets_sent


@dataclass(frozen=True)
class Simulation:
    """What `simulate` gives. The methods describe chip-synchronous scenarios only.

    scenario: what was simulated.
    samples: what a receiver gets; with several antennas, a column for each.
    symbols: those sent, as [symbol, user].
    channels: [symbol, user, tap], times each user's amplitude; a path has a tap for each antenna.
    """

    scenario: core.Scenario
    samples: np.ndarray
    symbols: np.ndarray
    channels: np.ndarray

    @property
    def code(self) -> list[float]:
        """The wanted user's."""
        return self.scenario.users[0].code

    @cached_property
    def packets(self) -> list[SentPacket]:
        """Those that the samples hold whole, in order of time, if the scenario has any."""
        return packets_sent(self.scenario, len(self.symbols))

    def signatures(self, at: ArrayLike) -> np.ndarray:
        """[symbol, chip, contribution] of each window: every user's own symbol, the wanted user's
        first, then the echoes of their symbols before and after.

        at: the index of a symbol, or several.
        """
        channels = self.channels[np.atleast_1d(at)].astype(complex)
        own = (self._shifts @ channels.transpose(1, 2, 0)).transpose(2, 1, 0)
        echoes = (self.scenario.paths - 1) * self.scenario.antennas
        period = own.shape[1] - echoes
        before, after = np.zeros_like(own), np.zeros_like(own)
        before[:, :echoes] = own[:, period:]
        after[:, period:] = own[:, :echoes]
        return np.concatenate([own, before, after], axis=2)

    def ideal_taps(self, at: ArrayLike) -> np.ndarray:
        """The linear MMSE filter, which knows every channel and the noise.

        at: the index of a symbol, or several; each gives a row of taps.
        """
        columns = self.signatures(at)
        noise = max(self.scenario.noise_power, 1e-12) * np.eye(columns.shape[1])
        covariance = columns @ columns.conj().transpose(0, 2, 1) + noise
        return np.linalg.solve(covariance, columns[:, :, :1])[:, :, 0]

    def sinr(self, taps: ArrayLike, at: ArrayLike) -> np.ndarray:
        """The exact output ratio of signal to interference and noise, not in dB.

        taps: a filter, or one row for each symbol of `at`.
        at: the index of a symbol, or several.
        """
        rows = np.atleast_2d(np.asarray(taps, complex))
        powers = np.abs(rows.conj()[:, None, :] @ self.signatures(at))[:, 0] ** 2
        noise = self.scenario.noise_power * np.sum(np.abs(rows) ** 2, axis=1)
        return powers[:, 0] / np.maximum(powers[:, 1:].sum(axis=1) + noise, 1e-300)

    @cached_property
    def _shifts(self) -> np.ndarray:
        """[user, value, tap]: each unit-norm code at each delay, on each antenna."""
        impaired = self.scenario.tone_db is not None or core.has_radio_faults(self.scenario)
        if impaired or not core.is_chip_synchronous(self.scenario):
            raise ValueError(
                "exact SINR needs one sample a chip and no delays, offsets, tone or faults; "
                "compare output symbols with Simulation.symbols instead"
            )
        codes = np.array([user.code for user in self.scenario.users])
        codes /= np.linalg.norm(codes, axis=1, keepdims=True)
        last = self.scenario.paths - 1
        shifts = np.stack([np.pad(codes, ((0, 0), (k, last - k))) for k in range(last + 1)], axis=2)
        return np.kron(shifts, np.eye(self.scenario.antennas))


def simulate(scenario: core.Scenario, symbols: int) -> Simulation:
    """The samples that `cdma_source` would send, and the truth behind them.

    scenario: the users, channels and noise; see `Scenario` and `smccm.scenarios`.
    symbols: how many symbol periods.
    """
    if symbols < 0:
        raise ValueError(f"symbols is {symbols}; give a count of 0 or more")
    samples, *truth = core.Source(scenario).generate(symbols)
    return Simulation(scenario, by_antennas(samples, scenario.antennas), *truth)
