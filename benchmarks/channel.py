# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole channel of users, with and without cancellation."""

from collections.abc import Callable, Iterator
from functools import partial

import harness
import numpy as np
from gnuradio import smccm
from gnuradio.smccm import scenarios
from gnuradio.smccm._measures import sinr_db
from gnuradio.smccm.radio.receiver import Decoded
from gnuradio.smccm.study._channel import compare_receivers, delivered, payloads_in, receive
from harness import Part, Picture, cells, count_of, over
from manual import table
from matplotlib.figure import Figure

SYMBOLS = 3000
FIRST_SEED = 7000
LOADS = [1, 3, 5, 10, 15, 20, 24, 27, 30]
steady = partial(scenarios.traffic, load=None, spread_db=10)


def faulty(fault: str, seed: int) -> smccm.Scenario:
    return scenarios.with_fault(steady(12, seed=seed), fault).replace(step_interval_symbols=1100)


#: A scenario, and how many of its codes are given.
CASES: dict[str, tuple[Callable[..., smccm.Scenario], int]] = {
    "31 steady users at 0 to +10 dB": (steady, 31),
    "Bursts at 0 to +20 dB, ten at a time": (scenarios.traffic, 31),
    "31 steady users, 16 codes given": (steady, 16),
    "Bursts, ten at a time, 16 codes given": (scenarios.traffic, 16),
    "16 steady users, 8 codes given": (partial(steady, 16), 8),
    "8 users fading at fd T = 1e-4": (
        partial(steady, 8, spread_db=0, doppler_cycles_per_symbol=1e-4),
        8,
    ),
    "8 users fading at fd T = 1e-3": (
        partial(steady, 8, spread_db=0, doppler_cycles_per_symbol=1e-3),
        8,
    ),
}


for fault in ("carrier-steps", "phase-noise", "gain-steps"):
    CASES[f"12 steady users under {fault}"] = (partial(faulty, fault), 12)


def user_sinr_db(run: smccm.Simulation, index: int, decoded: Decoded) -> float:
    """Over the whole run, with one gain. A symbol that did not come out counts as zero."""
    user = run.scenario.users[index]
    chips = decoded.first_samples / run.scenario.samples_per_chip * (1 + 1e-6 * user.clock_ppm)
    at = np.round((chips - user.delay_chips) / len(user.code)).astype(int)
    whole = len(run.symbols) - 2  # the last ones are cut
    outputs = np.zeros(whole, complex)
    outputs[at[(at >= 0) & (at < whole)]] = decoded.symbols[(at >= 0) & (at < whole)]
    return sinr_db(outputs, run.symbols[:whole, index]) if outputs.any() else -np.inf


def count_packets(case: str, seed: int) -> list[int]:
    """Those sent; then without and with cancellation, those delivered and those that were not sent
    on the code that gave them."""
    make, given = CASES[case]
    run = smccm.simulate(make(seed=seed), SYMBOLS)
    sent = {(each.user, each.payload) for each in scenarios.packets_sent(run.scenario, SYMBOLS + 9)}
    counts = [sum(each.user < given for each in run.packets)]
    for cancel in (False, True):
        decoded = receive(run, given, cancel=cancel, threads=1)
        got = [(k, data) for k, each in enumerate(decoded) for data in payloads_in(each, "qpsk")]
        counts += [sum(delivered(run, decoded)), len(got) - len(sent.intersection(got))]
    return counts


def report_packets(seeds: range) -> str:
    rows = []
    for case in CASES:
        sent, without, false_without, got, false = over(partial(count_packets, case), seeds).T
        shares = [without.sum() / sent.sum(), got.sum() / sent.sum(), min(got / sent)]
        counts = sum(got < without), false_without.sum(), false.sum()
        rows.append([case, *cells(".1%", shares), *counts])
    heading = ["Case", "Each code alone", "With cancellation", "Worst seed", "Seeds that got fewer"]
    return table([*heading, "False packets alone", "False with cancellation"], rows)


def sinr_losses_db(seed: int) -> list[float]:
    """Of each of 31 steady users, against the same receiver with the others silent."""
    scenario = steady(seed=seed)
    run = smccm.simulate(scenario, SYMBOLS)
    losses = []
    for index, decoded in enumerate(receive(run, cancel=True, threads=1)):
        users = [user.replace(power_db=-200) for user in scenario.users[: index + 1]]
        lone = smccm.simulate(scenario.replace(users=[*users[:-1], scenario.users[index]]), SYMBOLS)
        receiver = smccm.Receiver(scenario.users[index].code, samples_per_chip=2.5, rolloff=0.35)
        alone_db = user_sinr_db(lone, index, receiver.process(lone.samples, final=True)[0])
        losses.append(alone_db - user_sinr_db(run, index, decoded))
    return losses


def report_sinr(seeds: range) -> str:
    losses = over(sinr_losses_db, seeds)
    row = cells(".2f", [losses.mean(), losses.mean(axis=1).max(), losses.max()])
    return table(["Mean loss, dB", "Worst seed's mean", "Worst user"], [row])


def weak_long_code(seed: int) -> list[float]:
    scenario = scenarios.radio(
        3, 25, code=f"gps:{seed % 32 + 1}", seed=seed, modulation="bpsk", ebn0_db=12, clock_ppm=3
    )
    run = smccm.simulate(scenario, 400)
    return [
        user_sinr_db(run, 0, receive(run, cancel=cancel, threads=1)[0]) for cancel in (False, True)
    ]


def report_long_codes(seeds: range) -> str:
    rows = []
    for name, found in zip(("off", "on"), over(weak_long_code, seeds).T, strict=True):
        heard = found[np.isfinite(found)]
        levels = cells(".1f", [heard.mean(), heard.min()]) if len(heard) else ["", ""]
        rows.append([name, count_of(np.isfinite(found)), *levels])
    return table(["Cancellation", "Lock", "Mean SINR, dB", "Worst seed"], rows)


def count_at_load(load: float, seed: int) -> list[int]:
    run = smccm.simulate(scenarios.traffic(load=load, seed=seed), SYMBOLS)
    return [len(run.packets), *map(sum, compare_receivers(run).values())]


def report_load(seeds: range) -> Iterator[str | Picture]:
    counts = np.array([over(partial(count_at_load, n), seeds).sum(axis=0) for n in LOADS])
    shares = np.transpose(counts[:, 1:] / counts[:, :1])
    names = ("Told RAKE", "Each code alone", "With cancellation")
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    for name, row, colour in zip(names, shares, ("C7", "C1", "C0"), strict=True):
        axes.plot(LOADS, 100 * row, "o-", color=colour, label=name)
    axes.set(
        xlabel="Bursts on the air, on average", ylabel="Packets that arrive (%)", ylim=(0, 103)
    )
    axes.grid(color="0.9")
    axes.legend()
    yield Picture("load.png", "Packets that arrive against the number of bursts on the air", figure)
    rows = [[name, *cells(".1%", row)] for name, row in zip(names, shares, strict=True)]
    yield table(["Bursts on the air", *LOADS], rows)


PARTS = {
    "packets": Part(report_packets, 40, FIRST_SEED),
    "load": Part(report_load, 10, FIRST_SEED),
    "sinr": Part(report_sinr, 10, FIRST_SEED),
    "long": Part(report_long_codes, 40, FIRST_SEED),
}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
