# SPDX-License-Identifier: GPL-3.0-or-later
"""The default for long codes: least squares in the few dimensions that strong users fill."""

import numpy as np

from ._model import H, energy, nearest_channel
from ._refined_sg import RefinedSg
from ._rule import Observation
from ._strong_users import StrongUsers, without_wanted

BATCH_WINDOWS = 16
MEMORY_UPDATES = 128


class ReducedRank(RefinedSg):
    """It takes gradient steps while it gathers a batch of selected windows, and then solves."""

    def start(self, w: np.ndarray, h: np.ndarray, P: np.ndarray | None, windows: int) -> None:
        super().start(w, h, P, windows)
        self.users = StrongUsers(np.linalg.qr(self.C)[0])
        self.batch: list[np.ndarray] = []

    def take_strong_users(self, summary: np.ndarray) -> None:
        self.users = StrongUsers(self.users.U, without_wanted(summary, self.w, self.p))

    def update(self, seen: Observation) -> bool:
        target = seen.z + seen.error_share() * seen.refined_error
        self.batch.append(seen.r - target * self.p)
        super().update(seen)

        if len(self.batch) == BATCH_WINDOWS:
            forgetting = self.settings.forgetting or 1 - 1 / MEMORY_UPDATES
            self.users.absorb(np.column_stack(self.batch), forgetting**BATCH_WINDOWS)
            self.batch = []
            self.w = self.users.fingers() @ (H(self.users.U) @ self.p) / energy(self.p)
        return True

    def channel_for(self, signature: np.ndarray) -> np.ndarray:
        return nearest_channel(self.C, self.users.U @ (H(self.users.fingers()) @ signature))
