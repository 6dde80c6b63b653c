# SPDX-License-Identifier: GPL-3.0-or-later
import json
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio.smccm import smccm_python as core
from gnuradio.smccm.cli import main
from gnuradio.smccm.radio import differential
from qa_link_blocks import PAYLOADS, transmit
from scipy.io import wavfile
from signals import CODE, RADIO, crowd, noise, sinr_db, wait_until

RUN = crowd(1000, interferer_db=10)
DECODE = ["decode", "in.cf32", "--code", "gold31:7"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RUN.samples.tofile("in.cf32")


def report(capsys, *arguments, status=0):
    capsys.readouterr()
    assert main([*arguments, "--json"]) == status
    return json.loads(capsys.readouterr().out)


def symbols_in(path):
    return np.fromfile(path, np.complex64)


def test_decode_with_known_timing(capsys):
    found = report(capsys, *DECODE, "--start", "0", "--symbols", "out.cf32", "--bits", "bits")
    true_db = sinr_db(symbols_in("out.cf32"), RUN.symbols[:, 0])
    assert (found["symbols"], found["locked"], true_db > 14) == (1000, True, True)
    assert found["sinr_db"] == pytest.approx(true_db, abs=0.7)
    assert 0.45 < found["update_rate"] < 0.6
    sent = differential.DifferentialDecoder("qpsk").process(RUN.symbols[:, 0])
    np.testing.assert_array_equal(np.fromfile("bits", np.uint8)[2:-2], sent[2:-2])


@pytest.mark.parametrize("algorithm", core.algorithms)
def test_every_algorithm_by_name(algorithm):
    run = crowd(1000, 3, 0)
    run.samples.tofile("in.cf32")
    run.symbols[:, 0].tofile("sent.cf32")
    training = ["--training", "sent.cf32"] if algorithm in ("beacon", "mmse") else []
    options = ["--algorithm", algorithm, "--start", "0", "--symbols", "out.cf32", *training]
    assert main(DECODE + options) == 0
    assert sinr_db(symbols_in("out.cf32")[500:-1], run.symbols[500:-1, 0]) > 7


def test_generate_writes_valid_sigmf_and_the_command_that_decodes_it(capsys):
    assert main(["generate", "test", "--length", "1200", "--seed", "4"]) == 0
    command = capsys.readouterr().out.splitlines()[-1].split()[1:]
    recording = sigmf.sigmffile.fromfile("test")
    recording.validate()
    user = recording.get_global_field("smccm:scenario")["users"][0]
    found = report(capsys, *command, "--symbols", "out.cf32")
    assert found["carrier_offset_hz"] == pytest.approx(
        user["carrier_cycles_per_symbol"] * 1e6 / 31, abs=30
    )
    assert sinr_db(symbols_in("out.cf32")[:1190], symbols_in("test.truth.cf32")[:1190]) > 10


def test_packets_from_several_codes(capsys):
    samples = transmit(CODE, PAYLOADS, **RADIO)
    (samples + noise(len(samples), power=0.1)).conj().tofile("in.cf32")
    options = [
        "--samples-per-chip",
        "2.5",
        "--rolloff",
        "0.35",
        "--conjugate",
        "--packets",
        "out.bin",
    ]
    found = report(capsys, *DECODE, "--code", "gold31:9", *options)
    assert [(entry["locked"], entry["packets"]) for entry in found["codes"]] == [
        (True, 4),
        (False, 0),
    ]
    assert Path("out.0.bin").read_bytes() == b"".join(PAYLOADS)
    assert Path("out.1.bin").read_bytes() == b""


def test_every_container_gives_the_same_symbols():
    integers = np.round(RUN.samples.view(np.float32) * 4000).astype("<i2")
    integers.tofile("raw.CS16")
    wavfile.write("sound.wav", 48_000, integers.reshape(-1, 2))
    header = b"\xff" * 12
    Path("split.sigmf-data").write_bytes(
        header + integers[:9000].tobytes() + header + integers[9000:].tobytes()
    )
    captures = [{"core:sample_start": first, "core:header_bytes": 12} for first in (0, 4500)]
    metadata = {"global": {"core:datatype": "ci16_le"}, "captures": captures}
    Path("split.sigmf-meta").write_text(json.dumps(metadata))
    subprocess.run(
        ["tar", "cf", "packed.sigmf", "split.sigmf-meta", "split.sigmf-data"], check=True
    )
    outputs = set()
    for name in ("raw.CS16", "sound.wav", "split.sigmf-data", "packed.sigmf"):
        assert main(["decode", name, "--code", "gold31:7", "--symbols", "out.cf32"]) == 0
        outputs.add(Path("out.cf32").read_bytes())
    assert len(outputs) == 1
    assert len(outputs.pop()) >= 8 * 999


def test_chips_that_begin_with_a_minus(capsys):
    chips = "".join("-" if chip == CODE[0] else "+" for chip in CODE)
    assert report(capsys, "decode", "in.cf32", "--code", chips)["locked"]


def test_no_lock_exits_1_with_no_bits(capsys):
    noise(30_000).tofile("in.cf32")
    for timing in ([], ["--start", "0"]):
        found = report(capsys, *DECODE, *timing, "--bits", "bits", status=1)
        assert (found["locked"], found["sinr_db"], Path("bits").read_bytes()) == (False, None, b"")


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        (["--symbols", "in.cf32"], "same file"),
        (["--symbols", "/dev/full"], "disk is full"),
        (["--symbols", "no/such/folder"], "does not exist"),
        (["--start", "1e9"], "only 31000 samples"),
        (["--start", "-1"], "start sample is -1"),
        (["--paths", "100000"], "between 1 and 64"),
        (["--samples-per-chip", "0.5"], "between 1 and 1024"),
        (["--chip-rate", "1e6"], "--sample-rate"),
        (["--max-offset", "100"], "--sample-rate"),
        (["--sample-rate", "1M", "--max-offset", "251k"], "between 0 and 250000 Hz"),
        (["--sample-rate", "1M", "--max-offset", "-1"], "--max-offset is -1 Hz"),
        (["--sample-rate", "4e6", "--chip-rate", "1e6", "--samples-per-chip", "2"], "disagree"),
        (["--algorithm", "beacon"], "--training"),
        (["--code", "gold31"], "gold31:7"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_loses_nothing(options, advice, capsys):
    Path("kept").write_text("kept")
    assert main([*DECODE, *options, *([] if "/dev/full" in options else ["--bits", "kept"])]) == 2
    output = capsys.readouterr()
    assert (output.out, output.err.count("\n")) == ("", 1)
    assert advice in output.err
    assert (Path("kept").read_text(), Path("in.cf32").read_bytes()) == (
        "kept",
        RUN.samples.tobytes(),
    )


def test_a_cut_last_sample_is_a_warning(capsys):
    Path("in.cf32").write_bytes(RUN.samples.tobytes()[:-3])
    assert main(DECODE) == 0
    assert "warning" in capsys.readouterr().err


def test_ctrl_c_on_a_silent_pipe_keeps_the_output():
    command = [
        "smccm",
        "decode",
        "-",
        "--format",
        "cf32",
        "--code",
        "gold31:7",
        "--symbols",
        "out",
        "--json",
    ]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(crowd(10_000).samples.tobytes())
        process.stdin.flush()
        wait_until(lambda: Path("out").exists() and Path("out").stat().st_size > 0)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        assert json.load(process.stdout)["symbols"] == len(symbols_in("out")) > 0


def test_demo_ranks_the_receivers_and_plots(capsys):
    assert main(["demo"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines() if " dB " in line][-4:]
    rake, sg, rls, ideal = (float(row[row.index("dB") - 1]) for row in rows)
    assert rake + 8 < sg < rls < ideal < rls + 2
    assert Path("smccm-demo.png").read_bytes().startswith(b"\x89PNG")


def test_audio_decodes_with_an_offset(capsys):
    baseband = transmit(CODE, PAYLOADS, samples_per_chip=8, rolloff=0.35)
    audio = (baseband * np.exp(2j * np.pi * 9000 / 48000 * np.arange(len(baseband)))).real
    wavfile.write("in.wav", 48000, (8000 * audio / np.abs(audio).max()).astype(np.int16))
    command = ["decode", "in.wav", "--code", "gold31:7", "--chip-rate", "6000", "--rolloff", "0.35"]
    assert main(command) == 2
    assert "--offset" in capsys.readouterr().err
    assert main([*command, "--offset", "9e3", "--packets", "out"]) == 0
    assert Path("out").read_bytes() == b"".join(PAYLOADS)


def test_a_negative_offset(capsys):
    samples = transmit(CODE, PAYLOADS, **RADIO)
    samples *= np.exp(-0.4j * np.pi * np.arange(len(samples)))
    samples.tofile("in.cf32")
    rates = ["--sample-rate", "2.5e6", "--chip-rate", "1e6", "--rolloff", "0.35"]
    assert report(capsys, *DECODE, *rates, "--offset", "-5e5")["locked"]
    assert main([*DECODE, *rates, "--offset", "2e6"]) == 2


def test_generated_faults_are_recorded_and_jammers_reported(capsys):
    assert main(["generate", "plain", "--length", "10"]) == 0
    assert main(["generate", "test", "--length", "900", "--fault", "fm", "--fault", "ramp"]) == 0
    command = capsys.readouterr().out.splitlines()[-1].split()[1:]
    plain, faulty = (sigmf.sigmffile.fromfile(name).get_global_field for name in ("plain", "test"))
    assert [get("core:extensions")[0]["version"] for get in (plain, faulty)] == ["1.0.0", "1.1.0"]
    assert "jammer" not in plain("smccm:scenario")
    assert faulty("smccm:scenario")["jammer"] == "fm"
    assert report(capsys, *command)["jammed_samples"] > 60_000
    main([*command, "--keep-jammers"])
    assert "jammers removed" not in capsys.readouterr().out
