# SPDX-License-Identifier: GPL-3.0-or-later
"""The lock detector, which watches the mean squared distance from outputs to decisions.

lib/core/receive/lock_detector.h gives the reasons for the constants.
"""

import math
from typing import NamedTuple

import numpy as np

from ._model import clamp

ERROR_POWER_CAP = 2.0
SHORT_TERM_BLOCKS, LONG_TERM_BLOCKS = 4, 16
BASELINE_RISE, LEAST_BASELINE = 1.03, 1e-9
SPIKE_RATIO, DISTURBED_RATIO = 2.5, 1.7
DISTURBED_CAPTURE_SHARE = LOW_SNR_SHARE = 0.5
ONE_LOST_SYMBOL_ERROR_POWER = 0.1
SLIPPING_SHARE = 0.55
VANISHING_BASELINE, VANISHED_POWER = 0.16, 0.28

# What decisions show in Gaussian noise at a true 0, 2, 4 ... 16 dB.
SHOWN_SINR_DB = {
    "bpsk": [0.90, 2.39, 4.12, 6.03, 8.01, 10, 12, 14, 16],
    "qpsk": [3.29, 3.97, 5.00, 6.39, 8.10, 10.02, 12, 14, 16],
    "8psk": [5.51, 6.12, 6.97, 8.02, 9.23, 10.62, 12.23, 14.05, 16],
}


class Thresholds(NamedTuple):
    acquire: float  # lock below this
    drop_long_term: float  # unlock if the long average exceeds this
    drop_short_term: float  # or the short one this
    slipping_phase: float  # or the part in phase this, and most of the whole


THRESHOLDS = {
    "bpsk": Thresholds(0.40, 0.52, 0.75, 0.30),
    "qpsk": Thresholds(0.20, 0.28, 0.45, 0.12),
    "8psk": Thresholds(0.11, 0.17, 0.30, 0.03),
}


def sinr_db_from(error_power: float) -> float:
    """For an output at its least-squares gain."""
    return 10 * math.log10(clamp(1 / max(error_power, 1e-12) - 1, 1e-3, 1e12))


def decided_sinr_db(error_power: float, modulation: str) -> float:
    """The same from its error against decisions, which flatters it where some are wrong."""
    apparent_db, shown_db = sinr_db_from(error_power), SHOWN_SINR_DB[modulation]
    return apparent_db - float(np.interp(apparent_db, shown_db, shown_db - 2.0 * np.arange(9)))


class LockDetector:
    def __init__(self, modulation: str) -> None:
        self.thresholds = THRESHOLDS[modulation]
        self.restart(1.0)

    def restart(self, error_power: float) -> None:
        self.latest = self.short = self.long = self.baseline = error_power
        self.phase = error_power / 2

    def observe(self, error_power: float, phase_error_power: float) -> None:
        """Takes the means over one block of symbols: of the error, and of its part in phase."""
        self.phase += (phase_error_power - self.phase) / LONG_TERM_BLOCKS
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
        slips = self.phase > max(limits.slipping_phase, SLIPPING_SHARE * self.long)
        return (
            self.short < limits.drop_short_term and self.long < limits.drop_long_term and not slips
        )

    def stands_out(self, error_power: float) -> bool:
        return error_power > DISTURBED_RATIO * self.baseline

    def signal_vanished(self, output_power: float) -> bool:
        return self.baseline < VANISHING_BASELINE and output_power < VANISHED_POWER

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
        poor = self.short > DISTURBED_CAPTURE_SHARE * self.thresholds.acquire
        return sudden or (self.disturbed and poor)

    @property
    def is_marginal(self) -> bool:
        """They are as poor, but no worse than usual."""
        return self.short > self.thresholds.acquire

    @property
    def low_snr(self) -> bool:
        return self.baseline > LOW_SNR_SHARE * self.thresholds.acquire

    @property
    def decisions_reliable(self) -> bool:
        return not (self.disturbed and self.short > self.thresholds.acquire)
