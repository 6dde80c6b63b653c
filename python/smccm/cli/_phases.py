# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbols with fewer phases than `--modulation` says. They lock, since their points are among its
own and 802.11b changes from one to the other in mid-frame."""

import numpy as np

_ORDERS = {"bpsk": 2, "qpsk": 4, "8psk": 8}
_FEWEST_SYMBOLS = 200
_LEAST_LINE = 0.4  # random symbols give 0.07 on that many
#: Of the line that the told modulation gives. Only a long preamble with fewer phases gives less.
_LEAST_LINE_SHARE = 0.9


class PhaseCounter:
    def __init__(self, modulation: str) -> None:
        self._told = modulation
        self._sums = dict.fromkeys(_ORDERS, 0j)
        self._count = 0

    def add(self, symbols: np.ndarray) -> None:
        """Those of one lock. A few of each piece are enough."""
        turns = np.exp(1j * np.diff(np.angle(symbols[: 8 * _FEWEST_SYMBOLS])))
        self._count += len(turns)
        for name, order in _ORDERS.items():
            self._sums[name] += np.sum(turns**order)

    def fewer_phases(self) -> str | None:
        least = max(_LEAST_LINE * self._count, _LEAST_LINE_SHARE * abs(self._sums[self._told]))
        names = (name for name in _ORDERS if abs(self._sums[name]) > least)
        name = next(names, None) if self._count >= _FEWEST_SYMBOLS else None
        return name if name and _ORDERS[name] < _ORDERS[self._told] else None
