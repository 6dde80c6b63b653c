# SPDX-License-Identifier: GPL-3.0-or-later
"""Why nothing locked: what was measured, and which changed option makes an excerpt lock."""

import argparse
import copy
import math
from functools import cached_property
from typing import Any

import numpy as np

from .. import smccm_python as core
from ..radio.receiver import Receiver, search_report
from ._excerpt import Excerpt
from ._options import in_hertz
from ._retrial import Retrial
from ._stream import Signal

# The receiver's own limits; docs/results/links.md gives them.
_LONGEST_SHORT_WINDOW_CHIPS = 160
_SHORT_CODE_SYMBOLS, _LONG_CODE_SYMBOLS = 24, 8
_CROWDED_SYMBOLS_A_TAP = 1.5

_HARMFUL_CLIPPED_SHARE = 0.01
_MOST_TRIED_CODES = 8
_SIGNAL_SETTINGS = (
    "samples_per_chip",
    "rolloff",
    "modulation",
    "offset_cycles_per_sample",
    "max_offset_cycles_per_symbol",
    "paths",
)
_LIMITING_OPTIONS = {
    "start_sample": "--start",
    "algorithm": "--algorithm",
    "search_budget": "--search-budget",
    "false_alarm": "--false-alarm",
    "update_rate": "--update-rate",
}


def plain_search(
    code: list[float], settings: dict[str, Any], excerpt: Excerpt
) -> core.SearchReport:
    """What a default receiver of that code alone sees."""
    receiver = Receiver([code], antennas=excerpt.antennas, **signal_settings(settings))
    receiver.process(excerpt.samples(), final=True)
    return search_report(receiver, 0)


def signal_settings(settings: dict[str, Any]) -> dict[str, Any]:
    return {name: settings[name] for name in _SIGNAL_SETTINGS if name in settings}


class Diagnosis:
    def __init__(
        self,
        arguments: argparse.Namespace,
        signals: list[Signal],
        codes: list[list[float]],
        settings: dict[str, Any],
        excerpt: Excerpt,
        searches: list[core.SearchReport],
        is_real: bool,
    ) -> None:
        order = sorted(range(len(codes)), key=lambda index: _promise(searches[index]), reverse=True)
        self.best_code = order[0]
        self._signal, self._search = signals[order[0]], searches[order[0]]
        self._names_code = len(codes) > 1
        self._arguments = copy.copy(arguments)
        self._arguments.code = [signals[index].name for index in order[:_MOST_TRIED_CODES]]
        self._settings = settings
        self._excerpt = excerpt
        self._given = list(zip(signals, codes, strict=True))
        self._is_real = is_real

    @cached_property
    def findings(self) -> list[str]:
        if shortage := self._shortage(crowded=False):
            return [shortage]
        if not self._excerpt.samples().any():
            return ["the input is all zeros"]
        found = [self._clipping(), self._shortage(crowded=True)]
        retrial = Retrial(
            self._arguments, self._signal.rates.sample_rate_hz, self._excerpt.samples()
        )
        limiting = [option for name, option in _LIMITING_OPTIONS.items() if name in self._settings]
        names = [option[2:].replace("-", "_") for option in limiting]
        if limiting and retrial.outcome([], without=[*names, "training"]):
            found += [self._candidate(), f"it locks without {' and '.join(limiting)}"]
        else:
            from ._scan_advice import ScanAdvice  # SciPy takes a while to load

            advice = ScanAdvice(self._excerpt.samples(), self._signal, self._given, self._is_real)
            found += [self._energy(advice.band()), self._candidate(), *advice.lines(retrial)]
        return [finding for finding in found if finding]

    def describe(self) -> str:
        rate_hz = self._signal.rates.sample_rate_hz
        rate = f" and --sample-rate {in_hertz(rate_hz)}" if rate_hz else ""
        heading = f"no lock at {self._signal.rates.samples_per_chip:g} samples a chip{rate}:"
        return "\n  ".join([heading, *self.findings])

    def _shortage(self, crowded: bool) -> str | None:
        signal, samples = self._signal, self._excerpt.input_samples
        window_chips = signal.chips + self._settings.get("paths", 6) - 1
        needed = _LONG_CODE_SYMBOLS
        if window_chips <= _LONGEST_SHORT_WINDOW_CHIPS:
            taps = window_chips * self._excerpt.antennas
            needed = math.ceil(_CROWDED_SYMBOLS_A_TAP * taps) if crowded else _SHORT_CODE_SYMBOLS
        needed_samples = math.ceil((needed + 1) * signal.period_samples)  # one may be cut
        if samples >= needed_samples:
            return None
        return (
            f"the input is too short{' for a user under stronger ones' * crowded}: it has "
            f"{samples} samples ({samples // signal.period_samples:.0f} symbols), and a lock "
            f"needs {needed_samples} ({needed + 1})"
        )

    def _clipping(self) -> str | None:
        share = self._excerpt.clipped_share()
        if share < _HARMFUL_CLIPPED_SHARE:
            return None
        return f"the input clips: {share:.0%} of samples are at its peak level; lower the gain"

    def _frequency(self, cycles_per_sample: float, sign: str = "") -> str:
        rate_hz = self._signal.rates.sample_rate_hz
        if rate_hz is None:
            return f"{cycles_per_sample:{sign}.3f} of the sample rate"
        digits = 2 - math.floor(math.log10(rate_hz / self._signal.rates.samples_per_chip))
        hertz = round(cycles_per_sample * rate_hz, digits) + 0.0
        number = in_hertz(hertz)
        return f"{sign * (hertz > 0)}{number.rstrip('kMG')} {number.lstrip('-.0123456789')}Hz"

    def _energy(self, band: tuple[float, float] | None) -> str:
        if band is None:
            return "the spectrum is flat, so any signal lies under the noise or fills the band"
        offset = self._settings.get("offset_cycles_per_sample", 0)
        width = 1 / self._signal.rates.samples_per_chip
        found = f"{self._frequency(band[0], '+')} and is {self._frequency(band[1])}"
        expected = f"{self._frequency(offset, '+')} and {self._frequency(width)}"
        return f"the energy sits at {found} wide; the options expect {expected}"

    def _candidate(self) -> str:
        search = self._search
        name = f"the best candidate{f' ({self._signal.name})' * self._names_code}"
        if not search.strengths or max(search.strengths) <= 0:
            return "the search never ran"
        if not search.candidate_symbols:
            best_db, usual_db = 10 * np.log10(
                [max(search.strengths), float(np.median(search.strengths)) + 1e-30]
            )
            if best_db > 0:
                return (
                    f"{name} passed the search's threshold by {best_db:.1f} dB, but held no symbols"
                )
            return (
                f"{name} fell {-best_db:.2g} dB short of the search's threshold, and stood "
                f"{best_db - usual_db:.1f} dB above the rest"
            )
        name += f", at sample {max(0, search.candidate_sample):.0f},"
        sinr_db, short_db = (
            search.candidate_sinr_db,
            search.needed_sinr_db - search.candidate_sinr_db,
        )
        measured = f"{name} has an SINR of {sinr_db:.1f} dB"
        if short_db > 0:
            return f"{measured} as {self._signal.modulation}, {short_db:.2g} dB short of a lock"
        if not search.candidate_matches_code:
            return f"{measured}, but does not fit the code"
        return (
            f"{measured} over {len(search.candidate_symbols)} symbols, and failed a closer check; "
            f"a lock needs {search.needed_sinr_db:.1f} dB at least, and more on few symbols"
        )


def _promise(search: core.SearchReport) -> tuple[bool, float]:
    return search.candidate_matches_code, max(search.strengths, default=0)
