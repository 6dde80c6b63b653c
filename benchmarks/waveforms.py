# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals with any data at any rate, which the project's own source cannot send."""

from dataclasses import dataclass, field

import numpy as np
from gnuradio import smccm
from gnuradio.smccm._measures import sinr_db
from gnuradio.smccm.radio.receiver import Decoded
from scipy import fft

ORDERS = {"bpsk": 2, "qpsk": 4, "8psk": 8}
_MARGIN_CHIPS = 64  # for the pulses' tails and the echoes


@dataclass
class Sender:
    """Its symbols have unit energy at 0 dB. A zero among them is silence."""

    code: list[float]
    symbols: np.ndarray
    samples_per_chip: float
    rolloff: float | None
    power_db: float = 0
    delay_samples: float = 0
    cycles_per_sample: float = 0
    paths: dict[float, complex] = field(default_factory=lambda: {0: 1})  # by delay in chips

    @property
    def period_samples(self) -> float:
        return len(self.code) * self.samples_per_chip

    def samples(self, count: int) -> np.ndarray:
        chips = np.outer(self.symbols, self.code).ravel() / np.linalg.norm(self.code)
        room = len(chips) + int(self.delay_samples / self.samples_per_chip) + _MARGIN_CHIPS
        # A whole number of thousands keeps a rate with three decimals exact.
        size = 1000 * fft.next_fast_len(room // 1000 + 1)
        length = round(size * self.samples_per_chip)
        bins = np.rint(fft.fftfreq(length, 1 / length)).astype(int)
        cycles = bins / size
        pulse = self._pulse(np.abs(cycles))
        first_chips = self.delay_samples / self.samples_per_chip
        # A root raised cosine peaks at its chip's first sample, and a rectangle begins there.
        first_chips += 0 if self.rolloff else 0.5 - 0.5 / self.samples_per_chip
        response = sum(
            gain * _phasors(-(first_chips + delay) * cycles) for delay, gain in self.paths.items()
        )
        spectrum = fft.fft(chips.astype(np.complex64), size)[bins % size] * pulse * response
        sent = fft.ifft(spectrum)[:count] * np.float32(
            10 ** (self.power_db / 20) / np.sqrt(np.mean(pulse**2))
        )
        sent *= _phasors(self.cycles_per_sample * np.arange(len(sent)))
        return np.pad(sent, (0, count - len(sent)))

    def _pulse(self, cycles_per_chip: np.ndarray) -> np.ndarray:
        if self.rolloff is None:
            return np.sinc(cycles_per_chip).astype(np.float32)
        slope = np.clip((cycles_per_chip - (1 - self.rolloff) / 2) / self.rolloff, 0, 1)
        return np.cos(np.pi / 2 * slope).astype(np.float32)

    def receiver(
        self, modulation: str, codes: list[list[float]] | None = None, **settings: object
    ) -> smccm.Receiver:
        return smccm.Receiver(
            codes or self.code,
            samples_per_chip=self.samples_per_chip,
            rolloff=self.rolloff,
            modulation=modulation,
            **settings,
        )

    def in_place(self, decoded: Decoded) -> np.ndarray:
        """An output for each symbol; zero where none came out."""
        periods = (decoded.first_samples - self.delay_samples) / self.period_samples
        at = np.floor(periods + 1 / 3).astype(int)
        inside = (at >= 0) & (at < len(self.symbols))
        outputs = np.zeros(len(self.symbols), complex)
        outputs[at[inside]] = decoded.symbols[inside]
        return outputs

    def score(self, decoded: Decoded) -> tuple[float, float]:
        """The share of its symbols that came out, and their SINR."""
        outputs, sent = self.in_place(decoded), self.symbols != 0
        came = sent & (outputs != 0)
        level_db = sinr_db(outputs[came], self.symbols[came]) if came.sum() > 1 else -np.inf
        return float(came.sum() / sent.sum()), level_db


def _phasors(cycles: np.ndarray) -> np.ndarray:
    turns = (2 * np.pi * (cycles % 1)).astype(np.float32)
    return np.cos(turns) + np.complex64(1j) * np.sin(turns)


def random_symbols(random: np.random.Generator, modulation: str, count: int) -> np.ndarray:
    order = ORDERS[modulation]
    return np.exp(2j * np.pi * (random.integers(order, size=count) + (order == 4) / 2) / order)


def random_code(random: np.random.Generator, chips: int) -> list[float]:
    return list(random.choice([-1.0, 1.0], chips))


def log_uniform(random: np.random.Generator, least: float, most: float) -> float:
    return float(least * (most / least) ** random.random())


def random_front_end(random: np.random.Generator) -> tuple[float, float | None]:
    """Samples a chip, and the roll-off."""
    rate = float(random.choice([2, 2.5, 3, 4]))
    return rate, random.uniform(0.2, 1) if random.random() < 0.7 else None


def noise(random: np.random.Generator, count: int, esn0_db: float) -> np.ndarray:
    values = random.standard_normal(2 * count, np.float32).view(np.complex64)
    return values * np.float32(np.sqrt(10 ** (-esn0_db / 10) / 2))
