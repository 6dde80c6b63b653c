# SPDX-License-Identifier: GPL-3.0-or-later
"""Loudspeakers and microphones in a measured office, against a trained filter."""

from functools import partial
from pathlib import Path

import harness
import numpy as np
from gnuradio import smccm
from gnuradio.smccm._measures import sinr_db
from harness import Part, cells, count_of, over
from manual import table
from random_links import ALLOWED_GAP_DB, ALLOWED_MISSING_SHARE, in_place, receiver_for
from scipy import signal
from scipy.io import wavfile
from trained_filter import trained_sinr_db

SAMPLE_RATE_HZ, CARRIER_HZ = 48_000, 8_000
SYMBOLS = 1000
TRAINED_REACH_CHIPS = 16  # after the direct sound


def recording(
    folder: Path, chip_rate_hz: float, ebn0_db: float, seed: int
) -> tuple[smccm.Scenario, np.ndarray, np.ndarray]:
    """The scenario with the wanted user's delay, real samples, and that user's symbols. Powers are
    those that arrive, on average over the microphones."""
    random = np.random.default_rng(seed)
    rate = SAMPLE_RATE_HZ / chip_rate_hz
    scenario = smccm.scenarios.radio(
        4, code=f"gold31:{seed % 33}", seed=seed, samples_per_chip=rate, ebn0_db=ebn0_db
    )
    total, sent, delays = np.zeros(1), [], []
    for index, place in enumerate(random.permutation(9)[:4]):
        user = scenario.users[index].replace(channel=[1])
        alone = scenario.replace(users=[user], ebn0_db=np.inf, seed=16 * seed + index)
        run = smccm.simulate(alone, SYMBOLS)
        played = (run.samples * _carrier(len(run.samples))).real
        responses = wavfile.read(folder / f"source-{place + 1}.wav")[1].astype(float)
        heard = signal.fftconvolve(played[:, None], responses, axes=0)[: len(played)]
        total = total + heard * np.sqrt(2 * np.mean(played**2) / np.mean(heard**2))
        sent.append(run.symbols[:-3, 0])
        delays.append(np.abs(responses).argmax(axis=0).min())
    total += np.sqrt(scenario.noise_power / 2) * random.standard_normal(total.shape)
    wanted = scenario.users[0]
    wanted = wanted.replace(delay_chips=wanted.delay_chips + delays[0] / rate)
    return scenario.replace(users=[wanted]), total, sent[0]


def _carrier(count: int) -> np.ndarray:
    return np.exp(2j * np.pi * CARRIER_HZ / SAMPLE_RATE_HZ * np.arange(count))


def trial(folder: Path, chip_rate_hz: float, ebn0_db: float, seed: int) -> list[float]:
    """The SINR of the trained filter, of ours, and of ours on the best microphone alone. It is 0 dB
    for a run that is not whole."""
    scenario, samples, sent = recording(folder, chip_rate_hz, ebn0_db, seed)

    def ours_db(microphones: np.ndarray) -> float:
        receiver = receiver_for(
            scenario,
            antennas=microphones.shape[1],
            offset_cycles_per_sample=CARRIER_HZ / SAMPLE_RATE_HZ,
        )
        outputs = in_place(receiver.process(microphones, final=True)[0], scenario, len(sent))
        came = outputs != 0
        is_whole = receiver.status().locks == 1 and came.mean() > 1 - ALLOWED_MISSING_SHARE
        return sinr_db(outputs[came], sent[came]) if is_whole else 0

    baseband = np.sqrt(2) * samples * _carrier(len(samples)).conj()[:, None]
    trained_db = trained_sinr_db(baseband, scenario, None, sent, TRAINED_REACH_CHIPS)
    return [trained_db, ours_db(samples), max(ours_db(own[:, None]) for own in samples.T)]


def report(seeds: range) -> str:
    folder, rows = harness.recordings() / "room", []
    for chip_rate_hz in (1000, 4000):
        for ebn0_db in (15, 25):
            results = over(partial(trial, folder, chip_rate_hz, ebn0_db), seeds)
            trained, ours, alone = cells(".1f", np.median(results, axis=0))
            gaps = results[:, 0] - results[:, 1]
            within = count_of(gaps < ALLOWED_GAP_DB), f"{max(gaps):.1f}"
            rows.append([chip_rate_hz // 1000, ebn0_db, trained, ours, *within, alone])
    heading = ["kchip/s", "Eb/N0, dB", "Trained filter", "gr-smccm", "Within 2 dB", "Worst gap"]
    return table([*heading, "Best microphone alone"], rows)


PARTS = {"office": Part(report, 20)}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
