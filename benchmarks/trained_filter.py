# SPDX-License-Identifier: GPL-3.0-or-later
"""The yardstick of random_links.py: a linear filter that is told timing, carrier and symbols."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gnuradio import smccm
from gnuradio.smccm._measures import sinr_db
from scipy import fft

SPANS_SYMBOLS = (100, 400)
RIDGES = (0.3, 1, 3, 10, 30)  # times the noise in one direction of a span's windows
MARGIN_CHIPS = 2
FINE_SAMPLES_PER_CHIP = 8

#: Gains by their delays in chips. With several antennas, each is an array.
Paths = Mapping[float, Any]


def matched(samples: np.ndarray, scenario: smccm.Scenario, chips: np.ndarray) -> np.ndarray:
    """The chip matched filter's output at these times, on the first user's clock and carrier."""
    user, rate, rolloff = scenario.users[0], scenario.samples_per_chip, scenario.rolloff
    cycles_per_sample = user.carrier_cycles_per_symbol / (len(user.code) * rate)
    tuned = samples * np.exp(-2j * np.pi * cycles_per_sample * np.arange(len(samples)))
    size = fft.next_fast_len(len(samples) + int(64 * rate))
    spectrum = fft.fft(tuned.astype(np.complex64), size)
    cycles_per_chip = np.abs(fft.fftfreq(size, 1 / rate))
    if rolloff is None:
        spectrum *= np.sinc(cycles_per_chip) / np.sinc(cycles_per_chip / rate)
    else:
        spectrum *= np.cos(np.pi / 2 * np.clip((cycles_per_chip - 0.5) / rolloff + 0.5, 0, 1))
    fine_size = fft.next_fast_len(max(size, int(size * FINE_SAMPLES_PER_CHIP / rate)))
    fine = fft.ifft(np.insert(spectrum, size // 2, np.zeros(fine_size - size))) * fine_size / size
    centre_chips = 0 if rolloff else (1 - 1 / rate) / 2
    at = (chips + user.delay_chips + centre_chips) * rate / (1 + 1e-6 * user.clock_ppm)
    whole, part = np.divmod(at * fine_size / size, 1)
    before, after = (fine.take(whole.astype(int) + step, mode="wrap") for step in (0, 1))
    return np.sqrt(rate) * (before + part * (after - before))


def trained_sinr_db(*link: Any) -> float:
    return yardsticks_db(*link)[1]


def yardsticks_db(
    samples: np.ndarray,
    scenario: smccm.Scenario,
    paths: Paths | None,
    sent: np.ndarray,
    reach_chips: float = 0,
) -> tuple[float, float]:
    """The SINR of a RAKE, and that of the trained filter: the RAKE's errors are regressed on its
    windows, at two samples a chip, with each symbol left out of its own fit. It is the best over
    the spans and the ridges.

    samples: with several antennas, a column for each.
    paths: the first user's true ones. Without them, the RAKE is trained too, on `reach_chips`.
    """
    code = np.array(scenario.users[0].code) / np.linalg.norm(scenario.users[0].code)
    starts = len(code) * np.arange(len(sent))[:, None]
    delays = list(paths) if paths else np.arange(-MARGIN_CHIPS, reach_chips, 0.5)
    halves = np.arange(-MARGIN_CHIPS, len(code) + max(delays) + MARGIN_CHIPS, 0.5)
    times = starts + np.r_[halves, np.add.outer(delays, np.arange(len(code))).ravel()]
    heard = np.stack([matched(each, scenario, times) for each in np.atleast_2d(samples.T)], axis=2)
    windows = heard[:, : len(halves)].reshape(len(sent), -1)
    chips = heard[:, len(halves) :].reshape(len(sent), len(delays), len(code), -1)
    fingers = np.einsum("sdca,c->sda", chips, code).reshape(len(sent), -1)
    gains = np.ravel(list(paths.values())) if paths else fingers.T @ sent.conj()
    rake = fingers @ gains.conj()
    rake /= np.mean(rake * sent.conj())

    best_db = rake_db = sinr_db(rake, sent)
    for span in SPANS_SYMBOLS:
        outputs = np.empty((len(RIDGES), len(sent)), complex)
        for rows in np.array_split(np.arange(len(sent)), max(1, round(len(sent) / span))):
            own = windows[rows].astype(complex)
            energies, basis = _components(own)
            noise = 2 * scenario.noise_power * max(len(rows), own.shape[1] / 2)
            errors = rake[rows] - sent[rows]
            for output, ridge in zip(outputs, RIDGES, strict=True):
                shares = energies / (energies + ridge * noise)
                left = errors - basis @ (shares * (basis.conj().T @ errors))
                output[rows] = sent[rows] + left / (1 - np.abs(basis) ** 2 @ shares)
        best_db = max(best_db, *(sinr_db(output, sent) for output in outputs))
    return rake_db, best_db


def _components(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The energy and the course in time of each principal component."""
    if len(windows) < windows.shape[1]:
        return np.linalg.eigh(windows @ windows.conj().T)
    basis, sizes, _ = np.linalg.svd(windows, full_matrices=False)
    return sizes**2, basis
