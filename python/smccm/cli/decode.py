# SPDX-License-Identifier: GPL-3.0-or-later
"""smccm decode"""

import argparse
import math
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ..files.pictures import check_picture_name, save_picture
from ..files.recordings import RAW_FORMATS, Recording
from ..files.sigmf_extension import stated_signal
from . import _options, _sound
from ._annotations import Annotator
from ._auto_codes import AUTO, learn_codes
from ._decoder import Decoder
from ._decoder_options import add_decoder_options
from ._driver_log import output_kept_clean
from ._history import PowerTrace
from ._interrupt import Interrupt
from ._progress import sample_progress, say
from ._recording_options import Input, add_recording_options, open_input
from ._retrial import Outcome, Retrial

HELP = "decode a recording; exits 0 when decoded, 1 with no lock, 2 for bad input"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_decoder_options(parser)
    group = parser.add_argument_group("what was heard")
    group.add_argument(
        "--plot",
        type=_options.output,
        metavar="OUT.png",
        help="a page of spectrum, search, symbols and locks",
    )
    group.add_argument(
        "--annotate",
        type=_options.output,
        metavar="OUT",
        help="a SigMF copy with each lock and packet marked; OUT.json or - is the metadata alone",
    )
    group = add_recording_options(parser)
    group.add_argument(
        "--start",
        type=_options.number,
        metavar="SAMPLE",
        help="a symbol's first chip; output then has one symbol a period (default: search)",
    )
    group.add_argument(
        "--training", type=Path, metavar="SYMBOLS.cf32", help="those sent, for beacon and mmse"
    )


def run(arguments: argparse.Namespace) -> int:
    recording = open_input(arguments)
    if recording.real and _may_be_our_sound(recording, arguments):
        _sound.fill_in_signal(arguments)
        say(
            f"taking it for the sound of tx: --offset {_options.in_hertz(_sound.CARRIER_HZ)} "
            f"--chip-rate {_options.in_hertz(_sound.CHIP_RATE_HZ)}"
        )
    _options.require_code(arguments)
    given = [code for code in arguments.code if code.lower() != AUTO]
    if recording.real and arguments.offset is None and given:
        pairs = ""
        if recording.paired_format in RAW_FORMATS:
            pairs = f", or if it holds I and Q in turn, --format {recording.paired_format}"
        raise ValueError(
            f"{arguments.recording[0]} is real-valued, so its signal lies on a carrier; "
            "give that frequency as --offset HZ" + pairs
        )
    length, start = recording.sample_count, arguments.start
    if start is not None and length is not None and start >= length:
        raise ValueError(f"--start is {start:g} but the recording has only {length} samples")
    _take_signal_from(recording, arguments)
    rates = _options.rates(arguments, recording.sample_rate_hz)
    chunks, groups = None, None
    if given != arguments.code:
        arguments.code = given
        groups, chunks = learn_codes(arguments, recording, rates)
        if not groups:
            return 1
    annotator = Annotator(arguments.annotate, recording, arguments) if arguments.annotate else None
    if arguments.plot:
        from . import _page  # Matplotlib takes a while to load

        check_picture_name(arguments.plot)
    pictures = [arguments.plot] if arguments.plot else []
    shown = [*pictures, *(annotator.paths() if annotator else [])]
    decoder = Decoder(
        arguments, rates, recording.files, shown, recording.real, recording.antenna_names, groups
    )
    powers = [PowerTrace() for _ in recording.antenna_names]
    if len(recording.antenna_names) > 1 and recording.can_repeat:
        decoder.choose_antennas(chunk.samples for chunk in recording.chunks())

    def trace_powers(samples: np.ndarray) -> None:
        for power, own in zip(powers, samples.reshape(len(samples), -1).T, strict=True):
            power.add(own)

    with ExitStack() as stack:
        interrupt = stack.enter_context(Interrupt())
        decoder.open_outputs(stack, keeps_history=bool(shown))
        observers = [annotator.open(stack)] if annotator else []
        observers += [trace_powers] if pictures else []
        stack.enter_context(output_kept_clean())
        show_progress = stack.enter_context(sample_progress(length, decoder.progress_note))
        for chunk in interrupt.until_then(chunks or recording.chunks()):
            retune = chunk.retune_hz / (rates.sample_rate_hz or math.inf)
            decoder.feed(
                chunk.samples, follows_gap=chunk.follows_gap, retune_cycles_per_sample=retune
            )
            for observe in observers:
                observe(chunk.samples)
            show_progress(decoder.samples)
        decoder.finish()
    try:
        status = decoder.report()
    finally:  # should nobody be reading
        if annotator:
            annotator.write(decoder)
        if arguments.plot:
            save_picture(_page.draw(arguments.recording, decoder, powers), arguments.plot, dpi=100)
    if not (groups or any(stream.packets for stream in decoder.streams)):
        _try_real_channels(recording, arguments, decoder)
    return 130 if interrupt.happened else status


def _may_be_our_sound(recording: Input, arguments: argparse.Namespace) -> bool:
    return (
        _sound.may_be_recorded_at(recording.sample_rate_hz)
        and not recording.metadata
        and (arguments.offset, arguments.chip_rate, arguments.samples_per_chip) == (None,) * 3
        and AUTO not in map(str.lower, arguments.code or [])
    )


def _try_real_channels(recording: Input, arguments: argparse.Namespace, decoder: Decoder) -> None:
    """A stereo file is read as I and Q, and may hold two signals."""
    if not (isinstance(recording, Recording) and recording.may_be_split):
        return
    if _may_be_our_sound(recording, arguments):
        _sound.fill_in_signal(arguments)
    if arguments.offset is None or decoder.excerpt.antennas > 1:
        return
    samples = decoder.excerpt.samples()
    reached = Outcome.LOCK if decoder.has_locked() else Outcome.NOTHING
    for side, part in enumerate((samples.real, samples.imag)):
        if Retrial(arguments, recording.sample_rate_hz, part).outcome([]) > reached:
            channel = 2 * int(recording.antenna_names[0]) + side
            say(
                f"{recording.name} was read as I and Q, but channel {channel} decodes by itself; "
                f"give --real --channel {channel}"
            )


def _take_signal_from(recording: Input, arguments: argparse.Namespace) -> None:
    """For the options that were not given."""
    wanted = [name for name in ("rolloff", "modulation") if getattr(arguments, name) is None]
    if arguments.samples_per_chip is None and arguments.chip_rate is None:
        wanted.append("chip_rate")
    stated = stated_signal(recording.metadata, wanted, arguments.recording[0])
    if "chip_rate" in stated and recording.sample_rate_hz:  # should --sample-rate differ
        stated["samples_per_chip"] = recording.sample_rate_hz / stated.pop("chip_rate")
    vars(arguments).update(stated)
