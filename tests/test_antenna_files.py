# SPDX-License-Identifier: GPL-3.0-or-later
"""Several antennas on the command line."""

import json
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio.smccm.cli import main
from scipy import io, signal
from signals import radio

SIGNAL = ["--code", "gold31:7", "--samples-per-chip", "2.5", "--rolloff", "0.35"]
JAMMED = radio(1000, users=4, antennas=4, packet_bytes=32, jammer="noise", tone_db=30, seed=1)
CLEAR = radio(1500, users=4, antennas=2, packet_bytes=32, seed=1)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def decode(capsys, *arguments):
    """The report, and what went to standard error."""
    capsys.readouterr()
    assert main(["decode", *arguments, "--json", "--packets", "got.bin"]) == 0
    output, errors = capsys.readouterr()
    return json.loads(output), errors


def all_arrived(run):
    sent = b"".join(packet.payload for packet in run.packets if packet.user == 0)
    return len(sent) > 100 and sent in Path("got.bin").read_bytes()


def refusal(capsys, *arguments):
    assert main(["decode", *arguments, *SIGNAL]) == 2
    return capsys.readouterr().err


def write_wav(path, samples, rate_hz=2_500_000):
    io.wavfile.write(path, rate_hz, np.ascontiguousarray(samples, np.complex64).view(np.float32))


def test_generate_writes_antennas_and_the_command_that_decodes_them(capsys):
    assert main(["generate", "a", "--antennas", "3", "--fault", "noise", "--length", "900"]) == 0
    command = capsys.readouterr().out.splitlines()[-1].split()[1:]
    recording = sigmf.sigmffile.fromfile("a")
    recording.validate()
    assert recording.read_samples().shape[1] == 3
    assert recording.get_global_field("core:extensions")[0]["version"] == "1.4.0"
    assert main([*command, "--annotate", "b", "--plot", "b.png"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines[-4:]] == ["Antenna", "0", "1", "2"]
    assert Path("b.png").stat().st_size > 50_000
    assert Path("b.sigmf-data").read_bytes() == Path("a.sigmf-data").read_bytes()
    copy = json.loads(Path("b.sigmf-meta").read_text())["global"]
    assert (copy["core:num_channels"], copy["core:extensions"][0]["version"]) == (3, "1.4.0")


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("in.npy", np.save),
        ("rows.npy", lambda path, samples: np.save(path, samples.T.copy())),
        ("in.mat", lambda path, samples: io.savemat(path, {"x": samples})),
        ("in.wav", write_wav),
    ],
)
def test_every_container_gives_its_channels_as_antennas(capsys, name, write):
    write(name, JAMMED.samples)
    report, errors = decode(capsys, name, *SIGNAL, "--channel", "all")
    assert all_arrived(JAMMED) and not errors and report["antennas"]["coherent"]
    for each in report["antennas"]["each"]:
        assert each["alone_sinr_db"] is None
        assert 0 < report["antennas"]["sinr_db"] - each["without_sinr_db"] < 6
    report, _ = decode(capsys, name, *SIGNAL, "--channel", "3,0-1")
    assert all_arrived(JAMMED)
    assert [each["name"] for each in report["antennas"]["each"]] == ["3", "0", "1"]
    assert "--channel all" in refusal(capsys, name)
    assert "--channel 0 to 3" in refusal(capsys, name, "--channel", "0,4")


def test_the_report_tells_a_dead_antenna_from_a_good_one(capsys):
    np.save("in.npy", np.column_stack([CLEAR.samples, np.zeros(len(CLEAR.samples))]))
    assert main(["decode", "in.npy", *SIGNAL, "--channel", "all"]) == 0
    *good, dead = (line.split() for line in capsys.readouterr().out.splitlines()[-3:])
    assert dead[:4] == ["2", "silent", "no", "lock"] and abs(float(dead[4])) < 0.5
    for antenna, _, alone, adds in good:
        whole_run_db = decode(capsys, "in.npy", *SIGNAL, "--channel", antenna)[0]["sinr_db"]
        assert float(alone) == pytest.approx(whole_run_db, abs=0.1) and float(adds) > 1, good


