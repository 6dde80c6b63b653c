# SPDX-License-Identifier: GPL-3.0-or-later
"""`smccm rx`, `smccm tx` and the receiver block, behind GNU Radio's own Soapy blocks."""

import json
import signal

import numpy as np
import pytest
import soapy_device
from signals import noise
from soapy_device import (
    CENTRE_HZ,
    SIGNAL,
    outcome,
    radio,
    random_payloads,
    wait_for_size,
    write_air,
)
from soapy_device import command as smccm

pytestmark = soapy_device.needs_driver

WEAK, STRONG = "gold31:7", "gold31:12"
SAMPLES_PER_SYMBOL = 31 * 4
OVERFLOW_AT = 500_000
OVERFLOWING = f"driver=simulated,play=air.cf32,noise=0.2,overflow_at={OVERFLOW_AT}"

RECEIVER_BLOCK_SCRIPT = """
import json, sys
import pmt
from gnuradio import blocks, gr, smccm, soapy

radio = soapy.source(sys.argv[1], "fc32", 1, "", "", [""], [""])
radio.set_sample_rate(0, 2e6)
receiver = smccm.cdma_receiver(smccm.codes.load("gold31:7"), samples_per_chip=4, rolloff=0.35)
symbols, packets = blocks.vector_sink_c(), blocks.message_debug()
flowgraph = gr.top_block()
flowgraph.connect(radio, blocks.head(gr.sizeof_gr_complex, 1_400_000), receiver, symbols)
flowgraph.msg_connect(receiver, "packets", packets, "store")
flowgraph.run()
events = [pmt.to_python(tag.value) for tag in symbols.tags() if str(tag.key) in ("lock", "unlock")]
pdus = [pmt.to_python(packets.get_message(n)) for n in range(packets.num_messages())]
print(json.dumps([[(e["event"], e["sample"]) for e in events], [bytes(p[1]).hex() for p in pdus]]))
"""


