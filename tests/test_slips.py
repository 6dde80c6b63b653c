# SPDX-License-Identifier: GPL-3.0-or-later
"""Files as other programs leave them, and commands whose surroundings fail."""

import gzip
import json
import os
import signal
import subprocess
import sys
import wave
from pathlib import Path

import numpy as np
import pytest
import sigmf
import soapy_device
from gnuradio import blocks, gr, smccm
from gnuradio.smccm import codes
from gnuradio.smccm.cli import main
from gnuradio.smccm.files.recordings import open_recording
from signals import noise

DATA = bytes(range(200))
SIGNAL = "--code gold31:7 --sample-rate 4M --chip-rate 1M --rolloff 0.35"
CHIPS = [1, -1, -1, 1, 1, 1, -1]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sent(options=""):
    Path("sent").write_bytes(DATA)
    assert main(f"tx sent --output air --packet-bytes 50 {SIGNAL} {options}".split()) == 0
    return np.fromfile("air.sigmf-data", np.complex64)


@pytest.mark.parametrize(
    ("name", "dtype", "scale", "zero"),
    [
        ("ci16", "<i2", 20, 0),
        ("ci16", "<i2", 6000, 0),
        ("ci8", "i1", 25, 0),
        ("cu8", "u1", 25, 128),
        ("cf64", "<f8", 1, 0),
    ],
)
def test_a_misnamed_raw_file_is_told_its_format(name, dtype, scale, zero, capsys):
    samples = sent()
    parts = (samples + noise(len(samples), power=0.2)).astype(complex).view(float)
    (np.pi / 3 * scale * parts + zero).astype(dtype).tofile("in.raw")
    assert main(f"decode in.raw {SIGNAL}".split()) == 2
    hint = capsys.readouterr().err.split("; give ")[-1]
    assert hint == f"--format {name}\n"
    assert main(f"decode in.raw {SIGNAL} {hint}".split()) == 0
    with pytest.warns(UserWarning, match=f"fit --format {name}"):
        open_recording("in.raw", sample_format="cf32")


@pytest.mark.parametrize(
    ("mirrored", "options"),
    [
        (False, "--sample-rate 4M --samples-per-chip 3"),
        (True, "--sample-rate 4M --chip-rate 1M"),
        (True, "--sample-rate 4M --chip-rate 1M --offset 400k --modulation bpsk"),
    ],
)
def test_a_hint_gives_packets_as_it_is_printed(mirrored, options, capsys):
    samples = sent()
    samples = samples * np.exp(0.2j * np.pi * np.arange(len(samples))) + noise(
        len(samples), power=0.3
    )
    (samples.conj() if mirrored else samples).astype(np.complex64).tofile("in.cf32")
    command = f"decode in.cf32 --code gold31:7 --packets got {options}"
    assert main(command.split()) == 1
    hint = capsys.readouterr().err.split("it locks with ")[1].splitlines()[0]
    assert main(f"{command} {hint}".split()) == 0
    assert Path("got").read_bytes() == DATA


def column(form):
    return "".join(form.format(chip) + "\r\n" for chip in CHIPS)


@pytest.mark.parametrize(
    "text",
    [
        "Codes of the north link\r\nSaved on Monday,\r\n\r\nchip\r\n" + column("{}"),
        "sep=;\r\nchip;\r\n" + column("{};"),
        "sep=,\r\n" + ",".join(map(str, CHIPS)),
        "chip,remark\r\n" + column("{},").replace("1,", '1,"first, as in row 1"', 1),
        "Link 2\t\r\nremark\tchip\r\n" + column("checked\t{}"),
        column("{};as sent"),
    ],
)
def test_a_spreadsheets_titles_and_remarks_are_passed_over(text):
    Path("code.csv").write_text(text)
    assert codes.load("code.csv") == CHIPS


@pytest.mark.parametrize("text", ['1\n-1\n""\n1\n', "1,a\n-1,b\n,c\n1,d\n", "1;\n-1;\n;\n1;\n"])
def test_an_empty_cell_is_refused(text):
    Path("code.csv").write_text(text)
    with pytest.raises(ValueError, match="line 3: an empty cell"):
        codes.load("code.csv")


@pytest.mark.parametrize("row", ["NaN,first", ",first", "about 1,first"])
def test_a_damaged_first_row_is_not_taken_for_a_title(row):
    Path("code.csv").write_text(f"chip,remark\n{row}\n" + column("{},fine"))
    with pytest.raises(ValueError, match="line 2"):
        codes.load("code.csv")


@pytest.mark.parametrize(
    ("text", "line"), [("1\n-1\n\n1\n1\n", 3), ("1,-1,1\n1,1,\n-1,1,1\n1,1,1\n", 2)]
)
def test_what_may_be_an_empty_cell_is_warned_of(text, line):
    Path("code.csv").write_text(text)
    with pytest.warns(UserWarning, match=f"line {line} has an empty cell"):
        codes.load("code.csv")


