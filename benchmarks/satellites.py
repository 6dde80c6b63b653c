# SPDX-License-Identifier: GPL-3.0-or-later
"""The recorded part of real_air.py: satellites' SINR, beside a correlator's."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import harness
import numpy as np
from gnuradio import smccm
from gnuradio.smccm._measures import sinr_db
from gnuradio.smccm.files.recordings import open_recording
from harness import cells, each
from manual import table
from scipy import fft

GPS = [f"gps:{prn}" for prn in [*range(1, 33), *range(120, 139), *range(193, 198)]]
GLONASS_SPACING_HZ = 437.5e3
MAX_OFFSET_HZ = 6000
LEAST_SINR_DB = 8
MOST_CLOCK_ERROR = 5e-6
SHIFT_STEP_SAMPLES = 0.25


@dataclass(frozen=True)
class Capture:
    """A span without lost samples. Every code here lasts a millisecond."""

    path: str
    sample_format: str
    sample_rate_hz: float
    signals: list[tuple[str, float]]  # a code, and how far it lies from the centre in hertz
    span_ms: tuple[float, float] = (0, 1000)
    conjugate: bool = False

    def read(self, folder: Path) -> np.ndarray:
        path = str(folder / self.path)
        recording = open_recording(path, sample_format=self.sample_format, conjugate=self.conjugate)
        samples = np.concatenate([chunk.samples for chunk in recording.chunks()])
        first, end = (round(time_ms * self.sample_rate_hz / 1000) for time_ms in self.span_ms)
        return samples[first:end]


def at(offset_hz: float) -> list[tuple[str, float]]:
    return [(code, offset_hz) for code in GPS]


BLADERF = Capture("gps-bladerf/20170911_1118Z.dat", "ci16", 5e6, at(0))
CAPTURES = {
    "PocketSDR, 4 MS/s": Capture(
        "gps/L1_20211202_084700_4MHz_IQ.bin", "ci8", 4e6, at(0), conjugate=True
    ),
    "bladeRF": BLADERF,
    "GLONASS": Capture(
        "glonass/NT1065_GLONASS_L2_20160831_fs6625e6_if0e3_4ms.bin",
        "ci8",
        6.625e6,
        [("glonass", channel * GLONASS_SPACING_HZ) for channel in range(-7, 7)],
    ),
    "Real IF, 12 MS/s": Capture(
        "gps-real-if/L1_20211125_004000_12MHz_I.bin", "ri8", 12e6, at(3e6), (0, 86)
    ),
    "Real IF, 24 MS/s": Capture(
        "gps-real-if/L1_20211201_054600_24MHz_I.bin", "ri8", 24e6, at(6e6), (0, 43)
    ),
}


def bit_periods(name: str) -> int:
    return 10 if name == "glonass" else 2 if 120 <= int(name[4:]) <= 158 else 20


def sinr_against_bits_db(symbols: np.ndarray, name: str) -> float:
    """The bits are the signs of sums over their periods, at the edge that fits best."""
    length, best_db = bit_periods(name), -np.inf
    for edge in range(length):
        bit = (np.arange(len(symbols)) + edge) // length
        best_db = max(
            best_db, sinr_db(symbols, np.where(np.bincount(bit, symbols.real) < 0, -1, 1)[bit])
        )
    return best_db


def strongest_lines(outputs: np.ndarray, count: int = 20) -> np.ndarray:
    """Of a correlator's outputs by period and by shift, those along the straight lines from a first
    shift to a last that gather most power, and those at each fixed shift; one line a row."""
    periods, shifts = outputs.shape
    first, last = np.divmod(np.arange(shifts**2)[:, None], shifts)
    lines = np.rint(first + (last - first) * np.linspace(0, 1, periods)).astype(int)
    powers = (np.abs(outputs) ** 2)[np.arange(periods), lines].sum(axis=1)
    return np.r_[outputs[np.arange(periods), lines[np.argsort(-powers)[:count]]], outputs.T]


def correlator(samples: np.ndarray, rate_hz: float, name: str, offset_hz: float) -> float | None:
    """The SINR on the timing that slides along the best straight line, which no loop betters over
    these spans, and with the phase from the squares of the ten neighbouring symbols. None if no
    timing and carrier stands out."""
    code, period = np.array(smccm.codes.load(name)), round(rate_hz / 1000)
    count = len(samples) // period - 1
    time_s = np.arange(len(samples)) / rate_hz

    def replica(shift: float) -> np.ndarray:
        return code[
            np.floor((np.arange(period) - shift) * len(code) / period).astype(int) % len(code)
        ]

    def mixed(carrier_hz: float, periods: int) -> np.ndarray:
        end = periods * period
        return samples[:end] * np.exp(-2j * np.pi * (offset_hz + carrier_hz) * time_s[:end]).astype(
            np.complex64
        )

    spectra = [fft.fft(mixed(half, 10).reshape(10, period)) for half in (0, 500)]
    matched = fft.fft(replica(0)).conj().astype(np.complex64)
    carriers_hz = np.arange(-MAX_OFFSET_HZ, MAX_OFFSET_HZ + 1, 500)
    powers = np.array(
        [
            np.sum(
                np.abs(fft.ifft(np.roll(spectra[hz // 500 % 2], -(hz // 1000), 1) * matched)) ** 2,
                0,
            )
            for hz in carriers_hz
        ]
    )
    if powers.max() < 4.2 * powers.mean():
        return None
    row, first = np.unravel_index(powers.argmax(), powers.shape)

    reach = np.ceil(2 + MOST_CLOCK_ERROR * len(samples))
    shifts = np.arange(-reach, reach, SHIFT_STEP_SAMPLES)
    replicas = np.array([replica(shift) for shift in shifts], np.complex64).T

    def tracked(carrier_hz: float) -> np.ndarray:
        baseband = mixed(carrier_hz, count + 1)[first : first + count * period]
        return strongest_lines(baseband.reshape(count, period) @ replicas)

    coarse = tracked(carriers_hz[row])[0]
    residue_hz = fft.fftfreq(8192, 2e-3)[np.abs(fft.fft(coarse**2, 8192)).argmax()]
    best_db = -np.inf
    for alias_hz in (-500, 0, 500):
        for z in tracked(carriers_hz[row] + residue_hz + alias_hz):
            neighbours = np.convolve(z**2, np.r_[np.ones(5), 0, np.ones(5)], "same")
            turned = z * np.exp(-0.5j * np.unwrap(np.angle(neighbours)))
            best_db = max(best_db, sinr_against_bits_db(turned, name))
    return best_db


def receiver(
    samples: np.ndarray, rate_hz: float, name: str, offset_hz: float, **settings: Any
) -> tuple[float, float, int]:
    """The SINR against the bits, the one reported, and the count of symbols."""
    code = smccm.codes.load(name)
    decoder = smccm.Receiver(
        code,
        samples_per_chip=rate_hz / (1000 * len(code)),
        modulation="bpsk",
        max_offset_cycles_per_symbol=MAX_OFFSET_HZ / 1000,
        offset_cycles_per_sample=offset_hz / rate_hz,
        **settings,
    )
    symbols = decoder.process(samples, final=True)[0].symbols
    if not len(symbols):
        return np.nan, np.nan, 0
    return (
        sinr_against_bits_db(symbols, name),
        decoder.status().mean_sinr_db or np.nan,
        len(symbols),
    )


def jammers(samples: np.ndarray, rate_hz: float) -> dict[str, np.ndarray]:
    """Each at 25 dB over the recording's power while it is on."""
    n, random = np.arange(len(samples)), np.random.default_rng(1)
    size = np.sqrt(10**2.5 * np.mean(np.abs(samples) ** 2))
    noise = random.standard_normal(2 * len(n)).view(complex) / np.sqrt(2)

    def sweep(span_hz: float, period_s: float) -> tuple[np.ndarray, np.ndarray]:
        frequency_hz = span_hz * (n / rate_hz / period_s % 1 - 0.5)
        return np.exp(2j * np.pi * np.cumsum(frequency_hz) / rate_hz), frequency_hz

    chirp, chirp_hz = sweep(40e6, 9.1e-6)
    return {
        "Pulses of 10 µs, a tenth of the time": size * noise * (n % 487 < 49),
        "A chirp that is in band for 1 µs in 9": size * chirp * (np.abs(chirp_hz) < rate_hz / 2),
        "A sweep over 2 MHz in 10 ms": size * sweep(2e6, 10e-3)[0],
    }


