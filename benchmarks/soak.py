# SPDX-License-Identifier: GPL-3.0-or-later
"""A long run with users coming and going: ./run python benchmarks/soak.py [--symbols 1e8]

Exits with 1 if the SINR or the memory drifts.
"""

import argparse
import resource
import sys

import numpy as np
from accuracy import parse_settings
from gnuradio import smccm
from gnuradio.smccm._measures import sinr_db
from gnuradio.smccm.smccm_python import Source

PHASE_SYMBOLS = 5000
JUDGED_SYMBOLS = 1000
POWERS_DB = [-200, -200, 0, 0, 7, 15]  # the lowest stands for absent
REPORTS = 10


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--symbols", type=float, default=1e8)
    parser.add_argument("settings", nargs="*")
    arguments = parser.parse_args()
    scenario = smccm.scenarios.static(10)
    source = Source(scenario)
    despreader = smccm.Despreader(scenario.users[0].code, **parse_settings(arguments.settings))
    phases = max(1, int(arguments.symbols) // PHASE_SYMBOLS // REPORTS)

    rows = []
    print("| Symbols | Mean SINR, dB | Worst phase, dB | Peak memory, MiB |\n|---|---|---|---|")
    for _ in range(REPORTS):
        random = np.random.default_rng(0)  # each tenth sees the same comings and goings
        sinrs_db = []
        for _ in range(phases):
            for user in range(1, len(scenario.users)):
                source.set_user_power_db(user, random.choice(POWERS_DB))
            samples, sent, _channels = source.generate(PHASE_SYMBOLS)
            outputs = despreader.process(samples)  # ends one symbol short of those sent
            sinrs_db.append(sinr_db(outputs[-JUDGED_SYMBOLS:], sent[-JUDGED_SYMBOLS - 1 : -1, 0]))
        memory_mib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        rows.append((np.mean(sinrs_db), memory_mib))
        symbols = despreader.status().symbols
        print(
            f"| {symbols:.1e} | {rows[-1][0]:.3f} | {min(sinrs_db):.1f} | {memory_mib:.1f} |",
            flush=True,
        )
    sinr_spread_db, memory_spread_mib = np.ptp(np.array(rows), axis=0)
    return 0 if sinr_spread_db < 0.1 and memory_spread_mib < 2 else 1


if __name__ == "__main__":
    sys.exit(main())
