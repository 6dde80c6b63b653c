# SPDX-License-Identifier: GPL-3.0-or-later
"""Starts the `smccm` command, or the doctor if the module does not import.

It stands outside the package, which would fail before it could say why.
"""

import runpy
import sys
from pathlib import Path


def main() -> int:
    try:
        if sys.argv[1:] != ["doctor"]:
            from gnuradio.smccm.cli import main as run_command

            return run_command()
    except ImportError as error:
        print(f"smccm: {error}", file=sys.stderr)
    doctor = Path(__file__).absolute().parent / "gnuradio" / "smccm" / "cli" / "doctor.py"
    status = runpy.run_path(str(doctor))["run"]()
    return status if sys.argv[1:] == ["doctor"] else 2
