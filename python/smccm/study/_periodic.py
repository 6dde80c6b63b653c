# SPDX-License-Identifier: GPL-3.0-or-later
"""The default RLS without selection: it updates by the clock, whatever the error."""

from collections.abc import Sequence
from typing import Any

from ..reference._despreader import Despreader
from ..reference._loop import Loop

PERIODIC = "periodic-rls"

#: As many updates as the default's usual rate of 8% gives
PERIOD_SYMBOLS = 12


class _PeriodicLoop(Loop):
    period_symbols = PERIOD_SYMBOLS

    def _is_selected(self, z: complex, e: complex, gamma: float) -> bool:
        return self.counts.symbols % self.period_symbols == 0


class PeriodicDespreader(Despreader):
    """It keeps the blind start, the decisions and the memory control. With no bound, every step
    is a whole one."""

    _loop_class = _PeriodicLoop
    _loop: _PeriodicLoop

    def __init__(
        self, code: Sequence[float], period_symbols: int = PERIOD_SYMBOLS, **settings: Any
    ) -> None:
        if not isinstance(period_symbols, int) or period_symbols < 1:
            raise ValueError(f"period_symbols is {period_symbols}; give a whole number from 1")
        super().__init__(code, **{"bound": "none", **settings})
        self._loop.period_symbols = period_symbols
