# SPDX-License-Identifier: GPL-3.0-or-later
"""Linear feedback shift registers: the shortest that makes a code, and chips mended by one."""

from typing import NamedTuple

import numpy as np

_MOST_STAGES = 24  # two registers of a Gold code, and one stage for its sign
_SPARE_CHIPS = 8  # a register of L stages fits any 2 L chips, and only those beyond are evidence
_TRIED_RUNS = 24
_MOST_MENDED_NATS = 16  # a chip that is surer than this is not the register's to change


class Register(NamedTuple):
    """Bit n is the sum, modulo 2, of the bits that lie so many `taps` before it."""

    taps: tuple[int, ...]
    first_bits: tuple[int, ...]

    def __str__(self) -> str:
        polynomial = " + ".join(["1", *(f"x^{tap}" if tap > 1 else "x" for tap in self.taps)])
        return f"shift register {polynomial}, from {''.join(map(str, self.first_bits))}"

    def bits(self, count: int) -> list[int]:
        bits = list(self.first_bits)
        while len(bits) < count:
            bits.append(sum(bits[-tap] for tap in self.taps) % 2)
        return bits


def shortest_register(bits: list[int]) -> Register | None:
    """By Berlekamp and Massey. None if it is too long to mean anything."""
    most_stages = min(_MOST_STAGES, (len(bits) - _SPARE_CHIPS) // 2)
    connection, before, stages, recent = 1, 2, 0, 0
    for count, bit in enumerate(bits):
        recent = (recent << 1 | bit) & ((2 << _MOST_STAGES) - 1)
        if (connection & recent).bit_count() % 2:
            connection, older = connection ^ before, connection
            if 2 * stages <= count:
                stages, before = count + 1 - stages, older
            if stages > most_stages:
                return None
        before <<= 1
    taps = tuple(tap for tap in range(1, stages + 1) if connection >> tap & 1)
    return Register(taps, tuple(bits[:stages])) if taps and taps[-1] == stages else None


def mended(soft_chips: np.ndarray) -> np.ndarray | None:
    """The chips of a register that the surest run of these starts, if all the rest agree but a few
    unsure ones."""
    run = 2 * _MOST_STAGES + 2 * _SPARE_CHIPS
    if len(soft_chips) < 2 * run:
        return None
    bits, sureness = (soft_chips < 0).astype(int).tolist(), np.abs(soft_chips)
    risks = np.convolve(np.exp(-sureness), np.ones(run), "valid")[::_SPARE_CHIPS]
    for first in _SPARE_CHIPS * np.argsort(risks)[:_TRIED_RUNS]:
        forward = shortest_register(bits[first : first + run])
        backward = shortest_register(bits[first : first + run][::-1])
        if forward and backward:
            whole = backward.bits(first + run)[run:][::-1] + forward.bits(len(bits) - first)
            changed = sureness[np.not_equal(whole, bits)]
            if len(changed) < 0.1 * len(bits) and changed.max(initial=0) < _MOST_MENDED_NATS:
                return 1.0 - 2 * np.array(whole)
    return None
