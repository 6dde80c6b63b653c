# SPDX-License-Identifier: GPL-3.0-or-later
"""How cost and memory grow. These are parts of speed.py."""

import subprocess
import sys
import tempfile
from functools import partial
from typing import Any

from gnuradio import smccm
from harness import Picture
from manual import table
from matplotlib.figure import Figure
from timing import Job, median_ns

CODES = ["barker11", "gold31:7", "gold63:7", "gold127:7", "gold511:7", "gold1023:7"]
RATES = [0.02, 0.05, 0.1, 0.2, 0.5, 1.0]
CODE_COUNTS = [1, 2, 4, 6, 8]
ALGORITHMS = ["sm-ccm-rls", "sm-ccm-sg"]

# A child's own high-water mark: wait4() would report the parent's at the time of the fork.
_PEAK_MEMORY = """
import re, sys
from gnuradio.smccm.cli import main
main(sys.argv[1:])
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def report_memory() -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for symbols in (30_000, 300_000):
            generate = ["smccm", "generate", f"{folder}/radio", "--length", str(symbols)]
            subprocess.run(generate, check=True, capture_output=True)
            decode = [
                "decode",
                f"{folder}/radio.sigmf-meta",
                "--code",
                "gold31:7",
                "--rolloff",
                "0.35",
            ]
            decode += ["--chip-rate", "1e6", "--symbols", f"{folder}/symbols.cf32"]
            output = subprocess.check_output(
                [sys.executable, "-c", _PEAK_MEMORY, *decode], text=True
            )
            rows.append([f"{symbols:,}", f"{int(output.split()[-1]) / 1024:.0f}"])
    return table(["Symbols in the recording", "Peak memory of `smccm decode`, MiB"], rows)


def _despreading(run: smccm.Simulation, **settings: Any) -> Job:
    def prepare() -> Any:
        despreader = smccm.Despreader(run.code, **settings)
        despreader.process(run.samples[: 1000 * len(run.code)])  # the start is not timed
        return partial(despreader.process, run.samples[1000 * len(run.code) :])

    return Job(len(run.symbols) - 1000, prepare)


def _receiving(run: smccm.Simulation, count: int) -> Job:
    codes = [user.code for user in run.scenario.users[:count]]

    def prepare() -> Any:
        receiver = smccm.Receiver(codes, samples_per_chip=2, rolloff=0.35)
        receiver.process(run.samples[: 62 * 1000])
        return partial(receiver.process, run.samples[62 * 1000 :])

    return Job(len(run.symbols) - 1000, prepare)


def plot() -> list[Picture]:
    by_length = [smccm.simulate(smccm.scenarios.static(4, code=code), 11_000) for code in CODES]
    crowd = smccm.simulate(smccm.scenarios.static(10), 50_000)
    radio = smccm.simulate(smccm.scenarios.radio(8, 0, samples_per_chip=2), 20_000)

    figure = Figure(figsize=(11, 3.4), layout="constrained")
    length_axes, rate_axes, codes_axes = figure.subplots(1, 3)
    for algorithm in ALGORITHMS:
        jobs = {len(run.code): _despreading(run, algorithm=algorithm) for run in by_length}
        length_axes.loglog(*zip(*median_ns(jobs, 5).items(), strict=True), "o-", label=algorithm)
        by_rate = {
            rate: _despreading(crowd, algorithm=algorithm, update_rate=rate) for rate in RATES
        }
        rate_axes.loglog(*zip(*median_ns(by_rate, 5).items(), strict=True), "o-")
    jobs = {count: _receiving(radio, count) for count in CODE_COUNTS}
    codes_axes.plot(*zip(*median_ns(jobs, 5).items(), strict=True), "o-")

    length_axes.axvspan(156, 1400, color="0.92", label="long-code path")
    length_axes.set(xlabel="Code length (chips)", ylabel="ns a symbol", title="Despreader")
    length_axes.legend()
    rate_axes.set(xlabel="Update rate", title="Despreader, 31 chips")
    codes_axes.set(xlabel="Codes decoded", title="Receiver, 2 samples a chip", ylim=(0, None))
    length_axes.set_xticks(lengths := [len(run.code) for run in by_length], lengths)
    rate_axes.set_xticks(RATES, [f"{rate:.0%}" for rate in RATES])
    for axes in (length_axes, rate_axes):
        axes.set_yticks(ticks := [100, 200, 500, 1000, 2000], ticks)
        axes.minorticks_off()
    for axes in figure.axes:
        axes.grid(which="both", color="0.85", linewidth=0.5)
    return [Picture("scaling.png", "Cost against length, update rate and number of codes", figure)]
