# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds every 802.11b frame at 1 or 2 Mbit/s in a recording, and writes a pcap for Wireshark.

    ./run python examples/decode_wifi.py capture.cf32 --sample-rate 20e6 --pcap frames.pcap
    ./run python examples/decode_wifi.py 2long44.mf.bin [--noise-db -10] [--interfere]

It reads what `smccm decode` does, at 11 MS/s or more, and passes on other options, such as --offset
and --conjugate. A .bin file is taken to be signed 8-bit I and Q at 44 MS/s, like the test waveforms
of Microsoft's Sora (github.com/microsoft/Sora). gr-smccm finds the symbols; all that is 802.11 is
here.
"""

import argparse
import binascii
import json
import struct
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gnuradio import smccm

CHIP_RATE_HZ, SYMBOL_RATE_HZ = 11e6, 1e6
SAMPLES_PER_CHIP = 4  # of a Sora file
BARKER = np.array(smccm.codes.barker(11))
LONG_DELIMITER, SHORT_DELIMITER = 0xF3A0, 0x05CF
HEADER_BITS = 48
BITS_PER_SYMBOL_BY_SIGNAL_FIELD = {0x0A: 1, 0x14: 2}


class Frame(NamedTuple):
    octets: bytes  # with the CRC
    mbit_per_s: int
    short_preamble: bool
    first_symbol: int  # of the header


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


def _frame_after(steps: np.ndarray, preamble_end: int, short: bool) -> Frame | None:
    header_end = preamble_end + (HEADER_BITS // 2 if short else HEADER_BITS)
    demodulate = _dqpsk if short else _dbpsk
    bits = np.concatenate(
        [
            _dbpsk(steps[preamble_end - 16 : preamble_end]),
            demodulate(steps[preamble_end:header_end]),
        ]
    )
    header = _descramble(bits)[16:]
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
    if len(frame) <= 4 or zlib.crc32(frame[:-4]).to_bytes(4, "little") != frame[-4:]:
        return None
    return Frame(frame, bits_per_symbol, short, preamble_end + 1)


def find_frames(symbols: np.ndarray) -> Iterator[Frame]:
    """Those whose header CRC and frame CRC are both right."""
    steps = symbols[1:] * symbols[:-1].conj()
    if len(steps) < 16:
        return
    recent = np.lib.stride_tricks.sliding_window_view(_descramble(_dbpsk(steps)), 16)
    words = recent @ (1 << np.arange(16))
    for first in np.flatnonzero((words == LONG_DELIMITER) | (words == SHORT_DELIMITER)):
        if frame := _frame_after(steps, first + 16, bool(words[first] == SHORT_DELIMITER)):
            yield frame


def find_frame(symbols: np.ndarray) -> bytes | None:
    return next((frame.octets for frame in find_frames(symbols)), None)


def decode(recording: Path, options: list[str], folder: Path) -> list[tuple[float, Frame]]:
    """Each frame, with the time of its header in seconds."""
    symbols, locks = folder / "symbols.cf32", folder / "locks.jsonl"
    command = ["smccm", "decode", str(recording), "--code", "barker11", *options]
    command += [
        "--chip-rate",
        str(CHIP_RATE_HZ),
        "--symbols",
        str(symbols),
        "--lock-log",
        str(locks),
    ]
    status = subprocess.run(command, check=False).returncode
    if status not in (0, 1):
        sys.exit(status)
    frames = []
    for lock in map(json.loads, locks.read_text().splitlines()):
        burst = np.fromfile(symbols, np.complex64, lock["symbols"], offset=8 * lock["first_symbol"])
        for frame in find_frames(burst):
            frames.append((lock["time_s"] + frame.first_symbol / SYMBOL_RATE_HZ, frame))
    return frames


def as_pcap(frames: list[tuple[float, Frame]]) -> bytes:
    """Each frame follows a radiotap header, which gives its rate and says that it ends in a CRC."""
    radiotap_link_type, flags_and_rate_present, has_crc, short_preamble = 127, 0b110, 0x10, 0x02
    parts = [struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, radiotap_link_type)]
    for time_s, frame in frames:
        flags = has_crc | short_preamble * frame.short_preamble
        record = struct.pack("<HHIBB", 0, 10, flags_and_rate_present, flags, 2 * frame.mbit_per_s)
        record += frame.octets
        seconds, microseconds = divmod(round(time_s * 1e6), 1_000_000)
        parts += [struct.pack("<4I", seconds, microseconds, len(record), len(record)), record]
    return b"".join(parts)


def read(path: Path) -> np.ndarray:
    return np.fromfile(path, np.int8).astype(np.float32).view(np.complex64)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("recording", type=Path)
    parser.add_argument("--pcap", type=Path, metavar="OUT.pcap")
    parser.add_argument("--sample-rate", metavar="HZ", help="unless the file gives it")
    parser.add_argument("--format", help="as for smccm decode (default: by extension)")
    parser.add_argument("--start", metavar="SAMPLE", help="of a first chip, if known")
    group = parser.add_argument_group("to compare with a correlator, on a Sora file")
    group.add_argument("--noise-db", type=float, help="noise power relative to the signal's")
    group.add_argument("--interfere", action="store_true", help=impair.__doc__)
    group.add_argument("--seed", type=int, default=0)
    arguments, options = parser.parse_known_args()
    recording, pcap = arguments.recording, arguments.pcap
    if not recording.exists():
        parser.error(f"there is no file {recording}")
    if pcap and pcap.exists() and pcap.samefile(recording):
        parser.error("--pcap names the recording; choose another file")
    impaired = arguments.interfere or arguments.noise_db is not None
    is_sora = not (arguments.format or arguments.sample_rate) and (
        impaired or recording.suffix == ".bin"
    )
    if impaired and not is_sora:
        parser.error("--noise-db and --interfere are for Sora files; leave them out")
    for name in ("sample_rate", "format", "start"):
        if (value := getattr(arguments, name)) is not None:
            options += [f"--{name.replace('_', '-')}", value]

    with tempfile.TemporaryDirectory() as folder:
        if is_sora:
            samples = impair(
                read(recording), arguments.noise_db, arguments.interfere, arguments.seed
            )
            by_correlator = any(map(find_frame, correlate(samples)))
            print(
                "correlator:",
                "frame found" if by_correlator else "no frame at any timing",
                flush=True,
            )
            recording = Path(folder, "wifi.cf32")
            samples.tofile(recording)
            options += ["--samples-per-chip", str(SAMPLES_PER_CHIP)]
        frames = decode(recording, options, Path(folder))
    for time_s, frame in frames:
        size = f"{len(frame.octets)} octets at {frame.mbit_per_s} Mbit/s"
        print(f"gr-smccm: frame of {size}, {time_s:.6f} s")
        if not pcap:
            print(frame.octets.hex(" "))
    if not frames:
        print("gr-smccm: no frame")
    if pcap:
        pcap.write_bytes(as_pcap(frames))
    return 0 if frames else 1


if __name__ == "__main__":
    sys.exit(main())
