# SPDX-License-Identifier: GPL-3.0-or-later
"""One code's symbols on their way to bits, packets and files."""

import json
from typing import Any

import numpy as np

from .. import smccm_python as core
from ..files.outputs import OutputFile
from ..radio.differential import DifferentialDecoder
from ..radio.receiver import Decoded
from ._options import Rates


class Stream:
    def __init__(
        self, name: str, modulation: str, rates: Rates, files: dict[str, OutputFile]
    ) -> None:
        self._name = name
        self._rates = rates
        self._files = files
        self._to_bits = DifferentialDecoder(modulation)
        self._lock: core.ReceiverEvent | None = None
        self._last_sample = 0.0
        self.deframer = core.Deframer()
        self.symbols = 0
        self.packets = 0
        self.first_lock_sample: float | None = None
        self.latest_in_lock: core.ReceiverStatus | None = None

    def take(self, decoded: Decoded) -> None:
        self._write("symbols", decoded.symbols)
        first = self.symbols
        for event in decoded.events:
            self._decode(decoded, slice(self.symbols - first, event.symbol - first))
            if event.kind == "unlock":
                self.end_lock()
                continue
            self.latest_in_lock = event.status
            if event.kind == "lock":
                self._lock = event
                if self.first_lock_sample is None:
                    self.first_lock_sample = event.sample
        self._decode(decoded, slice(self.symbols - first, None))

    def end_lock(self) -> None:
        lock, self._lock = self._lock, None
        self.deframer.reset()
        if lock is not None and self.symbols > lock.symbol:
            sample_rate_hz = self._rates.sample_rate_hz
            self._log(
                "lock_log",
                time_s=sample_rate_hz and lock.sample / sample_rate_hz,
                first_sample=lock.sample,
                last_sample=self._last_sample,
                first_symbol=lock.symbol,
                symbols=self.symbols - lock.symbol,
            )

    def _decode(self, decoded: Decoded, span: slice) -> None:
        symbols: np.ndarray = decoded.symbols[span]
        self.symbols += len(symbols)
        if self._lock is not None and len(symbols):
            self._last_sample = float(decoded.first_samples[span][-1])
            bits = self._to_bits.process(symbols)
            self._write("bits", bits)
            for payload in self.deframer.process(bits):
                self._write("packets", payload)
                self.packets += 1

    def _log(self, output: str, **fields: Any) -> None:
        self._write(output, (json.dumps({"code": self._name, **fields}) + "\n").encode())

    def _write(self, output: str, data: Any) -> None:
        if output in self._files and len(data):
            self._files[output].write(data)
