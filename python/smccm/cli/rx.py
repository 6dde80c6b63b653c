# SPDX-License-Identifier: GPL-3.0-or-later
"""smccm rx"""

import argparse
import os
import threading
import time
from contextlib import ExitStack
from typing import Any

import numpy as np
from gnuradio import gr

from ..smccm_python import RadioTags
from . import _devices, _options
from ._decoder import Decoder, add_decoder_options
from ._interrupt import Interrupt
from ._pacer import SearchPacer, buffer_samples_for
from ._progress import sample_progress

HELP = "decode from a SoapySDR radio until Ctrl-C; exits 0 when decoded, 1 with no lock"

_PIECE_SAMPLES = 1 << 16  # decoded between two looks at the backlog


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _devices.add_device_options(parser)
    add_decoder_options(parser)
    parser.add_argument("--conjugate", action="store_true", help="read I - jQ")
    parser.add_argument("--duration", type=_options.positive, metavar="SECONDS", help="of signal")


class _DecoderSink(gr.sync_block):
    """Hands the samples to a decoder, telling it where the radio lost some."""

    def __init__(
        self, decoder: Decoder, pacer: SearchPacer, conjugate: bool, most_samples: float
    ) -> None:
        super().__init__("decoder", [np.complex64], None)
        self._decoder = decoder
        self._pacer = pacer
        self._conjugate = conjugate
        self._most_samples = most_samples
        self._radio_tags = RadioTags()
        self.done = threading.Event()
        self.error: Exception | None = None

    def work(self, input_items: list[np.ndarray], _output_items: Any) -> int:
        waiting = input_items[0]
        samples = waiting[: int(min(_PIECE_SAMPLES, self._most_samples - self._decoder.samples))]
        if self.error is not None or not len(samples):
            self.done.set()
            return -1
        try:
            self._pacer.pace(len(samples), backlog_samples=len(waiting))
            self._feed(samples.conj() if self._conjugate else samples)
        except (ValueError, OSError) as error:
            self.error = error
        if self.error is not None or self._decoder.samples >= self._most_samples:
            self.done.set()
        return len(samples)

    def stop(self) -> bool:
        self.done.set()
        return True

    def _feed(self, samples: np.ndarray) -> None:
        done = 0
        for tag in sorted(self.get_tags_in_window(0, 0, len(samples)), key=lambda tag: tag.offset):
            gap, possible_gap, retune = self._radio_tags.read(tag)
            self._decoder.feed(samples[done : tag.offset - self.nitems_read(0)])
            done = tag.offset - self.nitems_read(0)
            self._decoder.feed(
                [], follows_gap=gap, may_follow_gap=possible_gap, retune_cycles_per_sample=retune
            )
        self._decoder.feed(samples[done:])


def run(arguments: argparse.Namespace) -> int:
    os.environ["GR_CONF_LOG_LOG_FILE"] = "stderr"  # GNU Radio would log into the report
    rates = _devices.device_rates(arguments)
    decoder = Decoder(arguments, rates)
    source = _devices.open_device("source", arguments, rates)
    buffer_samples = buffer_samples_for(source.get_sample_rate(0))
    source.set_min_output_buffer(0, buffer_samples)
    pacer = SearchPacer(buffer_samples, decoder.thin_search)
    most_samples = np.ceil((arguments.duration or np.inf) * source.get_sample_rate(0))
    sink = _DecoderSink(decoder, pacer, arguments.conjugate, most_samples)
    flowgraph = gr.top_block("smccm rx")
    flowgraph.connect(source, sink)

    with ExitStack() as stack:
        interrupt = stack.enter_context(Interrupt())
        decoder.open_outputs(stack)
        show_progress = stack.enter_context(sample_progress(None, decoder.progress_note))
        flowgraph.start()
        while not interrupt.happened and not sink.done.is_set():
            time.sleep(0.05)
            show_progress(decoder.samples)
        flowgraph.stop()
        flowgraph.wait()
        if sink.error is not None:
            raise sink.error
        decoder.finish()
    return decoder.report(pacer.thinned_samples)
