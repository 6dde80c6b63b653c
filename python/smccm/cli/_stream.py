# SPDX-License-Identifier: GPL-3.0-or-later
"""One code's symbols on their way to bits, packets and files."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import smccm_python as core
from ..files.outputs import OutputFile
from ..radio.differential import DifferentialDecoder
from ..radio.receiver import Decoded
from ._options import Rates


@dataclass(frozen=True)
class Signal:
    name: str
    chips: int
    modulation: str
    rates: Rates

    def to_hz(self, cycles_per_symbol: float | None) -> float | None:
        if cycles_per_symbol is None or self.rates.chip_rate_hz is None:
            return None
        return cycles_per_symbol * self.rates.chip_rate_hz / self.chips

    def to_seconds(self, sample: float) -> float | None:
        return self.rates.sample_rate_hz and sample / self.rates.sample_rate_hz


class Logs:
    """JSON lines that all codes share."""

    def __init__(self, files: dict[str, OutputFile]) -> None:
        self._files = files
        self._waiting: list[tuple[float, str, str]] = []

    def add(self, log: str, end_sample: float, **fields: Any) -> None:
        if log in self._files:
            self._waiting.append((end_sample, log, json.dumps(fields) + "\n"))

    def flush(self) -> None:
        """Codes are taken one after another, so this puts their lines in order of time."""
        waiting, self._waiting = self._waiting, []
        for _, log, line in sorted(waiting):
            self._files[log].write(line.encode())


class Stream:
    def __init__(self, signal: Signal, files: dict[str, OutputFile], logs: Logs) -> None:
        self.signal = signal
        self._files = files
        self._logs = logs
        self._to_bits = DifferentialDecoder(signal.modulation)
        self._lock: core.ReceiverEvent | None = None
        self.last_sample: float | None = None
        self.deframer = core.Deframer()
        self.symbols = 0
        self.packets = 0
        self.first_lock_sample: float | None = None
        self.latest_in_lock: core.ReceiverStatus | None = None

    def take(self, decoded: Decoded) -> None:
        if not (len(decoded.symbols) or decoded.events):
            return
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
        if lock is not None and self.last_sample is not None and self.symbols > lock.symbol:
            self._logs.add(
                "lock_log",
                self.last_sample,
                code=self.signal.name,
                time_s=self.signal.to_seconds(lock.sample),
                first_sample=lock.sample,
                last_sample=self.last_sample,
                first_symbol=lock.symbol,
                symbols=self.symbols - lock.symbol,
            )

    def _decode(self, decoded: Decoded, span: slice) -> None:
        symbols: np.ndarray = decoded.symbols[span]
        self.symbols += len(symbols)
        if self._lock is None or self.latest_in_lock is None or not len(symbols):
            return
        first_samples = decoded.first_samples[span]
        self.last_sample = float(first_samples[-1])
        bits = self._to_bits.process(symbols)
        self._write("bits", bits)
        for last_bit, payload in self.deframer.locate(bits):
            self._write("packets", payload)
            self.packets += 1
            self._log_packet(
                payload,
                float(first_samples[last_bit * len(symbols) // len(bits)]),
                self.latest_in_lock,
            )

    def _log_packet(self, payload: bytes, last_sample: float, status: core.ReceiverStatus) -> None:
        signal = self.signal
        frame_bits = 8 * (len(payload) + core.frame_overhead_bytes)
        earlier_symbols = (frame_bits - 1) // core.bits_per_symbol(signal.modulation)
        sample = last_sample - earlier_symbols * signal.chips * signal.rates.samples_per_chip
        self._logs.add(
            "packet_log",
            last_sample,
            code=signal.name,
            sample=sample,
            time_s=signal.to_seconds(sample),
            sinr_db=status.sinr_db,
            carrier_cycles_per_symbol=status.carrier_cycles_per_symbol,
            carrier_offset_hz=signal.to_hz(status.carrier_cycles_per_symbol),
            payload=payload.hex(),
        )

    def _write(self, output: str, data: Any) -> None:
        if output in self._files and len(data):
            self._files[output].write(data)
