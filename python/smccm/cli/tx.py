# SPDX-License-Identifier: GPL-3.0-or-later
"""smccm tx"""

import argparse
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack

from gnuradio import gr

from .. import codes
from ..radio.transmitter_block import cdma_transmitter
from ..smccm_python import longest_payload_bytes
from . import _devices, _options
from ._interrupt import Interrupt

HELP = "send a file as packets from a SoapySDR radio"

_QUEUED_BYTES = 1 << 18
_DRAIN_SECONDS = 1.0  # of filler at the end, since a driver may drop its queue when it closes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="what to send; - for standard input")
    parser.add_argument("--code", required=True, help=_options.CODE_HELP)
    _devices.add_device_options(parser)
    _options.add_signal_options(parser)
    parser.add_argument(
        "--amplitude", type=_options.positive, default=0.5, metavar="RMS", help="default: 0.5"
    )
    parser.add_argument(
        "--packet-bytes", type=_options.count, default=256, metavar="N", help="default: 256"
    )


def run(arguments: argparse.Namespace) -> int:
    if not 1 <= arguments.packet_bytes <= longest_payload_bytes:
        raise ValueError(f"set --packet-bytes between 1 and {longest_payload_bytes}")
    rates = _devices.device_rates(arguments)
    transmitter = cdma_transmitter(
        codes.load(arguments.code),
        samples_per_chip=rates.samples_per_chip,
        rolloff=arguments.rolloff,
        modulation=arguments.modulation,
        amplitude=arguments.amplitude,
    )
    most_waiting = min(4096, _QUEUED_BYTES // arguments.packet_bytes)
    packets = 0
    with ExitStack() as stack:
        from_stdin = arguments.file == "-"
        file = stack.enter_context(
            open(sys.stdin.fileno() if from_stdin else arguments.file, "rb", buffering=0)  # noqa: PTH123
        )
        radio = _devices.open_device("sink", arguments, rates)
        flowgraph = gr.top_block("smccm tx")
        flowgraph.connect(transmitter, radio)
        interrupt = stack.enter_context(Interrupt())
        flowgraph.start()
        running = threading.Thread(target=flowgraph.wait, daemon=True)
        running.start()
        stack.callback(running.join)
        stack.callback(flowgraph.stop)  # whatever happens, the radio goes quiet

        def wait_until(condition: Callable[[], bool]) -> None:
            while not interrupt.happened:
                stopped = not running.is_alive()
                if condition():
                    return
                if stopped:
                    raise ValueError(f"'{arguments.device}' stopped taking samples")
                time.sleep(0.01)

        for payload in interrupt.until_then(iter(lambda: file.read(arguments.packet_bytes), b"")):
            transmitter.send(payload)
            packets += 1
            wait_until(lambda: transmitter.waiting() < most_waiting)
        wait_until(lambda: transmitter.waiting() == 0)
        drained = radio.nitems_read(0) + _DRAIN_SECONDS * radio.get_sample_rate(0)
        wait_until(lambda: radio.nitems_read(0) >= drained)
        transmitter.finish()
        while running.is_alive() and not interrupt.happened:
            time.sleep(0.01)
    if interrupt.happened:
        print(f"stopped after at most {packets - transmitter.waiting()} packets")
        return 130
    print(f"sent {packets} packets")
    return 0
