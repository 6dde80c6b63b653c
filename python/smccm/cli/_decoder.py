# SPDX-License-Identifier: GPL-3.0-or-later
"""What `decode` and `rx` share: the receiver, its outputs and its report."""

import argparse
import json
import sys
import warnings
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from .. import codes
from .. import smccm_python as core
from ..files.outputs import check_outputs, report_stream
from ..radio import lookalikes
from . import _options, _report
from ._antenna_survey import AntennaSurvey
from ._antennas import Antennas
from ._decoder_outputs import DecoderOutputs
from ._diagnosis import Diagnosis, plain_search
from ._excerpt import Excerpt
from ._groups import Group, Receivers, given_group
from ._stream import Signal, Stream

_SAMPLE_COUNTS = ("invalid_samples", "blanked_samples", "jammed_samples")
_EXIT_NO_LOCK, _EXIT_FILE_NOT_WHOLE = 1, 3
_MOST_SHOWN_CODES = 4  # beside a progress bar


class Decoder:
    """Checks everything when made, and touches no file until `open_outputs`."""

    def __init__(
        self,
        arguments: argparse.Namespace,
        rates: _options.Rates,
        inputs: Iterable[Path] = (),
        other_outputs: Sequence[Path] = (),
        is_real: bool = False,
        antenna_names: Sequence[str] = ("0",),
        groups: list[Group] | None = None,
    ) -> None:
        """`groups` stand in for the codes and the settings that the arguments give."""
        self._arguments = arguments
        self._is_real = is_real
        self._groups = groups or [given_group(arguments, rates)]
        names = [name for group in self._groups for name in group.names]
        self._codes = [code for group in self._groups for code in group.codes]
        self._has_range = any(codes.names_in(text) != [text] for text in arguments.code)
        self.settings, self._rates = self._groups[0].settings, self._groups[0].rates
        make_survey = partial(AntennaSurvey, self._groups[0].codes, self.settings)
        self.antennas = Antennas(antenna_names, make_survey)
        self._receiver = self._new_receiver()
        for group in self._groups:
            lookalikes.warn_of_lookalikes(group.codes, group.settings, group.names)
        self._signals = [
            Signal(name, len(chips), group.settings, group.rates, arguments.conjugate)
            for group in self._groups
            for name, chips in zip(group.names, group.codes, strict=True)
        ]
        self._outputs = DecoderOutputs(arguments, len(names))
        paths = [*self._outputs.paths(), *other_outputs]
        other_inputs = [getattr(arguments, "training", None), *map(codes.file_of, arguments.code)]
        check_outputs(paths, [*inputs, *filter(None, other_inputs)])
        self._report_stream = report_stream(paths)
        self.excerpt = self._new_excerpt()
        self.streams: list[Stream] = []
        self._diagnosis: Diagnosis | None = None

    @property
    def samples(self) -> int:
        return self.excerpt.input_samples

    def choose_antennas(self, pieces: Iterable[Any]) -> None:
        """From a first reading of all the samples, it leaves out those that are not coherent."""
        excerpt = self._new_excerpt()
        for samples in pieces:
            excerpt.add(samples)
        self.antennas.choose(excerpt)
        self._receiver = self._new_receiver()

    def antenna_entry(self) -> dict[str, Any] | None:
        """Once all samples have been fed. None with one antenna."""
        if len(self.antennas.names) == 1 or not self.samples:
            return None
        names = [signal.name for signal in self._signals]
        return self.antennas.entry(self.excerpt, names, self._receiver.status())

    def open_outputs(self, stack: ExitStack, keeps_history: bool = False) -> None:
        self.streams = [
            Stream(signal, outlet, keeps_history)
            for signal, outlet in zip(self._signals, self._outputs.open(stack), strict=True)
        ]

    def feed(self, samples: Any, final: bool = False, **marks: Any) -> None:
        """The keywords are those of `Receiver.process`."""
        self.excerpt.add(samples)
        pieces = self._receiver.process(self.antennas.in_use(samples), final=final, **marks)
        for stream, decoded in zip(self.streams, pieces, strict=True):
            stream.take(decoded, final)
        self._outputs.flush()

    def finish(self) -> None:
        self.feed([], final=True)

    def has_locked(self) -> bool:
        return any(status.locks for status in self._statuses())

    def has_all_files(self) -> bool:
        return all(stream.whole_file and stream.whole_file.is_whole() for stream in self.streams)

    def thin_search(self, share: float) -> None:
        """To a share of the budget that was asked for."""
        self._receiver.configure(search_budget=share * self.settings.get("search_budget", 1))

    def progress_note(self) -> str:
        statuses = self._statuses()
        if len(statuses) > _MOST_SHOWN_CODES:
            locks = f"{sum(status.locked for status in statuses)} of {len(statuses)} locked"
        elif any(status.locked for status in statuses):
            sinrs = "/".join(f"{each.sinr_db:.1f}" if each.locked else "-" for each in statuses)
            locks = f"locked, SINR {sinrs} dB"
        else:
            locks = "searching"
        return f"{locks}, {sum(stream.packets for stream in self.streams)} packets"

    def search(self, index: int) -> core.SearchReport:
        return self._receiver.search_report(index)

    def plain_search(self, index: int) -> core.SearchReport:
        return plain_search(self._codes[index], self._signals[index].settings, self.excerpt)

    def diagnosis(self) -> Diagnosis:
        """Once all samples have been fed."""
        if self._diagnosis is None:
            self._diagnosis = Diagnosis(
                self._arguments,
                self._signals,
                self._codes,
                self.settings,
                self.excerpt,
                list(map(self.search, range(len(self._codes)))),
                self._is_real,
            )
        return self._diagnosis

    def report(self, radio_counts: dict[str, int] | None = None) -> int:
        """Prints the outcome and returns the exit status."""
        entries = [self._entry(index) for index in range(len(self._codes))]
        shared = self._receiver.status()
        counts = {name: getattr(shared, name) for name in _SAMPLE_COUNTS}
        counts |= radio_counts or {"thinned_search_samples": 0}
        if invalid := shared.invalid_samples:
            warnings.warn(
                f"{invalid} samples were NaN or infinite, or nearly so, and taken as 0",
                stacklevel=1,
            )
        locked = [entry for entry in entries if entry["locked"]]
        files = [stream.whole_file for stream in self.streams if stream.whole_file]
        if self._has_range:  # most of whose codes are expected to be silent
            files = [file for file in files if file.has_begun()] or files[:1]

        antennas = self.antenna_entry()
        if self._arguments.json:
            # The top level is the first code that locked, so that one code reads simply.
            whole = {**(locked or entries)[0], **counts, "codes": entries}
            lines = [json.dumps(whole | _options.given(antennas=antennas))]
        else:
            if self._has_range:
                lines = [_report.tabulate(entries, self._rates.sample_rate_hz)]
            else:
                lines = list(map(_report.describe_code, entries))
            lines += [_report.describe_antennas(antennas)] if antennas else []
            lines += _report.describe_counts(counts, self.samples)
            lines += [file.describe() for file in files if file.is_whole()]
        print("\n".join(lines), file=self._report_stream, flush=True)

        if not locked:
            print(self.diagnosis().describe(), file=sys.stderr)
            return _EXIT_NO_LOCK
        broken = [file for file in files if not file.is_whole()]
        for file in broken:
            print(file.describe(), file=sys.stderr)
        return _EXIT_FILE_NOT_WHOLE if broken else 0

    def _new_receiver(self) -> Receivers:
        return Receivers(self._groups, len(self.antennas.used))

    def _new_excerpt(self) -> Excerpt:
        longest_chips = max(map(len, self._codes))
        return Excerpt(longest_chips, self._rates.samples_per_chip, len(self.antennas.names))

    def _statuses(self) -> list[core.ReceiverStatus]:
        return list(map(self._receiver.status, range(len(self._codes))))

    def _entry(self, index: int) -> dict[str, Any]:
        status, stream = self._receiver.status(index), self.streams[index]
        in_lock = status if status.locked else stream.latest_in_lock
        carrier_cycles = in_lock.carrier_cycles_per_symbol if in_lock else None
        return {
            "code": stream.signal.name,
            "code_chips": stream.signal.chips,
            "locked": status.locks > 0,
            "locks": status.locks,
            "symbols": status.symbols,
            "update_rate": min(1.0, status.updates / max(status.symbols, 1)),
            "sinr_db": status.mean_sinr_db,
            "first_sample": stream.first_lock_sample,
            "last_sample": stream.last_sample,
            "carrier_cycles_per_symbol": carrier_cycles,
            "carrier_offset_hz": stream.signal.to_hz(carrier_cycles),
            "clock_ppm": in_lock.clock_ppm if in_lock else None,
            "channel": [[tap.real, tap.imag] for tap in in_lock.channel] if in_lock else None,
            "long_code_path": status.long_code_path,
            "packets": stream.packets,
            "damaged_packets": stream.deframer.damaged(),
            **({"file": stream.whole_file.entry()} if stream.whole_file else {}),
        }
