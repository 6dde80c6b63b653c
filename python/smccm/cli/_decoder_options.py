# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that `decode` and `rx` share, and the receiver's settings that they stand for."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from .. import smccm_python as core
from . import _options

_MOST_TRAINING_SYMBOLS = 1 << 20


def add_decoder_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--code",
        action="append",
        help=f"{_options.CODE_HELP}, or a range (gold31:0-32, gps:1-32); may be repeated. "
        "In a recording, auto finds the codes that are not given",
    )
    _options.add_signal_options(parser, modulation=None)  # a recording may state it
    group = parser.add_argument_group("the receiver")
    group.add_argument(
        "--offset", type=_options.number, metavar="HZ", help="where the signal lies in the band"
    )
    group.add_argument(
        "--max-offset",
        type=_options.number,
        metavar="HZ",
        help="largest carrier offset from there to search (default: half the symbol rate)",
    )
    group.add_argument(
        "--paths",
        type=_options.count,
        metavar="L",
        help="chip-spaced channel taps (default: echoes are found)",
    )
    group.add_argument(
        "--algorithm",
        type=str.lower,
        choices=core.algorithms,
        metavar="NAME",
        help=f"{', '.join(core.algorithms)} (default: the first)",
    )
    group.add_argument("--bound", type=str.lower, choices=core.bounds, help="default: auto")
    group.add_argument(
        "--update-rate", type=_options.number, metavar="SHARE", help="of symbols that may update"
    )
    group.add_argument(
        "--false-alarm", type=_options.number, metavar="P", help="for each search (default: 1e-6)"
    )
    group.add_argument(
        "--search-budget",
        type=_options.number,
        metavar="X",
        help="times the usual work of searching",
    )
    group.add_argument(
        "--threads",
        type=_options.count,
        metavar="N",
        help="that share the codes (default: one a core)",
    )
    group.add_argument(
        "--no-cancel",
        action="store_true",
        help="decode each of several codes alone, with less delay",
    )
    group.add_argument(
        "--keep-jammers", action="store_true", help="do not remove pulses and narrowband signals"
    )
    group = parser.add_argument_group(
        "outputs; - is standard output, and several codes give OUT.0.cf32, OUT.1.cf32 and so on"
    )
    group.add_argument("--symbols", type=_options.output, metavar="OUT.cf32", help="soft symbols")
    group.add_argument(
        "--bits",
        type=_options.output,
        metavar="OUT",
        help="differentially decoded while locked, one a byte",
    )
    group.add_argument(
        "--packets", type=_options.output, metavar="OUT", help="good payloads, end to end"
    )
    group.add_argument(
        "--file",
        type=_options.output,
        metavar="OUT",
        help="what tx --numbered sent; exits 3 unless it is whole",
    )
    group.add_argument(
        "--lock-log",
        type=_options.output,
        metavar="OUT",
        help="a JSON line for each lock or burst, of all codes",
    )
    group.add_argument(
        "--packet-log",
        type=_options.output,
        metavar="OUT",
        help="a JSON line for each packet, of all codes",
    )
    group.add_argument("--json", action="store_true", help="print the report as one JSON object")


def receiver_settings(
    arguments: argparse.Namespace, rates: _options.Rates, longest_chips: int
) -> dict[str, Any]:
    """Only `decode` has --start and --training."""
    start_sample, training = (getattr(arguments, name, None) for name in ("start", "training"))
    if arguments.algorithm in ("beacon", "mmse") and (training is None or start_sample is None):
        raise ValueError(f"{arguments.algorithm} is not blind; it needs --start and --training")
    same_names = (
        "rolloff",
        "paths",
        "algorithm",
        "bound",
        "update_rate",
        "false_alarm",
        "search_budget",
        "threads",
    )
    return _options.given(
        samples_per_chip=rates.samples_per_chip,
        modulation=arguments.modulation or "qpsk",
        max_offset_cycles_per_symbol=_max_offset_cycles(arguments.max_offset, rates, longest_chips),
        offset_cycles_per_sample=_offset_cycles(arguments.offset, rates.sample_rate_hz),
        remove_jammers=not arguments.keep_jammers,
        cancel=not arguments.no_cancel,
        start_sample=start_sample,
        training=training and _read_training(training, arguments.algorithm),
        **{name: getattr(arguments, name) for name in same_names},
    )


def _offset_cycles(offset_hz: float | None, sample_rate_hz: float | None) -> float | None:
    if not offset_hz:
        return None
    if sample_rate_hz is None:
        raise ValueError("--offset is in hertz, so give --sample-rate too")
    if abs(offset_hz) > sample_rate_hz / 2:
        raise ValueError(
            f"--offset {offset_hz:g} is outside the band; give the distance from its centre, "
            f"which is at most {sample_rate_hz / 2:g} Hz"
        )
    return offset_hz / sample_rate_hz


def _max_offset_cycles(offset_hz: float | None, rates: _options.Rates, chips: int) -> float | None:
    if not offset_hz:
        return offset_hz
    if rates.chip_rate_hz is None:
        raise ValueError("--max-offset is in hertz, so give --sample-rate too")
    return offset_hz * chips / rates.chip_rate_hz


def _read_training(path: Path, algorithm: str | None) -> list[complex]:
    """BEACON trains on 200 symbols, as in the paper."""
    count = 200 if algorithm == "beacon" else _MOST_TRAINING_SYMBOLS
    with path.open("rb") as file:
        data = file.read(8 * count)
    return np.frombuffer(data, np.complex64, len(data) // 8).tolist()
