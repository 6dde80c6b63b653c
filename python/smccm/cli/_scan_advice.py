# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scan has to say of an excerpt on which the given codes did not lock."""

from collections.abc import Iterator

import numpy as np

from .. import codes
from ..scanner import ScannedSignal, clear_band, likenesses, run_scan
from ._options import in_hertz
from ._progress import scan_progress
from ._retrial import Outcome, Retrial
from ._scanning import (
    NOMINAL_RATE_HZ,
    code_word,
    describe_nothing,
    families,
    offset_word,
    search_words,
)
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

    def lines(self, retrial: Retrial) -> Iterator[str]:
        for family in families(self._found.signals):
            words, outcome = retrial.best_of(filter(None, self._hints(family[0], retrial)))
            if outcome:
                yield f"it locks with {' '.join(words)}"
                if self._is_mirrored(family[0]) and "--conjugate" not in words:
                    yield (
                        "I and Q are not swapped, so --conjugate would lose the packets"
                        if outcome == Outcome.PACKETS
                        else "the offset's sign may mean that I and Q are swapped (--conjugate)"
                    )
                return
        related = [(self._relation(signal), signal) for signal in self._found.signals]
        for relation, signal in sorted(related, key=lambda each: not each[0])[:_MOST_NAMED]:
            length, expected = len(signal.chips), self._expected.chips
            what = relation or signal.description or "another code"
            if not relation and length != expected:
                what = f"a code of {length} chips, not {expected}"
                what += f" ({signal.description})" if signal.description else ""
            code = f"--code={code_word(signal)}"
            words, outcome = retrial.best_of([code, *hint] for hint in self._hints(signal, retrial))
            yield f"a scan finds {what}" + (
                f"; give {' '.join(words)}" if outcome else ", too faint to lock here"
            )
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

    def _hints(self, signal: ScannedSignal, retrial: Retrial) -> Iterator[list[str]]:
        """The options that differ from the ones given, and then more that may be needed."""
        found, given = signal.settings, self._expected.settings
        words = self._rate_words(signal, retrial.arguments.samples_per_chip is None)
        if found["modulation"] != given["modulation"]:
            words += ["--modulation", found["modulation"]]
        words += search_words(found)
        shaped = ["--rolloff", f"{found['rolloff']:g}"] if found["rolloff"] else []
        if self._is_real:  # since decode's defaults for sound go once any of this is given
            words, shaped = words + shaped, []
        elif found["rolloff"] == given.get("rolloff"):
            shaped = []
        for more in ([], shaped) if shaped else ([],):
            yield words + self._offset_words(signal, 1) + more
            if self._is_real:
                yield words + self._offset_words(signal, -1) + more
            elif not retrial.arguments.conjugate:
                yield [*words, *self._offset_words(signal, -1), *more, "--conjugate"]

    def _rate_words(self, signal: ScannedSignal, may_give_chip_rate: bool) -> list[str]:
        rate, rate_hz = signal.samples_per_chip, self._expected.rates.sample_rate_hz
        error_chips = abs(rate / self._expected.rates.samples_per_chip - 1) * len(signal.chips)
        if error_chips <= _SAME_RATE_CHIPS and not self._is_real:
            return []
        if rate_hz and may_give_chip_rate:
            return ["--chip-rate", in_hertz(rate_hz / rate)]
        return ["--samples-per-chip", f"{rate:.7g}"]

    def _offset_words(self, signal: ScannedSignal, sign: int) -> list[str]:
        if self._is_searched(signal, sign) and not self._is_real:
            return []
        rate_hz = self._expected.rates.sample_rate_hz
        signed = signal.settings | {
            "offset_cycles_per_sample": sign * signal.offset_cycles_per_sample
        }
        words = [] if rate_hz else ["--sample-rate", in_hertz(NOMINAL_RATE_HZ)]
        return [
            *words,
            "--offset",
            offset_word(signed, len(signal.chips), rate_hz or NOMINAL_RATE_HZ),
        ]

    def _is_searched(self, signal: ScannedSignal, sign: int) -> bool:
        """Whether the options reach its carrier, or that carrier's mirror image."""
        given = self._expected.settings
        error = sign * signal.offset_cycles_per_sample - given.get("offset_cycles_per_sample", 0)
        period_samples = len(signal.chips) * signal.samples_per_chip
        return abs(error) * period_samples < given.get("max_offset_cycles_per_symbol", 0.5)

    def _is_mirrored(self, signal: ScannedSignal) -> bool:
        return (
            not self._is_real and self._is_searched(signal, -1) and not self._is_searched(signal, 1)
        )
