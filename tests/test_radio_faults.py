# SPDX-License-Identifier: GPL-3.0-or-later
"""`smccm rx` and `tx` on a simulated radio with the habits and the failures of real ones."""

import os
import pty
import re
import signal
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest
import soapy_device
from gnuradio.smccm.cli import main
from scipy.signal import welch
from soapy_device import SIGNAL, command, outcome, radio, random_payloads, wait_for_size, write_air

pytestmark = soapy_device.needs_driver

CODE = ["--code", "gold31:7"]
RECORDER = "driver=simulated,record=air.cf32"


def run(folder, *arguments):
    with command(folder, *arguments) as process:
        return outcome(process)


def decode_air(folder, *options):
    return main(["decode", str(folder / "air.cf32"), *CODE, *map(str, [*SIGNAL, *options])])


@pytest.mark.parametrize("mode", [[], ["--burst", "--fec", "convolutional"]])
def test_a_file_survives_a_deep_queue_at_1_mhz(tmp_path, mode):
    (data,) = random_payloads(1, 40 * 32)
    (tmp_path / "sent").write_bytes(data)
    slow = ["--sample-rate", 1e6]
    options = [*radio(RECORDER + ",whole_mhz=1"), *slow, "--numbered", "--packet-bytes", 32, *mode]
    sent = run(tmp_path, "tx", "sent", *CODE, *options)
    assert (sent.returncode, sent.stdout) == (0, "sent 40 packets\n"), sent
    assert len(sent.stderr.splitlines()) == 1  # the gain, and no complaint of the sink's

    # Without a duration, it stops because the file is whole.
    air = radio("driver=simulated,play=air.cf32,noise=0.3,hasty=1")
    got = run(tmp_path, "rx", *CODE, *air, *slow, "--file", "got")
    assert got.returncode == 0 and "whole" in got.stdout, got
    assert (tmp_path / "got").read_bytes() == data


def test_a_burst_leaves_the_radio_while_the_pipe_is_silent(tmp_path):
    with command(tmp_path, "tx", "-", *CODE, *radio(RECORDER + ",bursts=ends"), "--burst") as tx:
        for count, line in enumerate(["one\n", "two\n"], 1):
            tx.stdin.write(line)
            tx.stdin.flush()
            wait_for_size(tmp_path / "air.cf32", count * 8 * 600_000, tx)
        tx.send_signal(signal.SIGINT)
        tx.wait(soapy_device.PATIENCE_SECONDS)
    air = np.fromfile(tmp_path / "air.cf32", np.complex64)
    assert np.count_nonzero(air) < 2 * 124 * (64 + 64)
    lengths = np.diff(np.loadtxt(tmp_path / "ends"), prepend=0)
    assert list(lengths[-4:]) == [124 * (60 + 64), 1 << 17] * 2  # each, and the silence after it
    assert decode_air(tmp_path, "--packets", tmp_path / "got") == 0
    assert (tmp_path / "got").read_text() == "one\ntwo\n"


BURST_SCRIPT = """
from gnuradio import gr, smccm, soapy

radio = soapy.sink("driver=simulated,bursts=ends", "fc32", 1, "", "", [""], [""])
transmitter = smccm.cdma_transmitter(smccm.codes.load("gold31:7"), burst=True)
flowgraph = gr.top_block()
flowgraph.connect(transmitter, radio)
transmitter.send(bytes(100))
transmitter.finish()
flowgraph.run()
"""


def test_the_blocks_first_burst_gets_through_the_soapy_sink(tmp_path):
    with soapy_device.started(tmp_path, "-c", BURST_SCRIPT) as process:
        assert outcome(process).returncode == 0
    lengths = np.diff(np.loadtxt(tmp_path / "ends"), prepend=0)
    assert list(lengths[-2:]) == [31 * (60 + 448), 3_000_000]  # and the silence after it


