# SPDX-License-Identifier: GPL-3.0-or-later
"""The 802.11b part of real_air.py: Sora's test waveforms, through the examples' own decoder."""

import runpy
from functools import cache, partial
from pathlib import Path
from typing import Any

import harness
import numpy as np
from gnuradio import smccm
from harness import count_of, over
from manual import ROOT, table

FILES = ("1long44", "2long44", "2short44")
TRAIN_FRAMES, TRAIN_RATE_HZ = 30, 20_000_000


@cache
def example(name: str) -> dict[str, Any]:
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


def paths_in(folder: Path) -> list[Path]:
    return [folder / "wifi" / f"{name}.mf.bin" for name in FILES]


def finds_frame(path: Path, noise_db: float | None, interfere: bool, seed: int) -> list[bool]:
    """Whether we do, and whether a correlator does at any timing. Both CRCs must be right."""
    wifi = example("decode_wifi")
    samples = wifi["impair"](wifi["read"](path), noise_db, interfere, seed)
    (decoded,) = smccm.Receiver(wifi["BARKER"], samples_per_chip=4).process(samples, final=True)
    theirs = any(map(wifi["find_frame"], wifi["correlate"](samples)))
    return [wifi["find_frame"](decoded.symbols) is not None, theirs]


def report_frames(seeds: range) -> str:
    cases = {
        "Noise as strong as the signal": (0, False),
        "Another 11-chip user at +15 dB and a tone at +10 dB": (None, True),
    }
    paths, rows = paths_in(harness.recordings()), []
    for name, case in cases.items():
        found = np.vstack([over(partial(finds_frame, path, *case), seeds) for path in paths])
        rows.append([name, *map(count_of, found.T)])
    return table(["Added", "gr-smccm finds the frame", "A correlator does"], rows)


def train(folder: Path, seed: int) -> np.ndarray:
    maker = example("make_wifi_train")
    frames = list(map(maker["read_frame"], paths_in(folder)))
    return maker["make_train"](frames, TRAIN_FRAMES, TRAIN_RATE_HZ, seed)


def frames_in_train(folder: Path, seed: int) -> int:
    wifi = example("decode_wifi")
    receiver = smccm.Receiver(wifi["BARKER"], samples_per_chip=TRAIN_RATE_HZ / wifi["CHIP_RATE_HZ"])
    (decoded,) = receiver.process(train(folder, seed), final=True)
    return len(list(wifi["find_frames"](decoded.symbols)))


def report_trains(seeds: range) -> str:
    counts = over(partial(frames_in_train, harness.recordings()), seeds)
    row = [len(seeds), f"{counts.sum():,} of {TRAIN_FRAMES * len(seeds):,}", counts.min()]
    return table(["Trains", "Frames that arrive", f"Fewest of a train's {TRAIN_FRAMES}"], [row])
