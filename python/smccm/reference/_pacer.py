# SPDX-License-Identifier: GPL-3.0-or-later
"""Rations blind starts and identity checks; lib/core/receive/start_pacer.cc gives the reasons."""

from collections.abc import Callable

WORK_RATIO, RESERVE_JOBS = 2, 12
CHECK_SHARE = 0.25
FREE_STARTS = 2
STRONGER_RATIO, STRENGTH_MEMORY = 1.2, 0.97


class WorkBudget:
    """In nominal nanoseconds. A job may begin while there is any credit."""

    def __init__(self, reserve_ns: float) -> None:
        self.reserve_ns, self.spent_ns = reserve_ns, 0.0

    @property
    def has_credit(self) -> bool:
        return self.spent_ns < self.reserve_ns

    def pays(self, price_ns: float) -> bool:
        paid = self.has_credit
        self.spent_ns += price_ns if paid else 0
        return paid


class StartPacer:
    def __init__(self, M: int, start_symbols: int, long_code: bool) -> None:
        self.update_ns = 1000 + 15.0 * M if long_code else 200 + 0.6 * M * M
        window_ns = 4000 + 17.0 * M if long_code else 800 + 0.9 * M * M
        self.start_ns = window_ns * (start_symbols + (64 if long_code else max(128, M * 7 // 2)))
        self.listening_ns = (0.5 if long_code else 0.09) * self.start_ns
        self.starts = WorkBudget(RESERVE_JOBS * self.start_ns)
        self.listening = WorkBudget(RESERVE_JOBS * self.listening_ns)
        self.forget_failures()

    def earn(self, updates: float) -> None:
        for budget in (self.starts, self.listening):
            budget.spent_ns = max(0.0, budget.spent_ns - WORK_RATIO * updates * self.update_ns)

    def forget_failures(self) -> None:
        self.free_starts, self.strength_to_beat = FREE_STARTS, 1.0

    def allows_routine_check(self) -> bool:
        return self.starts.spent_ns == 0 and self.starts.pays(self.start_ns)

    def allows_check(self) -> bool:
        return self.starts.pays(CHECK_SHARE * self.start_ns)

    def allows_start(self, listen: Callable[[], float]) -> bool:
        """`listen` gives the code's strength, which is over 1 if noise cannot explain it."""
        if not self.starts.has_credit:
            return False
        if self.free_starts > 0:
            self.free_starts -= 1
            return self.starts.pays(self.start_ns)
        if not self.listening.pays(self.listening_ns):
            return False
        strength = listen()
        if not strength > self.strength_to_beat:
            self.strength_to_beat = max(1.0, STRENGTH_MEMORY * self.strength_to_beat)
            return False
        self.strength_to_beat = STRONGER_RATIO * strength
        return self.starts.pays(self.start_ns)
