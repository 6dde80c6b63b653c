# SPDX-License-Identifier: GPL-3.0-or-later
"""How many codes `scan` reads with every chip right, how many are wrong, and how long it takes."""

import itertools
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import false_locks
import harness
import numpy as np
import random_links
import satellites
import wifi
from gnuradio import smccm
from gnuradio.smccm import scenarios
from gnuradio.smccm.files.recordings import open_recording
from gnuradio.smccm.scanner import Known, run_scan
from gnuradio.smccm.study._channel import payloads_in
from harness import Part, cells, each, over
from manual import table
from scipy import fft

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


#: Each row's title, its trial, and the share of the seeds that it uses
ROWS: list[tuple[str, Callable[[int], Score], float]] = [
    ("The random links, with their first user alone", lone_link, 1),
    ("The random links, all users", any_link, 0.4),
    ("A lone user at Es/N0 3 dB, BPSK", lambda seed: faint("bpsk", seed), 0.5),
    ("A lone user at Es/N0 3 dB, QPSK", lambda seed: faint("qpsk", seed), 0.5),
    ("Eight users at 0 to +10 dB", eight, 0.3),
    ("Eight users on four antennas, under noise at +30 dB", antennas, 0.1),
    ("Bursts from 31 senders, three at a time", traffic, 0.2),
    ("Unspread PSK, FSK, OFDM, tones and noise", unspread, 0.6),
]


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
        got = {payload for own in decoded for payload in payloads_in(own, "qpsk")}
        return np.array([packet.payload in got for packet in run.packets])

    is_given = np.array([packet.user < len(given) for packet in run.packets])
    before, after = arrived(given), arrived(given + [smccm.codes.load(s.chips) for s in signals])
    return [before[is_given].mean(), after[is_given].mean(), after.mean(), len(signals), seconds]


def report_auto(seeds: range) -> str:
    shares = over(packet_shares, seeds)
    before, after, whole, found, seconds = shares.mean(axis=0)
    row = [f"{found:.1f}", f"{seconds:.0f}", *cells(".1%", [before, after, whole])]
    heading = ["Strangers found, of 15", "CPU, s", "Given users' packets without `auto`"]
    return table([*heading, "With it", "All 31 users' packets"], [row])


def report_simulated(seeds: range) -> str:
    scores = {
        title: over(trial, seeds[: round(share * len(seeds)) or 1]) for title, trial, share in ROWS
    }
    scores["All"] = np.vstack(list(scores.values()))
    rows = []
    for title, own in scores.items():
        counts, seconds = cells(".0f", own[:, :3].sum(axis=0)), own[:, 3]
        rows.append([title, len(own), *counts, *cells(".1f", [np.median(seconds), max(seconds)])])
    heading = ["Recording", "Files", "Codes sent", "Read", "Wrong", "Median CPU, s", "Longest"]
    return table(heading, rows)


def recorded(samples: np.ndarray, family: Sequence[str]) -> list[object]:
    """A code of the family counts at any shift, since data that seldom change hide its start."""
    began = time.process_time()
    signals = smccm.scan(samples, names=False).signals
    seconds = time.process_time() - began
    known = [smccm.codes.load(name) for name in family]

    def is_known(chips: Sequence[float]) -> bool:
        spectra = (fft.fft(code).conj() for code in known if len(code) == len(chips))
        peaks = (np.abs(fft.ifft(fft.fft(chips) * spectrum)).max() for spectrum in spectra)
        return any(peak > len(chips) - 1 for peak in peaks)

    right = sum(is_known(smccm.codes.load(signal.chips)) for signal in signals)
    return [right, len(signals) - right, f"{seconds:.0f}"]


def report_recordings() -> str:
    folder, files = harness.recordings(), {}
    for name, path in zip(wifi.FILES, wifi.paths_in(folder), strict=True):
        files[f"Sora's 802.11b, {name}"] = (wifi.example("decode_wifi")["read"](path), ["barker11"])
    files["A train of those frames"] = (wifi.train(folder, 0), ["barker11"])
    for title, capture in satellites.CAPTURES.items():
        whole = replace(capture, span_ms=(0, 1000)).read(folder)
        files[title] = (whole, sorted({name for name, _ in capture.signals}))
    unspread = open_recording(str(folder / "sigmf/nbiot/V16-beacon-NB-IoT-uplink.sigmf-meta"))
    samples = np.concatenate([chunk.samples for chunk in unspread.chunks()])
    files["NB-IoT, which is not spread"] = (samples, [])
    results = each(lambda file: recorded(*file), files.values())
    rows = [[title, *row] for title, row in zip(files, results, strict=True)]
    return table(["Recording", "Signals read right", "Wrong", "CPU, s"], rows)


PARTS = {
    "simulated": Part(report_simulated, 80, is_timed=True),
    "auto": Part(report_auto, 5, is_timed=True),
    "recordings": Part(report_recordings, is_timed=True),
}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
