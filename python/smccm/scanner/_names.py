# SPDX-License-Identifier: GPL-3.0-or-later
"""What a code is called, if it is one that we know."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from .. import codes
from ._registers import Register, shortest_register

_GPS_PRNS = (*range(1, 33), *range(120, 159), *range(193, 203))


class Likeness(NamedTuple):
    """Some chips are `sign` times a code, reversed or not, from its chip number `shift` on."""

    shift: int
    is_reversed: bool
    sign: int

    @property
    def is_plain(self) -> bool:
        return not (self.shift or self.is_reversed)

    def describe(self, name: str) -> str:
        shifted = [f"begun at its chip {self.shift}"] * bool(self.shift)
        return ", ".join([name, *["reversed"] * self.is_reversed, *shifted])


def likenesses(chips: np.ndarray, known: np.ndarray) -> list[tuple[int, Likeness]]:
    """To each row of `known` that they equal, the plainest first."""
    found = []
    for is_reversed in (False, True):
        spectra = fft.rfft(known[:, ::-1] if is_reversed else known)
        sums = fft.irfft(spectra * fft.rfft(chips).conj(), len(chips))
        found += [
            (int(row), Likeness(int(shift), is_reversed, int(np.sign(sums[row, shift]))))
            for row, shift in np.argwhere(np.abs(sums) > len(chips) - 0.5)
        ]
    return sorted(found, key=lambda each: (bool(each[1].shift), each[1].is_reversed))


def name_of(chips: np.ndarray) -> tuple[str, Likeness] | None:
    table = dict(_family_of(len(chips)))
    found = likenesses(chips, np.array(list(table.values()), np.float32)) if table else []
    return (list(table)[found[0][0]], found[0][1]) if found else None


def _family_of(length: int) -> Iterator[tuple[str, list[float]]]:
    """The more telling names first."""
    names = [f"gps:{prn}" for prn in _GPS_PRNS] if length == 1023 else []
    names += ["glonass"] * (length == 511) + [f"barker{length}", f"mseq{length}"]
    for name in names:
        yield from _loaded(name)
    for family in ("gold", "kasami", "walsh"):
        for index in range(length + 2):
            if not (entry := _loaded(f"{family}{length}:{index}")):
                break
            yield from entry


def _loaded(name: str) -> list[tuple[str, list[float]]]:
    try:
        return [(name, codes.load(name))]
    except ValueError:  # that family has no such code
        return []


def register_of(chips: np.ndarray) -> tuple[Register, int] | None:
    """With the sign of the chips that makes it shortest."""
    found = [
        (register, sign)
        for sign in (1, -1)
        if (register := shortest_register((sign * chips < 0).astype(int).tolist()))
    ]
    return min(found, key=lambda each: len(each[0].first_bits), default=None)
