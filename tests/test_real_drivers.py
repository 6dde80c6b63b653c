# SPDX-License-Identifier: GPL-3.0-or-later
"""`smccm tx`, `smccm rx` and the blocks, through the real HackRF and RTL-SDR drivers.

The stand-ins pace themselves, so runs go side by side to save time.
"""

import json
from contextlib import ExitStack

import pytest
import real_drivers
from real_drivers import command, options, packets_in, variables, wait_for_packets
from soapy_device import outcome, random_payloads, started

pytestmark = real_drivers.needs_real_drivers

RATES_HZ = (1e6, 2e6, 8e6, 20e6)
RTL_SDR_RATES_HZ = (1e6, 2e6)
#: Enough to fill the driver's queue at each rate, where a write then has to wait.
PACKETS = {1e6: 120, 2e6: 60, 8e6: 16, 20e6: 8}
PACKET_BYTES = 80


def sent_at(rate_hz):
    return random_payloads(PACKETS[rate_hz], PACKET_BYTES)


@pytest.mark.parametrize("mode", [[], ["--burst"]], ids=["steady", "bursts"])
def test_every_packet_goes_from_tx_to_rx(tmp_path, mode):
    with ExitStack() as stack:
        senders = {}
        for rate_hz in RATES_HZ:
            (tmp_path / f"{rate_hz}.bin").write_bytes(b"".join(sent_at(rate_hz)))
            words = [
                *options("hackrf", rate_hz),
                "--packet-bytes",
                PACKET_BYTES,
                "--numbered",
                *mode,
            ]
            tx = command(tmp_path, "tx", f"{rate_hz}.bin", *words, air=f"{rate_hz}.ci8")
            senders[rate_hz] = stack.enter_context(tx)
        for rate_hz, sent in zip(senders, map(outcome, senders.values()), strict=True):
            assert sent.stdout == f"sent {PACKETS[rate_hz]} packets\n", sent
            assert sent.returncode == 0 and "warning" not in sent.stderr, sent
            assert len(packets_in(tmp_path / f"{rate_hz}.ci8", rate_hz)) == PACKETS[rate_hz]

        receivers = {}
        for driver, rates_hz in (("hackrf", RATES_HZ), ("rtlsdr", RTL_SDR_RATES_HZ)):
            for rate_hz in rates_hz:
                words = [*options(driver, rate_hz), "--file", f"{driver}{rate_hz}", "--json"]
                rx = command(tmp_path, "rx", *words, air=f"{rate_hz}.ci8")
                receivers[driver, rate_hz] = stack.enter_context(rx)
        for (driver, rate_hz), process in receivers.items():
            got = outcome(process)
            assert got.returncode == 0 and json.loads(got.stdout)["overflows"] == 0, got
            assert (tmp_path / f"{driver}{rate_hz}").read_bytes() == b"".join(sent_at(rate_hz))


@pytest.mark.parametrize("mode", [[], ["--burst"]], ids=["steady", "bursts"])
def test_each_line_of_a_slow_pipe_leaves_before_the_next_comes(tmp_path, mode):
    lines = ["one\n", "two\n"]
    with ExitStack() as stack:
        senders = {
            rate_hz: stack.enter_context(
                command(tmp_path, "tx", "-", *options("hackrf", rate_hz), *mode, air=f"{rate_hz}")
            )
            for rate_hz in RATES_HZ
        }
        for count, line in enumerate(lines, 1):
            for process in senders.values():
                process.stdin.write(line)
                process.stdin.flush()
            for rate_hz, process in senders.items():
                wait_for_packets(tmp_path / f"{rate_hz}", rate_hz, count, process)
        for process in senders.values():
            process.stdin.close()
            process.stdin = None
        for rate_hz, sent in zip(senders, map(outcome, senders.values()), strict=True):
            assert sent.stdout == "sent 2 packets\n" and "warning" not in sent.stderr, sent
            assert packets_in(tmp_path / f"{rate_hz}", rate_hz) == list(map(str.encode, lines))


@pytest.mark.parametrize("mode", [[], ["--burst"]], ids=["steady", "bursts"])
def test_tx_warns_if_the_radio_ran_dry(tmp_path, mode):
    (tmp_path / "sent").write_bytes(bytes(40 * PACKET_BYTES))
    words = [*options("hackrf", 8e6), "--packet-bytes", PACKET_BYTES, *mode]
    with command(tmp_path, "tx", "sent", *words, ANTENNA_STALL="8", ANTENNA_MOST_HZ="8e6") as tx:
        sent = outcome(tx)
    assert "ran out of samples" in sent.stderr and "packets may be lost" in sent.stderr, sent


