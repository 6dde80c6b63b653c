# SPDX-License-Identifier: GPL-3.0-or-later
"""The lock detector, which watches the mean squared distance from outputs to decisions.

lib/core/receive/lock_detector.h gives the reasons for the constants.
"""

import math
from typing import NamedTuple

from ._model import clamp

ERROR_POWER_CAP = 2.0
SHORT_TERM_BLOCKS, LONG_TERM_BLOCKS = 4, 16
BASELINE_RISE, LEAST_BASELINE = 1.03, 1e-9
SPIKE_RATIO, DISTURBED_RATIO = 2.5, 1.7
DISTURBED_CAPTURE_SHARE = LOW_SNR_SHARE = 0.5
ONE_LOST_SYMBOL_ERROR_POWER = 0.1


class Thresholds(NamedTuple):
    acquire: float  # lock below this
    drop_long_term: float  # unlock if the long average exceeds this
    drop_short_term: float  # or the short one this


THRESHOLDS = {
    "bpsk": Thresholds(0.40, 0.52, 0.75),
    "qpsk": Thresholds(0.20, 0.28, 0.45),
    "8psk": Thresholds(0.11, 0.17, 0.30),
}


def sinr_db_from(error_power: float) -> float:
    """For an output at its least-squares gain."""
    return 10 * math.log10(clamp(1 / max(error_power, 1e-12) - 1, 1e-3, 1e12))


class LockDetector:
    def __init__(self, modulation: str) -> None:
        self.thresholds = THRESHOLDS[modulation]
        self.restart(1.0)

    def restart(self, error_power: float) -> None:
        self.latest = self.short = self.long = self.baseline = error_power

    def observe(self, error_power: float) -> None:
        """Takes the mean over one block of symbols."""
        self.latest = error_power
        self.short += (error_power - self.short) / SHORT_TERM_BLOCKS
        self.long += (error_power - self.long) / LONG_TERM_BLOCKS
        self.baseline = min(self.long, BASELINE_RISE * self.baseline + LEAST_BASELINE)

    @property
    def allows_lock(self) -> bool:
        return max(self.short, self.long) < self.thresholds.acquire

    @property
    def holds_lock(self) -> bool:
        limits = self.thresholds
        return self.short < limits.drop_short_term and self.long < limits.drop_long_term

    @property
    def error_spike(self) -> bool:
        """The last block was far worse than those before."""
        return self.latest > SPIKE_RATIO * self.long

    @property
    def disturbed(self) -> bool:
        """Errors are well above their baseline, as after a user has entered."""
        return self.short > DISTURBED_RATIO * self.baseline

    @property
    def suspects_capture(self) -> bool:
        """Decisions have been so poor that the filter could be drawn to another user."""
        sudden = self.error_spike and self.latest > ONE_LOST_SYMBOL_ERROR_POWER
        share = DISTURBED_CAPTURE_SHARE if self.disturbed else 1
        return sudden or self.short > share * self.thresholds.acquire

    @property
    def low_snr(self) -> bool:
        return self.baseline > LOW_SNR_SHARE * self.thresholds.acquire

    @property
    def decisions_reliable(self) -> bool:
        return not (self.disturbed and self.short > self.thresholds.acquire)
