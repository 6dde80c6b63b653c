# SPDX-License-Identifier: GPL-3.0-or-later
"""smccm scan"""

import argparse
import json
import shlex
from typing import TYPE_CHECKING, Any

from ..files.outputs import check_outputs, report_stream
from ..files.pictures import check_picture_name, save_picture
from . import _options
from ._recording_options import add_recording_options, open_input, recording_words
from ._scanning import code_word, describe_nothing, families, scan_input, signal_words

if TYPE_CHECKING:
    from ..scanner import ScannedSignal

HELP = "find spread signals and read their codes, with nothing known; exits 1 if there are none"

_MOST_SHOWN_SPANS = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = add_recording_options(parser)
    group.add_argument(
        "--sample-rate", type=_options.rate, metavar="HZ", help="to report in hertz and seconds"
    )
    parser.add_argument("--no-names", action="store_true", help="do not look the codes up")
    parser.add_argument("--json", action="store_true", help="print the report as one JSON object")
    parser.add_argument(
        "--plot", type=_options.output, metavar="OUT.png", help="a page of the evidence"
    )


def run(arguments: argparse.Namespace) -> int:
    recording = open_input(arguments)
    pictures = [arguments.plot] if arguments.plot else []
    for picture in pictures:
        check_picture_name(picture)
    check_outputs(pictures, recording.files)
    rate_hz = arguments.sample_rate or recording.sample_rate_hz
    found, _ = scan_input(recording, names=not arguments.no_names)

    entries, lines = [], []
    for family in families(found.signals):
        words = ["smccm", "decode", *recording_words(arguments)]
        words += [f"--code={code_word(signal)}" for signal in family]
        command = shlex.join(
            words + signal_words(family[0].settings, len(family[0].chips), rate_hz)
        )
        for signal in family:
            entries.append(_entry(signal, rate_hz) | {"command": command})
            lines += _describe(len(entries), signal, rate_hz)
        lines += [f"decode {'them' if len(family) > 1 else 'it'} with", command, ""]
    if found.signals and not rate_hz:
        lines.append(
            "the sample rate is unknown, so the command takes it as 1M; give --sample-rate"
        )
    lines += describe_nothing(found, rate_hz)
    if found.end_sample - found.first_sample < 0.99 * (recording.sample_count or 0):
        scanned = _span((found.first_sample, found.end_sample), rate_hz)
        lines.append(f"only the strongest stretch was scanned: {scanned}")
    report = {
        "signals": entries,
        "unread": [each._asdict() for each in found.unread],
        "sample_rate_hz": rate_hz,
        "first_sample": found.first_sample,
        "end_sample": found.end_sample,
    }
    text = json.dumps(report) if arguments.json else "\n".join(lines).rstrip()
    print(text, file=report_stream(pictures), flush=True)
    for picture in pictures:
        from . import _scan_page  # Matplotlib takes a while to load

        save_picture(_scan_page.draw(arguments.recording, found, rate_hz), picture, dpi=100)
    return 0 if found.signals else 1


def _entry(signal: "ScannedSignal", rate_hz: float | None) -> dict[str, Any]:
    fields = {name: value for name, value in signal._asdict().items() if name != "settings"}
    return fields | {
        "code_chips": len(signal.chips),
        "chip_rate_hz": rate_hz and rate_hz / signal.samples_per_chip,
        "offset_hz": rate_hz and rate_hz * signal.offset_cycles_per_sample,
    }


def _describe(number: int, signal: "ScannedSignal", rate_hz: float | None) -> list[str]:
    rate = f"{signal.samples_per_chip:.7g} samples a chip"
    offset = f"{signal.offset_cycles_per_sample:+.6f} cycles a sample"
    if rate_hz:
        rate = f"{_options.in_hertz(rate_hz / signal.samples_per_chip)} chips a second"
        offset = f"{rate_hz * signal.offset_cycles_per_sample:+.0f} Hz"
    pulse = f"roll-off {signal.rolloff:g}" if signal.rolloff else "rectangular chips"
    spans = [_span(span, rate_hz) for span in signal.spans[:_MOST_SHOWN_SPANS]]
    more = len(signal.spans) - len(spans)
    return [
        f"signal {number}: {len(signal.chips)} chips"
        + f", {signal.description}" * bool(signal.description),
        f"  {rate}, offset {offset}, {pulse}, {signal.modulation}, SINR {signal.sinr_db:.1f} dB",
        f"  on: {', '.join(spans)}" + f", and {more} more times" * bool(more),
        f"  {signal.chips}",
    ]


def _span(span: tuple[int, int], rate_hz: float | None) -> str:
    if rate_hz:
        return f"{span[0] / rate_hz:.4f} to {span[1] / rate_hz:.4f} s"
    return f"samples {span[0]} to {span[1]}"
