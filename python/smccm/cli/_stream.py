# SPDX-License-Identifier: GPL-3.0-or-later
"""One code's symbols on their way to bits, packets and files."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import smccm_python as core
from ..radio.differential import DifferentialDecoder
from ..radio.packets import Packet, PacketDecoder
from ..radio.receiver import Decoded
from ._decoder_outputs import Outlet
from ._history import History
from ._options import Rates
from ._phases import PhaseCounter


@dataclass(frozen=True)
class Signal:
    name: str
    chips: int
    settings: dict[str, Any]  # its receiver's
    rates: Rates
    is_conjugated: bool

    @property
    def modulation(self) -> str:
        return self.settings["modulation"]

    @property
    def period_samples(self) -> float:
        return self.chips * self.rates.samples_per_chip

    def to_hz(self, cycles_per_symbol: float | None) -> float | None:
        if cycles_per_symbol is None or self.rates.chip_rate_hz is None:
            return None
        return cycles_per_symbol * self.rates.chip_rate_hz / self.chips

    def to_seconds(self, sample: float) -> float | None:
        return self.rates.sample_rate_hz and sample / self.rates.sample_rate_hz


class Stream:
    def __init__(self, signal: Signal, outlet: Outlet, keeps_history: bool) -> None:
        self.signal = signal
        self._files, self._logs, self.whole_file = outlet
        self.history = History() if keeps_history else None
        self._to_bits = DifferentialDecoder(signal.modulation)
        self._lock: core.ReceiverEvent | None = None
        self.last_sample: float | None = None
        self.deframer = PacketDecoder(signal.modulation, signal.period_samples)
        # With I and Q swapped or too many phases, a code locks as well as ever but has no packets.
        fewer_phases = core.modulations[: core.modulations.index(signal.modulation)]
        self._misreadings = {
            (modulation, is_mirrored): PacketDecoder(modulation, signal.period_samples)
            for modulation, is_mirrored in [
                (signal.modulation, True),
                *((each, False) for each in fewer_phases),
            ]
        }
        self._phases = PhaseCounter(signal.modulation)
        self.symbols = 0
        self.packets = 0
        self.first_lock_sample: float | None = None
        self.latest_in_lock: core.ReceiverStatus | None = None

    def take(self, decoded: Decoded, final: bool) -> None:
        if not (len(decoded.symbols) or decoded.events or final):
            return
        for packet in self.deframer.process(decoded, final):
            self._take_packet(packet)
        self._try_misreadings(decoded, final)
        if self.history:
            self.history.take(decoded)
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
            if self.whole_file:
                self.whole_file.finish()
            if self._misreadings and not self.packets and (fewer := self._phases.fewer_phases()):
                fault = f"look like {fewer}; give --modulation {fewer}"
                warnings.warn(f"the symbols on {self.signal.name} {fault}", stacklevel=1)

    def _try_misreadings(self, decoded: Decoded, final: bool) -> None:
        if self.packets:
            self._misreadings = {}
        for (modulation, is_mirrored), deframer in self._misreadings.items():
            symbols = decoded.symbols.conj() if is_mirrored else decoded.symbols
            if deframer.process(decoded._replace(symbols=symbols), final):
                fault = f"are {modulation}; give --modulation {modulation}"
                if is_mirrored:
                    fix = "leave out" if self.signal.is_conjugated else "add"
                    fault = f"have I and Q swapped; {fix} --conjugate"
                    if self.signal.settings.get("offset_cycles_per_sample"):
                        fault += ", and change the sign of --offset"
                warnings.warn(f"the packets on {self.signal.name} {fault}", stacklevel=1)
                self._misreadings = {}
                return

    def _end_lock(self) -> None:
        lock, self._lock = self._lock, None
        if lock is not None and self.last_sample is not None and self.symbols > lock.symbol:
            if self.history:
                self.history.end_lock(lock.sample, self.last_sample)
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
            if not self.packets:
                self._phases.add(symbols)

    def _take_packet(self, packet: Packet) -> None:
        self._write("packets", packet.payload)
        self.packets += 1
        if self.whole_file:
            self.whole_file.add(packet.payload)
        if self.history:
            self.history.packets.append(packet)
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
