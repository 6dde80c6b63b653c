# SPDX-License-Identifier: GPL-3.0-or-later
"""How many codes `scan` reads with every chip right, how many it gets wrong, and how long it takes.

./run python benchmarks/scan.py [PART ...] [--seeds 100] [--first-seed N]
"""

import argparse
import itertools
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import false_locks
import joblib
import numpy as np
import random_links
from gnuradio import smccm
from gnuradio.smccm import scenarios
from gnuradio.smccm.scanner import Known, run_scan
from gnuradio.smccm.study._channel import payloads_in

SYMBOLS = 3000
Codes = Sequence[Sequence[float]]


class Score(NamedTuple):
    sent: int
    read: int
    wrong: int
    seconds: float


def score(samples: np.ndarray, sent: Codes, others: Codes = ()) -> Score:
    """`others` may be reported, but need not be."""
    began = time.process_time()
    signals = smccm.scan(samples, names=False).signals
    seconds = time.process_time() - began

    def key(code: Sequence[float]) -> tuple[float, ...]:
        return tuple(np.sign(code) * np.sign(code[0]))

    reported = [key(smccm.codes.load(signal.chips)) for signal in signals]
    wanted, allowed = set(map(key, sent)), set(map(key, [*sent, *others]))
    wrong = len(reported) - len(allowed.intersection(reported))
    return Score(len(wanted), len(wanted.intersection(reported)), wrong, seconds)


def with_random_codes(scenario: smccm.Scenario, spread_db: float = 0) -> smccm.Scenario:
    random = np.random.default_rng([scenario.seed, 5])
    users = [
        user.replace(code=random.choice([-1.0, 1.0], 31), power_db=random.uniform(0, spread_db))
        for user in scenario.users
    ]
    return scenario.replace(users=users)


def steady(scenario: smccm.Scenario) -> Score:
    return score(smccm.simulate(scenario, SYMBOLS).samples, [user.code for user in scenario.users])


def lone_link(seed: int) -> Score:
    link = random_links.draw(seed)
    link = link._replace(
        scenario=link.scenario.replace(users=link.scenario.users[:1]), paths=link.paths[:1]
    )
    return score(random_links.on_the_air(link)[0], [link.scenario.users[0].code])


def any_link(seed: int) -> Score:
    link = random_links.draw(seed)
    return score(random_links.on_the_air(link)[0], [user.code for user in link.scenario.users])


def faint(modulation: str, seed: int) -> Score:
    ebn0_db = 3 if modulation == "bpsk" else 0
    scenario = scenarios.radio(1, seed=seed, modulation=modulation, ebn0_db=ebn0_db)
    return steady(with_random_codes(scenario))


def eight(seed: int) -> Score:
    return steady(with_random_codes(scenarios.radio(8, seed=seed), 10))


def traffic(seed: int) -> Score:
    run = smccm.simulate(scenarios.traffic(load=3, seed=seed), SYMBOLS)
    codes = [user.code for user in run.scenario.users]
    return score(run.samples, [codes[packet.user] for packet in run.packets], codes)


def antennas(seed: int) -> Score:
    scenario = scenarios.radio(8, seed=seed, antennas=4, jammer="noise", tone_db=30)
    return steady(with_random_codes(scenario, 10))


def unspread(seed: int) -> Score:
    kinds = ("Unspread PSK", "FSK", "OFDM", "Tones", "Noise")
    drawn = map(false_locks.draw, itertools.count(100 * seed))
    return score(next(samples for kind, _, samples in drawn if kind == kinds[seed % 5]), [])


#: Each part's title, its trial, and the share of the seeds that it uses
PARTS: dict[str, tuple[str, Callable[[int], Score], float]] = {
    "lone": ("The random links, with their first user alone", lone_link, 1),
    "links": ("The random links, all users", any_link, 0.4),
    "bpsk": ("A lone user at Es/N0 3 dB, BPSK", lambda seed: faint("bpsk", seed), 0.5),
    "qpsk": ("The same, QPSK", lambda seed: faint("qpsk", seed), 0.5),
    "eight": ("Eight users at 0 to +10 dB", eight, 0.3),
    "antennas": ("The same on four antennas, under noise at +30 dB", antennas, 0.1),
    "traffic": ("Bursts from 31 senders, three at a time", traffic, 0.2),
    "unspread": ("Unspread PSK, FSK, OFDM, tones and noise", unspread, 0.6),
}


def packet_shares(seed: int) -> list[float]:
    """Of the 16 given users' packets without and with the codes found, and of all 31 users'."""
    run = smccm.simulate(scenarios.traffic(load=None, spread_db=10, seed=seed), SYMBOLS)
    given = [user.code for user in run.scenario.users[:16]]
    settings = {"samples_per_chip": 2.5, "rolloff": 0.35, "modulation": "qpsk"}
    began = time.process_time()
    signals = run_scan(run.samples, known=Known(given, settings)).signals
    seconds = time.process_time() - began

    def arrived(codes: Codes) -> np.ndarray:
        decoded = smccm.Receiver(codes, cancel=True, **settings).process(run.samples, final=True)
        got = {payload for each in decoded for payload in payloads_in(each, "qpsk")}
        return np.array([packet.payload in got for packet in run.packets])

    is_given = np.array([packet.user < len(given) for packet in run.packets])
    before, after = arrived(given), arrived(given + [smccm.codes.load(s.chips) for s in signals])
    return [before[is_given].mean(), after[is_given].mean(), after.mean(), len(signals), seconds]


def report_auto(seeds: range) -> None:
    shares = np.array(joblib.Parallel(n_jobs=-1)(map(joblib.delayed(packet_shares), seeds)))
    before, after, whole, found, seconds = shares.mean(axis=0)
    print(
        f"16 codes of 31 given, {len(seeds)} seeds: {found:.1f} found in {seconds:.0f} s; of the "
        f"given users' packets {before:.1%} arrive without them and {after:.1%} with (at worst "
        f"{shares[:, 1].min():.0%}); of all packets, {whole:.1%}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", default=[*PARTS, "auto"], help=", ".join([*PARTS, "auto"])
    )
    parser.add_argument("--seeds", type=int, default=100, help="most parts use a share of them")
    parser.add_argument("--first-seed", type=int, default=100_000, help="tune on lower ones")
    arguments = parser.parse_args()
    print("| Recording | Files | Codes | Read | Wrong | Median time, s | Longest |")
    print("|---" * 7 + "|")
    for title, trial, share in (PARTS[part] for part in arguments.parts if part != "auto"):
        seeds = range(arguments.first_seed, arguments.first_seed + round(share * arguments.seeds))
        scores = joblib.Parallel(n_jobs=-1)(map(joblib.delayed(trial), seeds))
        sent, read, wrong, seconds = np.transpose(scores)
        print(
            f"| {title} | {len(seeds)} | {sent.sum():.0f} | {read.sum():.0f} | "
            f"{wrong.sum():.0f} | {np.median(seconds):.1f} | {seconds.max():.1f} |",
            flush=True,
        )
    if "auto" in arguments.parts:
        report_auto(range(arguments.first_seed, arguments.first_seed + arguments.seeds // 16))


if __name__ == "__main__":
    main()
