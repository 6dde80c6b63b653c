# SPDX-License-Identifier: GPL-3.0-or-later
"""Unconstrained RLS on known, then decided, symbols: BEACON with a bound, least squares without."""

import numpy as np

from ._model import dot, is_positive
from ._rule import DecidedChannel, InverseCovariance, Observation, Rule


class TrainedRls(Rule):
    def start(self, w: np.ndarray, h: np.ndarray, P: np.ndarray | None, windows: int) -> None:
        super().start(np.zeros_like(w), h, P, windows)
        self.inverse = InverseCovariance(100 * np.eye(len(w)))
        self.decided = DecidedChannel(self.channel_for, self.w)

    def update(self, seen: Observation) -> bool:
        r = self.inverse.dithered(seen.r)
        Pr = self.inverse.P @ r
        rPr = dot(r, Pr).real
        if not is_positive(rPr):
            return False
        e = seen.b - seen.z
        if seen.gamma > 0:
            weight = self.set_membership_weight(abs(e), seen.gamma, r, self.inverse.P)
            self.inverse.add(r, weight, 1)
            self.inverse.P /= self.inverse.P.trace().real  # its scale changes no filter
        else:
            weight = 1
            self.inverse.add(r, weight, self.recipe.forgetting)
        self.w = self.w + weight * e.conjugate() * Pr / (1 + weight * rPr)

        # Only PIDB's RAKE and the channel output need the channel.
        h = self.decided.update(r, seen.b) if seen.given_h is None else seen.given_h
        if h is not None:
            self.set_channel(h)
        return True
