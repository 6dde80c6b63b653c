# SPDX-License-Identifier: GPL-3.0-or-later
"""Outputs lose nothing and report their failures."""

import errno
import io
import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio.smccm.files.outputs import OutputFile, check_outputs

FULL, NULL = Path("/dev/full"), Path(os.devnull)
needs_full_device = pytest.mark.skipif(not FULL.exists(), reason="this system has no /dev/full")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").write_bytes(b"samples")
    Path("sub").mkdir()
    Path("soft").symlink_to("in")
    Path("dangling").symlink_to("new")
    Path("loop").symlink_to("loop")
    os.link("in", "hard")
    os.mkfifo("fifo")


@pytest.mark.parametrize("name", ["in", "sub/../in", "soft", "hard"])
def test_an_input_is_never_an_output(name):
    with pytest.raises(ValueError, match="same file as input in"):
        check_outputs([Path(name)], iter([Path("in")]))
    assert Path("in").read_bytes() == b"samples"


@pytest.mark.parametrize("names", ["new new", "new dangling", "hard soft", "fifo fifo"])
def test_two_outputs_in_one_file(names):
    with pytest.raises(ValueError, match="are the same file"):
        check_outputs(map(Path, names.split()), [])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent/out", "absent does not exist"),
        ("sub", "is a folder"),
        ("in/out", "cannot write in/out"),
        ("loop", "cannot write loop"),
    ],
)
def test_impossible_outputs(name, message):
    with pytest.raises(ValueError, match=message):
        check_outputs([Path(name)], [])
    with pytest.raises(ValueError, match=f"cannot write {name}"):
        OutputFile(name)


@pytest.mark.parametrize("name", ["sub/out", "in"])
def test_unwritable_outputs(monkeypatch, name):
    Path("sub").chmod(0o555)
    Path("in").chmod(0o444)
    if os.geteuid() == 0:  # permissions do not bind root
        monkeypatch.setattr(os, "access", lambda path, _: bool(Path(path).stat().st_mode & 0o200))
    with pytest.raises(ValueError, match="not writable"):
        check_outputs([Path(name)], [])


def test_checking_a_filled_file_leaves_it_as_it_is():
    check_outputs([Path("in")], [])
    assert Path("in").read_bytes() == b"samples"


@needs_full_device
def test_new_and_empty_files_devices_and_fifos_pass():
    Path("empty").touch()
    outputs = [Path("new"), Path("sub/new"), Path("empty"), Path("fifo"), NULL, NULL, FULL]
    check_outputs(outputs, [Path("in")])
    assert not Path("new").exists()


def test_writes_reach_the_file_at_once_and_survive_an_interrupt():
    symbols = (np.arange(6) * (1 + 2j)).astype(np.complex64)[::2]
    expected = b"abc" + symbols.tobytes()
    with pytest.raises(KeyboardInterrupt), OutputFile(Path("out")) as output:
        for data in (b"a", bytearray(b"b"), memoryview(b"c"), symbols[:0], symbols):
            output.write(data)
        assert Path("out").read_bytes() == expected
        raise KeyboardInterrupt
    assert Path("out").read_bytes() == expected


@needs_full_device
@pytest.mark.parametrize("size", [1, 1 << 20])
def test_full_disk_on_write(size):
    with pytest.raises(ValueError, match="/dev/full: the disk is full"), OutputFile(FULL) as output:
        output.write(bytes(size))


def test_partial_writes_and_full_disk_on_close(monkeypatch):
    class NetworkFile(io.FileIO):
        def write(self, data):
            return super().write(data[:2])

        def close(self):
            super().close()
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", lambda path, *_, **__: NetworkFile(path, "w"))
        output = OutputFile("out")
    with pytest.raises(ValueError, match="out: the disk is full"), output:
        output.write(b"abcde")
    assert Path("out").read_bytes() == b"abcde"
