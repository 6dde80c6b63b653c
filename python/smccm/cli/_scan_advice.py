# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scan has to say of an excerpt on which the given codes did not lock."""

from collections.abc import Callable, Iterator

import numpy as np

from .. import codes
from ..scanner import ScannedSignal, clear_band, likenesses, run_scan
from ._options import in_hertz
from ._progress import scan_progress
from ._scanning import NOMINAL_RATE_HZ, code_word, describe_nothing, families, offset_word
from ._stream import Signal

_MOST_NAMED = 4
_SAME_RATE_CHIPS = 0.005  # a slide in each period that the receiver follows with ease


class ScanAdvice:
    def __init__(
        self,
        samples: np.ndarray,
        expected: Signal,
        given: list[tuple[Signal, list[float]]],
        is_real: bool,
    ) -> None:
        self._samples, self._expected, self._given, self._is_real = (
            samples,
            expected,
            given,
            is_real,
        )
        with scan_progress() as progress:
            self._found = run_scan(samples, progress=progress)

    def band(self) -> tuple[float, float] | None:
        """Its centre and width, in cycles a sample."""
        for signal in self._found.signals:
            return signal.offset_cycles_per_sample, 1 / signal.samples_per_chip
        return clear_band(self._samples, self._is_real)

    def lines(self, locks: Callable[..., bool]) -> Iterator[str]:
        """`locks` tries the given codes with other settings."""
        for family in families(self._found.signals):
            if (options := self._options(family[0])) and locks(**family[0].settings):
                yield f"it locks with {options}"
                return
        related = [(self._relation(signal), signal) for signal in self._found.signals]
        for relation, signal in sorted(related, key=lambda each: not each[0])[:_MOST_NAMED]:
            length, expected = len(signal.chips), self._expected.chips
            what = relation or signal.description or "another code"
            if not relation and length != expected:
                what = f"a code of {length} chips, not {expected}"
                what += f" ({signal.description})" if signal.description else ""
            options = f"--code={code_word(signal)} {self._options(signal)}".rstrip()
            yield f"a scan finds {what}; give {options}"
        if len(related) > _MOST_NAMED:
            yield f"and {len(related) - _MOST_NAMED} more, which --code auto decodes too"
        if self._found.unread:
            yield from describe_nothing(self._found, self._expected.rates.sample_rate_hz)

    def _relation(self, signal: ScannedSignal) -> str | None:
        chips = np.array(codes.load(signal.chips))
        for given, code in self._given:
            if len(code) == len(chips) and (found := likenesses(chips, np.sign([code]))):
                return found[0][1].describe(given.name if len(given.name) < 20 else "that code")
        return None

    def _options(self, signal: ScannedSignal) -> str:
        """Those that differ from the ones given."""
        found, given, length = signal.settings, self._expected.settings, len(signal.chips)
        rate_hz, words = self._expected.rates.sample_rate_hz, []
        rate = found["samples_per_chip"]
        if abs(rate / given["samples_per_chip"] - 1) * length > _SAME_RATE_CHIPS:
            words += (
                ["--chip-rate", in_hertz(rate_hz / rate)]
                if rate_hz
                else ["--samples-per-chip", f"{rate:.7g}"]
            )
        if found["modulation"] != given["modulation"]:
            words += ["--modulation", found["modulation"]]
        if "false_alarm" in found:
            words += [
                "--false-alarm",
                f"{found['false_alarm']:g}",
                "--search-budget",
                f"{found['search_budget']:g}",
            ]
        carrier, offset = signal.offset_cycles_per_sample, given.get("offset_cycles_per_sample", 0)
        reach = given.get("max_offset_cycles_per_symbol", 0.5) / (length * rate)
        if abs(carrier - offset) < reach:
            return " ".join(words)
        words += [] if rate_hz else ["--sample-rate", in_hertz(NOMINAL_RATE_HZ)]
        words += ["--offset", offset_word(found, length, rate_hz or NOMINAL_RATE_HZ)]
        is_mirrored = abs(carrier + offset) < reach
        return " ".join(words) + ", so I and Q may be swapped: try --conjugate" * is_mirrored