def compared(folder: Path, title: str, **settings: Any) -> np.ndarray:
    """For each signal that counts: the correlator's SINR, ours, and the one that we report."""
    capture = CAPTURES[title]
    samples, rate_hz = capture.read(folder), capture.sample_rate_hz
    rows = []
    for name, offset_hz in capture.signals:
        theirs = correlator(samples, rate_hz, name, offset_hz)
        if theirs is not None and theirs >= LEAST_SINR_DB:
            rows.append([theirs, *receiver(samples, rate_hz, name, offset_hz, **settings)[:2]])
    return np.array(rows)


def report() -> str:
    results = each(partial(compared, harness.recordings()), CAPTURES)
    rows = []
    for title, levels in zip([*CAPTURES, "All"], [*results, np.vstack(results)], strict=True):
        theirs, ours, reported = levels.T
        gains = cells("+.1f", [np.mean(ours - theirs), np.min(ours - theirs)])
        rest = cells(".1f", [theirs.max(), ours[theirs.argmax()], np.abs(reported - ours).max()])
        rows.append([title, len(levels), *gains, *rest])
    heading = ["Recording", "Signals", "Mean dB over the correlator", "Least"]
    heading += ["Strongest signal: correlator, dB", "gr-smccm", "Largest error in reported SINR"]
    return table(heading, rows)


def report_jammed() -> str:
    samples, signal = BLADERF.read(harness.recordings()), (BLADERF.sample_rate_hz, "gps:27", 0)
    rows = []
    for title, jammer in {"None": 0, **jammers(samples, BLADERF.sample_rate_hz)}.items():
        jammed = (samples + jammer).astype(np.complex64)
        results = [correlator(jammed, *signal) or np.nan]
        results += [receiver(jammed, *signal, remove_jammers=on)[0] for on in (True, False)]
        rows.append([title, *("no lock" if np.isnan(db) else f"{db:.1f}" for db in results)])
    return table(["Jammer", "Correlator, dB", "gr-smccm", "With `remove_jammers=False`"], rows)
