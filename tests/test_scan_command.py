# SPDX-License-Identifier: GPL-3.0-or-later
"""`smccm scan`, and `decode --code auto`."""

import json
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio import smccm
from gnuradio.smccm.cli import main
from matplotlib.image import imread
from scipy.io import wavfile
from signals import noise, radio

RUN = radio(700, users=3, packet_bytes=32, samples_per_chip=4, seed=4)
SHIFTED = RUN.samples * np.exp(2j * np.pi * 0.17 * np.arange(len(RUN.samples)))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SHIFTED.astype(np.complex64).tofile("in.cf32")


def report(capsys, *arguments, status=0):
    capsys.readouterr()
    assert main([*arguments, "--json"]) == status
    return json.loads(capsys.readouterr().out)


def holds_all_packets(data, run=RUN):
    return len(run.packets) > 2 and all(packet.payload in data for packet in run.packets)


def packets_written():
    return b"".join(path.read_bytes() for path in Path().glob("got*.bin"))


def test_the_printed_command_decodes_every_packet(capsys):
    assert main(["scan", "in.cf32", "--plot", "page.png"]) == 0
    text = capsys.readouterr().out
    assert "31 chips, gold31:7\n" in text and "sample rate is unknown" in text
    assert imread("page.png").shape[:2] == (850, 1200)
    (command,) = (line for line in text.splitlines() if line.startswith("smccm decode"))
    assert main([*shlex.split(command)[1:], "--packets", "got.bin"]) == 0
    assert holds_all_packets(packets_written())


def test_the_json_report_of_a_sound_file(capsys):
    sound = np.column_stack([np.zeros(len(SHIFTED)), SHIFTED.real]).astype(np.float32)
    wavfile.write("in.wav", 48_000, sound)
    found = report(capsys, "scan", "in.wav", "--real", "--channel", "1", "--no-names")["signals"]
    assert len(found) == 3
    for each in found:
        assert set(each["chips"]) == {"+", "-"} and each["name"] is None
        assert each["chip_rate_hz"] == pytest.approx(12_000, abs=1)
        assert each["offset_hz"] == pytest.approx(8160, abs=200)
    assert main([*shlex.split(found[0]["command"])[1:], "--packets", "got.bin"]) == 0
    assert holds_all_packets(packets_written())


def test_noise_exits_1(capsys):
    noise(40_000).tofile("in.cf32")
    assert report(capsys, "scan", "in.cf32", "--plot", "page.png", status=1)["signals"] == []
    assert main(["decode", "in.cf32", "--code", "auto", "--packets", "got.bin"]) == 1
    assert "no spread signal" in capsys.readouterr().err and not Path("got.bin").exists()


def test_the_plot_never_replaces_the_recording(capsys):
    Path("in.png").symlink_to("in.cf32")
    assert main(["scan", "in.cf32", "--plot", "in.png"]) == 2
    assert Path("in.cf32").stat().st_size == 8 * len(SHIFTED)


def test_auto_decodes_a_pipe_from_its_first_sample():
    command = ["smccm", "decode", "-", "--format", "cf32", "--code", "auto", "--packets", "-"]
    done = subprocess.run(command, input=Path("in.cf32").read_bytes(), capture_output=True)
    assert done.returncode == 0 and holds_all_packets(done.stdout), done.stderr


def test_auto_decodes_signals_of_different_rates(capsys):
    other = radio(600, users=1, code="mseq63", packet_bytes=16, seed=9, samples_per_chip=2.3)
    count = min(len(other.samples), len(RUN.samples))
    (RUN.samples[:count] + 3 * other.samples[:count]).tofile("in.cf32")
    found = report(capsys, "decode", "in.cf32", "--code", "auto")["codes"]
    assert {each["code_chips"] for each in found if each["symbols"] > 550} == {31, 63}


def test_auto_beside_given_codes_cancels_the_strangers(capsys):
    run = smccm.simulate(smccm.scenarios.traffic(20, load=None, spread_db=10, seed=1), 800)
    run.samples.tofile("in.cf32")
    given = ["decode", "in.cf32", "--code", "gold31:0-9", "--samples-per-chip", "2.5"]
    given += ["--rolloff", "0.35"]
    before = report(capsys, *given)["codes"]
    after = report(capsys, *given, "--code", "auto")["codes"]
    assert sorted(each["code"] for each in after[10:]) == [f"gold31:{n}" for n in range(10, 20)]
    gains_db = [new["sinr_db"] - old["sinr_db"] for old, new in zip(before, after, strict=False)]
    assert np.mean(gains_db) > 2
