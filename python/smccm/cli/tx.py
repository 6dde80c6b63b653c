# SPDX-License-Identifier: GPL-3.0-or-later
"""smccm tx"""

import argparse
import math
import shlex
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import numpy as np
from gnuradio import gr

from .. import codes
from .. import smccm_python as core
from ..files import numbered
from ..files.outputs import OutputFile, check_outputs, report_stream
from ..files.sigmf_extension import new_document, pair_named, write_document
from . import _devices, _options
from ._interrupt import Interrupt, ctrl_c_kills
from ._radio_feed import LENGTH_TAG, RadioFeed
from ._supervisor import supervise

HELP = "send a file as packets from a SoapySDR radio, or into a SigMF recording"

_QUEUED_BYTES, _QUEUED_PACKETS = 1 << 18, 4096
_PIECE_SAMPLES = 1 << 18
_FULL_SCALE = 127 / 128  # so that a driver may scale by either


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="what to send; - for standard input")
    parser.add_argument("--code", required=True, help=_options.CODE_HELP)
    parser.add_argument(
        "--output",
        type=_options.output,
        metavar="NAME",
        help="write NAME.sigmf-meta and NAME.sigmf-data in place of using a radio; - is cf32 alone",
    )
    _devices.add_device_options(parser, required=False)
    _options.add_signal_options(parser)
    group = parser.add_argument_group("the packets")
    group.add_argument(
        "--amplitude", type=_options.positive, default=0.5, metavar="RMS", help="default: 0.5"
    )
    group.add_argument(
        "--packet-bytes",
        type=_options.count,
        default=256,
        metavar="N",
        help="of the file, in each packet (default: 256)",
    )
    group.add_argument(
        "--fec",
        type=str.lower,
        choices=core.fecs,
        default="none",
        help="error correction (default: none)",
    )
    group.add_argument("--burst", action="store_true", help="send only while there are packets")
    group.add_argument(
        "--numbered", action="store_true", help="number the packets, for --file in rx and decode"
    )
    group.add_argument(
        "--repeat", type=_options.count, default=1, metavar="N", help="send the file N times in all"
    )


def run(arguments: argparse.Namespace) -> int:
    _check(arguments)
    if arguments.output:
        rates = _options.rates(arguments).with_default_chip_rate()
    else:
        rates = _devices.device_rates(arguments)
    transmitter = _transmitter(arguments, rates)
    with ExitStack() as stack:
        payloads = _payloads(arguments, stack)
        if arguments.output:
            return _record(arguments, rates, transmitter, payloads)
        with ctrl_c_kills():
            return _send(arguments, rates, transmitter, payloads)


def _check(arguments: argparse.Namespace) -> None:
    most_bytes = core.longest_payload_bytes - (numbered.HEADER_BYTES if arguments.numbered else 0)
    if not 1 <= arguments.packet_bytes <= most_bytes:
        raise ValueError(f"set --packet-bytes between 1 and {most_bytes}")
    if arguments.repeat == 0:
        raise ValueError("--repeat counts the first time too; set it to 1 or more")
    if arguments.output:
        for name in ("device", "gain", "antenna"):
            if getattr(arguments, name) is not None:
                raise ValueError(f"--output uses no radio; leave out either it or --{name}")
    elif arguments.device is None:
        raise ValueError("give a radio as --device driver=NAME, or a recording as --output NAME")
    elif arguments.frequency is None:
        raise ValueError("a radio needs --frequency, in hertz")


def _transmitter(arguments: argparse.Namespace, rates: _options.Rates) -> core.Transmitter:
    """With no peak past full scale. Radios clip or wrap there, and either splatters the band."""
    code = codes.load(arguments.code)
    names = ("rolloff", "modulation", "amplitude", "fec", "burst")
    settings = core.TransmitterSettings(
        samples_per_chip=rates.samples_per_chip,
        **{name: getattr(arguments, name) for name in names},
    )
    transmitter = core.Transmitter(code, settings)
    peak = transmitter.peak()
    if peak <= _FULL_SCALE:
        return transmitter
    amplitude = math.floor(1000 * settings.amplitude * _FULL_SCALE / peak) / 1000
    warnings.warn(
        f"at --amplitude {settings.amplitude:g}, peaks would reach {peak:.2f} of full scale, "
        f"where a radio clips or wraps; limited to --amplitude {amplitude:g}",
        stacklevel=1,
    )
    return core.Transmitter(code, settings.replace(amplitude=amplitude))