@pytest.mark.parametrize(("name", "microphones"), [("in.wav", 2), ("in.wav", 3), ("in.npy", 2)])
def test_real_channels(capsys, name, microphones):
    baseband = signal.resample_poly(CLEAR.samples, 2, 1)
    sound = (baseband * 1j ** np.arange(len(baseband))[:, None]).real.astype(np.float32)
    sound = np.column_stack([sound, 0 * sound[:, 0]])[:, :microphones]
    if name == "in.wav":
        io.wavfile.write(name, 40_000, sound)
    else:
        np.save(name, sound)
    options = ["--code", "gold31:7", "--rolloff", "0.35", "--sample-rate", "40k", "--real"]
    options += ["--chip-rate", "8k", "--offset", "10k"]
    together, _ = decode(capsys, name, *options, "--channel", "all")
    assert all_arrived(CLEAR) and len(together["antennas"]["each"]) == microphones
    alone, _ = decode(capsys, name, *options, "--channel", "1")
    assert all_arrived(CLEAR) and "antennas" not in alone
    assert together["sinr_db"] > alone["sinr_db"] + 2


def test_several_files_are_one_antenna_each(capsys):
    names = ["a.cf32", "b.wav", "c.npy"]
    JAMMED.samples[:, 0].tofile(names[0])
    write_wav(names[1], JAMMED.samples[:, 1:2])
    np.save(names[2], JAMMED.samples[:, 2])
    report, errors = decode(capsys, *names, *SIGNAL, "--symbols", "files.cf32")
    assert all_arrived(JAMMED) and not errors
    assert [each["name"] for each in report["antennas"]["each"]] == names
    np.save("all.npy", JAMMED.samples[:, :3])
    decode(capsys, "all.npy", *SIGNAL, "--channel", "all", "--symbols", "one.cf32")
    assert Path("files.cf32").read_bytes() == Path("one.cf32").read_bytes()


@pytest.mark.parametrize("order", [1, -1])
def test_a_shorter_file_is_named_and_the_longer_read_to_its_end(capsys, order):
    CLEAR.samples[:70_001, 0].tofile("short.cf32")
    CLEAR.samples[:, 1].tofile("long.cf32")
    report, errors = decode(capsys, *["short.cf32", "long.cf32"][::order], *SIGNAL)
    assert errors.count("differ in length: short.cf32 ends after 70001 samples") == 1
    assert report["symbols"] > 1480


def test_files_that_cannot_be_antennas_are_refused(capsys):
    write_wav("a.wav", CLEAR.samples[:, :1])
    write_wav("b.wav", CLEAR.samples[:, 1:], 2_400_000)
    CLEAR.samples[:, 0].real.tofile("c.rf32")
    np.save("nine.npy", np.ones((1000, 9), np.complex64))
    assert "a.wav has 2500000 Hz and b.wav has 2400000 Hz" in refusal(capsys, "a.wav", "b.wav")
    assert "c.rf32 is real-valued but a.wav" in refusal(capsys, "a.wav", "c.rf32")
    assert "name it once" in refusal(capsys, "a.wav", "./a.wav")
    assert "standard input" in refusal(capsys, "a.wav", "-")
    assert "choose at most 8" in refusal(capsys, "nine.npy", "--channel", "all")
    assert "leave --real out" in refusal(capsys, "nine.npy", "--real")
    assert "add --real" in refusal(capsys, "a.wav", "--channel", "1")


@pytest.mark.parametrize("late_samples", [50, 7000])
def test_an_antenna_that_is_out_of_step_is_named_and_left_out(capsys, late_samples):
    late = np.pad(CLEAR.samples[:-late_samples, 1], (late_samples, 0))
    np.save("in.npy", np.column_stack([CLEAR.samples[:, 0], late]))
    report, errors = decode(capsys, "in.npy", *SIGNAL, "--channel", "all")
    assert "not coherent" in errors and not report["antennas"]["coherent"]
    assert sum(each["used"] for each in report["antennas"]["each"]) == 1
    alone = [decode(capsys, "in.npy", *SIGNAL, "--channel", n)[0]["sinr_db"] for n in "01"]
    assert report["sinr_db"] > max(alone) - 0.5


def test_clocks_that_drift_apart_lose_no_packets(capsys):
    run = radio(12_000, users=4, antennas=2, packet_bytes=32, seed=3)
    samples = run.samples * np.linspace(1.2, 1, len(run.samples))[:, None]  # strongest in step
    slow = signal.resample(samples[:, 1], len(samples) + 50)[: len(samples)]
    np.save("in.npy", np.column_stack([samples[:, 0], slow]))
    _, errors = decode(capsys, "in.npy", *SIGNAL, "--channel", "all")
    assert "not coherent" in errors and all_arrived(run)


def test_the_demo(capsys):
    assert main(["demo", "--antennas"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[5:8]]
    assert [(row[0], row[1] == row[3]) for row in rows] == [("1", False), ("2", True), ("4", True)]
    assert Path("smccm-demo.png").stat().st_size > 20_000
