# SPDX-License-Identifier: GPL-3.0-or-later
"""Every GRC example, compiled by grcc and run."""

import contextlib
import json
import pickle
import select
import shutil
import signal
import socket
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import real_drivers
import soapy_device
import yaml
from soapy_device import needs_driver, outcome, random_payloads, started, write_air
from sound_loopback import loopback, needs_pulseaudio

ROOT = Path(__file__).resolve().parents[1]
BLOCKS = [path.name.split(".")[0].removeprefix("smccm_") for path in ROOT.glob("grc/*.yml")]


def grcc(folder, *flowgraphs):
    command = [shutil.which("grcc"), "-o", folder, *flowgraphs]
    with started(folder, *command, GRC_BLOCKS_PATH=str(ROOT / "grc")) as process:
        return outcome(process)


def probing(folder, script, plan, *options, **variables):
    command = [ROOT / "tests" / "flowgraph_probe.py", script, json.dumps(plan), *options]
    return started(folder, *command, **variables)


def recorded(process, folder):
    result = outcome(process)
    assert result.returncode == 0 and "Traceback" not in result.stderr, result
    return pickle.loads((folder / "probe.pickle").read_bytes())


def probe(folder, script, plan, *options, **variables):
    """What each step of the plan recorded; see flowgraph_probe.py."""
    with probing(folder, script, plan, *options, **variables) as process:
        return recorded(process, folder)


def write_flowgraph(path, blocks, connections):
    entries = [
        {"name": name, "id": kind, "parameters": fields, "states": {"state": "enabled"}}
        for name, (kind, fields) in blocks.items()
    ]
    options = {"id": path.stem, "generate_options": "no_gui", "run_options": "run"}
    flowgraph = {"options": {"parameters": options, "states": {}}, "blocks": entries}
    wires = [[source, "0", sink, "0"] for source, sink in connections]
    path.write_text(yaml.dump({**flowgraph, "connections": wires, "metadata": {"file_format": 1}}))


def blind_sinr_db(stream):
    """Of QPSK, from the distance to the nearest point."""
    symbols = stream.data.view(np.complex64)[-1000:]
    nearest = (np.sign(symbols.real) + 1j * np.sign(symbols.imag)) / np.sqrt(2)
    return -10 * np.log10(np.mean(np.abs(symbols - nearest) ** 2))


def payloads(pdus, code=0):
    return [bytes(data) for metadata, data in pdus if metadata["code"] == code]


@pytest.fixture(scope="module")
def display():
    if not shutil.which("Xvfb"):
        pytest.skip("install xvfb to run the Qt examples")
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield {"DISPLAY": f":{server.stdout.readline().strip()}", "QT_QPA_PLATFORM": "xcb"}
        server.terminate()


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    """One folder and one home for all, since GRC takes seconds to index its blocks."""
    folder = tmp_path_factory.mktemp("compiled")
    blocks = {name: (f"smccm_{name}", {}) for name in BLOCKS}
    fed = {name: "cdma_source" for name in BLOCKS if not name.startswith("cdma")}
    fed["cdma_receiver"] = "cdma_transmitter"
    for name in list(fed):
        blocks[f"{name}_end"] = ("blocks_null_sink", {"vlen": "6" if "estimator" in name else "1"})
        fed[f"{name}_end"] = name
    write_flowgraph(folder / "untouched.grc", blocks, zip(fed.values(), fed, strict=True))
    result = grcc(folder, folder / "untouched.grc", *ROOT.glob("examples/*.grc"))
    assert result.returncode == 0, result
    return folder


def test_untouched_blocks_work_in_grc(tmp_path, compiled):
    plan = [{"wait": {f"{name}:0": 4000 for name in BLOCKS}}]
    (seen,) = probe(tmp_path, compiled / "untouched.py", plan)
    for name in ("sm_ccm_rls_despreader", "sm_ccm_sg_despreader", "cdma_receiver"):
        assert blind_sinr_db(seen[f"{name}:0"]) > 12, name


def test_grc_refuses_an_unknown_code(tmp_path, compiled):
    blocks = {
        "source": ("smccm_cdma_source", {"code": "'gold30:7'"}),
        "end": ("blocks_null_sink", {}),
    }
    write_flowgraph(tmp_path / "bad.grc", blocks, [("source", "end")])
    result = grcc(compiled, tmp_path / "bad.grc")
    assert result.returncode != 0 and "codes.load(code)" in result.stdout, result


def test_every_example_is_run_here():
    tests = Path(__file__).read_text()
    names = [example.stem for example in ROOT.glob("examples/*.grc")]
    assert names and [name for name in names if f'compiled / "{name}.py"' not in tests] == []


