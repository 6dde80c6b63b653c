# SPDX-License-Identifier: GPL-3.0-or-later
import os
import subprocess
from pathlib import Path


def test_the_core_passes_its_own_checks_on_every_simd_target():
    program = Path(os.environ["SMCCM_BUILD_DIR"]) / "tests" / "core_checks"
    done = subprocess.run([program], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
