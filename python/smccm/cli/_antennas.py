# SPDX-License-Identifier: GPL-3.0-or-later
"""A decoder's antennas: which are in use, and their part of the report."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import smccm_python as core
from ._antenna_survey import AntennaSurvey
from ._excerpt import Excerpt

_MakeSurvey = Callable[[np.ndarray], AntennaSurvey]


class Antennas:
    def __init__(self, names: Sequence[str], make_survey: _MakeSurvey) -> None:
        if len(names) > core.most_antennas:
            raise ValueError(
                f"that is {len(names)} antennas; choose at most {core.most_antennas}, "
                "as in --channel 0,2,4"
            )
        self.names = list(names)
        self.used = tuple(range(len(names)))
        self._make_survey = make_survey
        self._survey: AntennaSurvey | None = None
        self._coherent = self.used

    def choose(self, excerpt: Excerpt) -> None:
        """Before any sample is decoded, from an excerpt of them all."""
        self._examine(excerpt, "the receiver goes without")
        self.used = self._coherent

    def in_use(self, samples: Any) -> Any:
        is_all = len(self.used) == len(self.names)
        return samples if is_all or not len(samples) else samples[:, self.used]

    def entry(
        self, excerpt: Excerpt, code_names: Sequence[str], status: core.ReceiverStatus
    ) -> dict[str, Any]:
        """For the JSON report."""
        survey = self._survey or self._examine(excerpt, "it may do better without")
        offsets = dict(zip(self.used, status.antenna_offsets_cycles_per_symbol, strict=False))
        return {
            "code": None if survey.code is None else code_names[survey.code],
            "sinr_db": survey.sinr_db(self.used),
            "coherent": len(self._coherent) == len(self.names) and not any(offsets.values()),
            "each": [
                {
                    "name": name,
                    "used": antenna in self.used,
                    **survey.contribution(antenna, self.used)._asdict(),
                    "carrier_cycles_per_symbol": offsets.get(antenna, 0.0),
                }
                for antenna, name in enumerate(self.names)
            ],
        }

    def _examine(self, excerpt: Excerpt, outcome: str) -> AntennaSurvey:
        self._survey = self._make_survey(excerpt.samples())
        kept = self._survey.coherent
        # Clocks that differ may be in step at one place, and far apart at another.
        if len(kept) > 1 and (far_end := excerpt.far_end()) is not None:
            kept = tuple(kept[index] for index in self._make_survey(far_end[:, kept]).coherent)
        self._coherent = kept
        if strays := [name for antenna, name in enumerate(self.names) if antenna not in kept]:
            warnings.warn(
                "the antennas are not coherent: not all hear the same symbols in step, so "
                f"{outcome} antenna {' and '.join(strays)}; record them from one instant, with one "
                "clock and one oscillator",
                stacklevel=1,
            )
        return self._survey
