# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet loss against Es/N0, from the transmitter to the receiver's packets, beside theory."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import harness
import numpy as np
from gnuradio import smccm
from gnuradio.smccm import smccm_python as core
from gnuradio.smccm.study._channel import payloads_in
from harness import Part, Picture, cells, over
from manual import table
from matplotlib.figure import Figure
from scipy import fft, special

FRONT_END = {"samples_per_chip": 2.5, "rolloff": 0.35}
PACKET_BYTES, PACKETS = 64, 10
FIRST_SEED = 9000
CURVE_DB = np.arange(1.0, 14.5, 0.5)

# Paths of each distance from the right one, for the code of constraint length 7.
PATHS_BY_DISTANCE = {10: 11, 12: 38, 14: 193, 16: 1331, 18: 7275, 20: 40406}


@dataclass(frozen=True)
class Link:
    esn0_db: float
    fec: str = "convolutional"
    burst: bool = False
    modulation: str = "qpsk"
    family: str = "gold31"
    strangers: int = 0  # at +10 dB
    jump_deg: float = 0  # of the phase, once in each packet's time
    cancel: bool = False
    clock_ppm: float = 20  # at most

    def code(self, seed: int) -> list[float]:
        if self.family.startswith(("gold", "gps")):
            return smccm.codes.load(f"{self.family}:{1 + seed % 32}")
        return smccm.codes.load(self.family)


MODES = {
    "Uncoded": Link(0, "none"),
    "Uncoded bursts": Link(0, "none", burst=True),
    "Coded": Link(0),
    "Coded bursts": Link(0, burst=True),
}
CASES = {
    "QPSK at 6 dB": Link(6),
    "QPSK at 7 dB": Link(7),
    **{
        f"QPSK at 7 dB, with a phase jump of {jump_deg}° in each packet": Link(7, jump_deg=jump_deg)
        for jump_deg in (45, 90, 180)
    },
    "QPSK at 6 dB, with cancellation on": Link(6, cancel=True),
    "QPSK at 9 dB, under three unknown users at +10 dB": Link(9, strangers=3),
    "BPSK at 3 dB": Link(3, modulation="bpsk"),
    "8PSK at 11 dB": Link(11, modulation="8psk"),
    "Barker-11 at 6 dB": Link(6, family="barker11"),
    "Gold-127 at 7 dB": Link(7, family="gold127"),
    "Gold-127 at 7 dB, with clocks within 2 ppm": Link(7, family="gold127", clock_ppm=2),
    "1023 chips at 7 dB": Link(7, family="gps"),
    "1023 chips at 7 dB, with clocks within 2 ppm": Link(7, family="gps", clock_ppm=2),
}


def transmit(code: list[float], payloads: list[bytes], **settings: object) -> np.ndarray:
    transmitter = core.Transmitter(code, core.TransmitterSettings(**settings))
    for payload in payloads:
        transmitter.send(payload)
    transmitter.finish()
    pieces = []
    while not transmitter.has_ended():
        piece = np.empty(1 << 18, np.complex64)
        pieces.append(piece[: transmitter.generate(piece)[0]])
    return np.concatenate(pieces)


def on_the_air(
    link: Link, code: list[float], payloads: list[bytes], random: np.random.Generator
) -> np.ndarray:
    """Of unit symbol energy. Each transmission has its own timing, carrier and clock."""
    period = len(code) * FRONT_END["samples_per_chip"]
    parts = []
    for group in [[payload] for payload in payloads] if link.burst else [payloads]:
        sent = transmit(
            code,
            group,
            samples_per_chip=FRONT_END["samples_per_chip"]
            * (1 + 1e-6 * link.clock_ppm * random.uniform(-1, 1)),
            rolloff=FRONT_END["rolloff"],
            modulation=link.modulation,
            amplitude=period**-0.5,
            fec=link.fec,
            burst=link.burst,
        )
        spectrum = fft.fft(sent, fft.next_fast_len(len(sent) + 16))
        delay = np.exp(-2j * np.pi * random.uniform() * fft.fftfreq(len(spectrum)))
        sent = fft.ifft(spectrum * delay.astype(np.complex64))
        cycles = random.uniform() + random.uniform(-0.45, 0.45) / period * np.arange(len(sent))
        jumps = np.arange(len(sent)) * len(group) / len(sent) + random.uniform()
        cycles += link.jump_deg / 360 * np.floor(jumps)
        parts += [
            np.zeros(int(random.uniform(20, 600) * period)),
            sent * np.exp(2j * np.pi * cycles),
        ]
    return np.concatenate([*parts, np.zeros(int(random.uniform(20, 100) * period))])


