# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio receiver against a correlator, through the faults of real air and on recordings.

    ./run python benchmarks/real_air.py [--seeds 100] [--recordings FOLDER]

The folder holds the third-party recordings that the tests use.
"""

import argparse
from pathlib import Path

import faults
import satellites


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--recordings", type=Path)
    arguments = parser.parse_args()
    if arguments.seeds > 0:
        faults.report(range(arguments.first_seed, arguments.first_seed + arguments.seeds))
    if arguments.recordings:
        satellites.report(arguments.recordings)


if __name__ == "__main__":
    main()