BLOCK_SCRIPT = """
import sys
from gnuradio import gr, smccm, soapy

rate_hz, burst = float(sys.argv[1]), sys.argv[2] == "True"
radio = soapy.sink("driver=hackrf", "fc32", 1, "", "", [""], [""])
radio.set_sample_rate(0, rate_hz)
radio.set_frequency(0, 433.92e6)
transmitter = smccm.cdma_transmitter(
    smccm.codes.load("gold31:7"), samples_per_chip=rate_hz / 500e3, rolloff=0.35, burst=burst
)
flowgraph = gr.top_block()
flowgraph.connect(transmitter, radio)
flowgraph.start()
for line in sys.stdin:
    transmitter.send(bytes.fromhex(line))
transmitter.finish()
flowgraph.wait()
"""


@pytest.mark.parametrize("burst", [False, True], ids=["steady", "bursts"])
def test_the_blocks_packets_leave_at_once_and_to_the_last(tmp_path, burst):
    with ExitStack() as stack:
        senders = {}
        for rate_hz in RATES_HZ:
            air = variables(tmp_path, air=f"{rate_hz}")
            script = started(tmp_path, "-c", BLOCK_SCRIPT, rate_hz, burst, **air)
            senders[rate_hz] = stack.enter_context(script)
            print(b"first".hex(), file=senders[rate_hz].stdin, flush=True)
        for rate_hz, process in senders.items():
            wait_for_packets(tmp_path / f"{rate_hz}", rate_hz, 1, process)
            process.stdin.writelines(payload.hex() + "\n" for payload in sent_at(rate_hz))
            process.stdin.close()
            process.stdin = None
        for rate_hz, process in senders.items():
            assert outcome(process).returncode == 0
            assert packets_in(tmp_path / f"{rate_hz}", rate_hz) == [b"first", *sent_at(rate_hz)]


@pytest.mark.parametrize(
    ("words", "driver", "frequency", "said"),
    [
        (["tx", "-"], "hackrf", "433.92", "for megahertz write 433.92M"),
        (["tx", "-"], "hackrf", "433920", "from 1M to 7.25G"),
        (["tx", "-"], "hackrf", "9G", "from 1M to 7.25G"),
        (["tx", "-"], "rtlsdr", "433.92M", "cannot transmit"),
        (["rx"], "rtlsdr", "5.8G", "to 1.764G"),
        (["rx"], "hackrf", "2400", "write 2400M"),
    ],
)
def test_a_frequency_out_of_range_is_refused(tmp_path, words, driver, frequency, said):
    with command(tmp_path, *words, *options(driver, 2e6, frequency)) as process:
        refused = outcome(process)
    assert refused.returncode == 2 and said in refused.stderr.splitlines()[-1], refused
    assert not (tmp_path / "air.ci8").exists()


RETUNING_SCRIPT = """
import time
from gnuradio import blocks, gr, smccm, soapy

radio = soapy.source("driver=rtlsdr", "fc32", 1, "", "", [""], [""])
radio.set_sample_rate(0, 2e6)
radio.set_frequency(0, 433.92e6)
receiver = smccm.cdma_receiver(smccm.codes.load("gold31:7"), samples_per_chip=4, rolloff=0.35)
packets = blocks.message_debug()
flowgraph = gr.top_block()
flowgraph.connect(radio, receiver)
flowgraph.msg_connect(receiver, "packets", packets, "store")
flowgraph.start()
while packets.num_messages() < 1:
    time.sleep(0.01)
radio.set_frequency(0, 434.02e6)
while packets.num_messages() < 60:
    time.sleep(0.01)
flowgraph.stop()
flowgraph.wait()
"""


def test_the_receiver_block_follows_a_retune(tmp_path):
    (tmp_path / "sent").write_bytes(bytes(200 * PACKET_BYTES))
    signal = options("hackrf", 2e6)[4:]
    words = ["tx", "sent", "--output", "air", "--packet-bytes", PACKET_BYTES, *signal]
    with command(tmp_path, *words) as process:
        assert outcome(process).returncode == 0
    real_drivers.save_as_air(tmp_path / "air.sigmf-data", tmp_path / "air.ci8")
    with started(tmp_path, "-c", RETUNING_SCRIPT, **variables(tmp_path)) as process:
        assert outcome(process).returncode == 0
