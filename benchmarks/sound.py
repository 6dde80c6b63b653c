# SPDX-License-Identifier: GPL-3.0-or-later
"""Three talkers each play a file in a measured office, and one microphone hears them all.

family=gold31, chip_rate=2k and burst=True change what they send.
"""

import contextlib
import io
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import harness
import numpy as np
from gnuradio.smccm.cli import main as smccm
from harness import Part, count_of, over
from manual import table
from scipy import signal
from scipy.io import wavfile

FILE_BYTES = 200
RATE_HZ = 48_000
MOST_CLOCK_PPM = 100
LATEST_START_SECONDS = 5
#: The talkers' powers at the microphone, and that of noise over all 24 kHz, in dB
CASES = {
    "One talker, 10 dB under the noise": ([0], 10),
    "Three equal talkers": ([0, 0, 0], 0),
    "Three at 0, +5 and +10 dB": ([0, 5, 10], 0),
    "Three at 0, +10 and +20 dB": ([0, 10, 20], 0),
}


def quietly(*words: object) -> int:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        return smccm(list(map(str, words)))


def on_another_clock(sound: np.ndarray, ppm: float) -> np.ndarray:
    size = 1 << len(sound).bit_length()
    finer = signal.resample(np.pad(sound, (0, size - len(sound))), 8 * size)
    return np.interp(8 * (1 + 1e-6 * ppm) * np.arange(len(sound)), np.arange(len(finer)), finer)


def trial(
    room: Path,
    case: str,
    seed: int,
    family: str = "gold63",
    chip_rate: str = "",
    burst: bool = False,
) -> list[bool]:
    """Whether each talker's file came whole. Two of the clocks are as far off as they may be."""
    random = np.random.default_rng(seed)
    powers_db, noise_db = CASES[case]
    places, microphone = random.permutation(9) + 1, random.integers(4)
    clocks_ppm = MOST_CLOCK_PPM * random.permutation([-1, 1, random.uniform(-1, 1)])
    codes = [f"{family}:{index}" for index in random.permutation(31)[: len(powers_db)]]
    files = [random.bytes(FILE_BYTES) for _ in codes]
    rates = ["--chip-rate", chip_rate] if chip_rate else []
    heard = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for k, power_db in enumerate(powers_db):
            (folder / "sent").write_bytes(files[k])
            options = ["--code", codes[k], "--numbered", *rates, *["--burst"] * burst]
            quietly("tx", folder / "sent", "--output", folder / "played.wav", *options)
            played = on_another_clock(wavfile.read(folder / "played.wav")[1] / 2**15, clocks_ppm[k])
            response = wavfile.read(room / f"source-{places[k]}.wav")[1][:, microphone]
            own = signal.oaconvolve(played, response.astype(float))
            silence = np.zeros(random.integers(LATEST_START_SECONDS * RATE_HZ))
            heard.append(np.concatenate([silence, own * 10 ** (power_db / 20) / own.std()]))
        total = 10 ** (noise_db / 20) * random.standard_normal(max(map(len, heard)) + RATE_HZ)
        for own in heard:
            total[: len(own)] += own
        wavfile.write(folder / "heard.wav", RATE_HZ, (total * 3000 / total.std()).astype(np.int16))
        options = [*rates, "--offset", "8k", "--rolloff", "0.35"] if rates else []
        options += [f"--code={code}" for code in codes]
        quietly("decode", folder / "heard.wav", "--file", folder / "got", "--threads", 1, *options)
        got = [folder / ("got" + f".{k}" * (len(codes) > 1)) for k in range(len(codes))]
        return [path.exists() and path.read_bytes() == files[k] for k, path in enumerate(got)]


def report(seeds: range, **options: Any) -> str:
    room, rows = harness.recordings() / "room", []
    for case in CASES:
        whole = over(partial(trial, room, case, **options), seeds)
        rows.append([case, count_of(whole.all(axis=1)), count_of(whole[:, 0])])
    return table(["Case", "Runs in which every file is whole", "In which the weakest is"], rows)


PARTS = {"office": Part(report, 20)}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
