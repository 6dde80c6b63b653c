# SPDX-License-Identifier: GPL-3.0-or-later
"""One code's symbols on their way to bits, packets and files."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import smccm_python as core
from ..files.outputs import OutputFile
from ..radio.differential import DifferentialDecoder
from ..radio.packets import Packet, PacketDecoder
from ..radio.receiver import Decoded
from ._file_output import FileOutput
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
    def __init__(
        self,
        signal: Signal,
        files: dict[str, OutputFile],
        logs: Logs,
        whole_file: FileOutput | None,
    ) -> None:
        self.signal = signal
        self._whole_file = whole_file
        self._files = files
        self._logs = logs
        self._to_bits = DifferentialDecoder(signal.modulation)
        self._lock: core.ReceiverEvent | None = None
        self.last_sample: float | None = None
        self.deframer = PacketDecoder(
            signal.modulation, signal.chips * signal.rates.samples_per_chip
        )
        self.symbols = 0
        self.packets = 0
        self.first_lock_sample: float | None = None
        self.latest_in_lock: core.ReceiverStatus | None = None

    def take(self, decoded: Decoded, final: bool) -> None:
        if not (len(decoded.symbols) or decoded.events or final):
            return
        for packet in self.deframer.process(decoded, final):
            self._take_packet(packet)
        self._write("symbols", decoded.symbols)
        first = self.symbols
        for event in decoded.events:
            self._decode(decoded, slice(self.symbols - first, event.symbol - first))
            if event.kind == "unlock":
                self._end_lock()
                continue
            self.latest_in_lock = event.status
            if event.kind == "lock":
                self._lock = event
                if self.first_lock_sample is None:
                    self.first_lock_sample = event.sample
        self._decode(decoded, slice(self.symbols - first, None))
        if final:
            self._end_lock()

    def _end_lock(self) -> None:
        lock, self._lock = self._lock, None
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
        if self._lock is not None and len(symbols):
            self.last_sample = float(decoded.first_samples[span][-1])
            self._write("bits", self._to_bits.process(symbols))

    def _take_packet(self, packet: Packet) -> None:
        self._write("packets", packet.payload)
        self.packets += 1
        if self._whole_file:
            self._whole_file.add(packet.payload)
        carrier_cycles = packet.status.carrier_cycles_per_symbol
        self._logs.add(
            "packet_log",
            packet.last_sample,
            code=self.signal.name,
            sample=packet.first_sample,
            time_s=self.signal.to_seconds(packet.first_sample),
            sinr_db=packet.status.sinr_db,
            carrier_cycles_per_symbol=carrier_cycles,
            carrier_offset_hz=self.signal.to_hz(carrier_cycles),
            payload=packet.payload.hex(),
        )

    def _write(self, output: str, data: Any) -> None:
        if output in self._files and len(data):
            self._files[output].write(data)