def test_a_hangup_keeps_the_outputs():
    samples = sent("--numbered")
    words = f"decode - --format cf32 {SIGNAL} --symbols symbols --file got --lock-log locks"
    with soapy_device.command(Path.cwd(), *words.split()) as process:
        process.stdin.buffer.write(samples[: 124 * 900].tobytes())
        process.stdin.flush()
        soapy_device.wait_for_size(Path("symbols"), 8 * 700, process)
        process.send_signal(signal.SIGHUP)
        process.wait(soapy_device.PATIENCE_SECONDS)
        assert "1 packets" in soapy_device.outcome(process).stdout
    assert Path("got.partial").read_bytes()[:50] == DATA[:50]
    assert json.loads(Path("locks").read_text())["symbols"] >= 700


def test_annotations_are_written_though_nobody_reads_the_report():
    sent()
    reading, writing = os.pipe()
    os.close(reading)
    words = ["-c", soapy_device.LAUNCH, "decode", "air", "--code", "gold31:7", "--annotate", "copy"]
    subprocess.run([sys.executable, "-u", *words], stdout=writing, stderr=subprocess.DEVNULL)
    os.close(writing)
    assert len(json.loads(Path("copy.sigmf-meta").read_text())["annotations"]) == 5


def test_the_annotations_of_a_24_bit_wav_are_valid():
    levels = (2**30 * sent().view(np.float32)).astype("<i4")
    with wave.open("in.wav", "wb") as wav:
        wav.setparams((2, 3, 4_000_000, 0, "NONE", ""))
        wav.writeframes(levels.view(np.uint8).reshape(-1, 4)[:, 1:].tobytes())
    assert main(f"decode in.wav {SIGNAL} --annotate marks.json".split()) == 0
    document = json.loads(Path("marks.json").read_text())
    sigmf.SigMFFile(document).validate()
    assert document["global"]["core:datatype"] == "cf32_le" and document["annotations"]


@pytest.mark.parametrize(
    ("seconds", "gaps"),
    [
        (["00", "00.1", "00.200001"], [False, False]),
        (["00.000000", "00.100000", "00.203000"], [False, True]),
        (["00.0000", "00.0990", "00.2005"], [False, False]),  # a computer's jitter
        (["00", "01", "09"], [False, True]),
    ],
)
def test_a_gap_shows_in_the_time_stamps(seconds, gaps):
    noise(300).astype(np.complex64).tofile("in.sigmf-data")
    captures = [
        {"core:sample_start": 100 * k, "core:datetime": f"2026-01-02T03:04:{each}Z"}
        for k, each in enumerate(seconds)
    ]
    fields = {"core:datatype": "cf32_le", "core:sample_rate": 1000}
    Path("in.sigmf-meta").write_text(json.dumps({"global": fields, "captures": captures}))
    assert [chunk.follows_gap for chunk in open_recording("in").chunks()] == [False, *gaps]


@pytest.mark.parametrize("detached", [False, True])
def test_shorts_in_segments_of_an_odd_size_stay_paired(detached):
    sink = blocks.file_meta_sink(
        2, "in.dat", 1e6, 1, blocks.GR_FILE_SHORT, False, 101, detached_header=detached
    )
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_s(list(range(1000))), sink)
    flowgraph.run()
    sink.close()
    recording = open_recording("in.dat", sample_format="ci16")
    samples = np.concatenate([chunk.samples for chunk in recording.chunks()])
    assert list(2**15 * samples.view(np.float32)) == list(range(1000))
    assert recording.sample_count == 500


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("start", [b"# Created by Octave 7.3.0\n# name: x\n", b"Octave-1-L\0"])
def test_octaves_own_files_are_named(start, pack):
    Path("in.mat").write_bytes(pack(start + str(noise(500).tolist()).encode()))
    with pytest.raises(ValueError, match="Octave's own format"):
        open_recording("in.mat")


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "8psk"])
def test_clean_bursts_have_no_jammers(modulation, capsys):
    sent(f"--burst --modulation {modulation}")
    assert main(["decode", "air", "--code", "gold31:7"]) == 0
    assert "jammers" not in capsys.readouterr().out


FAULTY_LAUNCH = """
from gnuradio import smccm
def fail(*arguments, **keywords):
    raise IndexError("ours")
smccm.Receiver.process = fail
"""


@soapy_device.needs_driver
def test_a_fault_of_ours_is_not_blamed_on_the_radio():
    words = ["rx", "--code", "gold31:7", *soapy_device.radio("driver=simulated")]
    script = FAULTY_LAUNCH + soapy_device.LAUNCH
    with soapy_device.started(Path.cwd(), "-c", script, *words) as process:
        result = soapy_device.outcome(process)
    assert result.returncode == 70 and "IndexError: ours" in result.stderr, result
    assert "fault in gr-smccm" in result.stderr and "cable" not in result.stderr


@pytest.mark.parametrize("early_symbols", [0, 150, 300, 450, 700, 3000])
def test_a_retune_that_is_told_early_is_followed(early_symbols):
    run = smccm.simulate(smccm.scenarios.radio(1, samples_per_chip=4), early_symbols + 2000)
    told, moved = 124 * 500, 124 * (500 + early_symbols)
    samples = run.samples.copy()
    samples[moved:] *= np.exp(-0.1j * np.pi * np.arange(len(samples) - moved))
    receiver = smccm.Receiver(run.code, samples_per_chip=4, rolloff=0.35)
    receiver.process(samples[:told])
    (decoded,) = receiver.process(samples[told:], retune_cycles_per_sample=0.05, final=True)
    assert np.count_nonzero(decoded.first_samples > moved) > 900
