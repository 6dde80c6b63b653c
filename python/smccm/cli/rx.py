# SPDX-License-Identifier: GPL-3.0-or-later
"""smccm rx"""

import argparse
import math
from contextlib import ExitStack

from gnuradio import blocks, gr

from . import _devices, _options
from ._auto_codes import AUTO
from ._decoder import Decoder
from ._decoder_options import add_decoder_options
from ._decoder_sink import DecoderSink
from ._interrupt import Interrupt, ctrl_c_kills
from ._progress import live_line
from ._supervisor import supervise

HELP = "decode from a SoapySDR radio until Ctrl-C; exits 0 when decoded, 1 with no lock"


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
    if AUTO in map(str.lower, arguments.code):
        raise ValueError("--code auto needs a recording; make one, and run smccm scan on it")
    rates = _devices.device_rates(arguments)
    decoder = Decoder(arguments, rates, antenna_names=list(map(str, arguments.channel)))
    with ctrl_c_kills():
        return _receive(arguments, rates, decoder)


def _receive(arguments: argparse.Namespace, rates: _options.Rates, decoder: Decoder) -> int:
    channels = arguments.channel
    # The Soapy blocks open a radio's channels from 0 up, with none left out.
    opened = max(channels) + 1
    radio = _devices.open_device("source", arguments, rates, opened)
    sink = DecoderSink(decoder, radio, opened, arguments.conjugate, arguments.duration or math.inf)
    flowgraph = gr.top_block("smccm rx")
    for channel in range(opened):
        is_used = channel in channels
        port = (
            (sink, channels.index(channel)) if is_used else blocks.null_sink(gr.sizeof_gr_complex)
        )
        flowgraph.connect((radio, channel), port)

    radio_fault = None
    with ExitStack() as stack:
        interrupt = stack.enter_context(Interrupt())
        decoder.open_outputs(stack)
        try:
            with live_line(sink.describe) as tick:
                supervise(flowgraph, sink, arguments.device, interrupt, tick)
        except ValueError as error:
            radio_fault = error
        if sink.error is not None:
            raise sink.error
        decoder.finish()
    if radio_fault is None:
        return decoder.report(sink.counts())
    if decoder.has_locked():
        decoder.report(sink.counts())
    raise radio_fault
