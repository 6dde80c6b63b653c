# SPDX-License-Identifier: GPL-3.0-or-later
"""Several antennas: crowds, broadband jammers, faulty channels, fading and CPU time."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import harness
import numpy as np
from faults import right_turns, turns_of
from gnuradio import smccm
from gnuradio.smccm import scenarios
from gnuradio.smccm._measures import sinr_db
from gnuradio.smccm.study._channel import delivered, receive
from harness import Part, cells, over
from manual import table
from random_links import ALLOWED_MISSING_SHARE, in_place, receiver_for
from scipy import fft
from timing import Job, median_ns

SYMBOLS = 3000
NOISE_JAMMER: dict[str, Any] = {"jammer": "noise", "tone_db": 30}


def link(antennas: int, others: int, seed: int, **fields: Any) -> smccm.Scenario:
    fields = {"code": f"gold31:{seed % 33}", **fields}
    return scenarios.radio(others + 1, antennas=antennas, seed=seed, **fields)


def crowd_share(
    antennas: int, others: int, fields: dict[str, Any], seed: int, **settings: Any
) -> float:
    run = smccm.simulate(link(antennas, others, seed, packet_bytes=32, **fields), SYMBOLS)
    return float(np.mean(delivered(run, receive(run, 1, **settings))))


def report_crowds(seeds: range) -> str:
    rows = []
    for antennas, others, fields in (
        (2, 14, {}),
        (4, 30, {}),
        (8, 50, {}),
        (2, 0, NOISE_JAMMER),
        (4, 12, NOISE_JAMMER),
    ):
        shares = over(partial(crowd_share, antennas, others, fields), seeds)
        alone = over(partial(crowd_share, 1, others, fields), seeds[::4])
        percents = f"{shares.mean():.1%}", f"{shares.min():.0%}", f"{alone.mean():.1%}"
        rows.append([antennas, others, "yes" if fields else "no", *percents])
    heading = ["Antennas", "Others at +10 dB", "Noise at +30 dB", "Arrive", "Worst seed"]
    return table([*heading, "With one antenna"], rows)


def cancelled_share(antennas: int, users: int, seed: int) -> float:
    scenario = scenarios.traffic(users, load=None, spread_db=10, antennas=antennas, seed=seed)
    run = smccm.simulate(scenario, SYMBOLS)
    return float(np.mean(delivered(run, receive(run, cancel=True))))


def report_cancelled(seeds: range) -> str:
    shares = over(partial(cancelled_share, 2, 62), seeds)
    row = [2, 62, *cells(".1%", [shares.mean(), shares.min()])]
    return table(["Antennas", "Steady users", "Arrive", "Worst seed"], [row])


def with_gains(random: np.random.Generator, samples: np.ndarray) -> np.ndarray:
    count = samples.shape[1]
    return samples * 10 ** random.uniform(-1, 1, count) * np.exp(2j * np.pi * random.random(count))


def with_delays(random: np.random.Generator, samples: np.ndarray) -> np.ndarray:
    cycles = np.outer(fft.fftfreq(len(samples)), random.uniform(0, 4, samples.shape[1]))
    return fft.ifft(fft.fft(samples, axis=0) * np.exp(-2j * np.pi * cycles), axis=0)


def with_own_carriers(most_cycles: float, random: np.random.Generator, samples: np.ndarray) -> Any:
    symbols = np.arange(len(samples)) / (31 * 2.5)
    cycles = random.uniform(-most_cycles, most_cycles, samples.shape[1])
    return samples * np.exp(2j * np.pi * np.outer(symbols, cycles))


def on_one(change: Callable[[np.random.Generator, np.ndarray], Any]) -> Callable[..., np.ndarray]:
    def fault(random: np.random.Generator, samples: np.ndarray) -> np.ndarray:
        changed, antenna = samples.copy(), random.integers(samples.shape[1])
        changed[:, antenna] = change(random, samples[:, antenna])
        return changed

    return fault


def _hiss(random: np.random.Generator, count: int) -> np.ndarray:
    return np.sqrt(10**-1.8 / 2) * random.standard_normal(2 * count).view(complex)


def _clipped(random: np.random.Generator, own: np.ndarray) -> np.ndarray:
    limit = random.uniform(0.1, 1) * own.std()
    return np.clip(own.astype(complex).view(float), -limit, limit).view(complex)


def _plugged_in(random: np.random.Generator, own: np.ndarray) -> np.ndarray:
    is_out = np.arange(len(own)) < random.uniform(0.2, 0.8) * len(own)
    return np.where(is_out, random.integers(2) * _hiss(random, len(own)), own)


FAULTS: dict[str, Callable[[np.random.Generator, np.ndarray], np.ndarray]] = {
    "None": lambda _, samples: samples,
    "Gains within 20 dB either way, and any phases": with_gains,
    "Delays of up to four samples": with_delays,
    "One gives zeros": on_one(lambda _, own: 0 * own),
    "One gives only its noise": on_one(lambda random, own: _hiss(random, len(own))),
    "One clips": on_one(_clipped),
    "One is plugged in later": on_one(_plugged_in),
    "One is pulled out": on_one(lambda random, own: _plugged_in(random, own[::-1])[::-1]),
    "Carriers differ by up to half the symbol rate": partial(with_own_carriers, 0.25),
    "Carriers differ by up to 0.01 of it": partial(with_own_carriers, 0.005),
}


def faulty_sinr_db(fault: str, scenario: smccm.Scenario) -> list[float]:
    """With all antennas, and with the best one alone. It is 0 dB for a run that is not whole."""
    run = smccm.simulate(scenario, SYMBOLS // 2)
    samples = FAULTS[fault](np.random.default_rng(scenario.seed), run.samples)
    sent = run.symbols[:-2, 0]

    def level_db(columns: np.ndarray) -> float:
        receiver = receiver_for(scenario, antennas=columns.shape[1])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the antennas are not coherent")
            outputs = in_place(receiver.process(columns, final=True)[0], scenario, len(sent))
        came = outputs != 0
        is_whole = receiver.status().locks == 1 and came.mean() > 1 - ALLOWED_MISSING_SHARE
        return sinr_db(outputs[came], sent[came]) if is_whole else 0

    return [level_db(samples), max(level_db(own[:, None]) for own in samples.T)]


def report_faults(seeds: range) -> str:
    cases = {
        "Two antennas": partial(link, 2, 3),
        "Four": partial(link, 4, 3),
        "Four, under noise at +30 dB": partial(link, 4, 3, **NOISE_JAMMER),
    }
    rows = []
    for fault in FAULTS:
        row = [fault]
        for make in cases.values():
            ours, alone = over(lambda seed: faulty_sinr_db(fault, make(seed)), seeds).T  # noqa: B023
            harmed = sum((ours == 0) | (ours < alone - 1))
            level = f"{np.median(ours):.1f} ({np.median(alone):.1f})"
            row.append(level + f", {harmed} harmed" * bool(harmed))
        rows.append(row)
    return table(["Fault", *cases], rows)


def wrong_share(antennas: int, others: int, doppler: float, seed: int) -> float:
    fields = {"path_powers_db": [0, -3, -6], "doppler_cycles_per_symbol": doppler}
    run = smccm.simulate(link(antennas, others, seed, **fields), 4000)
    return float(1 - right_turns(run, turns_of(run, receive(run, 1)[0]))[:-2].mean())


def report_fading(seeds: range) -> str:
    rows = []
    for others in (0, 3):
        for doppler in (1e-3, 1e-2):
            shares = [over(partial(wrong_share, n, others, doppler), seeds) for n in (1, 2, 4)]
            rows.append([others, doppler, *cells(".3%", np.mean(shares, axis=1))])
    return table(["Others at +10 dB", "fd T", "One antenna", "Two", "Four"], rows)


def report_cpu(seeds: range) -> str:
    def job(scenario: smccm.Scenario, symbols: int, is_absent: bool) -> Job:
        wanted, *others = scenario.users
        sent = scenario.replace(users=[wanted.replace(power_db=-200 * is_absent), *others])
        samples = smccm.simulate(sent, symbols).samples
        return Job(symbols, lambda: partial(receiver_for(scenario).process, samples, final=True))

    rows = []
    for name, others, code, symbols in (
        ("Gold-31, alone", 0, "gold31:7", 20_000),
        ("Gold-31, five others", 5, "gold31:7", 20_000),
        ("Gold-31, five others, only 2,000 symbols", 5, "gold31:7", 2000),
        ("Gold-31, five others, the user absent", 5, "gold31:7", 10_000),
        ("Gold-127, five others", 5, "gold127:7", 4000),
        ("1023 chips, five others", 5, "gps:7", 1000),
    ):
        times = []
        for seed in seeds:
            made = {n: link(n, others, seed, code=code) for n in (1, 2, 4, 8)}
            jobs = {n: job(scenario, symbols, "absent" in name) for n, scenario in made.items()}
            times.append(list(median_ns(jobs, 3).values()))
        one, *more = np.mean(times, axis=0)
        rows.append([name, *cells(".1f", [one / 1000, *np.divide(more, one)])])
    return table(["Link", "One antenna, µs a symbol", "Two, times that", "Four", "Eight"], rows)


PARTS = {
    "crowds": Part(report_crowds, 100),
    "cancelled": Part(report_cancelled, 25),
    "faults": Part(report_faults, 33),
    "fading": Part(report_fading, 33),
    "cpu": Part(report_cpu, 3, is_timed=True),
}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
