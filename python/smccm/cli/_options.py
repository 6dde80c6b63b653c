# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that several commands share."""

import argparse
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import smccm_python as core
from ..files.outputs import STANDARD_OUTPUT

DEFAULT_CHIP_RATE_HZ = 1e6
CODE_HELP = (
    "a name (gold31:7, kasami63:2, walsh16:3, mseq63, barker11, gps:26, glonass), "
    "chips (--code=+-++-), hex with a length "
    "(0x712:11) or a text file"
)

# GNU Radio's suffixes, as exponents so that 433.92M is exact
_EXPONENTS = dict(
    zip("afpnumkKMGTPE", (-18, -15, -12, -9, -6, -3, 3, 3, 6, 9, 12, 15, 18), strict=True)
)
_WITH_SUFFIX = re.compile(rf"([-+]?[\d.]+) ?([{''.join(_EXPONENTS)}]?)(?i:hz|sps|s/s)?")


def with_values_joined(words: Sequence[str]) -> list[str]:
    """argparse would take the values in `--code -+-++` and `--offset -1e6` for options."""
    joined: list[str] = []
    for word in words:
        option = joined[-1] if joined else ""
        chips = option == "--code" and re.fullmatch(r"-[-+1, ]+", word)
        if chips or (re.fullmatch(r"--[-\w]+", option) and re.match(r"-\.?\d", word)):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def number(text: str) -> float:
    found = _WITH_SUFFIX.fullmatch(text.strip())
    try:
        value = float(f"{found[1]}e{_EXPONENTS.get(found[2], 0)}" if found else text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text} is not a number, such as 2e6, 2M or 500k"
        ) from None
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text} is not a finite number")
    return value


def positive(text: str) -> float:
    if number(text) <= 0:
        raise argparse.ArgumentTypeError(f"{text} is not above 0")
    return number(text)


def rate(text: str) -> float:
    if positive(text) < 10 and "m" in text:
        raise argparse.ArgumentTypeError(
            f"{text} is in thousandths of a hertz; for millions, write M"
        )
    return positive(text)


def in_hertz(hertz: float, digits: int = 7) -> str:
    """As the options take it."""
    scale, suffix = next(
        each
        for each in ((1e9, "G"), (1e6, "M"), (1e3, "k"), (1, ""))
        if abs(hertz) >= each[0] or each[0] == 1
    )
    return f"{hertz / scale:.{digits}g}{suffix}"


def output(text: str) -> Path:
    return STANDARD_OUTPUT if text == "-" else Path(text)


def count(text: str) -> int:
    value = number(text)
    if value != int(value) or not 0 <= value < 2**31:
        raise argparse.ArgumentTypeError(f"{text} is not a whole number from 0 to 2^31")
    return int(value)


def channels(text: str) -> list[int]:
    """Such as 1, 0,2 or 0-3."""
    chosen: list[int] = []
    for part in text.strip().split(","):
        found = re.fullmatch(r" *(\d{1,5})(?:-(\d{1,5}))? *", part)
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise argparse.ArgumentTypeError(f"{text} is not a list of channels, such as 0 or 0,2")
        chosen += range(int(found[1]), int(found[2] or found[1]) + 1)
    if len(set(chosen)) < len(chosen):
        raise argparse.ArgumentTypeError(f"{text} names a channel twice")
    return chosen


def add_signal_options(parser: argparse.ArgumentParser, modulation: str | None = "qpsk") -> None:
    group = parser.add_argument_group("the signal; rates take suffixes, as in 2M or 500k")
    group.add_argument(
        "--samples-per-chip", type=positive, metavar="X", help="1 or more (default: 1)"
    )
    group.add_argument("--sample-rate", type=rate, metavar="HZ")
    group.add_argument(
        "--chip-rate",
        type=rate,
        metavar="HZ",
        help="with the sample rate, gives samples a chip",
    )
    group.add_argument(
        "--rolloff",
        type=number,
        metavar="R",
        help="of root-raised-cosine chips (default: unshaped)",
    )
    group.add_argument(
        "--modulation",
        type=str.lower,
        choices=core.modulations,
        default=modulation,
        help="default: qpsk",
    )


@dataclass(frozen=True)
class Rates:
    samples_per_chip: float
    chip_rate_hz: float | None
    sample_rate_hz: float | None  # as given, since a radio may want it to the last digit

    def half_band_hz(self, rolloff: float | None) -> float:
        """How far the signal reaches from its carrier."""
        return (self.chip_rate_hz or 0) * (1 + (rolloff or 0)) / 2

    def with_default_chip_rate(self) -> "Rates":
        """For a recording, which must state a rate."""
        if self.chip_rate_hz is not None:
            return self
        return Rates(
            self.samples_per_chip,
            DEFAULT_CHIP_RATE_HZ,
            DEFAULT_CHIP_RATE_HZ * self.samples_per_chip,
        )


def rates(arguments: argparse.Namespace, recorded_rate_hz: float | None = None) -> Rates:
    """Any two of the three options settle the third. An option overrides a recording's rate."""
    samples_per_chip, chip_rate_hz = arguments.samples_per_chip, arguments.chip_rate
    sample_rate_hz = arguments.sample_rate or recorded_rate_hz
    if chip_rate_hz is None:
        samples_per_chip = samples_per_chip or 1.0
        return Rates(
            samples_per_chip, sample_rate_hz and sample_rate_hz / samples_per_chip, sample_rate_hz
        )
    if samples_per_chip is None:
        if sample_rate_hz is None:
            raise ValueError("the sample rate is unknown; with --chip-rate, give --sample-rate too")
        if sample_rate_hz < chip_rate_hz:
            raise ValueError(
                f"the sample rate, {sample_rate_hz:g} Hz, is below the chip rate; "
                "check --sample-rate and --chip-rate"
            )
        return Rates(sample_rate_hz / chip_rate_hz, chip_rate_hz, sample_rate_hz)
    if arguments.sample_rate and not math.isclose(
        arguments.sample_rate, samples_per_chip * chip_rate_hz, rel_tol=1e-5
    ):
        raise ValueError(
            "--sample-rate, --chip-rate and --samples-per-chip disagree; give only two"
        )
    return Rates(
        samples_per_chip, chip_rate_hz, arguments.sample_rate or samples_per_chip * chip_rate_hz
    )


def fill_in(arguments: argparse.Namespace, **defaults: Any) -> None:
    """For the options that were not given."""
    for name, value in defaults.items():
        if getattr(arguments, name) is None:
            setattr(arguments, name, value)


def require_code(arguments: argparse.Namespace) -> None:
    """Only sound has a default one."""
    if not arguments.code:
        raise ValueError("give a spreading code, such as --code gold31:7")


def given(**values: Any) -> dict[str, Any]:
    """Only those that are set, so that the others keep the library's defaults."""
    return {name: value for name, value in values.items() if value is not None}
