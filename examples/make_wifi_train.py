# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes a busy 802.11b channel from single frames, for decode_wifi.py.

    ./run python examples/make_wifi_train.py train.cf32 1long44.mf.bin 2short44.mf.bin

The inputs are test waveforms of Microsoft's Sora (github.com/microsoft/Sora). Each frame of the
train has its own level and carrier, and follows the one before by 10 us.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import signal

SORA_RATE_HZ = 44_000_000
GAP_S = 10e-6  # 802.11b's shortest
LEVEL_RANGE_DB = 20
LARGEST_OFFSET_HZ = 120e3  # two radios, each 25 ppm off at 2.4 GHz
WEAKEST_SNR_DB = 6  # in 11 MHz


def read_frame(path: Path) -> np.ndarray:
    """At unit power, without the silence around it."""
    samples = np.fromfile(path, np.int8).astype(np.float32).view(np.complex64)
    (loud,) = np.nonzero(np.abs(samples) > 0.1 * np.abs(samples).max())
    samples = samples[loud[0] : loud[-1] + 1]
    return samples / samples.std()


def make_train(frames: list[np.ndarray], count: int, rate_hz: int, seed: int) -> np.ndarray:
    random = np.random.default_rng(seed)
    parts = []
    for index in range(count):
        frame = frames[index % len(frames)]
        offset_cycles = random.uniform(-1, 1) * LARGEST_OFFSET_HZ / SORA_RATE_HZ
        cycles = random.random() + offset_cycles * np.arange(len(frame))
        level = 10 ** (random.uniform(0, LEVEL_RANGE_DB) / 20)
        parts += [
            level * frame * np.exp(2j * np.pi * cycles),
            np.zeros(round(GAP_S * SORA_RATE_HZ)),
        ]
    train = signal.resample_poly(np.concatenate(parts), rate_hz, SORA_RATE_HZ)
    deviation = np.sqrt(rate_hz / 11e6 / 10 ** (WEAKEST_SNR_DB / 10) / 2)
    return (train + deviation * ([1, 1j] @ random.normal(size=(2, len(train))))).astype(
        np.complex64
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("output", type=Path, metavar="OUT.cf32")
    parser.add_argument("inputs", type=Path, nargs="+", metavar="FRAME.bin")
    parser.add_argument("--frames", type=int, default=30)
    parser.add_argument("--sample-rate", type=float, default=20e6, metavar="HZ")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if arguments.output.suffix != ".cf32":
        parser.error("the first name is the output's, and must end in .cf32")
    frames = list(map(read_frame, arguments.inputs))
    train = make_train(frames, arguments.frames, round(arguments.sample_rate), arguments.seed)
    train.tofile(arguments.output)


if __name__ == "__main__":
    main()
