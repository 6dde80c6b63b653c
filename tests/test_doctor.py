# SPDX-License-Identifier: GPL-3.0-or-later
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio.smccm import smccm_python as core

PACKAGE = Path(core.__file__).parent


def smccm(*arguments, **changes):
    environment = {name: value for name, value in {**os.environ, **changes}.items() if value}
    done = subprocess.run(["smccm", *arguments], env=environment, capture_output=True, text=True)
    assert "Traceback" not in done.stdout + done.stderr
    return done.returncode, done.stdout + done.stderr


def test_a_healthy_installation_shows_its_simd_target():
    status, text = smccm("doctor")
    assert (status, "PROBLEM" in text) == (0, False)
    assert f"SIMD: {core.simd_target()}" in text


def test_another_numpy_first_on_the_path_is_named_by_any_command(tmp_path):
    (tmp_path / "numpy").mkdir()
    (tmp_path / "numpy" / "__init__.py").write_text("__version__ = '9.0.0'")
    status, text = smccm("doctor", PYTHONPATH=str(tmp_path))
    assert (status, "9.0.0" in text, "pip install 'numpy==" in text) == (1, True, True)
    status, text = smccm("demo", PYTHONPATH=str(tmp_path))
    assert (status, "pip install 'numpy==" in text) == (2, True)


def test_a_python_without_gnu_radio(tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path], check=True)
    command = [tmp_path / "bin" / "python", PACKAGE / "cli" / "doctor.py"]
    bare = {**os.environ, "PYTHONPATH": ""}
    done = subprocess.run(command, env=bare, capture_output=True, text=True)
    assert (done.returncode, "--system-site-packages" in done.stdout) == (1, True)
    assert "Traceback" not in done.stdout + done.stderr


def test_a_module_built_with_another_pybind11(tmp_path):
    copy = tmp_path / "gnuradio" / "smccm"
    (copy / "cli").mkdir(parents=True)
    shutil.copy(PACKAGE / "cli" / "doctor.py", copy / "cli")
    (copy / "smccm_python.so").write_bytes(b"__pybind11_internals_v99_other__")
    done = subprocess.run(
        [sys.executable, copy / "cli" / "doctor.py"], capture_output=True, text=True
    )
    assert (done.returncode, "v99_other" in done.stdout, "pybind11-dev" in done.stdout) == (
        1,
        True,
        True,
    )
    assert "Traceback" not in done.stdout + done.stderr


def test_register_mends_the_grc_path_and_can_be_undone(tmp_path):
    bare = {"HOME": str(tmp_path), "GRC_BLOCKS_PATH": "", "PYTHONPATH": ""}
    status, text = smccm("doctor", **bare)
    if status == 0:
        pytest.skip("another gr-smccm is installed for the whole system")
    assert "smccm register" in text
    assert smccm("register", **bare)[0] == 0
    assert smccm("doctor", **bare)[0] == 0
    assert smccm("register", "--undo", **bare)[0] == 0
    assert not [path for path in tmp_path.rglob("*") if path.is_symlink()]
