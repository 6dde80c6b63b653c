# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's waveform again, from its code and the symbols that the receiver decided."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, linalg, signal

from .. import smccm_python as core
from ._signatures import Signature, signature_of
from ._users import Heard, User, carrier_cycles, period_of

_PIECE_SYMBOLS = 256  # that share one channel
_GAIN_SYMBOLS = 41  # that each symbol's gain is smoothed over
_MOST_ECHO_CHIPS = 18
_FRACTIONS = 32  # of a sample, at which the code is tabled
_LOADING = 1e-3


class Piece(NamedTuple):
    first_sample: int
    waveform: np.ndarray  # samples by antennas
    response: np.ndarray  # taps by antennas
    starts: np.ndarray  # of its symbols
    decisions: np.ndarray
    gains: np.ndarray  # of those, with the carrier


class Rebuilder:
    def __init__(self, user: User, heard: Heard, settings: dict[str, Any]) -> None:
        self._user, self._heard, self._settings = user, heard, settings
        length = len(user.chips)
        self._reach = math.ceil(min(_MOST_ECHO_CHIPS, length // 3 + 3) * user.samples_per_chip)
        # The chips as impulses on the carrier, with no more band than the samples have
        self._margin = 16
        size = fft.next_fast_len(math.ceil(user.period_samples) + 2 * self._margin)
        bins = np.arange(size) - size // 2
        step = user.samples_per_chip / size
        first = bins[0] * step - user.carrier_cycles / length
        spectrum = signal.czt(
            user.chips, size, np.exp(-2j * np.pi * step), np.exp(2j * np.pi * first)
        )
        delays = self._margin + np.arange(_FRACTIONS + 1) / _FRACTIONS
        spectra = spectrum * np.exp(-2j * np.pi * np.outer(delays, bins / size))
        self._table = fft.ifft(fft.ifftshift(spectra, axes=1)).astype(np.complex64)

    def pieces(self, samples: np.ndarray) -> list[Piece]:
        return [self._piece(samples, *stretch) for stretch in self._stretches()]

    def signature(self, samples: np.ndarray, pieces: list[Piece]) -> Signature:
        """The samples hold this user, and as little else as may be."""
        strongest = max(pieces, key=lambda piece: np.linalg.norm(piece.waveform)).response
        symbols = [np.vdot(strongest, p.response) * p.gains * p.decisions for p in pieces]
        starts = np.concatenate([piece.starts for piece in pieces])
        return signature_of(samples, starts, np.concatenate(symbols), self._user.period_samples)

    def start_nats(self, samples: np.ndarray, pieces: list[Piece]) -> np.ndarray:
        """For each chip being a symbol's first, from the sizes of periods that begin there."""
        length = len(self._user.chips)
        offsets = (
            (np.arange(length) + length // 2) % length - length // 2
        ) * self._user.samples_per_chip
        nats = np.zeros(length)
        for piece in pieces:
            heard = _padded(samples, piece.first_sample, len(piece.waveform))
            plain = self._replica(piece.first_sample, len(heard), piece.starts, piece.gains)
            model = self._through(plain, piece.response)
            sums = np.cumsum(np.sum(heard * model.conj(), axis=1).real)
            # A chip begins half its length before the peak of its pulse.
            peak = np.sum(np.abs(piece.response) ** 2, axis=1).argmax() - self._reach
            edges = piece.starts[1:] + peak - self._user.samples_per_chip / 2 - piece.first_sample
            places = (edges[:, None] + offsets).astype(int)
            periods = np.diff(sums[places.clip(0, len(sums) - 1)], axis=0)
            nats += 2 * np.abs(periods).sum(axis=0) / np.mean(np.abs(heard - piece.waveform) ** 2)
        return nats - nats.max()

    def _stretches(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """The symbols' starts, the decisions, and the carrier's phasor at each."""
        decoded, order = self._heard.decoded, 2 ** core.bits_per_symbol(self._user.modulation)
        events = [event for event in decoded.events if event.kind != "unlock"]
        for lock in self._heard.locks():
            own = [event for event in events if lock.start <= event.symbol < lock.stop]
            count = -(-(lock.stop - lock.start) // _PIECE_SYMBOLS)
            for indices in np.array_split(np.arange(lock.start, lock.stop), count):
                if len(indices) < 4:
                    continue
                times, steps = decoded.first_samples[indices], np.arange(len(indices))
                ideal = steps * period_of(times)
                symbols = decoded.symbols[indices]
                first_rad = np.angle(np.sum(symbols.astype(complex) ** order))
                points = np.round((order * np.angle(symbols) - first_rad) / (2 * np.pi))
                nearest = min(own, key=lambda event: abs(event.symbol - indices.mean()))
                cycles = carrier_cycles(nearest, len(self._user.chips), self._settings)
                nominal = len(self._user.chips) * self._settings["samples_per_chip"]
                offset = self._settings.get("offset_cycles_per_sample", 0)
                yield (
                    ideal + np.median(times - ideal),
                    np.exp(2j * np.pi * points / order),
                    np.exp(2j * np.pi * (cycles * steps + offset * (ideal - nominal * steps))),
                )

    def _piece(
        self, samples: np.ndarray, starts: np.ndarray, decisions: np.ndarray, gains: np.ndarray
    ) -> Piece:
        first = math.floor(starts[0]) - self._margin - self._reach
        count = math.ceil(starts[-1]) + self._table.shape[1] + self._reach - first
        heard = _padded(samples, first, count)
        heard_spectrum = fft.fft(heard, fft.next_fast_len(count), axis=0)
        edges = np.round(np.r_[starts, starts[-1] + self._user.period_samples] - first).astype(int)
        window = np.hanning(_GAIN_SYMBOLS + 2)[1:-1]
        for is_last in (False, True):
            replica = self._replica(first, count, starts, gains * decisions)
            spectrum = fft.fft(replica, len(heard_spectrum))
            lags = fft.ifft(np.abs(spectrum) ** 2)[: 2 * self._reach + 1].astype(complex)
            lags[0] *= 1 + _LOADING
            matched = fft.ifft(heard_spectrum * spectrum.conj()[:, None], axis=0)
            response = linalg.solve_toeplitz(
                lags, matched[np.arange(-self._reach, self._reach + 1)]
            )
            model = self._through(replica, response)
            if not is_last:
                sums = np.add.reduceat(np.sum(heard * model.conj(), axis=1), edges)[:-1]
                energy = np.sum(np.abs(model) ** 2) / len(starts) + 1e-30
                gains = gains * _smoothed(sums / energy, window)
        return Piece(first, model, response, starts, decisions, gains)

    def _through(self, replica: np.ndarray, response: np.ndarray) -> np.ndarray:
        whole = signal.oaconvolve(replica[:, None], response.astype(np.complex64), axes=0)
        return whole[self._reach : self._reach + len(replica)]

    def _replica(
        self, first: int, count: int, starts: np.ndarray, symbols: np.ndarray
    ) -> np.ndarray:
        whole = np.floor(starts).astype(int)
        rows = self._table[np.round((starts - whole) * _FRACTIONS).astype(int)]
        rows *= symbols[:, None].astype(np.complex64)
        places = (whole - self._margin - first)[:, None] + np.arange(rows.shape[1])
        replica = np.zeros(count, np.complex64)
        apart = math.ceil(rows.shape[1] / math.floor(self._user.period_samples))
        for turn in range(apart):  # rows that far apart do not overlap
            replica[places[turn::apart]] += rows[turn::apart]
        return replica


def _smoothed(values: np.ndarray, window: np.ndarray) -> np.ndarray:
    """About what is left of the carrier."""
    lines = np.abs(fft.fft(values, 16 * len(values)))
    turns = np.exp(2j * np.pi * lines.argmax() / len(lines) * np.arange(len(values)))
    weights = signal.convolve(np.ones(len(values)), window, "same")
    return turns * signal.convolve(values * turns.conj(), window, "same") / weights


def _padded(samples: np.ndarray, first: int, count: int) -> np.ndarray:
    own = samples[max(first, 0) : first + count]
    return np.pad(own, ((max(-first, 0), count - max(-first, 0) - len(own)), (0, 0)))


def add_to(samples: np.ndarray, waveforms: list[tuple[int, np.ndarray]], sign: int) -> None:
    for first, waveform in waveforms:
        own = samples[max(first, 0) : first + len(waveform)]
        own += sign * waveform[max(-first, 0) :][: len(own)]
