# SPDX-License-Identifier: GPL-3.0-or-later
"""The lock detector, which watches the mean squared distance from outputs to decisions."""

import math
from typing import NamedTuple

from ._model import clamp

# Keeps a few wild symbols from outweighing hundreds of good ones.
ERROR_POWER_CAP = 2.0


class Levels(NamedTuple):
    gain: float  # lock below this
    lose_slowly: float  # unlock if the long average exceeds this
    lose_at_once: float  # or the short one this


LEVELS = {
    "bpsk": Levels(0.40, 0.52, 0.75),
    "qpsk": Levels(0.20, 0.28, 0.45),
    "8psk": Levels(0.11, 0.17, 0.30),
}


def sinr_db_from(error_power: float) -> float:
    """For an output at its least-squares gain."""
    return 10 * math.log10(clamp(1 / max(error_power, 1e-12) - 1, 1e-3, 1e12))


class LockDetector:
    def __init__(self, modulation: str) -> None:
        self.levels = LEVELS[modulation]
        self.restart(False, 1.0)

    def restart(self, locked: bool, error_power: float) -> None:
        self.locked = locked
        self.latest = self.short = self.long = self.calm = error_power

    def observe(self, error_power: float) -> None:
        """Takes the mean over one block of symbols."""
        self.latest = error_power
        self.short += (error_power - self.short) / 4
        self.long += (error_power - self.long) / 16
        self.calm = min(self.long, 1.03 * self.calm + 1e-9)  # down at once, up slowly
        if self.short >= self.levels.lose_at_once or self.long >= self.levels.lose_slowly:
            self.locked = False

    @property
    def clean(self) -> bool:
        return max(self.short, self.long) < self.levels.gain

    @property
    def jolted(self) -> bool:
        """The last block was far worse than those before."""
        return self.latest > 2.5 * self.long

    @property
    def disturbed(self) -> bool:
        """Errors are well above their calm level, as after a user has entered."""
        return self.short > 1.7 * self.calm

    @property
    def doubtful(self) -> bool:
        """Decisions have been so poor that the filter could be drawn to another user."""
        sudden = self.jolted and self.latest > 0.1  # one lost symbol in the block
        return sudden or self.short > (0.5 if self.disturbed else 1) * self.levels.gain

    @property
    def noisy(self) -> bool:
        return self.calm > self.levels.gain / 2

    @property
    def decisions_hold(self) -> bool:
        return self.locked and not (self.disturbed and self.short > self.levels.gain)
