# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated radio of soapy_driver/, and processes that can see no other."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, smccm

DRIVER_FOLDER = Path(os.environ.get("SMCCM_BUILD_DIR", "build")).resolve() / "soapy"
CENTRE_HZ = 433.92e6
SAMPLE_RATE_HZ = 2e6
CHIP_RATE_HZ = 500e3
PATIENCE_SECONDS = 60
SIGNAL = ["--sample-rate", SAMPLE_RATE_HZ, "--chip-rate", CHIP_RATE_HZ, "--rolloff", 0.35]
LAUNCH = "import sys; from gnuradio.smccm.cli import main; sys.exit(main())"

needs_driver = pytest.mark.skipif(
    not list(DRIVER_FOLDER.glob("*.so")),
    reason="no simulated radio: install libsoapysdr-dev, rebuild and set SMCCM_BUILD_DIR",
)


def isolated_environment(folder):
    """SoapySDR loads only the simulated driver, since real ones scan USB and the network."""
    home = folder / "home"
    home.mkdir(exist_ok=True)
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("XDG_")}
    return {
        **inherited,
        "HOME": str(home),
        "PYTHONPATH": os.pathsep.join(os.path.abspath(path) for path in sys.path),  # noqa: PTH100
        "SOAPY_SDR_ROOT": str(home),
        "SOAPY_SDR_PLUGIN_PATH": str(DRIVER_FOLDER),
    }


@contextmanager
def started(folder, *arguments, **variables):
    """A Python process working in `folder`, which does not outlive the `with`."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, *map(str, arguments)]
    environment = {**isolated_environment(folder), **variables}
    with subprocess.Popen(command, cwd=folder, env=environment, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def command(folder, *arguments, **variables):
    return started(folder, "-c", LAUNCH, *arguments, **variables)


def radio(device, offset_hz=0):
    return ["--device", device, "--frequency", CENTRE_HZ + offset_hz, *SIGNAL]


def outcome(process):
    output, errors = process.communicate(timeout=PATIENCE_SECONDS)
    return subprocess.CompletedProcess(process.args, process.returncode, output, errors)


def wait_for_size(path, size_bytes, process):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not path.exists() or path.stat().st_size < size_bytes:
        assert process.poll() is None, outcome(process)
        assert time.monotonic() < deadline, f"{path.name} stayed under {size_bytes} bytes"
        time.sleep(0.02)


def write_air(path, payloads):
    """What a transmitter on gold31:7 sends, as a file for the simulated radio to play."""
    transmitter = smccm.cdma_transmitter(
        smccm.codes.load("gold31:7"), samples_per_chip=SAMPLE_RATE_HZ / CHIP_RATE_HZ, rolloff=0.35
    )
    for payload in payloads:
        transmitter.send(payload)
    transmitter.finish()
    sink = blocks.file_sink(gr.sizeof_gr_complex, str(path))
    flowgraph = gr.top_block()
    flowgraph.connect(transmitter, sink)
    flowgraph.run()
    sink.close()


def random_payloads(count, size_bytes, seed=0):
    random = np.random.default_rng(seed)
    return [random.bytes(size_bytes) for _ in range(count)]
