# SPDX-License-Identifier: GPL-3.0-or-later
"""smccm doctor

This must run when nothing else imports, so it uses only the standard library, has no relative
imports, and probes in child processes, which a mismatched binary may crash.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

HELP = "check the installation and show the SIMD target"

_PACKAGE = Path(__file__).absolute().parents[1]
_SYSTEM_PYTHON = "/usr/bin/python3"

Finding = tuple[str, bool, str]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has none."""


def run(_arguments: argparse.Namespace | None = None) -> int:
    healthy = True
    for subject, good, text in _findings():
        print(f"{'ok' if good else 'PROBLEM':<9}{subject}: {text}")
        healthy = healthy and good
    return 0 if healthy else 1


def gnuradio_python() -> str:
    """The interpreter that GNU Radio Companion runs under."""
    companion = shutil.which("gnuradio-companion")
    first_line = Path(companion).read_bytes().partition(b"\n")[0] if companion else b""
    return first_line[2:].decode().split()[-1] if first_line.startswith(b"#!") else _SYSTEM_PYTHON


def _probe(code: str, *interpreter: str) -> tuple[bool, str]:
    """Whether the code ran, and the last line of its output or error."""
    own = f"import sys; sys.path.insert(0, {str(_PACKAGE.parents[1])!r})\n"
    command = [*interpreter, "-c", code] if interpreter else [sys.executable, "-c", own + code]
    try:
        done = subprocess.run(command, capture_output=True, text=True, cwd="/")
    except OSError as error:
        return False, str(error)
    lines = (done.stderr if done.returncode else done.stdout).strip().splitlines()
    return done.returncode == 0, lines[-1] if lines else f"exit status {done.returncode}"


def _pybind11_abi(folder: Path, pattern: str) -> str | None:
    for module in folder.glob(pattern):
        if tag := re.search(rb"__pybind11_internals_(v\w+?)__", module.read_bytes()):
            return tag[1].decode()
    return None


def _findings() -> Iterator[Finding]:
    system = gnuradio_python()
    ask_numpy = "import numpy; print(numpy.__version__, 'in', numpy.__path__[0])"
    (has_numpy, ours), (known, theirs) = _probe(ask_numpy), _probe(ask_numpy, system, "-I")
    if has_numpy and known and ours.split(".")[0] != theirs.split(".")[0]:
        major = theirs.split(".")[0]
        fix = f"GNU Radio was built on {theirs.split()[0]}; run: pip install 'numpy=={major}.*'"
        yield "NumPy", False, f"{ours} comes first, but {fix}"
        return

    found, text = _probe("from gnuradio import gr; print(gr.version(), gr.__path__[0])")
    if not found:
        fix = f"use {system}, or a venv made by: {system} -m venv --system-site-packages"
        if not _probe("from gnuradio import gr", system, "-I")[0]:
            fix = "install GNU Radio 3.10: apt install gnuradio"
        yield "Python", False, f"{sys.executable} cannot import GNU Radio ({text}); {fix}"
        return
    version, _, folder = text.partition(" ")
    yield "Python", True, f"{sys.executable} imports GNU Radio {version}"
    yield "NumPy", True, ours

    wanted = _pybind11_abi(Path(folder), "gr_python*.so")
    built = _pybind11_abi(_PACKAGE, "smccm_python*.so")
    if wanted and built and wanted != built:
        fix = "rebuild against the system's pybind11 (apt install pybind11-dev)"
        yield "pybind11", False, f"the module has ABI {built} and GNU Radio {wanted}; {fix}"
        return
    yield "pybind11", True, f"ABI {built}"

    found, text = _probe(
        "from gnuradio.smccm import smccm_python as core\n"
        "print(core.simd_target(), '(this CPU runs', ', '.join(core.simd_targets()) + ')')"
    )
    if not found:
        yield "module", False, f"{text}; build and install gr-smccm again"
        return
    yield "module", True, str(_PACKAGE)
    yield "SIMD", True, text
    yield from _companion_findings(system)


def _companion_findings(system: str) -> Iterator[Finding]:
    _, paths = _probe(
        "import os; from gnuradio import gr; from gnuradio.grc.core.Config import Config\n"
        "print(os.pathsep.join(Config(gr.version(), prefs=gr.prefs()).block_paths))"
    )
    folders = [path for path in paths.split(os.pathsep) if os.path.isdir(path)]  # noqa: PTH112
    block = "smccm_cdma_receiver.block.yml"
    holding = [path for path in folders if any(f.exists() for f in Path(path).rglob(block))]
    if not holding:
        yield "GRC path", False, "GNU Radio Companion does not see the blocks; run: smccm register"
    elif not _probe("from gnuradio import smccm", system)[0]:
        yield "GRC path", False, f"its Python, {system}, lacks the module; run: smccm register"
    else:
        yield "GRC path", True, f"the blocks are in {holding[0]}"


if __name__ == "__main__":
    sys.exit(run())
