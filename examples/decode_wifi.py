# SPDX-License-Identifier: GPL-3.0-or-later
"""Recovers an 802.11b frame at 1 or 2 Mbit/s with `smccm decode`, also under interference.

    ./run python examples/decode_wifi.py 2long44.mf.bin [--noise-db -10] [--interfere]

The file holds signed 8-bit I and Q at 44 MS/s, as the test waveforms of Microsoft's Sora
(github.com/microsoft/Sora) do. gr-smccm finds the symbols; all that is 802.11 is here.
"""

import argparse
import binascii
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path

import numpy as np
from gnuradio import smccm

SAMPLES_PER_CHIP = 4
BARKER = np.array(smccm.codes.barker(11))
LONG_DELIMITER, SHORT_DELIMITER = 0xF3A0, 0x05CF
HEADER_BITS = 48
BITS_PER_SYMBOL_BY_SIGNAL_FIELD = {0x0A: 1, 0x14: 2}


def impair(samples: np.ndarray, noise_db: float | None, interfere: bool, seed: int) -> np.ndarray:
    """Adds noise, and another 11-chip user at +15 dB with a tone at +10 dB."""
    random = np.random.default_rng(seed)
    power = np.mean(np.abs(samples) ** 2)
    if noise_db is not None:
        deviation = np.sqrt(power * 10 ** (noise_db / 10) / 2)
        samples = samples + deviation * ([1, 1j] @ random.normal(size=(2, len(samples))))
    if interfere:
        scenario = smccm.scenarios.radio(
            2,
            15,
            code=BARKER.tolist(),
            seed=seed,
            samples_per_chip=SAMPLES_PER_CHIP,
            ebn0_db=np.inf,
            tone_db=10,
            tone_cycles_per_chip=random.uniform(-0.5, 0.5),
        )
        period = len(BARKER) * SAMPLES_PER_CHIP
        others = smccm.simulate(
            scenario.replace(users=scenario.users[1:]), len(samples) // period + 1
        )
        samples = samples + np.sqrt(power * period) * others.samples[: len(samples)]
    return samples.astype(np.complex64)


def despread(samples: np.ndarray, start: int | None = None) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        recording, symbols = Path(folder, "wifi.cf32"), Path(folder, "symbols.cf32")
        samples.tofile(recording)
        command = [
            "smccm",
            "decode",
            str(recording),
            "--code",
            "barker11",
            "--symbols",
            str(symbols),
        ]
        command += ["--samples-per-chip", str(SAMPLES_PER_CHIP)]
        subprocess.run(command + ([] if start is None else ["--start", str(start)]), check=False)
        return np.fromfile(symbols, np.complex64)


def correlate(samples: np.ndarray) -> np.ndarray:
    """A plain correlator's symbols, at each possible timing."""
    replica = np.repeat(BARKER, SAMPLES_PER_CHIP)
    outputs = np.correlate(samples, replica)
    return outputs[: len(outputs) // len(replica) * len(replica)].reshape(-1, len(replica)).T


def _dbpsk(steps: np.ndarray) -> np.ndarray:
    return (steps.real < 0).astype(np.uint8)


def _dqpsk(steps: np.ndarray) -> np.ndarray:
    quarter_turns = np.round(np.angle(steps) / (np.pi / 2)).astype(int) % 4
    return np.array([[0, 0], [0, 1], [1, 1], [1, 0]], np.uint8)[quarter_turns].ravel()


def _descramble(bits: np.ndarray) -> np.ndarray:
    padded = np.pad(bits, (7, 0))
    return bits ^ padded[3:-4] ^ padded[:-7]


def _octets(bits: np.ndarray) -> bytes:
    return np.packbits(bits, bitorder="little").tobytes()


def _frame_after(steps: np.ndarray, preamble_end: int, short: bool) -> bytes | None:
    header_end = preamble_end + (HEADER_BITS // 2 if short else HEADER_BITS)
    demodulate = _dqpsk if short else _dbpsk
    bits = np.concatenate(
        [_dbpsk(steps[:preamble_end]), demodulate(steps[preamble_end:header_end])]
    )
    header = _descramble(bits)[preamble_end:]
    if len(header) < HEADER_BITS:
        return None
    in_sent_order = np.packbits(header).tobytes()
    crc = binascii.crc_hqx(in_sent_order[:4], 0xFFFF) ^ 0xFFFF
    bits_per_symbol = BITS_PER_SYMBOL_BY_SIGNAL_FIELD.get(_octets(header)[0])
    if crc.to_bytes(2, "big") != in_sent_order[4:] or bits_per_symbol is None:
        return None
    symbols = int.from_bytes(_octets(header)[2:4], "little")  # microseconds
    body = (_dbpsk if bits_per_symbol == 1 else _dqpsk)(steps[header_end : header_end + symbols])
    frame = _octets(_descramble(np.concatenate([bits, body]))[len(bits) :])
    return (
        frame
        if len(frame) > 4 and zlib.crc32(frame[:-4]).to_bytes(4, "little") == frame[-4:]
        else None
    )


def find_frame(symbols: np.ndarray) -> bytes | None:
    """The first frame whose header CRC and frame CRC are both right."""
    steps = symbols[1:] * symbols[:-1].conj()
    if len(steps) < 16:
        return None
    recent = np.lib.stride_tricks.sliding_window_view(_descramble(_dbpsk(steps)), 16)
    words = recent @ (1 << np.arange(16))
    for first in np.flatnonzero((words == LONG_DELIMITER) | (words == SHORT_DELIMITER)):
        if frame := _frame_after(steps, first + 16, words[first] == SHORT_DELIMITER):
            return frame
    return None


def read(path: Path) -> np.ndarray:
    return np.fromfile(path, np.int8).astype(np.float32).view(np.complex64)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path)
    parser.add_argument("--noise-db", type=float, help="noise power relative to the signal's")
    parser.add_argument("--interfere", action="store_true", help=impair.__doc__)
    parser.add_argument("--start", type=int, help="the sample of a first chip, if known")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    samples = impair(
        read(arguments.recording), arguments.noise_db, arguments.interfere, arguments.seed
    )

    by_correlator = any(map(find_frame, correlate(samples)))
    frame = find_frame(despread(samples, arguments.start))
    print("correlator:", "frame found" if by_correlator else "no frame at any timing")
    print("gr-smccm:", f"frame of {len(frame)} octets\n{frame.hex(' ')}" if frame else "no frame")
    return 0 if frame else 1


if __name__ == "__main__":
    sys.exit(main())
