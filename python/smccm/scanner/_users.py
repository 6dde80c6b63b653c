# SPDX-License-Identifier: GPL-3.0-or-later
"""Users whose codes are known or guessed, and what the receiver hears of them."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .. import smccm_python as core
from ..radio.receiver import Decoded, Receiver

# A faint user's signature is proof enough, and without these one in five would not lock.
_LENIENT = {"false_alarm": 0.1, "search_budget": 10}
_FAMILY_CYCLES = 12  # of carriers, in each period, that one receiver is given to search
_FAMILY_SLIDE_CHIPS = 0.05  # in each period, between clocks that it finds


class Heard(NamedTuple):
    decoded: Decoded
    status: core.ReceiverStatus

    def locks(self) -> list[slice]:
        """Of the symbols."""
        firsts = [event.symbol for event in self.decoded.events if event.kind == "lock"]
        ends = [*firsts[1:], len(self.decoded.symbols)]
        return [slice(first, end) for first, end in zip(firsts, ends, strict=False) if end > first]


@dataclass(eq=False)
class User:
    chips: np.ndarray
    period_samples: float
    carrier_cycles: float  # in each period
    rolloff: float | None
    modulation: str = "qpsk"
    reach_cycles: float = 0.25  # how far off that carrier may be
    is_given: bool = False
    is_faint: bool = False
    is_sure: bool = False
    start_nats: np.ndarray | None = None  # for each chip being the first, if the data seldom change
    chip_sizes: np.ndarray | float = 1.0  # as they were measured
    subtracted: list[tuple[int, np.ndarray]] = field(default_factory=list)  # first sample, waveform

    @property
    def samples_per_chip(self) -> float:
        return max(1.0, self.period_samples / len(self.chips))

    def is_kin(self, other: "User") -> bool:
        """Whether one receiver can serve both."""
        length = len(self.chips)
        return (
            (length, self.modulation) == (len(other.chips), other.modulation)
            and abs(self.period_samples / other.period_samples - 1) * length < _FAMILY_SLIDE_CHIPS
            and abs(self.carrier_cycles - other.carrier_cycles)
            < min(_FAMILY_CYCLES, length / 4 - 0.5)
        )


def families_of(users: Sequence[User]) -> list[list[User]]:
    families: list[list[User]] = []
    for user in users:
        family = next((each for each in families if each[0].is_kin(user)), None)
        if family is None:
            families.append([user])
        else:
            family.append(user)
    return families


def settings_for(family: Sequence[User]) -> dict[str, Any]:
    """A receiver's, for all of them."""
    carriers = [
        user.carrier_cycles + side * user.reach_cycles for user in family for side in (-1, 1)
    ]
    period_samples = float(np.median([user.period_samples for user in family]))
    rolloffs = sorted((user.rolloff for user in family), key=lambda rolloff: rolloff or 2)
    offset = (min(carriers) + max(carriers)) / 2 / period_samples
    return {
        "samples_per_chip": max(1.0, period_samples / len(family[0].chips)),
        "rolloff": rolloffs[len(rolloffs) // 2],
        "modulation": family[0].modulation,
        "offset_cycles_per_sample": (offset + 0.5) % 1 - 0.5,
        "max_offset_cycles_per_symbol": min(
            max(0.5, (max(carriers) - min(carriers)) / 2),
            core.widest_offset_cycles(len(family[0].chips)),
        ),
        "cancel": len(family) > 1,
        **(_LENIENT if any(user.is_faint for user in family) else {}),
    }


def hear(samples: np.ndarray, codes: Sequence[np.ndarray], **settings: Any) -> list[Heard]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they would speak of guesses
        settings = settings | {"antennas": samples.shape[1]}
        receiver = Receiver([code.tolist() for code in codes], **settings)
        pieces = receiver.process(samples, final=True)
    return [Heard(decoded, receiver.status(index)) for index, decoded in enumerate(pieces)]


def carrier_cycles(event: core.ReceiverEvent, length: int, settings: dict[str, Any]) -> float:
    """In each period, from the centre of the band."""
    period_samples = length * settings["samples_per_chip"]
    offset = settings.get("offset_cycles_per_sample", 0) * period_samples
    return float(offset + event.status.carrier_cycles_per_symbol)


def follow(user: User, heard: Heard, settings: dict[str, Any]) -> None:
    """Takes the carrier and the clock that the receiver measured."""
    events = [event for event in heard.decoded.events if event.kind != "unlock"]
    carriers = [carrier_cycles(event, len(user.chips), settings) for event in events]
    times = heard.decoded.first_samples[max(heard.locks(), key=lambda lock: lock.stop - lock.start)]
    user.carrier_cycles, user.reach_cycles = float(np.median(carriers)), User.reach_cycles
    if len(times) >= 100:
        user.period_samples = period_of(times)


def period_of(times: np.ndarray) -> float:
    """A median, since the times jump when another path becomes the strongest."""
    step = max(1, len(times) // 4)
    return float(np.median(times[step:] - times[:-step])) / step
