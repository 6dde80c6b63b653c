# SPDX-License-Identifier: GPL-3.0-or-later
"""Differential PSK: a symbol's bits are the Gray code of its step from the one before."""

import numpy as np

_BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "8psk": 3}


def bits_per_symbol(modulation: str) -> int:
    if modulation not in _BITS_PER_SYMBOL:
        raise ValueError(f"there is no modulation '{modulation}'; choose from bpsk, qpsk, 8psk")
    return _BITS_PER_SYMBOL[modulation]


def points(modulation: str) -> np.ndarray:
    """Anticlockwise. QPSK lies on the diagonals; the others have a point at 1."""
    order = 2 ** bits_per_symbol(modulation)
    return np.exp(2j * np.pi * (np.arange(order) + 0.5 * (order == 4)) / order)


def gray_codes(modulation: str) -> np.ndarray:
    """The bits, as a number, for each step anticlockwise."""
    steps = np.arange(2 ** bits_per_symbol(modulation))
    return steps ^ (steps >> 1)


def decide(symbols: np.ndarray, modulation: str) -> np.ndarray:
    """The index of the nearest point."""
    targets = points(modulation)
    turns = np.angle(symbols * targets[0].conj()) / (2 * np.pi)
    return np.round(turns * len(targets)).astype(int) % len(targets)


def to_bits(steps: np.ndarray, modulation: str) -> np.ndarray:
    """One bit a byte, most significant first."""
    codes = gray_codes(modulation)
    shifts = np.arange(bits_per_symbol(modulation))[::-1]
    return ((codes[steps % len(codes), None] >> shifts) & 1).astype(np.uint8).ravel()


class DifferentialDecoder:
    """Soft symbols, in pieces, to bits. The first symbol is compared with the first point."""

    def __init__(self, modulation: str) -> None:
        self._modulation = modulation
        self._previous = 0

    def process(self, symbols: np.ndarray) -> np.ndarray:
        indices = np.concatenate([[self._previous], decide(symbols, self._modulation)])
        self._previous = indices[-1]
        return to_bits(np.diff(indices), self._modulation)
