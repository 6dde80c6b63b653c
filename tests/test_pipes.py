# SPDX-License-Identifier: GPL-3.0-or-later
"""`-` for standard output, and values as people type them."""

import json
import select
import subprocess
from pathlib import Path

import pytest
from gnuradio import smccm
from gnuradio.smccm.cli import _options, main
from qa_link_blocks import transmit
from signals import CODE

PAYLOADS = [b"one ", b"two"]
DECODE = ["smccm", "decode", "in.cf32", "--code", "gold31:7"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    transmit(CODE, PAYLOADS).tofile("in.cf32")


@pytest.mark.parametrize(
    "option",
    ["--packets", "--bits", "--symbols", "--packet-log", "--lock-log", "--plot", "--annotate"],
)
def test_standard_output_gets_the_data_alone(option, capfdbinary):
    name = "out.json" if option == "--annotate" else "out.png"
    assert main([*DECODE[1:], option, name]) == 0
    capfdbinary.readouterr()
    assert main([*DECODE[1:], option, "-", "--json"]) == 0
    printed = capfdbinary.readouterr()
    assert printed.out == Path(name).read_bytes() and json.loads(printed.err)["packets"] == 2
    assert not Path("-").exists()


def test_dev_stdout_is_appended_to():
    Path("out").write_bytes(b"zero ")
    with Path("out").open("ab") as out:
        subprocess.run([*DECODE, "--packets", "/dev/stdout"], stdout=out, check=True)
    assert Path("out").read_bytes() == b"zero one two"


def test_outputs_that_would_mix_are_refused(capfd):
    assert main([*DECODE[1:], "--packets", "-", "--bits", "-"]) == 2
    assert main([*DECODE[1:], "--code", "gold31:8", "--symbols", "-"]) == 2
    assert main([*DECODE[1:], "--code", "gold31:8", "--packets", "-"]) == 0
    assert capfd.readouterr().out == "one two"


def test_packets_leave_while_the_input_is_still_open():
    command = [*DECODE[:2], "-", *DECODE[3:], "--format", "cf32", "--packets", "-"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(Path("in.cf32").read_bytes())
        process.stdin.flush()
        assert (
            select.select([process.stdout], [], [], 60)[0] and process.stdout.read(7) == b"one two"
        )


def test_a_file_crosses_a_pipeline():
    signal = "--code 0x712:11 --samples-per-chip 2"
    send = f"smccm tx - --numbered --output - {signal}"
    pipeline = f"{send} | smccm decode - --format cf32 --file - {signal}"
    done = subprocess.run(pipeline, shell=True, input=b"hello", capture_output=True, check=True)
    assert done.stdout == b"hello" and b"whole" in done.stderr


@pytest.mark.parametrize(
    "scenario", ["radio --modulation 8psk --users 2", "static --modulation bpsk"]
)
def test_a_generated_recording_decodes_with_the_code_alone(scenario, capsys):
    assert main(f"generate made --length 600 --chip-rate 250k --scenario {scenario}".split()) == 0
    document = json.loads(Path("made.sigmf-meta").read_text())
    document["global"]["smccm:scenario"]["users"] = None  # the truth
    Path("made.sigmf-meta").write_text(json.dumps(document))
    capsys.readouterr()
    assert main(["decode", "made", "--code", "gold31:7", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["sinr_db"] > 12


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2M", 2e6),
        ("433.92M", 433.92e6),
        ("500k", 5e5),
        ("-1.5K", -1500),
        ("2.4 GHz", 2.4e9),
        ("500m", 0.5),
        ("2E6", 2e6),
        ("1Msps", 1e6),
    ],
)
def test_suffixes(text, value):
    assert _options.number(text) == value


@pytest.mark.parametrize(("text", "named"), [("2m", "write M"), ("2,4M", "2M"), ("1.2.3M", "2M")])
def test_a_mistyped_rate_is_refused(text, named, capsys):
    with pytest.raises(SystemExit):
        main([*DECODE[1:], "--sample-rate", text])
    assert named in capsys.readouterr().err.splitlines()[-1]


BARKER = [-1, -1, -1, 1, 1, 1, -1, 1, 1, -1, 1]
COLUMN = "\n".join(map(str, BARKER))


@pytest.mark.parametrize(
    "text",
    [
        "0x712:11",
        "PRN 1\n0x0712/11",
        f"chip\n{COLUMN}",
        f'"Barker 11",,\r\n{str(BARKER)[1:-1]}',
        f"# by hand\nCode Ü\n\n{COLUMN}",
    ],
)
def test_code_files_with_titles_and_hex(text):
    Path("code.csv").write_text(text)
    assert smccm.codes.load("code.csv") == smccm.codes.load("hex11:712") == BARKER
    assert smccm.codes.load("0x1:3") == [1, 1, -1]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("0x712", "needs its length"),
        ("0xE24:11", "write 0x712:11"),
        (f"l\n{COLUMN}", "line 1"),
        ("code 1 -1 1 1\n-1 1", "line 1"),
        ("a,b\n1,-1\n1,1\n-1,1", "2 columns"),
    ],
)
def test_what_only_looks_like_them_is_refused(text, named):
    Path("code.txt").write_text(text)
    with pytest.raises(ValueError, match=named):
        smccm.codes.load("code.txt")