def test_live_receivers_follows_its_sliders(tmp_path, compiled, display):
    wait = dict.fromkeys(
        ["meter:0", "meter:1", "meter:2", "estimated_paths:0", "true_paths:0"], 4000
    )
    alone = {"users": 1, "ebn0_db": 5, "interferer_db": 0}
    plan = [{"wait": wait}, {"set": alone, "wait": wait}]
    steps = probe(tmp_path, compiled / "live_receivers.py", plan, **display)

    def newest(step, name, count=1):
        return step[name].data.view(np.float32)[-count:]

    crowded, lone = steps
    assert newest(crowded, "meter:1") > 14 and newest(crowded, "meter:0") < 3
    assert 0 < newest(crowded, "meter:2") < 0.25
    assert newest(crowded, "estimated_paths:0", 6).max() == pytest.approx(
        newest(crowded, "true_paths:0", 6).max(), abs=0.1
    )
    assert newest(lone, "meter:0") == pytest.approx(8, abs=1.5)  # Es/N0
    assert newest(lone, "meter:1") == pytest.approx(8, abs=2)


def test_live_channel_draws_more_with_cancellation(tmp_path, compiled, display):
    plan = [{"wait": {f"picture:{port}": 31 * 130 for port in range(4)}}]
    (seen,) = probe(tmp_path, compiled / "live_channel.py", plan, **display)
    sent, correlator, alone, cancelling = (
        np.sum(seen[f"picture:{port}"].data.view(np.float32)[: 31 * 130] == 1) for port in range(4)
    )
    assert 0 < correlator < alone < cancelling and 0.95 * sent < cancelling <= sent


def test_live_antennas_moves_its_null_with_the_jammer(tmp_path, compiled, display):
    wait = {"beams:1": 120, "four:0": 4000}
    plan = [{"wait": wait}, {"set": {"jammer_deg": 60}, "wait": wait}]
    steps = probe(tmp_path, compiled / "live_antennas.py", plan, **display)
    for seen, jammer_deg in zip(steps, (-35, 60), strict=True):
        pattern_db = seen["beams:1"].data.view(np.float32)[-256:]
        assert np.linspace(-90, 90, 256)[pattern_db.argmin()] == pytest.approx(jammer_deg, abs=2)
        assert blind_sinr_db(seen["four:0"]) > 18


def test_demo_gui_opens_the_live_example_and_stops_it(compiled, display):
    launch = "import sys; from gnuradio.smccm.cli import main; sys.exit(main(['demo', '--gui']))"
    with started(compiled, "-c", launch, GRC_BLOCKS_PATH="", **display) as process:
        threads = wait_for_thread(process, "cdma_source")
        process.terminate()
        result = outcome(process)
    assert result.returncode == 0 and "Traceback" not in result.stderr, result
    assert not threads.exists()


def wait_for_thread(parent, name):
    """The thread list of the child that runs this block; GNU Radio names threads after blocks."""
    deadline = time.monotonic() + soapy_device.PATIENCE_SECONDS
    while parent.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(OSError):  # a child may end as we look
            for child in Path(f"/proc/{parent.pid}/task/{parent.pid}/children").read_text().split():
                threads = Path(f"/proc/{child}/task")
                if any(comm.read_text().startswith(name) for comm in threads.glob("*/comm")):
                    return threads
        time.sleep(0.1)
    parent.terminate()
    pytest.fail(f"{name} never ran: {outcome(parent)}")


def test_five_blocks_closes_the_loop(tmp_path, compiled, display):
    wait = {"sg:0": 4000, "rls:0": 4000, "rls:2": 4000, "tracker:bound": 60}
    (seen,) = probe(tmp_path, compiled / "five_blocks.py", [{"wait": wait}], **display)
    assert blind_sinr_db(seen["rls:0"]) > 12 and blind_sinr_db(seen["sg:0"]) > 10
    sent_bounds = np.float32([bound for _, bound in seen["tracker:bound"]])
    used_bounds = seen["rls:2"].data.view(np.float32)
    assert np.isclose(used_bounds[-1000:, None], sent_bounds).any(axis=1).mean() > 0.5


def test_packet_link_delivers_both_messages(tmp_path, compiled):
    (seen,) = probe(tmp_path, compiled / "packet_link.py", [{"wait": {"receiver:packets": 6}}])
    assert set(payloads(seen["receiver:packets"], 0)) == {b"from the weak one"}
    assert set(payloads(seen["receiver:packets"], 1)) == {b"from the strong one"}


def test_udp_link_carries_datagrams_whole_and_in_order(tmp_path, compiled):
    with (
        socket.socket(type=socket.SOCK_DGRAM) as near,
        socket.socket(type=socket.SOCK_DGRAM) as far,
    ):
        far.bind(("127.0.0.1", 0))
        with socket.socket(type=socket.SOCK_DGRAM) as spare:
            spare.bind(("127.0.0.1", 0))
            entrance = spare.getsockname()
        ports = ["--in-port", entrance[1], "--out-port", far.getsockname()[1]]
        with started(tmp_path, compiled / "udp_link.py", *ports):
            for _ in range(soapy_device.PATIENCE_SECONDS):
                near.sendto(b"up?", entrance)
                if select.select([far], [], [], 1)[0]:
                    break
            sent = [np.random.default_rng(size).bytes(size) for size in (1, 1472, 64, 300)]
            for datagram in sent:
                near.sendto(datagram, entrance)
            far.settimeout(soapy_device.PATIENCE_SECONDS)
            got = (
                datagram for datagram in iter(lambda: far.recv(2000), None) if datagram != b"up?"
            )
            assert [next(got) for _ in sent] == sent


