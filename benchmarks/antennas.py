# SPDX-License-Identifier: GPL-3.0-or-later
"""Several antennas: crowds, broadband jammers, faulty channels, fading and CPU time.

./run python benchmarks/antennas.py [PART ...] [--seeds 100] [--first-seed N]
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import joblib
import numpy as np
from faults import right_turns, turns_of
from gnuradio import smccm
from gnuradio.smccm import scenarios
from gnuradio.smccm._measures import sinr_db
from gnuradio.smccm.study._channel import delivered, receive
from random_links import ALLOWED_MISSING_SHARE, in_place, receiver_for
from scipy import fft
from timing import Job, median_ns

SYMBOLS = 3000
NOISE_JAMMER: dict[str, Any] = {"jammer": "noise", "tone_db": 30}


def link(antennas: int, others: int, seed: int, **fields: Any) -> smccm.Scenario:
    fields = {"code": f"gold31:{seed % 33}", **fields}
    return scenarios.radio(others + 1, antennas=antennas, seed=seed, **fields)


def over(seeds: range, trial: Callable[[int], Any]) -> np.ndarray:
    return np.array(joblib.Parallel(n_jobs=-1)(map(joblib.delayed(trial), seeds)))


def crowd_share(antennas: int, others: int, fields: dict[str, Any], seed: int) -> float:
    run = smccm.simulate(link(antennas, others, seed, packet_bytes=32, **fields), SYMBOLS)
    return float(np.mean(delivered(run, receive(run, 1))))


def report_crowds(seeds: range) -> None:
    print(
        "| Antennas | Others at +10 dB | Noise at +30 dB | Arrive | Worst seed | With one antenna |"
    )
    print("|---" * 6 + "|")
    for antennas, others, fields in (
        (2, 14, {}),
        (4, 30, {}),
        (8, 50, {}),
        (2, 0, NOISE_JAMMER),
        (4, 12, NOISE_JAMMER),
    ):
        shares = over(seeds, partial(crowd_share, antennas, others, fields))
        alone = over(seeds[: len(seeds) // 4], partial(crowd_share, 1, others, fields))
        cells = f"{shares.mean():.1%} | {shares.min():.0%} | {alone.mean():.1%}"
        print(f"| {antennas} | {others} | {'yes' if fields else 'no'} | {cells} |", flush=True)


def cancelled_share(antennas: int, users: int, seed: int) -> float:
    scenario = scenarios.traffic(users, load=None, spread_db=10, antennas=antennas, seed=seed)
    run = smccm.simulate(scenario, SYMBOLS)
    return float(np.mean(delivered(run, receive(run, cancel=True))))


def report_cancelled(seeds: range) -> None:
    seeds = seeds[: len(seeds) // 4]
    shares = over(seeds, partial(cancelled_share, 2, 62))
    print(f"62 steady users on two antennas: {shares.mean():.2%}, at worst {shares.min():.1%}")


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
    "By up to 0.01 of it": partial(with_own_carriers, 0.005),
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


def report_faults(seeds: range) -> None:
    seeds = seeds[: len(seeds) // 3]
    cases = {
        "Two antennas": partial(link, 2, 3),
        "Four": partial(link, 4, 3),
        "Four, under noise at +30 dB": partial(link, 4, 3, **NOISE_JAMMER),
    }
    print(f"| Fault | {' | '.join(cases)} |\n" + "|---" * (len(cases) + 1) + "|")
    for fault in FAULTS:
        cells = []
        for make in cases.values():
            ours, alone = over(seeds, lambda seed: faulty_sinr_db(fault, make(seed))).T  # noqa: B023
            harmed = sum((ours == 0) | (ours < alone - 1))
            cells.append(f"{np.median(ours):.1f} ({np.median(alone):.1f}), {harmed} harmed")
        print(f"| {fault} | {' | '.join(cells)} |", flush=True)


def wrong_share(antennas: int, others: int, doppler: float, seed: int) -> float:
    fields = {"path_powers_db": [0, -3, -6], "doppler_cycles_per_symbol": doppler}
    run = smccm.simulate(link(antennas, others, seed, **fields), 4000)
    return float(1 - right_turns(run, turns_of(run, receive(run, 1)[0]))[:-2].mean())


def report_fading(seeds: range) -> None:
    seeds = seeds[: len(seeds) // 3]
    print("| Others at +10 dB | fd T | One antenna | Two | Four |\n" + "|---" * 5 + "|")
    for others in (0, 3):
        for doppler in (1e-3, 1e-2):
            shares = [over(seeds, partial(wrong_share, n, others, doppler)) for n in (1, 2, 4)]
            cells = " | ".join(f"{each.mean():.3%}" for each in shares)
            print(f"| {others} | {doppler:g} | {cells} |", flush=True)


def report_cpu(seeds: range) -> None:
    def job(scenario: smccm.Scenario, symbols: int, is_absent: bool) -> Job:
        wanted, *others = scenario.users
        sent = scenario.replace(users=[wanted.replace(power_db=-200 * is_absent), *others])
        samples = smccm.simulate(sent, symbols).samples
        return Job(symbols, lambda: partial(receiver_for(scenario).process, samples, final=True))

    print(
        "| Link | One antenna, µs a symbol | Two, times that | Four | Eight |\n" + "|---" * 5 + "|"
    )
    for name, others, code, symbols in (
        ("Gold-31, alone", 0, "gold31:7", 20_000),
        ("Gold-31, five others", 5, "gold31:7", 20_000),
        ("The same, only 2,000 symbols", 5, "gold31:7", 2000),
        ("The same, with the user absent", 5, "gold31:7", 10_000),
        ("Gold-127, five others", 5, "gold127:7", 4000),
        ("1023 chips, five others", 5, "gps:7", 1000),
    ):
        times = []
        for seed in seeds[:3]:
            made = {n: link(n, others, seed, code=code) for n in (1, 2, 4, 8)}
            jobs = {n: job(scenario, symbols, "absent" in name) for n, scenario in made.items()}
            times.append(list(median_ns(jobs, 3).values()))
        one, *more = np.mean(times, axis=0)
        ratios = " | ".join(f"{each / one:.1f}" for each in more)
        print(f"| {name} | {one / 1000:.1f} | {ratios} |", flush=True)


PARTS = {
    "crowds": report_crowds,
    "cancelled": report_cancelled,
    "faults": report_faults,
    "fading": report_fading,
    "cpu": report_cpu,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--seeds", type=int, default=100, help="some parts use a share of them")
    parser.add_argument("--first-seed", type=int, default=100_000, help="tune on lower ones")
    arguments = parser.parse_args()
    for part in arguments.parts:
        PARTS[part](range(arguments.first_seed, arguments.first_seed + arguments.seeds))


if __name__ == "__main__":
    main()
