# SPDX-License-Identifier: GPL-3.0-or-later
"""Long runs with users coming and going. A part fails if the quality or the memory drifts.

symbols=N changes the length of a run, and any other NAME=VALUE a setting of the receiver.
"""

import itertools
import resource
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import harness
import numpy as np
from gnuradio import smccm
from gnuradio.smccm._measures import sinr_db
from gnuradio.smccm.radio.packets import PacketDecoder
from gnuradio.smccm.smccm_python import Source
from harness import Part, cells
from manual import table

PHASE_SYMBOLS = 5000
JUDGED_SYMBOLS = 1000
POWERS_DB = [-200, -200, 0, 0, 7, 15]  # the lowest stands for absent
LAG_SYMBOLS = 600  # by which a packet has come out
REPORTS = 10
MOST_GROWTH_MIB = 2


def despreader_sinrs_db(phases: int, settings: dict[str, Any]) -> Iterator[float]:
    """The mean of each so many phases."""
    scenario = smccm.scenarios.static(10)
    source = Source(scenario)
    despreader = smccm.Despreader(scenario.users[0].code, **settings)
    while True:
        random = np.random.default_rng(0)  # each tenth sees the same comings and goings
        sinrs_db = []
        for _ in range(phases):
            for user in range(1, len(scenario.users)):
                source.set_user_power_db(user, random.choice(POWERS_DB))
            samples, sent, _channels = source.generate(PHASE_SYMBOLS)
            outputs = despreader.process(samples)  # ends one symbol short of those sent
            sinrs_db.append(sinr_db(outputs[-JUDGED_SYMBOLS:], sent[-JUDGED_SYMBOLS - 1 : -1, 0]))
        yield float(np.mean(sinrs_db))


def radio_percents(phases: int, settings: dict[str, Any]) -> Iterator[float]:
    """The share of packets that arrive in each so many phases, of bursts on 31 codes."""
    scenario = smccm.scenarios.traffic()
    # Only their hashes are kept, and made beforehand, so that the memory is the receiver's.
    ends = PHASE_SYMBOLS * phases * np.arange(1, REPORTS + 1)
    sent = smccm.scenarios.packets_sent(scenario, int(ends[-1]))
    keys = np.array([hash((own.user, own.payload)) for own in sent])
    tenths = np.searchsorted(ends, [own.first_symbol + own.symbols + LAG_SYMBOLS for own in sent])
    del sent
    source, codes = Source(scenario), [user.code for user in scenario.users]
    rate = scenario.samples_per_chip
    signal = {"samples_per_chip": rate, "rolloff": scenario.rolloff, "cancel": True}
    receiver = smccm.Receiver(codes, **signal | settings)
    decoders = [PacketDecoder("qpsk", rate * len(code)) for code in codes]
    has_arrived = np.zeros(len(keys), bool)
    for tenth in itertools.count():
        for _ in range(phases):
            pieces = receiver.process(source.generate(PHASE_SYMBOLS)[0])
            got = [
                hash((user, packet.payload))
                for user, piece in enumerate(pieces)
                for packet in decoders[user].process(piece)
            ]
            has_arrived |= np.isin(keys, got)
        yield 100 * float(has_arrived[tenths == tenth].mean())


def resident_mib() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20


def report(
    measure: Callable[[int, dict[str, Any]], Iterator[float]],
    title: str,
    most_spread: float,
    symbols: float,
    **settings: Any,
) -> Iterator[str]:
    phases = max(1, int(symbols) // PHASE_SYMBOLS // REPORTS)
    values = itertools.islice(measure(phases, settings), REPORTS)
    qualities, memories_mib = np.transpose([(value, resident_mib()) for value in values])
    heading = [f"Tenth of {REPORTS * phases * PHASE_SYMBOLS:,} symbols", *range(1, REPORTS + 1)]
    rows = [[title, *cells(".2f", qualities)], ["Memory, MiB", *cells(".1f", memories_mib)]]
    yield table(heading, rows)
    # The heap follows the busiest moment so far, which comes ever more rarely.
    growth_mib = memories_mib[REPORTS // 2 :].max() - memories_mib[: REPORTS // 2].max()
    if np.ptp(qualities) >= most_spread or growth_mib >= MOST_GROWTH_MIB:
        raise SystemExit("the quality or the memory drifted")


PARTS = {
    "despreader": Part(partial(report, despreader_sinrs_db, "Mean SINR, dB", 0.1, symbols=1e8)),
    "radio": Part(partial(report, radio_percents, "Packets that arrive, %", 1.0, symbols=1e6)),
}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
