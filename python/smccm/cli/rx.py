# SPDX-License-Identifier: GPL-3.0-or-later
"""smccm rx"""

import argparse
import math
from contextlib import ExitStack

from gnuradio import blocks, gr

from . import _devices, _options, _sound, _sound_card
from ._auto_codes import AUTO
from ._decoder import Decoder
from ._decoder_options import add_decoder_options
from ._decoder_sink import DecoderSink
from ._driver_log import DriverLog
from ._interrupt import Interrupt, ctrl_c_kills
from ._progress import live_line
from ._supervisor import supervise

HELP = "decode from a radio or a microphone until Ctrl-C; exits 0 when decoded, 1 with no lock"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _devices.add_device_options(parser, required=True)
    add_decoder_options(parser)
    parser.add_argument(
        "--channel",
        type=_options.channels,
        default=[0],
        metavar="N",
        help="the radio's, from 0; a list, such as 0,1, takes each as an antenna (default: 0)",
    )
    parser.add_argument("--conjugate", action="store_true", help="read I - jQ")
    parser.add_argument("--duration", type=_options.positive, metavar="SECONDS", help="of signal")


def run(arguments: argparse.Namespace) -> int:
    if is_sound := _sound_card.is_named(arguments.device):
        _sound.fill_in_receiver(arguments)
    _options.require_code(arguments)
    if AUTO in map(str.lower, arguments.code):
        raise ValueError("--code auto needs a recording; make one, and run smccm scan on it")
    rates = _options.rates(arguments) if is_sound else _devices.device_rates(arguments)
    antenna_names = list(map(str, arguments.channel))
    decoder = Decoder(arguments, rates, is_real=is_sound, antenna_names=antenna_names)
    with ctrl_c_kills():
        return _receive(arguments, rates, decoder)


def _flowgraph(
    arguments: argparse.Namespace, rates: _options.Rates, sink: DecoderSink
) -> gr.top_block:
    channels = arguments.channel
    # These blocks open a device's channels from 0 up, with none left out.
    opened = max(channels) + 1
    flowgraph = gr.top_block("smccm rx")
    if _sound_card.is_named(arguments.device):
        ports = _sound_card.connect_microphones(flowgraph, arguments, opened)
    else:
        radio = _devices.open_source(arguments, rates, opened)
        ports = [(radio, channel) for channel in range(opened)]
    for channel, (block, port) in enumerate(ports):
        block.set_min_output_buffer(port, sink.buffer_samples)
        is_used = channel in channels
        end = (sink, channels.index(channel)) if is_used else blocks.null_sink(gr.sizeof_gr_complex)
        flowgraph.connect((block, port), end)
    return flowgraph


def _receive(arguments: argparse.Namespace, rates: _options.Rates, decoder: Decoder) -> int:
    assert rates.sample_rate_hz is not None
    duration_s = arguments.duration or math.inf
    sink = DecoderSink(decoder, rates.sample_rate_hz, arguments.conjugate, duration_s)
    flowgraph, log = _flowgraph(arguments, rates, sink), DriverLog()

    radio_fault = None
    with ExitStack() as stack:
        interrupt = stack.enter_context(Interrupt())
        decoder.open_outputs(stack)
        try:
            with live_line(sink.describe) as tick:
                supervise(flowgraph, sink, arguments.device, interrupt, log, tick)
        except ValueError as error:
            radio_fault = error
        if sink.error is not None:
            raise sink.error
        decoder.finish()
    counts = sink.counts()
    counts["overflows"] += log.overflows
    if radio_fault is None:
        return decoder.report(counts)
    if decoder.has_locked():
        decoder.report(counts)
    raise radio_fault
