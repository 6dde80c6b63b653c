# SPDX-License-Identifier: GPL-3.0-or-later
"""The README's table. It measures nothing, and quotes what the other benchmarks last wrote."""

from functools import partial

import harness
from harness import Part
from manual import cell, column, table


def least_share(command: str, heading: str) -> str:
    return min(column(command, heading), key=lambda share: float(share.rstrip("%")))


def rows() -> list[list[str]]:
    fault = partial(cell, "real_air.py faults", "none")
    worst_share = least_share("real_air.py faults", "Under three users")
    link = partial(cell, "random_links.py short", "All")
    hard_link = cell("random_links.py long", "Another user over +10 dB", "Good")
    burst = partial(cell, "bursts.py lengths")
    single, only = "One burst, at any time | 5", "A file that is just the burst | 5"
    cancelled = partial(cell, "channel.py packets", heading="With cancellation")
    half_known = cancelled("31 steady users, 16 codes given")
    array = partial(cell, "antennas.py crowds")
    satellite = partial(cell, "real_air.py satellites", "All")
    gap = partial(cell, "accuracy.py whole")
    entered, started = "dynamic, symbols 1000 to 2000", "dynamic, symbols 0 to 1000"
    speed = partial(cell, "speed.py flowgraphs")
    return [
        [
            "[Packets that arrive](docs/results/faults.md) under three users, each 10 dB stronger",
            fault("Under three users"),
            f"RAKE: {fault('Told RAKE')}",
            f"{worst_share} with the worst of twelve faults and jammers added",
        ],
        [
            "[Random links](docs/results/links.md#random-links) within 2 dB of a trained filter",
            link("Good"),
            f"RAKE: {link('Told RAKE')}",
            f"{hard_link} with a long code under a much stronger user",
        ],
        [
            "[64-symbol bursts](docs/results/links.md#bursts) with no error, under five users",
            burst(single, "64 symbols"),
            f"RAKE: {burst(single, 'Told RAKE, 64')}",
            f"{burst(only, '32 symbols')} if a file holds nothing but 32 symbols",
        ],
        [
            "[Packets from 31 users](docs/results/channel.md), ten at a time, with cancellation",
            cancelled("Bursts at 0 to +20 dB, ten at a time"),
            f"RAKE: {cell('channel.py load', 'Told RAKE', '10')}",
            f"{half_known} if all send at once and half the codes are unknown",
        ],
        [
            "[Packets on four antennas](docs/results/antennas.md) under a 30 dB noise jammer",
            array("4 | 12", "Arrive"),
            f"One antenna: {array('4 | 12', 'With one antenna')}",
            f"{array('2 | 0', 'Worst seed')} with two antennas, in the worst run",
        ],
        [
            "[SINR on real satellite signals](docs/results/recordings.md), over a correlator's",
            f"{satellite('Mean dB over the correlator')} dB",
            "Correlator: 0 dB",
            f"{satellite('Least')} dB on the worst signal",
        ],
        [
            "[A despreader's loss](docs/results/despreaders.md) against the ideal, as users enter",
            f"{gap(entered, 'RLS gap, dB')} dB",
            f"RAKE: {gap(entered, 'RAKE gap, dB')} dB",
            f"{gap(started, 'RLS gap, dB')} dB while it first starts",
        ],
        [
            "[A despreader's CPU time](docs/results/speed.md) for each symbol",
            f"{speed('10 static users', 'RLS, ns')} ns",
            f"NLMS equalizer: {speed('10 static users', 'NLMS, ns')} ns",
            f"{speed('The wanted user absent', 'RLS, ns')} ns while its user is absent",
        ],
    ]


def report() -> str:
    return table(["Figure", "gr-smccm", "The usual receiver", "Our bad case"], rows())


PARTS = {"readme": Part(report)}

if __name__ == "__main__":
    harness.main(__doc__, PARTS)
