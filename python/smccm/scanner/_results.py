# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scan found."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np


class ScannedSignal(NamedTuple):
    """One spread signal, which the receiver locked on.

    chips: its code, as + and -. The sign of the whole is a matter of choice.
    name: what `codes.load` calls exactly that code, or None.
    description: its name with any shift or reversal, or else its shift register, or None.
    samples_per_chip, offset_cycles_per_sample: its own clock and carrier.
    rolloff: of root-raised-cosine chips; None for rectangular ones.
    modulation, sinr_db: of its symbols.
    spans: the first and the last sample of each time that it is on.
    settings: those with which a `Receiver` decodes it, together with all others that have the same.
    """

    chips: str
    name: str | None
    description: str | None
    samples_per_chip: float
    offset_cycles_per_sample: float
    rolloff: float | None
    modulation: str
    sinr_db: float
    spans: list[tuple[int, int]]
    settings: dict[str, Any]


class UnreadSignal(NamedTuple):
    """A spread signal whose chips could not be read.

    period_samples: of its code.
    code_chips: its length, or None if that is not known either.
    advice: what is known, and what would help, as a sentence.
    """

    period_samples: float
    code_chips: int | None
    advice: str


@dataclass
class Evidence:
    """For the plot. The chips and the symbols are the first signal's."""

    powers: np.ndarray  # of the spectrum, in the FFT's order
    period_samples: float | None = None
    lag_step: float = 1  # in samples
    lag_deviations: np.ndarray = field(default_factory=lambda: np.zeros(0))
    soft_chips: np.ndarray = field(default_factory=lambda: np.zeros(0))
    symbols: np.ndarray = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Scan:
    """What `scan` gives.

    signals: those that were read, in the order in which they were found.
    unread: those of which only a part is known.
    first_sample, end_sample: the excerpt that was examined.
    """

    signals: list[ScannedSignal]
    unread: list[UnreadSignal]
    first_sample: int
    end_sample: int
    _evidence: Evidence = field(repr=False, compare=False)
