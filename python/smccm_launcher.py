# SPDX-License-Identifier: GPL-3.0-or-later
"""Starts the `smccm` command, or the doctor if the module does not import.

It stands outside the package, which would fail before it could say why.
"""

import contextlib
import importlib
import io
import os
import runpy
import sys
from pathlib import Path


def main() -> int:
    # Our matrices are small, and OpenBLAS's threads spin for minutes on a machine that is busy.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if sys.argv[1:] == ["doctor"]:
        return _run_doctor()
    try:
        # GNU Radio prints a traceback of its own if it cannot load NumPy.
        with contextlib.redirect_stderr(io.StringIO()) as printed:
            importlib.import_module("gnuradio.gr")
        sys.stderr.write(printed.getvalue())
        from gnuradio.smccm.cli import main as run_command
    except Exception as error:  # a mismatched NumPy fails in many ways
        cause = (str(error).strip() or repr(error)).splitlines()[-1]  # some hold a whole traceback
        print(f"smccm: cannot import gr-smccm: {cause}", file=sys.stderr)
        _run_doctor()
        return 2
    return run_command()


def _run_doctor() -> int:
    doctor = Path(__file__).absolute().parent / "gnuradio" / "smccm" / "cli" / "doctor.py"
    return runpy.run_path(str(doctor))["run"]()
