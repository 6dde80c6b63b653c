# SPDX-License-Identifier: GPL-3.0-or-later
"""`decode --annotate`: SigMF metadata that marks each lock and packet."""

import argparse
import copy
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import smccm_python as core
from ..files.outputs import OutputFile, is_standard_output
from ..files.sigmf_extension import EXTENSION, new_document, pair_named, write_document
from ._decoder import Decoder
from ._recording_options import Input
from ._stream import Signal, Stream

_GENERATOR = "gr-smccm"
_STORAGE_FIELDS = ("dataset", "sha512", "num_channels", "trailing_bytes", "metadata_only")


class _Mark(NamedTuple):
    first_sample: float
    end_sample: float
    carrier_cycles_per_symbol: float
    fields: dict[str, Any]


class Annotator:
    """Viewers find the samples by the metadata's name, so it writes a copy of them beside that.

    A link would do, but a later command that wrote to that name would destroy the original.
    """

    def __init__(self, name: Path, recording: Input, arguments: argparse.Namespace) -> None:
        meta, data = pair_named(name)
        is_alone = is_standard_output(name) or name.suffix.lower() == ".json"
        self._meta = name if is_alone or meta is None else meta
        self._data = None if is_alone else data
        self._recording = recording
        # The copy is as the receiver heard it.
        self._frequency_sign = -1 if is_alone and arguments.conjugate else 1

    def paths(self) -> list[Path]:
        return [path for path in (self._meta, self._data) if path]

    def open(self, stack: ExitStack) -> Callable[[np.ndarray], None]:
        """Returns what takes the samples."""
        return (
            stack.enter_context(OutputFile(self._data)).write
            if self._data
            else lambda _samples: None
        )

    def write(self, decoder: Decoder) -> None:
        document = self._document(decoder.streams[0].signal.rates.sample_rate_hz)
        first_capture = document["captures"][0]
        offset = int(document["global"].get("core:offset") or 0)
        origin = offset if first_capture.get("core:sample_start", 0) >= offset else 0
        centre_hz = first_capture.get("core:frequency")
        marks = [
            self._place(mark, origin, decoder.samples)
            | self._edges(mark, stream.signal, centre_hz)
            | mark.fields
            for stream in decoder.streams
            for mark in _marks(stream)
        ]
        others = [
            mark
            for mark in _list_in(document, "annotations")
            if mark.get("core:generator") != _GENERATOR
        ]
        document["annotations"] = sorted(
            others + marks, key=lambda mark: mark.get("core:sample_start") or 0
        )
        write_document(self._meta, document)

    def _document(self, sample_rate_hz: float | None) -> dict[str, Any]:
        """The recording's own metadata, if it has any."""
        document = copy.deepcopy(self._recording.document)
        if not document:
            document = new_document(sample_rate_hz, f"Annotated by gr-smccm {core.version}.", {})
            del document["global"]["core:recorder"]
            if self._recording.datatype:
                document["global"]["core:datatype"] = self._recording.datatype
            else:  # it describes the samples as they were decoded, and no file
                document["global"]["core:metadata_only"] = True
        fields = document["global"]
        document["captures"] = document.get("captures") or [{"core:sample_start": 0}]
        if sample_rate_hz:
            fields["core:sample_rate"] = sample_rate_hz
        declared = _list_in(fields, "core:extensions")
        others = [each for each in declared if each.get("name") != EXTENSION["name"]]
        ours = [EXTENSION, *(each for each in declared if each not in others)]
        fields["core:extensions"] = [*others, max(ours, key=lambda each: str(each.get("version")))]
        if self._data:
            fields["core:datatype"] = "cf32_le"
            for name in _STORAGE_FIELDS:
                fields.pop(f"core:{name}", None)
            for capture in document["captures"]:
                capture.pop("core:header_bytes", None)
            if (antennas := len(self._recording.antenna_names)) > 1:
                fields["core:num_channels"] = antennas
        return document

    @staticmethod
    def _place(mark: _Mark, origin: int, samples: int) -> dict[str, int]:
        first, end = (
            min(max(0, round(sample)), samples) for sample in (mark.first_sample, mark.end_sample)
        )
        return {"core:sample_start": origin + first, "core:sample_count": end - first}

    def _edges(self, mark: _Mark, signal: Signal, centre_hz: Any) -> dict[str, float]:
        rates, settings = signal.rates, signal.settings
        if rates.sample_rate_hz is None:
            return {}
        cycles = (
            settings.get("offset_cycles_per_sample", 0)
            + mark.carrier_cycles_per_symbol / signal.period_samples
        )
        half_width = (1 + settings.get("rolloff", 0)) / rates.samples_per_chip / 2
        edges = np.clip(
            self._frequency_sign * cycles + np.array([-half_width, half_width]), -0.5, 0.5
        )
        low_hz, high_hz = edges * rates.sample_rate_hz + (
            centre_hz if isinstance(centre_hz, int | float) else 0
        )
        return {
            "core:freq_lower_edge": round(float(low_hz), 1),
            "core:freq_upper_edge": round(float(high_hz), 1),
        }


def _list_in(fields: dict[str, Any], key: str) -> list[dict[str, Any]]:
    found = fields.get(key)
    return [each for each in found if isinstance(each, dict)] if isinstance(found, list) else []


def _marks(stream: Stream) -> Iterator[_Mark]:
    signal, history = stream.signal, stream.history
    assert history is not None

    def fields(event: str, sinr_db: float) -> dict[str, Any]:
        return {
            "core:label": f"{event} {signal.name[:13]}",  # SigMF advises 20 characters at most
            "core:comment": f"SINR {sinr_db:.1f} dB",
            "core:generator": _GENERATOR,
            "smccm:event": event,
            "smccm:code": signal.name,
            "smccm:sinr_db": round(float(sinr_db), 2),
        }

    for first, last, readings in history.locks:
        _, sinr_db, carrier = np.median(readings, axis=0)
        yield _Mark(first, last + signal.period_samples, carrier, fields("lock", sinr_db))
    for payload, first, last, status in history.packets:
        described = fields("packet", status.sinr_db) | {"smccm:payload": payload.hex()}
        yield _Mark(
            first, last + signal.period_samples, status.carrier_cycles_per_symbol, described
        )
