# SPDX-License-Identifier: GPL-3.0-or-later
"""The signal as sound: its defaults, its carrier, and WAV files of it."""

import argparse
import tempfile
import wave
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..files.outputs import OutputFile
from . import _options

# benchmarks/sound.py judges these.
CODE = "gold63:0"
CARRIER_HZ = 8e3
CHIP_RATE_HZ = 4e3
_SAMPLE_RATE_HZ = 48e3
_ROLLOFF = 0.35
_PACKET_BYTES = 64

_LOWEST_RECORDED_HZ, _HIGHEST_RECORDED_HZ = 32e3, 192e3

_FULL_SCALE = 32767
_MOST_WAV_SAMPLES = 2**31 - 64


def may_be_recorded_at(rate_hz: float | None) -> bool:
    """Whether `decode` takes a real-valued recording at this rate for that sound."""
    return _LOWEST_RECORDED_HZ <= (rate_hz or 0) <= _HIGHEST_RECORDED_HZ


def fill_in_signal(arguments: argparse.Namespace) -> None:
    """For a decoder. It leaves the sample rate alone."""
    _options.fill_in(arguments, code=[CODE], offset=CARRIER_HZ)
    _fill_in_chips(arguments)


def fill_in_receiver(arguments: argparse.Namespace) -> None:
    if None not in (arguments.frequency, arguments.offset):
        raise ValueError("for sound, --frequency and --offset are both the carrier; give only one")
    _options.fill_in(arguments, frequency=arguments.offset)
    _fill_in_device(arguments)
    arguments.offset = arguments.frequency
    fill_in_signal(arguments)


def fill_in_transmitter(arguments: argparse.Namespace) -> None:
    _options.fill_in(arguments, code=CODE, fec="convolutional", packet_bytes=_PACKET_BYTES)
    _fill_in_device(arguments)


def _fill_in_chips(arguments: argparse.Namespace) -> None:
    _options.fill_in(arguments, rolloff=_ROLLOFF)
    if arguments.samples_per_chip is None:
        _options.fill_in(arguments, chip_rate=CHIP_RATE_HZ)


def _fill_in_device(arguments: argparse.Namespace) -> None:
    for name in ("gain", "antenna"):
        if getattr(arguments, name) is not None:
            raise ValueError(f"a sound card has no --{name}; leave it out, and use the volume")
    _options.fill_in(arguments, frequency=CARRIER_HZ)
    _fill_in_chips(arguments)
    if None in (arguments.samples_per_chip, arguments.chip_rate):
        _options.fill_in(arguments, sample_rate=_SAMPLE_RATE_HZ)
    rates = _options.rates(arguments)
    rate_hz, half_band_hz = rates.sample_rate_hz or 0, rates.half_band_hz(arguments.rolloff)
    if abs(rate_hz - round(rate_hz)) > 1e-6 or rate_hz >= 2**24:
        raise ValueError(f"sound has no sample rate of {rate_hz:.10g} Hz; give one such as 48k")
    arguments.sample_rate = round(rate_hz)
    if not half_band_hz < arguments.frequency < rate_hz / 2 - half_band_hz:
        low_hz, high_hz = arguments.frequency - half_band_hz, arguments.frequency + half_band_hz
        raise ValueError(
            f"the sound would reach from {low_hz:g} to {high_hz:g} Hz, and must lie between 0 and "
            f"{rate_hz / 2:g}; change --frequency, or lower --chip-rate"
        )


def decoder_words(arguments: argparse.Namespace) -> list[str]:
    """What `decode` must be told of a transmitter's sound."""
    chip_rate_hz = _options.rates(arguments).chip_rate_hz or 0
    words = [] if arguments.modulation == "qpsk" else ["--modulation", arguments.modulation]
    is_usual = (arguments.frequency, chip_rate_hz, arguments.rolloff) == (
        CARRIER_HZ,
        CHIP_RATE_HZ,
        _ROLLOFF,
    )
    if not (is_usual and may_be_recorded_at(arguments.sample_rate)):
        words += ["--offset", _options.in_hertz(arguments.frequency, 10)]
        words += ["--chip-rate", _options.in_hertz(chip_rate_hz, 10)]
        words += ["--rolloff", f"{arguments.rolloff:g}"]
    return words


class Carrier:
    """Puts one piece of a signal after another on it."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self._cycles_per_sample = arguments.frequency / arguments.sample_rate
        self.samples = 0

    def carry(self, baseband: np.ndarray) -> np.ndarray:
        cycles = self._cycles_per_sample * (self.samples + np.arange(len(baseband)))
        self.samples += len(baseband)
        return (baseband * np.exp(2j * np.pi * cycles)).real.astype(np.float32)


class _WavWriter:
    def __init__(self, wav: wave.Wave_write, carrier: Carrier) -> None:
        self._wav, self._carrier = wav, carrier

    def write(self, baseband: np.ndarray) -> None:
        if self._carrier.samples + len(baseband) > _MOST_WAV_SAMPLES:
            raise ValueError("the sound is too long for a WAV file; send less")
        levels = np.round(_FULL_SCALE * self._carrier.carry(baseband))
        self._wav.writeframesraw(levels.astype(np.int16).tobytes())


@contextmanager
def wav_file(path: Path, arguments: argparse.Namespace) -> Iterator[_WavWriter]:
    """Its header states its length, so it is gathered elsewhere first."""
    with tempfile.TemporaryFile() as gathered:
        with wave.open(gathered, "wb") as wav:
            wav.setnchannels(1)
            wav.setsampwidth(2)
            wav.setframerate(arguments.sample_rate)
            yield _WavWriter(wav, Carrier(arguments))
        gathered.seek(0)
        with OutputFile(path) as file:
            while data := gathered.read(1 << 20):
                file.write(data)
