# SPDX-License-Identifier: GPL-3.0-or-later
"""A cold search for 32 GPS satellites, beside GNSS-SDR (apt install gnss-sdr), by CPU time.

The recording is PocketSDR's. Both get the same complex floats and search 5 kHz either side.
"""

import re
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import harness
import numpy as np
from harness import Part
from manual import table

RATE_HZ = 4_000_000
LENGTHS_MS = (1, 100, 500)  # the first shows what starting costs
ROUNDS = 5

OUR_FLOWGRAPH = f"""
from gnuradio import blocks, gr, smccm
gr.logging().set_default_level(gr.log_levels.warn)
receiver = smccm.cdma_receiver(
    [smccm.codes.gps_ca(prn) for prn in range(1, 33)],
    samples_per_chip={RATE_HZ} / 1.023e6, modulation="bpsk", max_offset_cycles_per_symbol=5,
)
graph = gr.top_block()
graph.connect(blocks.file_source(gr.sizeof_gr_complex, "air.cf32"), receiver)
graph.run()
for index in range(32):
    if receiver.status(index).locks:
        print("found", index + 1)
"""


def their_configuration(channels: int, acquiring: int) -> str:
    """`blocking` makes it search all that it is given, however fast the file is read."""
    return f"""[GNSS-SDR]
GNSS-SDR.internal_fs_sps={RATE_HZ}
SignalSource.implementation=File_Signal_Source
SignalSource.filename=air.cf32
SignalSource.item_type=gr_complex
SignalSource.sampling_frequency={RATE_HZ}
SignalConditioner.implementation=Pass_Through
Channels_1C.count={channels}
Channels.in_acquisition={acquiring}
Acquisition_1C.implementation=GPS_L1_CA_PCPS_Acquisition
Acquisition_1C.pfa=0.01
Acquisition_1C.doppler_max=5000
Acquisition_1C.doppler_step=250
Acquisition_1C.blocking=true
Tracking_1C.implementation=GPS_L1_CA_DLL_PLL_Tracking
TelemetryDecoder_1C.implementation=GPS_L1_CA_Telemetry_Decoder
Observables.implementation=Hybrid_Observables
PVT.implementation=RTKLIB_PVT
PVT.output_enabled=false
"""


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(command: list[str], folder: Path, found: str) -> tuple[float, set[int]]:
    """The whole process's median CPU time, and the satellites that its last run names."""
    times_s = []
    for _ in range(ROUNDS):
        before_s = children_cpu_s()
        said = subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            check=True,
            timeout=30,
        ).stdout
        times_s.append(children_cpu_s() - before_s)
    return float(np.median(times_s)), set(map(int, re.findall(found, said)))


def report() -> Iterator[str]:
    if not shutil.which("gnss-sdr"):
        raise harness.Unavailable("GNSS-SDR is missing; run apt install gnss-sdr")
    recording = harness.recordings() / "gps/L1_20211202_084700_4MHz_IQ.bin"
    samples = np.fromfile(recording, np.int8).astype(np.float32).view(np.complex64).conj()
    columns: dict[str, list[object]] = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for length_ms in LENGTHS_MS:
            count = RATE_HZ * length_ms // 1000
            samples[:count].tofile(folder / "air.cf32")
            rows = {
                "`cdma_receiver`": measure(
                    [sys.executable, "-c", OUR_FLOWGRAPH], folder, r"found (\d+)"
                )
            }
            # It leaves out the last 100 ms of a file.
            np.pad(samples[:count], (0, RATE_HZ // 10)).tofile(folder / "air.cf32")
            for channels, acquiring in ((31, 31), (12, 1)):  # it does not start with 32
                (folder / "gps.conf").write_text(their_configuration(channels, acquiring))
                command = ["gnss-sdr", "--config_file=gps.conf", "--log_dir=.", "--keyboard=false"]
                rows[f"GNSS-SDR, {acquiring} of {channels} channels searching"] = measure(
                    command, folder, r"Tracking of .* PRN (\d+)"
                )
            for receiver, (cpu_s, satellites) in rows.items():
                columns.setdefault(receiver, []).extend([f"{cpu_s:.2f}", len(satellites)])
    heading = [title for ms in LENGTHS_MS for title in (f"CPU s for {ms} ms", "Satellites")]
    yield table(["Receiver", *heading], [[name, *row] for name, row in columns.items()])
    yield f"This is {subprocess.check_output(['gnss-sdr', '--version'], text=True).strip()}."


PARTS = {"gps": Part(report, is_timed=True)}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
