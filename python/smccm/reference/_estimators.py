# SPDX-License-Identifier: GPL-3.0-or-later
"""The stand-alone bound tracker and channel estimator, one window at a time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ._bounds import BoundAverages, NoiseEstimator
from ._despreader import make_loop
from ._model import dot, energy, phase_of
from ._settings import Settings, recipe_for, settings_for

SM_BCE = {
    "algorithm": "paper-sm-ccm-rls",
    "bound": "budget",
    "update_rate": 0.4,
    "weight_limit": 0.3,
}


def estimator_settings_for(code: Sequence[float], **changes: Any) -> Settings:
    """SM-BCE by default, unless the code is too long for its O(M^2) updates."""
    plain = settings_for(code, antennas=changes.get("antennas", 1))
    defaults = {} if recipe_for(code, plain).long_code else SM_BCE
    return settings_for(code, **{**defaults, **changes})


class BoundTracker:
    """The paper's interference and amplitude estimates and its two time-varying bounds."""

    def __init__(self, code: Sequence[float], settings: Settings) -> None:
        self.loop = make_loop(code, settings)
        self.noise = NoiseEstimator(len(self.loop.C), self.loop.recipe.long_code)
        self.bounds = BoundAverages(self.loop.recipe.gamma, self.loop.recipe.gamma)
        self.channel_norm = 0.0

    def step(
        self, r: np.ndarray, w: np.ndarray | None = None, h: np.ndarray | None = None
    ) -> tuple[complex, float, float, float, float]:
        """RAKE output, interference power, amplitude, PDB and PIDB.

        w and h are a despreader's taps and channel; without them it runs one of its own.
        """
        if w is None or h is None:
            own = self.loop.step(r)
            w, h = own.taps, own.channel
        settings, bounds = self.loop.settings, self.bounds
        p, z, x = self.loop.C @ h, dot(w, r), 0j
        if 0 < abs(z) * energy(p) < math.inf:
            # The channel may come with a phase of its own; the taps set the reference.
            x = phase_of(dot(w, p)) * dot(p, r) / energy(p)
            b = self.loop.constellation.nearest(z)
            bounds.update(x, b, energy(w) * self.noise.observe(r, settings.noise_power), settings)
            self.channel_norm = math.sqrt(energy(h))
        return x, bounds.v, bounds.A * self.channel_norm, bounds.pdb, bounds.pidb


class ChannelEstimator:
    """SM-BCE takes its weights from the receive filter's errors, so this runs a despreader."""

    def __init__(self, code: Sequence[float], settings: Settings) -> None:
        self.loop = make_loop(code, settings)
        self.h = self.loop.rule.h

    def step(self, r: np.ndarray) -> tuple[np.ndarray, bool]:
        """The channel, with unit norm and a continuous phase, and the update flag."""
        step = self.loop.step(r)
        self.h = step.channel / np.linalg.norm(step.channel) * phase_of(dot(step.channel, self.h))
        return self.h, step.updated