def test_peaks_are_limited_and_a_high_default_gain_is_named(tmp_path):
    (tmp_path / "sent").write_bytes(bytes(500))
    options = [*radio(RECORDER + ",boot_gain=40"), "--modulation", "bpsk", "--amplitude", 0.8]
    result = run(tmp_path, "tx", "sent", *CODE, *options)
    limited, gain, high = result.stderr.splitlines()
    assert "limited to --amplitude 0.6" in limited and "gain 40 dB" in gain and "--gain" in high
    hz, density = welch(
        np.fromfile(tmp_path / "air.cf32", np.complex64)[:500_000], 2e6, return_onesided=False
    )
    assert density[np.abs(hz) > 400e3].sum() < 1e-4 * density.sum()


@pytest.mark.parametrize("rate", [["--sample-rate", 8e6], ["--samples-per-chip", 2.083333]])
def test_a_listed_rate_is_met_to_the_digit(tmp_path, rate):
    device = ["--device", "driver=simulated,whole_mhz=1", "--frequency", 1e9]
    result = run(tmp_path, "rx", *CODE, *device, *rate, "--chip-rate", 3.84e6, "--duration", 0.01)
    assert result.returncode == 1 and "no lock" in result.stderr, result


def test_a_failing_radio_gives_one_message_and_what_came_is_kept(tmp_path):
    sent = random_payloads(3, 50)
    write_air(tmp_path / "air.cf32", sent)
    said = {
        "start-throw": "did not start .no buffer.",
        "silence": "no samples for 4 s",
        "error": "no samples for 4 s .*STREAM_ERROR",
        "throw": "no samples for 4 s .unplugged.",
        "hang": "no samples for 4 s",
    }
    with ExitStack() as stack:  # together, since each has to wait
        runs = []
        for fault in said:
            options = [
                *CODE,
                *radio(f"driver=simulated,play=air.cf32,fault={fault},fault_at=300000"),
            ]
            for words in (["rx", "--packets", fault], ["tx", "-"]):
                runs.append((fault, stack.enter_context(command(tmp_path, *words, *options))))
        for fault, process in runs:
            process.wait(soapy_device.PATIENCE_SECONDS)  # with its input still open
            result = outcome(process)
            (message,) = (
                line for line in result.stderr.splitlines() if "transmit gain" not in line
            )
            assert result.returncode == 2 and re.search(said[fault], message), result
            assert "sent" not in result.stdout and len(result.stdout) < 200
    assert (tmp_path / "hang").read_bytes() == b"".join(sent)


@pytest.mark.parametrize("words", [["rx"], ["tx", "-"]])
@pytest.mark.parametrize("fault", ["hang", "open-hang"])
def test_ctrl_c_works_on_a_radio_that_hangs(tmp_path, words, fault):
    with command(tmp_path, *words, *CODE, *radio(f"{RECORDER},fault={fault}")) as process:
        wait_for_size(tmp_path / "air.cf32", 0, process)
        process.send_signal(signal.SIGINT)
        process.wait(soapy_device.PATIENCE_SECONDS)
        result = outcome(process)
    stopped = {"rx": 1, "tx": 130}[words[0]]
    assert result.returncode == (stopped if fault == "hang" else -signal.SIGINT), result


def test_rx_shows_a_live_line_on_a_terminal(tmp_path):
    write_air(tmp_path / "air.cf32", random_payloads(40, 100))
    air = radio("driver=simulated,play=air.cf32,overflow_at=200000")
    words = map(str, ["rx", *CODE, *air, "--gain", 6, "--duration", 1.1])
    screen, terminal = pty.openpty()
    result = subprocess.run(
        [sys.executable, "-c", soapy_device.LAUNCH, *words],
        cwd=tmp_path,
        env=soapy_device.isolated_environment(tmp_path),
        stdout=subprocess.PIPE,
        stderr=terminal,
        text=True,
        timeout=soapy_device.PATIENCE_SECONDS,
    )
    shown = os.read(screen, 1 << 16).decode()
    os.close(screen)
    os.close(terminal)
    line = (
        r"locked, SINR \d+\.\d dB, [1-9]\d* packets, 1 overflows, clipping [1-9][\d.]*%, load \d+%"
    )
    assert re.search(line, shown) and "sO" not in shown, shown
    assert "overflows: 1" in result.stdout and "lower the radio's gain" in result.stdout
