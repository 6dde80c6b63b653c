# SPDX-License-Identifier: GPL-3.0-or-later
"""Long runs with users coming and going. It exits with 1 if the quality or the memory drifts.

./run python benchmarks/soak.py [--part despreader|radio] [--symbols N] [SETTING=VALUE ...]
"""

import argparse
import itertools
import resource
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from accuracy import parse_settings
from gnuradio import smccm
from gnuradio.smccm._measures import sinr_db
from gnuradio.smccm.radio.packets import PacketDecoder
from gnuradio.smccm.smccm_python import Source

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
    keys = np.array([hash((each.user, each.payload)) for each in sent])
    tenths = np.searchsorted(
        ends, [each.first_symbol + each.symbols + LAG_SYMBOLS for each in sent]
    )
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


#: Each part's measure, its title, how much it may vary, and the usual length of the run
PARTS = {
    "despreader": (despreader_sinrs_db, "Mean SINR, dB", 0.1, 1e8),
    "radio": (radio_percents, "Packets, %", 1.0, 1e6),
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=PARTS, help="default: both")
    parser.add_argument("--symbols", type=float, help="default: 1e8, and 1e6 for the radio")
    parser.add_argument("settings", nargs="*")
    arguments = parser.parse_args()
    is_steady = True
    for part in [arguments.part] if arguments.part else PARTS:
        measure, title, most_spread, symbols = PARTS[part]
        phases = max(1, int(arguments.symbols or symbols) // PHASE_SYMBOLS // REPORTS)
        values = measure(phases, parse_settings(arguments.settings))
        rows = []
        print(f"\n| Symbols | {title} | Memory, MiB |\n|---|---|---|")
        for count, value in enumerate(itertools.islice(values, REPORTS), 1):
            rows.append((value, resident_mib()))
            done = count * phases * PHASE_SYMBOLS
            print(f"| {done:.1e} | {value:.2f} | {rows[-1][1]:.1f} |", flush=True)
        qualities, memories_mib = np.transpose(rows)
        # The heap follows the busiest moment so far, which comes ever more rarely.
        growth_mib = memories_mib[REPORTS // 2 :].max() - memories_mib[: REPORTS // 2].max()
        is_steady &= bool(np.ptp(qualities) < most_spread and growth_mib < MOST_GROWTH_MIB)
    return 0 if is_steady else 1


if __name__ == "__main__":
    sys.exit(main())
