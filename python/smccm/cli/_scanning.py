# SPDX-License-Identifier: GPL-3.0-or-later
"""Scanning a recording, and its findings as words for the command line."""

import itertools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..files.recordings import Chunk
from ._options import in_hertz
from ._progress import scan_progress
from ._recording_options import Input

if TYPE_CHECKING:
    from ..scanner import Scan, ScannedSignal

_MOST_STRETCHES = 16  # of a file, among which the strongest is scanned
NOMINAL_RATE_HZ = 1e6  # for an offset, where the sample rate is unknown


def scan_input(recording: Input, **options: Any) -> tuple["Scan", Iterator[Chunk] | None]:
    """Also all the chunks of an input that cannot be read again. The options are `run_scan`'s."""
    from ..scanner import MOST_VALUES, run_scan  # SciPy takes a while to load

    size = MOST_VALUES // len(recording.antenna_names)
    chunks = recording.chunks()
    best: list[Chunk] = []
    best_first, best_energy, first = 0, -1.0, 0
    for _ in range(_MOST_STRETCHES if recording.can_repeat else 1):
        stretch, count, energy = [], 0, 0.0
        while count < size and (chunk := next(chunks, None)):
            stretch.append(chunk)
            count += len(chunk.samples)
            with np.errstate(all="ignore"):
                energy += float(np.nansum(np.abs(chunk.samples) ** 2, dtype=float))
        if stretch and energy > best_energy:
            best, best_first, best_energy = stretch, first, energy
        first += count
    samples = np.concatenate([chunk.samples for chunk in best])
    rest = None if recording.can_repeat else itertools.chain(best, chunks)
    del best, stretch
    with scan_progress() as progress:
        found = run_scan(samples, first_sample=best_first, progress=progress, **options)
    return found, rest


def families(signals: list["ScannedSignal"]) -> list[list["ScannedSignal"]]:
    """Those that one receiver decodes together."""
    return [list(group) for _, group in itertools.groupby(signals, lambda each: each.settings)]


def code_word(signal: "ScannedSignal") -> str:
    return signal.name or signal.chips


def offset_word(settings: dict[str, Any], code_chips: int, rate_hz: float) -> str:
    """To a hundredth of the symbol rate."""
    symbol_rate_hz = rate_hz / settings["samples_per_chip"] / code_chips
    hertz = settings["offset_cycles_per_sample"] * rate_hz
    return in_hertz(round(hertz, 2 - math.floor(math.log10(symbol_rate_hz))) + 0.0, 10)


def signal_words(settings: dict[str, Any], code_chips: int, rate_hz: float | None) -> list[str]:
    """The options that stand for a receiver's settings."""
    rate = rate_hz or NOMINAL_RATE_HZ
    chip_rate_hz = rate / settings["samples_per_chip"]
    words = ["--sample-rate", in_hertz(rate, 12), "--chip-rate", in_hertz(chip_rate_hz, 8)]
    words += ["--offset", offset_word(settings, code_chips, rate)]
    if (cycles := settings["max_offset_cycles_per_symbol"]) > 0.5:
        words += ["--max-offset", in_hertz(0.995 * cycles * chip_rate_hz / code_chips, 3)]
    if settings["rolloff"]:
        words += ["--rolloff", f"{settings['rolloff']:g}"]
    return [*words, "--modulation", settings["modulation"], *search_words(settings)]


def search_words(settings: dict[str, Any]) -> list[str]:
    """Those that a faint signal needs."""
    words: list[str] = []
    for name in ("false_alarm", "search_budget"):
        words += [f"--{name.replace('_', '-')}", f"{settings[name]:g}"] if name in settings else []
    return words


def describe_nothing(found: "Scan", rate_hz: float | None) -> list[str]:
    """What a scan knows of all that it could not read."""
    lines = []
    for each in found.unread:
        rate = f" ({in_hertz(rate_hz / each.period_samples, 6)} times a second)" if rate_hz else ""
        period = f"{each.period_samples:.6g} samples{rate}"
        lines.append(f"something repeats every {period}, as a code would; {each.advice}")
    if not (lines or found.signals):
        lines.append(
            "no spread signal was found: nothing repeats as a code of 7 to 2047 chips would; a "
            "faint one needs a few thousand symbols"
        )
    return lines
