# SPDX-License-Identifier: GPL-3.0-or-later
"""The build names a dependency that is too old."""

import subprocess
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("package", "version", "named"),
    [("Gnuradio", "3.10.1.1", "needs 3.10.5"), ("hwy", "0.17.0", "Highway 1.0 or later")],
)
def test_an_old_dependency_is_named(tmp_path, package, version, named):
    (tmp_path / f"{package}Config.cmake").touch()
    (tmp_path / f"{package}ConfigVersion.cmake").write_text(f"set(PACKAGE_VERSION {version})")
    command = ["cmake", "-S", Path(__file__).parents[1], "-B", tmp_path / "build", "-G", "Ninja"]
    options = [f"-D{package}_DIR={tmp_path}", f"-DSMCCM_CORE_ONLY={package == 'hwy'}"]
    done = subprocess.run([*command, *options], capture_output=True, text=True)
    message = " ".join(done.stderr.split())
    assert done.returncode != 0 and f"{version} was found" in message and named in message
