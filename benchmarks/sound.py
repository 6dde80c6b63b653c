# SPDX-License-Identifier: GPL-3.0-or-later
"""Three talkers each play a file in a measured office, and one microphone hears them all.

./run python benchmarks/sound.py FOLDER [--seeds 40] [--code gold63] [--chip-rate 4k] [--burst]
"""

import argparse
import contextlib
import io
import tempfile
from pathlib import Path

import joblib
import numpy as np
from gnuradio.smccm.cli import main as smccm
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


def trial(arguments: argparse.Namespace, case: str, seed: int) -> list[bool]:
    """Whether each talker's file came whole. Two of the clocks are as far off as they may be."""
    random = np.random.default_rng(seed)
    powers_db, noise_db = CASES[case]
    places, microphone = random.permutation(9) + 1, random.integers(4)
    clocks_ppm = MOST_CLOCK_PPM * random.permutation([-1, 1, random.uniform(-1, 1)])
    codes = [f"{arguments.code}:{index}" for index in random.permutation(31)[: len(powers_db)]]
    files = [random.bytes(FILE_BYTES) for _ in codes]
    rates = ["--chip-rate", arguments.chip_rate] if arguments.chip_rate else []
    heard = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for k, power_db in enumerate(powers_db):
            (folder / "sent").write_bytes(files[k])
            options = ["--code", codes[k], "--numbered", *rates, *["--burst"] * arguments.burst]
            quietly("tx", folder / "sent", "--output", folder / "played.wav", *options)
            played = on_another_clock(wavfile.read(folder / "played.wav")[1] / 2**15, clocks_ppm[k])
            response = wavfile.read(arguments.folder / f"source-{places[k]}.wav")[1][:, microphone]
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with source-1.wav to source-9.wav")
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=100_000, help="tune on lower ones")
    parser.add_argument("--cases", type=int, default=len(CASES), help="only the last so many")
    parser.add_argument("--code", default="gold63", help="the family")
    parser.add_argument("--chip-rate", help="default: that of smccm tx")
    parser.add_argument("--burst", action="store_true")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    print("| Case | Runs in which every file is whole | In which the weakest is |\n|---|---|---|")
    with joblib.Parallel(n_jobs=-1) as parallel:
        for case in list(CASES)[-arguments.cases :]:
            whole = np.array(
                parallel(joblib.delayed(trial)(arguments, case, seed) for seed in seeds)
            )
            print(
                f"| {case} | {whole.all(axis=1).sum()} of {len(whole)} | {whole[:, 0].sum()} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