def assert_only_the_gap_is_missing(received, sent):
    """A gap costs the packet that it cuts, and at most the one after."""
    cut = (OVERFLOW_AT // SAMPLES_PER_SYMBOL - 480) // (4 * (len(sent[0]) + 12))
    assert received in (sent[:cut] + sent[cut + 1 :], sent[:cut] + sent[cut + 2 :])


def test_two_transmitters_15_db_apart_both_deliver_their_files(tmp_path):
    files = random_payloads(2, 3000)
    (tmp_path / "weak.bin").write_bytes(files[0])
    (tmp_path / "strong.bin").write_bytes(files[1])
    weak = [*radio("driver=simulated,record=weak.cf32", 2100), "--gain", -15, "--code", WEAK]
    strong = [*radio("driver=simulated,record=strong.cf32", -3400), "--gain", 0, "--code", STRONG]
    with (
        smccm(tmp_path, "tx", "weak.bin", *weak) as first,
        smccm(tmp_path, "tx", "strong.bin", *strong) as second,
    ):
        for sent in map(outcome, (first, second)):
            assert (sent.returncode, sent.stdout) == (0, "sent 12 packets\n"), sent
    on_air = [np.fromfile(tmp_path / f"{name}.cf32", np.complex64) for name in ("weak", "strong")]
    assert 20 * np.log10(on_air[1][: 10**6].std() / on_air[0][: 10**6].std()) == pytest.approx(
        15, abs=0.1
    )

    seconds = max(map(len, on_air)) / soapy_device.SAMPLE_RATE_HZ
    air = radio("driver=simulated,play=weak.cf32:strong.cf32,noise=0.1")  # the weak RMS is 0.09
    options = ["--code", WEAK, "--code", STRONG, "--packets", "got.bin", "--duration", seconds]
    with smccm(tmp_path, "rx", *air, *options, "--json") as process:
        received = outcome(process)
    assert received.returncode == 0, received
    assert [(tmp_path / f"got.{index}.bin").read_bytes() for index in (0, 1)] == files
    offsets_hz = [code["carrier_offset_hz"] for code in json.loads(received.stdout)["codes"]]
    assert offsets_hz == pytest.approx([2100, -3400], abs=50)


def test_rx_takes_a_radios_channels_as_antennas(tmp_path):
    sent = random_payloads(10, 100)
    write_air(tmp_path / "air.cf32", sent)
    user = np.fromfile(tmp_path / "air.cf32", np.complex64)
    jammer = noise(len(user), power=100)
    heard = np.outer(user, [1, 0, 1j]) + np.outer(jammer, [1, 1, -1])
    (heard / 100).astype(np.complex64).tofile(tmp_path / "air.cf32")
    air = radio("driver=simulated,channels=3,play=air.cf32,noise=0.002", offset_hz=3000)
    options = ["--code", WEAK, "--packets", "got.bin", "--duration", 0.35, "--json", "--gain", 3]
    with smccm(tmp_path, "rx", *air, *options, "--channel", "0,2") as process:
        received = outcome(process)
    assert received.returncode == 0 and "coherent" not in received.stderr, received
    assert (tmp_path / "got.bin").read_bytes() == b"".join(sent)
    first, last = json.loads(received.stdout)["antennas"]["each"]
    assert (first["alone_sinr_db"], last["name"]) == (None, "2")
    assert first["input_db"] == pytest.approx(last["input_db"], abs=0.2)
    with smccm(tmp_path, "rx", *air, *options, "--channel", "0,3") as process:
        refused = outcome(process)
    assert refused.returncode == 2 and "has no channel 3: it has 3" in refused.stderr, refused


def test_rx_locks_again_after_an_overflow(tmp_path):
    sent = random_payloads(20, 100)
    write_air(tmp_path / "air.cf32", sent)
    options = ["--code", WEAK, "--packets", "got.bin", "--duration", 0.7, "--json"]
    with smccm(tmp_path, "rx", *radio(OVERFLOWING), *options) as process:
        received = outcome(process)
    assert received.returncode == 0, received
    report = json.loads(received.stdout)
    assert (report["locks"], report["overflows"]) == (2, 1)
    data = (tmp_path / "got.bin").read_bytes()
    assert_only_the_gap_is_missing([data[n : n + 100] for n in range(0, len(data), 100)], sent)


def test_the_receiver_block_unlocks_at_an_overflow_and_locks_again(tmp_path):
    sent = random_payloads(20, 100)
    write_air(tmp_path / "air.cf32", sent)
    with soapy_device.started(tmp_path, "-c", RECEIVER_BLOCK_SCRIPT, OVERFLOWING) as process:
        result = outcome(process)
    assert result.returncode == 0, result
    events, packets = json.loads(result.stdout.splitlines()[-1])  # GNU Radio logs there too
    assert [name for name, _ in events[:3]] == ["lock", "unlock", "lock"]
    # Only the radio's tag can tell this soon; the lock detector needs many symbols.
    assert events[1][1] == pytest.approx(OVERFLOW_AT, abs=3 * SAMPLES_PER_SYMBOL)
    assert_only_the_gap_is_missing(list(map(bytes.fromhex, packets)), sent)


def test_rx_that_falls_behind_thins_its_search_and_keeps_its_user(tmp_path):
    sent = random_payloads(20, 100)
    write_air(tmp_path / "air.cf32", sent)
    absent = [word for index in range(8, 16) for word in ("--code", f"gold31:{index}")]
    options = ["--code", WEAK, *absent, "--packets", "got.bin", "--duration", 1, "--json"]
    air = radio("driver=simulated,play=air.cf32,hasty=1")
    with smccm(tmp_path, "rx", *air, *options, "--max-offset", 100e3) as process:
        result = outcome(process)
    assert result.returncode == 0 and "thins its search" in result.stderr, result
    assert json.loads(result.stdout)["thinned_search_samples"] > 0
    assert (tmp_path / "got.0.bin").read_bytes() == b"".join(sent)


def test_rx_on_noise_exits_1(tmp_path):
    options = ["--code", WEAK, "--duration", 0.05]
    with smccm(tmp_path, "rx", *radio("driver=simulated,noise=1"), *options) as process:
        result = outcome(process)
    assert result.returncode == 1 and "no lock" in result.stderr, result


def test_ctrl_c_stops_rx_and_keeps_its_output(tmp_path):
    sent = random_payloads(10, 100)
    write_air(tmp_path / "air.cf32", sent)
    air = radio("driver=simulated,play=air.cf32,noise=0.2")
    with smccm(tmp_path, "rx", *air, "--code", WEAK, "--packets", "got.bin") as process:
        wait_for_size(tmp_path / "got.bin", 1000, process)
        process.send_signal(signal.SIGINT)
        result = outcome(process)
    assert (result.returncode, result.stderr) == (0, "") and "10 packets" in result.stdout, result
    assert (tmp_path / "got.bin").read_bytes() == b"".join(sent)


@pytest.mark.parametrize("file", ["long.bin", "-"])
def test_ctrl_c_stops_tx(tmp_path, file):
    data = random_payloads(1, 1_000_000)[0]
    (tmp_path / "long.bin").write_bytes(data)
    air = radio("driver=simulated,record=air.cf32")
    with smccm(tmp_path, "tx", file, *air, "--code", WEAK) as process:
        process.stdin.write("a line, and then a silent pipe\n")
        process.stdin.flush()
        wait_for_size(tmp_path / "air.cf32", 8 * 1_000_000, process)
        process.send_signal(signal.SIGINT)
        process.wait(soapy_device.PATIENCE_SECONDS)  # with its input still open
        result = outcome(process)
    assert result.returncode == 130 and "stopped" in result.stdout, result
    assert result.stderr == "transmit gain 0 dB, of -60 to 60\n"

    with smccm(
        tmp_path, "decode", "air.cf32", *SIGNAL, "--code", WEAK, "--packets", "got"
    ) as decode:
        assert outcome(decode).returncode == 0
    got = (tmp_path / "got").read_bytes()
    assert got and got == (b"a line, and then a silent pipe\n" if file == "-" else data[: len(got)])


RECORDER = "driver=simulated,record=air.cf32"


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (["--frequency", CENTRE_HZ, *SIGNAL], "--device"),
        (["--device", RECORDER, *SIGNAL], "--frequency"),
        (radio("record=air.cf32"), "driver=NAME"),
        (radio(RECORDER, -CENTRE_HZ), "--frequency"),
        (radio(RECORDER + ",stuck=1", 1e6), "is on 433.92M, and did not take --frequency 434.92M"),
        ([*radio(RECORDER), "--gain", 61], "between -60 and 60"),
        ([*radio(RECORDER), "--antenna", "RX2"], "RX2"),
        ([*radio(RECORDER), "--sample-rate", 2_000_400], "runs at 2000000 Hz"),
        ([*radio(RECORDER + ",whole_mhz=1"), "--sample-rate", 2.4e6], "--sample-rate 2000000"),
    ],
)
def test_tx_sends_nothing_unless_the_radio_is_set_as_asked(tmp_path, options, named):
    with smccm(tmp_path, "tx", "-", "--code", WEAK, *options) as process:
        result = outcome(process)
    assert result.returncode == 2 and named in result.stderr.splitlines()[-1], result
    assert not (tmp_path / "air.cf32").exists()


@pytest.mark.parametrize("command", [["rx", "--packets", "kept.bin"], ["tx", "kept.bin"]])
def test_a_missing_driver_gives_one_message(tmp_path, command):
    (tmp_path / "kept.bin").write_bytes(b"kept")
    with smccm(tmp_path, *command, *radio("driver=absent"), "--code", WEAK) as process:
        result = outcome(process)
    (message,) = result.stderr.splitlines()
    assert result.returncode == 2 and "driver=absent" in message and "soapysdr-module" in message
    assert (tmp_path / "kept.bin").read_bytes() == b"kept"
