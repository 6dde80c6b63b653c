# SPDX-License-Identifier: GPL-3.0-or-later
"""The built-in receivers under the paper's conditions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._arrays import Despreader
from .._simulation import Simulation
from ._periodic import PERIODIC, PeriodicDespreader
from ._tuned import TUNED

IDEAL = "ideal-mmse"
TRAINING_SYMBOLS = 200

_DEFAULTS = ("sm-ccm-rls", "sm-ccm-sg", PERIODIC)
_TRAINED = ("beacon", "mmse")
_FADING_HOLD_SYMBOLS = 10


@dataclass(frozen=True)
class Baseline:
    algorithm: str
    settings: dict[str, Any]

    def despreader(self, run: Simulation) -> Despreader | PeriodicDespreader:
        scenario = run.scenario
        given: dict[str, Any] = {"paths": scenario.paths, "modulation": scenario.modulation}
        if self.algorithm not in _DEFAULTS:
            given |= {"start_symbols": 0, "amplitude": 1, "track_phase": False}
            given["noise_power"] = scenario.noise_power
        if self.algorithm in _TRAINED:
            given["training"] = run.symbols[:TRAINING_SYMBOLS, 0].tolist()
        if self.algorithm == PERIODIC:
            return PeriodicDespreader(run.code, **(given | self.settings))
        return Despreader(run.code, algorithm=self.algorithm, **(given | self.settings))

    def receive(self, run: Simulation, channel: Any = None) -> tuple[np.ndarray, float]:
        """The soft symbols and the share of them that caused an update."""
        if self.algorithm == IDEAL:
            return _ideal_outputs(run), np.nan
        despreader = self.despreader(run)
        outputs = despreader.process(run.samples, channel=channel, final=True)
        return outputs, despreader.status().updates / len(outputs)


def baseline(algorithm: str, **settings: Any) -> Baseline:
    """A built-in receiver for `compare`.

    The paper's algorithms and baselines start cold with their tuned constants, and are told the
    amplitude and noise power; the trained ones get 200 symbols. sm-ccm-rls, sm-ccm-sg and
    periodic-rls are told nothing.

    algorithm: any of a despreader's; "ideal-mmse"; or "periodic-rls", which is sm-ccm-rls updating
        on one symbol in every `period_symbols` (12) in place of those that its bound selects.
    settings: those that `help(smccm.despreader)` explains; they override all of the above.
    """
    if algorithm == IDEAL and settings:
        raise ValueError(f"{IDEAL} has no settings; leave out {', '.join(settings)}")
    tuned = TUNED.get((algorithm, settings.get("bound")), TUNED.get((algorithm, None), {}))
    return Baseline(algorithm, tuned | settings)


def _ideal_outputs(run: Simulation) -> np.ndarray:
    count, period, echoes = len(run.symbols), len(run.code), run.scenario.paths - 1
    windows = sliding_window_view(np.pad(run.samples, (0, echoes)), period + echoes)[::period]
    present = run.channels.any(axis=2)
    renewed = np.r_[True, (present[1:] != present[:-1]).any(axis=1)]
    if run.scenario.doppler_cycles_per_symbol > 0:
        renewed |= np.arange(count) % _FADING_HOLD_SYMBOLS == 0
    taps = run.ideal_taps(np.flatnonzero(renewed)).conj()
    return np.einsum("ij,ij->i", taps[np.cumsum(renewed) - 1], windows)
