# SPDX-License-Identifier: GPL-3.0-or-later
"""Codes as people type and save them."""

import os

import numpy as np
import pytest
from gnuradio.smccm.files.code_files import parse_chips, read_code_file

CODE = [1.0, -1.0, 1.0, 1.0, -1.0]


@pytest.mark.parametrize(
    "text",
    [
        "0 1 0 0 1",
        "01001",
        "010 01",
        "0,1,0,0,1,,,",
        "0.0;1.0;0.0;0.0;1.0",
        "+-++-",
        "+ - + + -",
        "+1-1+1+1-1",
        "1\t-1\t+1\t1.0\t-1.0",
        "[ 1. -1.  1.  1. -1.]",
        "{1, -1, 1,\n 1, -1};",
        "('1', '-1', \"1\", “1”, ‘-1’)",
        "\ufeff# user 1, 5 chips\r\n0\r\n1 # 0 1\r\n\r\n0\r0\r1\r\n",
        "1\u00a0\u22121 1 1 \u20131",
    ],
)
def test_notations(text):
    assert parse_chips(text) == CODE


def test_only_ones():
    assert parse_chips("1 1 1") == [1, 1, 1]
    assert parse_chips("111") == [-1, -1, -1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 0\n1 -1", "line 2: '-1' mixes notations with '0' on line 1"),
        ("+1\r\n\r\n0", "line 3: '0' mixes"),
        ("1 - 1", "line 1: '-' mixes"),
        ("+ - 1", "line 1: '1' mixes"),
        ("1 -11", "line 1: '-11' is not a chip"),
        ("0 1\n2", "line 2: '2' is not a chip"),
        ("1 0.5", "'0.5' is not"),
        ("1 nan", "'nan' is not"),
        ("[1 -1 ... 1]", r"'\.\.\.' is not"),
        ("+\u2013+", "is not a chip"),
        ("chip\n1", "line 1: 'chip' is not"),
        ("1,-1,,1", "line 1: ',,' leaves a chip out"),
        ("1,0;0,0;1,0", "line 1: '1,0'.*decimal comma"),
        (",-1,1", "line 1: ',' leaves a chip out"),
        ("1,(1),1", r"line 1: '\(1\)' may be"),
        ("1,#N/A,-1", "line 1: '#N/A' is not"),
        ("# nothing\n[]", "no chips"),
    ],
)
def test_unclear_text(text, message):
    with pytest.raises(ValueError, match=message):
        parse_chips(text)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(tmp_path, encoding):
    path = tmp_path / "code.txt"
    path.write_bytes("# 1 µs\r\n1, –1, 1, 1, -1\r\n".encode(encoding))
    assert read_code_file(path) == CODE


@pytest.mark.parametrize("values", [CODE, [0, 1, 0, 0, 1]])
def test_numpy_savetxt(tmp_path, values):
    np.savetxt(tmp_path / "code.txt", values, header="chips")
    assert read_code_file(str(tmp_path / "code.txt")) == CODE


@pytest.mark.parametrize(
    ("content", "message"), [(b"", "no chips"), (b"0\n7", "line 2"), (b"\0\1\1\0\0\0", "not text")]
)
def test_bad_files_are_named(tmp_path, content, message):
    (tmp_path / "code.txt").write_bytes(content)
    with pytest.raises(ValueError, match=f"code.txt: .*{message}"):
        read_code_file(tmp_path / "code.txt")


def test_missing_file_and_folder(tmp_path):
    for path in (tmp_path / "absent", tmp_path):
        with pytest.raises(ValueError, match="cannot read code file"):
            read_code_file(path)


def test_huge_and_endless_files(tmp_path):
    (tmp_path / "huge").touch()
    os.truncate(tmp_path / "huge", 1 << 36)
    for path in (tmp_path / "huge", "/dev/zero"):
        with pytest.raises(ValueError, match="over 4 MiB"):
            read_code_file(path)
