# SPDX-License-Identifier: GPL-3.0-or-later
"""Users apart from each other, with only the period known. Windows of two periods hold a whole
symbol of each, and within their signals' subspace each user's symbols have a constant modulus."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import fft, linalg

from .. import smccm_python as core
from ._signatures import Signature, signature_of, window_samples, window_spectra

_EDGE_MARGIN = 1.15  # over the largest eigenvalue of white noise
_WINDOWS_A_DIMENSION, _MOST_DIMENSIONS, _MOST_STARTS = 5, 64, 24
_ROUNDS, _OVERSHOOT = 30, 0.35  # a Newton step would have 0.5, and is less steady
_LEAST_FLATNESS = 0.93  # the mean size over the RMS; noise has 0.886
_PARTS = 3  # the symbols of one user that a window holds some of
_SAME_STREAM = 0.7
_REACH = range(-2, 3)  # the symbols that a window may hold a part of


def signatures_in(
    samples: np.ndarray, first_sample: float, symbols: int, period_samples: float
) -> Iterator[Signature]:
    """Of the users who are on throughout so many periods, the clearest first."""
    starts = first_sample + period_samples * np.arange(symbols)
    spectra = window_spectra(samples, starts, window_samples(period_samples))
    seen: list[np.ndarray] = []
    values, whitened = _signal_subspace(spectra.reshape(symbols, -1))
    for stream in _streams(spectra, values, whitened, period_samples) if len(values) else []:
        if any(_likeness(stream, other) > _SAME_STREAM for other in seen):
            continue
        seen.append(stream)
        # Two streams of BPSK on one carrier have a constant modulus too, as I and Q.
        places = [(*_place(spectra, own, period_samples), own) for own in (stream, *_axes(stream))]
        energy, start, chosen = max(places[1:], key=lambda place: place[0])
        if energy < 0.8 * places[0][0]:
            energy, start, chosen = places[0]
        signature = signature_of(samples, starts + start, chosen, period_samples)
        yield signature._replace(is_alone=len(values) <= _PARTS)


def _streams(
    spectra: np.ndarray, values: np.ndarray, whitened: np.ndarray, period_samples: float
) -> list[np.ndarray]:
    """Each has unit power."""
    filters = np.eye(len(values), min(len(values), _MOST_STARTS), dtype=np.complex64)
    adjoint = whitened.conj().T / len(whitened)
    for _ in range(_ROUNDS):
        outputs = whitened @ filters
        filters = adjoint @ (outputs / (np.abs(outputs) + 1e-6)) - _OVERSHOOT * filters
        filters /= np.linalg.norm(filters, axis=0)
    outputs = whitened @ filters
    flatness = np.abs(outputs).mean(axis=0)
    clarity = (values @ np.abs(filters) ** 2) / np.maximum(1 - flatness, 0.005)
    order = [k for k in np.argsort(-clarity) if flatness[k] > _LEAST_FLATNESS]
    return [*outputs.T[order], _most_compact(spectra, whitened[:, :_PARTS], period_samples)]


def _most_compact(spectra: np.ndarray, streams: np.ndarray, period_samples: float) -> np.ndarray:
    """The mixture with the most energy within one period. A faint user, or one that is on for only
    a part of the time, shows no constant modulus. If it is the strongest, this is its symbols."""
    waveforms = fft.ifft(np.tensordot(streams.conj().T, spectra, 1))
    period = round(period_samples)
    firsts = np.linspace(0, spectra.shape[-1] - period, 9).astype(int)
    parts = np.array(
        [waveforms[..., first : first + period].reshape(len(waveforms), -1) for first in firsts]
    )
    energies, mixtures = np.linalg.eigh(parts @ parts.conj().transpose(0, 2, 1))
    return streams @ mixtures[energies[:, -1].argmax(), :, -1]


def _signal_subspace(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Its eigenvalues, falling, and each window's coordinates in it, at unit power."""
    powers = np.mean(np.abs(windows) ** 2, axis=0)
    if not powers.max() > 0:
        return np.zeros(0), windows
    # Bins that a filter has emptied would pass for the noise floor.
    windows = windows[:, powers > 0.1 * np.quantile(powers, 0.75)] / np.sqrt(powers.max())
    count, size = windows.shape
    is_dual = count < size
    values, vectors = linalg.eigh(core.row_gram(windows if is_dual else windows.T), lower=False)
    values, vectors = values[::-1], vectors[:, ::-1]
    # Marchenko and Pastur's law, near enough, for the lower quartile of noise and for its edge
    root = math.sqrt(min(count, size) / max(count, size))
    noise = values[3 * len(values) // 4] / (1 - 0.83 * root + 0.01)
    edge = max(_EDGE_MARGIN * noise * (1 + root) ** 2, 1e-4 * values[0])
    rank = min(int(np.sum(values > edge)), count // _WINDOWS_A_DIMENSION, _MOST_DIMENSIONS)
    rank = rank and min(max(rank, _PARTS), int(np.sum(values > 1e-4 * values[0])))
    values, vectors = values[:rank], vectors[:, :rank]
    coordinates = vectors if is_dual else windows @ vectors.conj() / np.sqrt(values)
    return values, (coordinates * math.sqrt(count)).astype(np.complex64)


def _shifted(stream: np.ndarray) -> np.ndarray:
    """A row for each symbol within reach."""
    padded = np.pad(stream, _REACH[-1])
    return np.array([padded[_REACH[-1] - shift :][: len(stream)] for shift in _REACH])


def _likeness(stream: np.ndarray, other: np.ndarray) -> float:
    return float(np.abs(_shifted(stream) @ other.conj()).max()) / len(stream)


def _axes(stream: np.ndarray) -> list[np.ndarray]:
    """Its part along one axis, for the two carriers that its fourth power allows."""
    size = fft.next_fast_len(32 * len(stream))
    lines = fft.fft(stream**4, size)
    best = int(np.abs(lines).argmax())
    # Either I and Q lie between the points, or for plain BPSK on them.
    is_plain = np.abs(fft.fft(stream**2, size)).max() > 0.5 * len(stream)
    phase = (np.angle(lines[best]) + (0 if is_plain else np.pi)) / 4
    axes = []
    for quarter in (0, 1):
        turns = np.exp(1j * (np.pi / 2 * (best / size + quarter) * np.arange(len(stream)) + phase))
        parts = stream * turns.conj()
        axes.append(turns * max(parts.real, parts.imag, key=lambda part: part @ part))
    return axes


def _place(spectra: np.ndarray, stream: np.ndarray, period_samples: float) -> tuple[float, float]:
    """The energy of the period that goes most with a stream, and where in the windows it begins."""
    size = spectra.shape[-1]
    weights = (_shifted(stream).conj() / np.linalg.norm(stream)).astype(np.complex64)
    powers = np.sum(np.abs(fft.ifft(np.tensordot(weights, spectra, 1))) ** 2, axis=1)
    period = round(period_samples)
    margin = (size - period) // 2
    sums = np.r_[0, np.cumsum(powers[:, margin : margin + period])]
    energies = sums[period:] - sums[:-period]
    best = int(energies.argmax())
    return float(energies[best]), margin + (best / period + _REACH[0]) * period_samples
