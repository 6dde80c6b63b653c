# SPDX-License-Identifier: GPL-3.0-or-later
"""What `decode` and `scan` share: the options that name a recording, and opening it."""

import argparse
from pathlib import Path

from ..files.recordings import RAW_FORMATS, Recording, SideBySide, open_recording
from . import _options

Input = Recording | SideBySide


def add_recording_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    parser.add_argument(
        "recording",
        nargs="+",
        help="raw samples, WAV, SigMF, File Meta, .npy, .mat or .sdriq; - for standard input; "
        "several files are one antenna each",
    )
    group = parser.add_argument_group("the recording")
    group.add_argument(
        "--format",
        type=str.lower,
        choices=list(RAW_FORMATS),
        help="c is complex and r real (default: by extension)",
    )
    group.add_argument(
        "--channel",
        type=lambda text: "all" if text.lower() == "all" else _options.channels(text),
        metavar="N",
        help="of several, from 0; all or a list, such as 0,2, takes each as an antenna",
    )
    group.add_argument(
        "--real", action="store_true", help="each channel is a real signal, and not I or Q"
    )
    group.add_argument("--variable", metavar="NAME", help="of several in a .mat or .npz file")
    group.add_argument("--conjugate", action="store_true", help="read I - jQ")
    return group


def recording_words(arguments: argparse.Namespace) -> list[str]:
    """Those options again, as they would be typed."""
    channel = arguments.channel
    values = {
        "--format": arguments.format,
        "--channel": ",".join(map(str, channel)) if isinstance(channel, list) else channel,
        "--variable": arguments.variable,
    }
    words = [word for pair in values.items() if pair[1] for word in pair]
    flags = ["--real"] * arguments.real + ["--conjugate"] * arguments.conjugate
    return [*arguments.recording, *words, *flags]


def open_input(arguments: argparse.Namespace) -> Input:
    names = arguments.recording
    if "-" in names and len(names) > 1:
        raise ValueError("standard input cannot be one of several antennas; name a file or a FIFO")
    parts = [
        open_recording(
            name,
            sample_format=arguments.format,
            channel=arguments.channel,
            conjugate=arguments.conjugate,
            variable=arguments.variable,
            real=arguments.real,
        )
        for name in names
    ]
    # A shell's NAME.* names both halves of a SigMF pair.
    for index, part in enumerate(parts):
        for name, earlier in zip(names, parts[:index], strict=False):
            if {*map(Path.resolve, part.files)} & {*map(Path.resolve, earlier.files)}:
                raise ValueError(f"{name} and {names[index]} are one recording; name it once")
    return SideBySide(parts) if len(parts) > 1 else parts[0]
