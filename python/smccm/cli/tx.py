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

from .. import codes
from .. import smccm_python as core
from ..files import numbered
from ..files.outputs import OutputFile, check_outputs, report_stream
from ..files.sigmf_extension import new_document, pair_named, write_document
from . import _devices, _options, _sound, _sound_card
from ._driver_log import DriverLog
from ._interrupt import Interrupt, ctrl_c_kills
from ._radio_feed import Outlet, RadioFeed
from ._supervisor import supervise

HELP = "send a file as packets from a SoapySDR radio or a loudspeaker, or into a recording"

_RADIO_PACKET_BYTES = 256
_QUEUED_BYTES, _QUEUED_PACKETS = 1 << 18, 4096
_PIECE_SAMPLES = 1 << 18
_FULL_SCALE = 127 / 128  # so that a driver may scale by either


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="what to send; - for standard input")
    parser.add_argument("--code", help=_options.CODE_HELP)
    parser.add_argument(
        "--output",
        type=_options.output,
        metavar="NAME",
        help="write NAME.sigmf-meta and NAME.sigmf-data in place of using a radio; "
        "NAME.wav is sound, and - is cf32 alone",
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
        metavar="N",
        help="of the file, in each packet (default: 256; for sound, 64)",
    )
    group.add_argument(
        "--fec",
        type=str.lower,
        choices=core.fecs,
        help="error correction (default: none; for sound, convolutional)",
    )
    group.add_argument("--burst", action="store_true", help="send only while there are packets")
    group.add_argument(
        "--numbered", action="store_true", help="number the packets, for --file in rx and decode"
    )
    group.add_argument(
        "--repeat", type=_options.count, default=1, metavar="N", help="send the file N times in all"
    )


def run(arguments: argparse.Namespace) -> int:
    _check_destination(arguments)
    if _is_sound(arguments):
        _sound.fill_in_transmitter(arguments)
    _options.fill_in(arguments, fec="none", packet_bytes=_RADIO_PACKET_BYTES)
    _options.require_code(arguments)
    _check_packets(arguments)
    if arguments.output or _is_sound(arguments):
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


def _is_sound(arguments: argparse.Namespace) -> bool:
    if arguments.output:
        return arguments.output.suffix.lower() == ".wav"
    return _sound_card.is_named(arguments.device)


def _check_packets(arguments: argparse.Namespace) -> None:
    most_bytes = core.longest_payload_bytes - (numbered.HEADER_BYTES if arguments.numbered else 0)
    if not 1 <= arguments.packet_bytes <= most_bytes:
        raise ValueError(f"set --packet-bytes between 1 and {most_bytes}")
    if arguments.repeat == 0:
        raise ValueError("--repeat counts the first time too; set it to 1 or more")


def _check_destination(arguments: argparse.Namespace) -> None:
    if arguments.output:
        for name in ("device", "gain", "antenna"):
            if getattr(arguments, name) is not None:
                raise ValueError(f"--output uses no radio; leave out either it or --{name}")
    elif arguments.device is None:
        raise ValueError(
            "give a radio as --device driver=NAME, a loudspeaker as --device audio, "
            "or a recording as --output NAME"
        )


def _transmitter(arguments: argparse.Namespace, rates: _options.Rates) -> core.Transmitter:
    """With no peak past full scale. Radios clip or wrap there, and either splatters the band."""
    code = codes.load(arguments.code)
    names = ("rolloff", "modulation", "amplitude", "fec", "burst")
    settings = core.TransmitterSettings(
        samples_per_chip=rates.samples_per_chip,
        **{name: getattr(arguments, name) for name in names},
    )
    transmitter = core.Transmitter(code, settings)
    # A carrier turns QPSK's points onto the real axis.
    is_turned = _is_sound(arguments) and arguments.modulation == "qpsk"
    peak = transmitter.peak() * (math.sqrt(2) if is_turned else 1)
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
    log = DriverLog()
    outlet: Outlet
    if _is_sound(arguments):
        outlet = _sound_card.Loudspeaker(arguments, log)
    else:
        outlet = _devices.open_sink(arguments, rates)
        _devices.announce_transmit_gain(outlet, arguments)
        transmitter.push_through_radio(rates.sample_rate_hz or 0)
    feed = RadioFeed(transmitter, payloads, _most_waiting(arguments), outlet, log)
    with Interrupt() as interrupt:
        supervise(feed, feed, arguments.device, interrupt, log)
    if feed.error is not None:
        raise feed.error
    if feed.underruns:
        warnings.warn(
            f"'{arguments.device}' ran out of samples at least {feed.underruns} "
            f"time{'s' * (feed.underruns > 1)}, so packets may be lost; "
            "lower --sample-rate, or leave the computer less to do",
            stacklevel=1,
        )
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
    is_sound = _is_sound(arguments)
    meta, data = (None, arguments.output) if is_sound else pair_named(arguments.output)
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
    opened = _sound.wav_file(data, arguments) if is_sound else OutputFile(data)
    with Interrupt() as interrupt, opened as file:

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
    if meta or is_sound:
        command = ["smccm", "decode", str(meta or data), f"--code={arguments.code}"]
        command += _sound.decoder_words(arguments) if is_sound else []
        command += ["--file" if arguments.numbered else "--packets", "OUT"]
        written += f" to {f'{meta} and ' if meta else ''}{data}; decode with\n{shlex.join(command)}"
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