def noise(count: int, esn0_db: float, random: np.random.Generator) -> np.ndarray:
    values = random.standard_normal(2 * count, np.float32).view(np.complex64)
    return values * np.float32(np.sqrt(10 ** (-esn0_db / 10) / 2))


def heard(link: Link, seed: int) -> tuple[np.ndarray, list[bytes]]:
    random = np.random.default_rng(seed)
    code = link.code(seed)
    payloads = [random.bytes(PACKET_BYTES) for _ in range(PACKETS)]
    samples = on_the_air(link, code, payloads, random)
    if link.strangers:
        crowd = smccm.scenarios.radio(1 + link.strangers, code=code, seed=seed, ebn0_db=np.inf)
        symbols = int(len(samples) / len(code) / FRONT_END["samples_per_chip"]) + 2
        samples += smccm.simulate(crowd.replace(users=crowd.users[1:]), symbols).samples[
            : len(samples)
        ]
    return samples + noise(len(samples), link.esn0_db, random), payloads


def trial(link: Link, seed: int) -> float:
    """The share of packets that arrive."""
    samples, payloads = heard(link, seed)
    codes = [link.code(seed + k) for k in range(2 if link.cancel else 1)]
    receiver = smccm.Receiver(
        codes, modulation=link.modulation, cancel=link.cancel, threads=1, **FRONT_END
    )
    got = payloads_in(receiver.process(samples, final=True)[0], link.modulation)
    assert set(got) <= set(payloads), "a packet was invented"
    return len(set(got)) / len(payloads)


def loss_in_theory(esn0_db: np.ndarray, fec: str) -> np.ndarray:
    """For QPSK with known timing and carrier. With coding it is the union bound."""
    esn0 = 10 ** (esn0_db / 10)
    if fec == "none":  # any wrong symbol loses the packet
        return 1 - special.ndtr(np.sqrt(esn0)) ** (8 * (PACKET_BYTES + 8))
    events = sum(paths * special.ndtr(-np.sqrt(d * esn0)) for d, paths in PATHS_BY_DISTANCE.items())
    return 1 - np.exp(-8 * (PACKET_BYTES + 4) * events)


def tenth_lost_db(esn0_db: np.ndarray, losses: np.ndarray) -> float:
    above = np.flatnonzero(losses > 0.1)[-1]
    logs = np.log(np.maximum(losses[[above + 1, above]], 1e-3))
    return float(np.interp(np.log(0.1), logs, esn0_db[[above + 1, above]]))


def report_curves(seeds: range) -> Iterator[str | Picture]:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    fine_db = np.arange(0, 15, 0.05)
    rows = []
    for name, link in MODES.items():
        coded = link.fec != "none"
        points_db = CURVE_DB[CURVE_DB <= 8] if coded else CURVE_DB[CURVE_DB >= 8]
        trials = (partial(trial, replace(link, esn0_db=db)) for db in points_db)
        losses = np.array([1 - over(point, seeds).mean() for point in trials])
        theory = loss_in_theory(fine_db, link.fec)
        needed_db = tenth_lost_db(points_db, losses), tenth_lost_db(fine_db, theory)
        rows.append([name, *cells(".1f", needed_db)])
        colour = "C0" if coded else "C1"
        face = "white" if link.burst else colour
        marks = np.where(losses > 0, losses, np.nan)
        axes.semilogy(
            points_db, marks, "s-" if link.burst else "o-", color=colour, mfc=face, label=name
        )
        if link.burst:
            axes.semilogy(fine_db, theory, ":", color=colour, label=f"{name.split()[0]}, in theory")
    axes.set(xlabel="Es/N0 (dB)", ylabel="Share of 64-byte packets lost", xlim=(0.5, 14.5))
    axes.set_ylim(0.7 / len(seeds) / PACKETS, 1.3)
    axes.grid(color="0.9")
    axes.legend(loc=(0.5, 0.03), fontsize=8)
    yield Picture("packet-loss.png", "Packet loss against Es/N0, beside theory", figure)
    yield table(["Mode", "Es/N0 at which nine in ten arrive, dB", "In theory"], rows)


def report_cases(seeds: range) -> str:
    rows = []
    for name, link in CASES.items():
        drawn = seeds[: len(seeds) // 10 or 1] if link.family in ("gps", "gold127") else seeds
        row = [name, len(drawn)]
        for burst in (False, True):
            shares = over(partial(trial, replace(link, burst=burst)), drawn)
            row += [f"{shares.mean():.1%}", f"{shares.min():.0%}"]
        rows.append(row)
    return table(["Coded frames", "Seeds", "Steady", "Worst seed", "In bursts", "Worst seed"], rows)


PARTS = {"curves": Part(report_curves, 50, FIRST_SEED), "cases": Part(report_cases, 50, FIRST_SEED)}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
