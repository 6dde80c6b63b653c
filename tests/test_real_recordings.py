# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals that others made: Microsoft Sora's 802.11b, Daniel Estévez's NB-IoT, and satellites from
PocketSDR, GNSS-SDR and the ION metadata working group."""

import json
import runpy
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import smccm
from gnuradio.smccm.cli import main
from signals import sinr_db
from third_party import recording_path

EXAMPLES = Path(__file__).parents[1] / "examples"
wifi = runpy.run_path(str(EXAMPLES / "decode_wifi.py"))
WIFI_FILES = ["1long44", "2long44", "2short44"]


def frame():
    return bytes.fromhex(recording_path("wifi/frame.txt").read_text())


@pytest.mark.parametrize("name", WIFI_FILES)
@pytest.mark.parametrize("timing", [[], ["--start", "26"]])
def test_wifi_files_as_they_are(name, timing, tmp_path):
    command = ["decode", str(recording_path(f"wifi/{name}.mf.bin")), "--format", "ci8", *timing]
    command += ["--code", "barker11", "--samples-per-chip", "4", "--symbols", str(tmp_path / "out")]
    assert main(command) == 0
    assert wifi["find_frame"](np.fromfile(tmp_path / "out", np.complex64)) == frame()


@pytest.mark.parametrize("name", WIFI_FILES)
@pytest.mark.parametrize(("noise_db", "interfere"), [(0, False), (None, True), (-10, True)])
def test_wifi_files_impaired(name, noise_db, interfere):
    clean = wifi["read"](recording_path(f"wifi/{name}.mf.bin"))
    correlator_frames = 0
    for seed in range(10):
        samples = wifi["impair"](clean, noise_db, interfere, seed)
        correlator_frames += any(map(wifi["find_frame"], wifi["correlate"](samples)))
        for start in (None, 26):
            receiver = smccm.Receiver(wifi["BARKER"], samples_per_chip=4, start_sample=start)
            assert wifi["find_frame"](receiver.process(samples, final=True)[0].symbols) == frame()
    assert correlator_frames == (0 if interfere else 10)


def run_example(name, *arguments):
    command = [sys.executable, EXAMPLES / name, *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def test_the_wifi_example_on_one_buried_frame():
    said = run_example("decode_wifi.py", recording_path("wifi/2long44.mf.bin"), "--interfere")
    assert "correlator: no frame" in said and frame().hex(" ") in said


@pytest.mark.parametrize("rate", ["11e6", "20e6"])
def test_a_train_of_wifi_frames_becomes_a_pcap(rate, tmp_path):
    inputs = [recording_path(f"wifi/{name}.mf.bin") for name in WIFI_FILES]
    train, pcap = tmp_path / "train.cf32", tmp_path / "out.pcap"
    run_example("make_wifi_train.py", train, *inputs, "--frames", 12, "--sample-rate", rate)
    run_example("decode_wifi.py", train, "--sample-rate", rate, "--pcap", pcap)
    data = pcap.read_bytes()
    assert struct.unpack("<I16xI", data[:24]) == (0xA1B2C3D4, 127)
    _, times_us, _, _, flags, rates, frames = zip(
        *struct.iter_unpack("<4I8x2B114s", data[24:]), strict=True
    )
    assert (frames, rates, flags) == (12 * (frame(),), 4 * (2, 4, 4), 4 * (0x10, 0x10, 0x12))
    assert np.diff(times_us[::3]) == pytest.approx(1104 + 648 + 552 + 30, abs=3)


@pytest.mark.parametrize(
    "arguments",
    [
        ["ci8.sigmf-meta"],
        ["cu8.sigmf-data"],
        ["ci16be-two-captures.sigmf-meta"],
        ["ci8-archive.sigmf"],
        ["two-channel.sigmf-meta", "--channel", "1"],
    ],
)
def test_wifi_wrapped_as_sigmf(arguments, tmp_path):
    command = ["decode", str(recording_path(f"sigmf/sora_wrapped/{arguments[0]}")), *arguments[1:]]
    command += ["--code", "barker11", "--chip-rate", "11e6", "--symbols", str(tmp_path / "out")]
    assert main(command) == 0
    assert wifi["find_frame"](np.fromfile(tmp_path / "out", np.complex64)) == frame()


@pytest.mark.parametrize(
    ("code", "rate", "modulation"),
    [
        ("gold31:7", "1", "qpsk"),
        ("gold31:7", "2.5", "qpsk"),
        ("barker11", "4", "qpsk"),
        ("barker11", "1", "bpsk"),
        ("gps:1", "1", "bpsk"),
    ],
)
def test_nb_iot_does_not_lock(code, rate, modulation):
    path = recording_path("sigmf/nbiot/V16-beacon-NB-IoT-uplink.sigmf-meta")
    options = ["--code", code, "--samples-per-chip", rate, "--modulation", modulation]
    assert main(["decode", str(path), *options]) == 1


@pytest.mark.parametrize("prn", [16, 24, 26, 29, 31, 32])
def test_gps(prn, tmp_path, capsys):
    satellites = json.loads(recording_path("gps/expected.json").read_text())
    (expected,) = (each for each in satellites if each["prn"] == prn)
    command = ["decode", str(recording_path("gps/L1_20211202_084700_4MHz_IQ.bin")), "--json"]
    command += ["--format", "ci8", "--conjugate", "--sample-rate", "4e6", "--chip-rate", "1.023e6"]
    command += ["--code", f"gps:{prn}", "--modulation", "bpsk", "--max-offset", "5000"]
    assert main([*command, "--symbols", str(tmp_path / "out")]) == (0 if expected["present"] else 1)
    if not expected["present"]:
        return
    found = json.loads(capsys.readouterr().out)
    assert found["long_code_path"]
    assert found["carrier_offset_hz"] == pytest.approx(expected["doppler_hz"], abs=5)
    first_period = round((found["first_sample"] - expected["code_start_sample"]) / 4000)
    bits = np.array([1 - 2 * int(bit) for bit in expected["bits"]])
    symbols = np.fromfile(tmp_path / "out", np.complex64)[
        expected["first_bit_edge"] - first_period :
    ]
    periods = symbols[: 20 * len(bits)].reshape(-1, 20)
    assert abs(np.sign(periods.real.sum(axis=1)) @ bits) == len(bits)
    stripped = periods * bits[:, None]
    assert 10 * np.log10(abs(stripped.mean()) ** 2 / stripped.var()) > expected["esn0_db"] - 0.5


def decode_satellite(capsys, path, *options):
    command = ["decode", str(recording_path(path)), "--modulation", "bpsk", "--max-offset", "5000"]
    assert main([*command, *options, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("prn", "carrier_hz", "correlator_db"), [(27, -861, 23.6), (8, 1547, 15.3), (120, 663, 15.0)]
)
def test_a_drifting_oscillator(prn, carrier_hz, correlator_db, tmp_path, capsys):
    options = ["--format", "ci16", "--sample-rate", "5e6", "--chip-rate", "1.023e6"]
    options += ["--code", f"gps:{prn}", "--symbols", str(tmp_path / "out")]
    found = decode_satellite(capsys, "gps-bladerf/20170911_1118Z.dat", *options)
    assert found["carrier_offset_hz"] == pytest.approx(carrier_hz, abs=15)
    symbols = np.fromfile(tmp_path / "out", np.complex64)
    assert len(symbols) >= 199
    assert sinr_db(symbols, np.sign(symbols.real)) > correlator_db - 0.5


@pytest.mark.parametrize(("channel", "correlator_db"), [(0, 15.9), (4, 16.6)])
def test_glonass(channel, correlator_db, capsys):
    options = ["--format", "ci8", "--sample-rate", "6.625e6", "--chip-rate", "511e3"]
    options += ["--code", "glonass", "--offset", str(437.5e3 * channel)]
    path = "glonass/NT1065_GLONASS_L2_20160831_fs6625e6_if0e3_4ms.bin"
    assert decode_satellite(capsys, path, *options)["sinr_db"] > correlator_db - 0.5


def test_a_real_if_with_lost_samples(capsys):
    options = ["--format", "ri8", "--sample-rate", "24e6", "--chip-rate", "1.023e6"]
    options += ["--code", "gps:32", "--offset", "6e6"]
    found = decode_satellite(capsys, "gps-real-if/L1_20211201_054600_24MHz_I.bin", *options)
    assert (found["locks"], found["symbols"] >= 99, found["sinr_db"] > 18) == (3, True, True)
