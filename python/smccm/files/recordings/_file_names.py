# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample rates that recorders put in a file's name, or in a text file beside it."""

import re
from pathlib import Path

# gqrx_DATE_TIME_FREQUENCY_RATE_fc.raw
GQRX_NAME = re.compile(r"gqrx_\d{8}_\d{6}_\d+_(?P<rate>[1-9]\d*)_fc(?P<prefix>)", re.IGNORECASE)
_RATES_IN_NAMES = (
    GQRX_NAME,
    # URH, which writes a decimal point as an underscore: HackRF-DATE_TIME-433_92MHz-2_4MSps
    re.compile(r"Hz-(?P<rate>\d+(?:_\d+)?)(?P<prefix>[KMG]?)Sps"),
    # rtl_433, for which a bare M is a frequency: g001_433.92M_250k, or 2.4Msps
    re.compile(
        r"(?<![a-z\d])(?<!\d\.)(?P<rate>\d+(?:\.\d+)?)(?P<prefix>[kmg]?)sps(?![a-z])", re.IGNORECASE
    ),
    re.compile(
        r"(?<![a-z\d])(?<!\d\.)(?P<rate>\d+(?:\.\d+)?)(?P<prefix>k)(?![a-z])", re.IGNORECASE
    ),
)
_EXPONENTS = {"": 0, "k": 3, "m": 6, "g": 9}
# "4sps" more likely means samples a symbol.
_LEAST_NAMED_RATE_HZ = 1000
_PORTAPACK_SUFFIXES = (".c8", ".c16")


def portapack_notes(path: Path) -> Path | None:
    if path.suffix.lower() not in _PORTAPACK_SUFFIXES:
        return None
    return next(filter(Path.is_file, map(path.with_suffix, (".TXT", ".txt"))), None)


def stated_rate_hz(path: Path) -> float | None:
    if notes := portapack_notes(path):
        with notes.open("rb") as file:
            if line := re.search(rb"^\W*sample_rate\s*=\s*([1-9]\d*)\s*$", file.read(4096), re.M):
                return float(line[1])
    for pattern in _RATES_IN_NAMES:
        for found in reversed(list(pattern.finditer(path.name))):
            exponent = _EXPONENTS[found["prefix"].lower()]
            rate_hz = float(f"{found['rate'].replace('_', '.')}e{exponent}")
            if rate_hz >= _LEAST_NAMED_RATE_HZ:
                return rate_hz
    return None
