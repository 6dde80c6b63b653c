# SPDX-License-Identifier: GPL-3.0-or-later
"""A DS-CDMA uplink: the users, a tone and noise. Any stretch can be had in any order."""

import math
from typing import Any

import numpy as np

from ._model import BITS_PER_SYMBOL, H, energy, loaded_inverse, windows_of
from ._radio import radio_samples
from ._settings import require
from ._user import RandomStream, UserSignal, steering


class Source:
    """`scenario` is any object with the fields of `smccm.Scenario`."""

    def __init__(self, scenario: Any) -> None:
        _validate(scenario)
        self.scenario = scenario
        self.users = [UserSignal(scenario, index) for index in range(len(scenario.users))]
        self.antennas = self.users[0].antennas
        self.code_chips = len(scenario.users[0].code)
        self.noise_power = 10 ** (-scenario.ebn0_db / 10) / BITS_PER_SYMBOL[scenario.modulation]
        self.chip_synchronous = scenario.samples_per_chip == 1 and not any(
            user.delay_chips or user.carrier_cycles_per_symbol or user.clock_ppm
            for user in scenario.users
        )

    def first_sample(self, symbol: int) -> int:
        return math.ceil(symbol * self.code_chips * self.scenario.samples_per_chip)

    def samples(self, first: int, end: int) -> np.ndarray:
        """With several antennas, a column for each."""
        scenario, n, antennas = self.scenario, np.arange(first, end), self.antennas
        noise = RandomStream(scenario.seed, "noise").gaussian(
            np.arange(first * antennas, end * antennas)
        )
        x = math.sqrt(self.noise_power) * noise.reshape(-1, antennas)
        for user in self.users:
            x += user.chips(first, end) if self.chip_synchronous else radio_samples(user, n)
        if scenario.tone_db is not None:
            power = 10 ** (scenario.tone_db / 10) / (self.code_chips * scenario.samples_per_chip)
            cycles = scenario.tone_cycles_per_chip * n / scenario.samples_per_chip
            direction_deg = getattr(scenario, "jammer_direction_deg", None)
            draws = RandomStream(scenario.seed, "faults", 2).uniform(np.arange(1))
            gains = steering(antennas, [] if direction_deg is None else [direction_deg], draws)
            x += math.sqrt(power) * np.outer(np.exp(2j * np.pi * cycles), gains)
        return x if antennas > 1 else x[:, 0]

    def channels(self, i: np.ndarray) -> np.ndarray:
        """[symbol, user, tap]"""
        return np.stack([user.channels(i) for user in self.users], axis=1)


class IdealReceiver:
    """The linear MMSE receiver, w = R^-1 p, with every channel and the noise power known."""

    def __init__(self, source: Source) -> None:
        require(
            source.chip_synchronous and source.scenario.tone_db is None,
            "the ideal MMSE output needs one sample a chip, no tone, and no delays or offsets; "
            "do without it for this scenario",
        )
        self.source = source
        self.solved_for: np.ndarray | None = None

    def outputs(self, i: np.ndarray) -> np.ndarray:
        """For consecutive symbols."""
        source, N, L = self.source, self.source.code_chips, self.source.scenario.paths
        windows = windows_of(source.samples(i[0] * N, (i[-1] + 1) * N + L - 1), N, L)
        pairs = zip(source.channels(i), windows, strict=True)
        return np.array([np.vdot(self._filter(channels), r) for channels, r in pairs])

    def _filter(self, channels: np.ndarray) -> np.ndarray:
        """It is solved again only when the channels have moved by a hundredth of the noise."""
        source = self.source
        if self.solved_for is None or energy(channels - self.solved_for) > source.noise_power / 100:
            S = np.column_stack([u.C @ h for u, h in zip(source.users, channels, strict=True)])
            earlier = np.eye(len(S), k=source.code_chips * source.antennas)
            columns = np.hstack([S, earlier @ S, earlier.T @ S])  # with the symbols on either side
            R = columns @ H(columns)
            loading = source.noise_power + 1e-10 * R.trace().real + 1e-100
            self.w, self.solved_for = loaded_inverse(R, loading) @ S[:, 0], channels
        return self.w


def _validate(scenario: Any) -> None:
    faults = ["carrier_step_cycles_per_symbol", "phase_jump_deg", "gain_step_db"]
    faults += ["carrier_ramp_cycles_per_symbol", "phase_noise_deg"]
    require(
        getattr(scenario, "jammer", "tone") == "tone"
        and not any(getattr(scenario, name, 0) for name in faults),
        "the reference makes no radio faults, and no jammer but a tone; use smccm.cdma_source",
    )
    require(
        getattr(scenario, "packet_bytes", None) is None,
        "the reference sends no packets; use smccm.cdma_source",
    )
    users = scenario.users
    require(users, "the scenario has no users; give at least the wanted one")
    require(
        scenario.samples_per_chip >= 1,
        f"samples_per_chip is {scenario.samples_per_chip}; set it to at least 1",
    )
    for user in users:
        require(
            len(user.code) == len(users[0].code) and np.any(user.code),
            "a user's code is empty or differs in length; give every user one of the same length",
        )
        taps = len(user.channel) or len(scenario.path_powers_db)
        require(
            taps <= scenario.paths, f"a user's channel has {taps} taps; set paths to at least that"
        )
        require(
            user.leaves_at is None or user.leaves_at > user.enters_at,
            "a user leaves before it enters; set leaves_at after enters_at",
        )
