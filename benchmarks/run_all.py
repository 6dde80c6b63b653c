# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs every benchmark, the ablation and the study, and so rewrites each figure of the manual.

Some parts are timed, so leave the machine otherwise idle. It exits with 1 if a part failed, or
needs something that is missing; that part's figures stay as they were.
"""

import argparse
import subprocess
import sys
import time

import manual


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--list", action="store_true", help="names the parts, and runs none")
    parser.add_argument(
        "--from", dest="first", metavar="PART", help="goes on from there, as --list names it"
    )
    arguments = parser.parse_args()
    commands = ["../tools/pictures.py", *(region[1] for _, region in manual.regions())]
    if arguments.first:
        if arguments.first not in commands:
            parser.error(f"there is no part '{arguments.first}'; --list names them")
        del commands[: commands.index(arguments.first)]
    if arguments.list:
        print("\n".join(commands))
        return 0
    stale = []
    for command in commands:
        script, *part = command.split()
        began_s = time.monotonic()
        words = [sys.executable, str(manual.ROOT / "benchmarks" / script), *part]
        try:
            if subprocess.run(words, check=False).returncode:
                stale.append(command)
        except KeyboardInterrupt:
            print(f"Interrupted; go on with --from '{command}'", file=sys.stderr)
            return 130
        print(f"{command} took {time.monotonic() - began_s:.0f} s\n", flush=True)
    if stale:
        print(f"These were not measured: {', '.join(stale)}", file=sys.stderr)
    return 1 if stale else 0


if __name__ == "__main__":
    sys.exit(main())