@needs_driver
def test_soapy_receive_hears_soapy_transmit(tmp_path, compiled, display):
    transmit, air = compiled / "soapy_transmit.py", tmp_path / "air.cf32"
    recorder = ["--driver", "simulated", "--device-args", "record=air.cf32"]
    for too_few in (recorder, [*recorder[2:], "--frequency", "433.92e6"]):
        with started(tmp_path, transmit, *too_few) as process:
            refused = outcome(process)
        assert refused.returncode == 1 and "nothing sent" in refused.stderr, refused
        assert not air.exists()
    with started(tmp_path, transmit, *recorder, "--frequency", "433.94e6") as process:
        soapy_device.wait_for_size(air, 8 * 5_000_000, process)
        process.send_signal(signal.SIGINT)
        assert outcome(process).returncode == 0

    player = ["--driver", "simulated", "--device-args", "play=air.cf32,noise=0.3"]
    plan = [{"wait": {"receiver:packets": 2}}]
    (seen,) = probe(tmp_path, compiled / "soapy_receive.py", plan, *player, **display)
    assert set(payloads(seen["receiver:packets"])) == {b"hello"}


@real_drivers.needs_real_drivers
def test_the_soapy_examples_work_with_the_real_drivers(tmp_path, compiled, display):
    hackrf = ["--driver", "hackrf", "--antenna", "TX/RX"]
    transmit = [compiled / "soapy_transmit.py", *hackrf, "--frequency"]
    for wrong in ("433.92", "9e9"):
        with started(tmp_path, *transmit, wrong, **real_drivers.variables(tmp_path)) as process:
            assert "nothing sent" in outcome(process).stderr
    runs = [(rate_hz, burst) for rate_hz in (1e6, 2e6, 8e6, 20e6) for burst in (0, 1)]
    with ExitStack() as stack:  # side by side, since they pace themselves
        senders = []
        for rate_hz, burst in runs:
            air = real_drivers.variables(tmp_path, air=f"{rate_hz}-{burst}")
            words = [*transmit, "433.92e6", "--sample-rate", rate_hz, "--burst", burst]
            senders.append(stack.enter_context(started(tmp_path, *words, **air)))
        for (rate_hz, burst), process in zip(runs, senders, strict=True):
            real_drivers.wait_for_packets(tmp_path / f"{rate_hz}-{burst}", rate_hz, 3, process)
            process.kill()

    for radio, rate_hz in [([], 1e6), ([], 2e6), (hackrf, 8e6), (hackrf, 20e6)]:
        air = real_drivers.variables(tmp_path, air=f"{rate_hz}-1")
        plan, options = [{"wait": {"receiver:packets": 3}}], [*radio, "--sample-rate", rate_hz]
        (seen,) = probe(tmp_path, compiled / "soapy_receive.py", plan, *options, **air, **display)
        assert set(payloads(seen["receiver:packets"])) == {b"hello"}


@needs_pulseaudio
def test_sound_link_hears_itself(tmp_path, compiled):
    plan = [{"wait": {"receiver:packets": 1}}]
    with loopback() as variables:
        (seen,) = probe(tmp_path, compiled / "sound_link.py", plan, **variables)
    assert payloads(seen["receiver:packets"]) == [b"hello"]


@needs_driver
def test_zeromq_carries_samples_and_overflow_tags(tmp_path, compiled):
    radio, decoder = compiled / "zeromq_radio.py", compiled / "zeromq_decoder.py"
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        address = ["--address", f"tcp://127.0.0.1:{free.getsockname()[1]}"]
    sent = random_payloads(60, 100)
    write_air(tmp_path / "air.cf32", sent)
    player = [
        "--driver",
        "simulated",
        "--device-args",
        "play=air.cf32,noise=0.2,overflow_at=2000000",
    ]
    plan = [{"wait": {"receiver:packets": 40, "receiver:status": 3, "receiver:0": 1}}]
    with probing(tmp_path, decoder, plan, *address) as decoding:
        soapy_device.wait_for_size(tmp_path / "probe.started", 0, decoding)
        with started(tmp_path, radio, *address, *player):
            (seen,) = recorded(decoding, tmp_path)
    received = payloads(seen["receiver:packets"])
    assert len(received) >= 40 and received == [packet for packet in sent if packet in received]
    events = [status["event"] for status in seen["receiver:status"] if status["event"] != "status"]
    assert events[:3] == ["lock", "unlock", "lock"]
    assert "rx_rate" in seen["receiver:0"].tag_keys
