# SPDX-License-Identifier: GPL-3.0-or-later
"""`smccm tx --output`, and files that arrive whole or say that they did not."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio.smccm.cli import main
from gnuradio.smccm.files.numbered import Collector, numbered_payloads

DATA = np.random.default_rng(0).bytes(1000)
SIGNAL = "--code gold31:7 --sample-rate 2e6 --chip-rate 1e6 --rolloff 0.35 --packet-bytes 100"
FRAME_SAMPLES = 62 * 4 * (100 + 16 + 12)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sent").write_bytes(DATA)


def record(options=""):
    assert main(f"tx sent --output air {SIGNAL} {options}".split()) == 0


def decode(options):
    return main(f"decode air --code gold31:7 {options}".split())


def spoil(*packets):
    samples = np.memmap("air.sigmf-data", np.complex64, "r+")
    for packet in packets:
        samples[62 * 480 + int((packet + 0.5) * FRAME_SAMPLES) :][:200] *= -1
    samples.flush()


@pytest.mark.parametrize(
    "options", ["", "--fec convolutional --modulation bpsk", "--burst --repeat 2"]
)
def test_a_recording_is_valid_and_decodes_with_the_code_alone(options):
    record(options + " --frequency 433.92e6")
    sigmf.fromfile("air").validate()
    assert decode("--packets got") == 0
    assert Path("got").read_bytes() == DATA * (2 if "repeat" in options else 1)


@pytest.mark.parametrize("data", [b"", DATA[:100], DATA], ids=len)
def test_a_numbered_file_arrives_whole(data):
    Path("sent").write_bytes(data)
    record("--numbered")
    assert decode("--file got") == 0 and Path("got").read_bytes() == data


def test_missing_ranges_are_named_and_nothing_is_overwritten(capsys):
    record("--numbered")
    spoil(0, 3, 4, 9)
    Path("got").write_bytes(b"older")
    capsys.readouterr()
    assert decode("--file got --json") == 3
    printed = capsys.readouterr()
    assert "400 of 1000 bytes are missing: 0-99, 300-499, 900-999" in printed.err
    assert json.loads(printed.out)["file"]["missing"] == [[0, 99], [300, 499], [900, 999]]
    assert Path("got").read_bytes() == b"older"
    assert (
        Path("got.partial").read_bytes() == bytes(100) + DATA[100:300] + bytes(200) + DATA[500:900]
    )


def test_a_repeat_fills_the_holes():
    record("--numbered --repeat 2")
    spoil(0, 3, 9, 11, 14)
    assert decode("--file got") == 0 and Path("got").read_bytes() == DATA
    assert not Path("got.partial").exists()


def test_packets_without_numbers_are_no_file(capsys):
    record()
    assert decode("--file got") == 3 and "--numbered" in capsys.readouterr().err
    assert not Path("got").exists()


def test_lost_packets_are_not_blamed_on_their_numbers(capsys):
    record("--numbered")
    spoil(*range(10))
    capsys.readouterr()
    assert decode("--file got") == 3
    assert "no packet came whole" in capsys.readouterr().err


def test_only_the_right_bytes_of_one_file_make_it_whole():
    first, other = (
        list(numbered_payloads(io.BytesIO(data), 300, 1)) for data in (DATA, DATA[::-1])
    )
    collector = Collector()
    for payload in [first[3], other[2], first[0], first[1][:-1] + b"?", first[2], b"short"]:
        collector.add(payload)
    assert collector.whole is None and collector.best().missing() == []
    collector.add(first[1])
    assert b"".join(data for _, data in collector.whole.pieces()) == DATA


def test_passes_with_different_packet_sizes_add_up():
    collector = Collector()
    large, small = (list(numbered_payloads(io.BytesIO(DATA), size, 1)) for size in (300, 70))
    for payload in large[:1] + large[2:] + small[4:9]:
        collector.add(payload)
    assert b"".join(data for _, data in collector.whole.pieces()) == DATA


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("sent --output air --device driver=simulated", "--device"),
        ("sent --output air --repeat 0", "--repeat"),
        ("sent --output air --numbered --packet-bytes 65535", "65519"),
        ("absent --output air", "absent"),
        ("air.sigmf-data --output air", "same file"),
    ],
)
def test_bad_options_write_nothing(words, named, capsys):
    Path("air.sigmf-data").write_bytes(b"kept")
    assert main(f"tx --code gold31:7 {words}".split()) == 2 and named in capsys.readouterr().err
    assert Path("air.sigmf-data").read_bytes() == b"kept" and not Path("air.sigmf-meta").exists()