def _payloads(arguments: argparse.Namespace, stack: ExitStack) -> Iterator[bytes]:
    from_stdin = arguments.file == "-"
    name = sys.stdin.fileno() if from_stdin else arguments.file
    file: BinaryIO = stack.enter_context(open(name, "rb", buffering=0, closefd=not from_stdin))  # noqa: SIM115
    if (arguments.numbered or arguments.repeat > 1) and (from_stdin or not file.seekable()):
        pipe, file = file, stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(pipe, file)
        file.seek(0)
    if arguments.numbered:
        return numbered.numbered_payloads(file, arguments.packet_bytes, arguments.repeat)
    return _plain_payloads(file, arguments.packet_bytes, arguments.repeat)


def _plain_payloads(file: BinaryIO, packet_bytes: int, passes: int) -> Iterator[bytes]:
    for done in range(passes):
        if done:
            file.seek(0)
        yield from iter(lambda: file.read(packet_bytes), b"")


def _most_waiting(arguments: argparse.Namespace) -> int:
    return min(_QUEUED_PACKETS, _QUEUED_BYTES // arguments.packet_bytes)


def _send(
    arguments: argparse.Namespace,
    rates: _options.Rates,
    transmitter: core.Transmitter,
    payloads: Iterator[bytes],
) -> int:
    radio = _devices.open_device("sink", arguments, rates)
    _devices.announce_transmit_gain(radio, arguments)
    if arguments.burst:
        radio.set_length_tag_name(LENGTH_TAG)
    feed = RadioFeed(transmitter, payloads, _most_waiting(arguments), radio, arguments.burst)
    flowgraph = gr.top_block("smccm tx")
    flowgraph.connect(feed, radio)
    with Interrupt() as interrupt:
        supervise(flowgraph, feed, arguments.device, interrupt)
    if feed.error is not None:
        raise feed.error
    if interrupt.happened:
        print(f"stopped after at most {feed.sent_packets()} packets")
        return 130
    print(f"sent {feed.sent_packets()} packets")
    return 0


def _record(
    arguments: argparse.Namespace,
    rates: _options.Rates,
    transmitter: core.Transmitter,
    payloads: Iterator[bytes],
) -> int:
    meta, data = pair_named(arguments.output)
    sent_file = Path("/dev/stdin" if arguments.file == "-" else arguments.file)
    inputs = [
        path for path in (sent_file, codes.file_of(arguments.code)) if path and path.is_file()
    ]
    check_outputs(filter(None, [meta, data]), inputs)
    if meta:
        _describe_recording(meta, arguments, rates)
    piece = np.empty(_PIECE_SAMPLES, np.complex64)
    packets = 0
    # From one pipe to another, each packet goes on at once.
    most_waiting = 1 if meta is None and arguments.file == "-" else _most_waiting(arguments)
    with Interrupt() as interrupt, OutputFile(data) as file:

        def write_piece() -> None:
            file.write(piece[: transmitter.generate(piece)[0]])
            transmitter.confirm(0)

        for payload in interrupt.until_then(payloads):
            transmitter.send(payload)
            packets += 1
            while transmitter.waiting() >= most_waiting and not interrupt.happened:
                write_piece()
        transmitter.finish()
        while not (transmitter.has_ended() or interrupt.happened):
            write_piece()

    written = f"wrote {packets - transmitter.waiting()} packets"
    if meta:
        command = ["smccm", "decode", str(meta), f"--code={arguments.code}"]
        command += ["--file" if arguments.numbered else "--packets", "OUT"]
        written += f" to {meta} and {data}; decode with\n{shlex.join(command)}"
    print(written, file=report_stream([data]))
    return 130 if interrupt.happened else 0


def _describe_recording(path: Path, arguments: argparse.Namespace, rates: _options.Rates) -> None:
    signal = _options.given(
        chip_rate=rates.chip_rate_hz, rolloff=arguments.rolloff, modulation=arguments.modulation
    )
    document = new_document(
        rates.sample_rate_hz, "DS-CDMA packets, as they would go to a radio.", signal
    )
    document["captures"][0] |= _options.given(**{"core:frequency": arguments.frequency})
    write_document(path, document)
