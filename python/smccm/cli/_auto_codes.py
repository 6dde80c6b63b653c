# SPDX-License-Identifier: GPL-3.0-or-later
"""`decode --code auto`: the codes and the settings that a scan finds."""

import argparse
from collections.abc import Iterator

from .. import codes
from ..files.recordings import Chunk
from ._decoder_options import receiver_settings
from ._diagnosis import signal_settings
from ._groups import Group, given_group
from ._options import Rates
from ._progress import say
from ._recording_options import Input
from ._scanning import code_word, describe_nothing, families, scan_input, signal_words

AUTO = "auto"


def learn_codes(
    arguments: argparse.Namespace, recording: Input, rates: Rates
) -> tuple[list[Group], Iterator[Chunk] | None]:
    """The given codes come first. The chunks are those of an input that cannot be read again."""
    if arguments.start is not None:
        raise ValueError("--code auto finds each signal's timing; leave --start out")
    if arguments.code:
        return _beside_given(given_group(arguments, rates), recording)
    found, chunks = scan_input(recording)
    groups, rate_hz = [], rates.sample_rate_hz
    for family in families(found.signals):
        names, length = list(map(code_word, family)), len(family[0].chips)
        own = family[0].settings
        options = " ".join(signal_words(own, length, rate_hz))
        say(f"found {_count(len(family))} of {length} chips: {options}")
        own_rates = Rates(
            own["samples_per_chip"], rate_hz and rate_hz / own["samples_per_chip"], rate_hz
        )
        settings = receiver_settings(arguments, own_rates, length) | own
        settings["cancel"] = not arguments.no_cancel
        groups.append(Group(names, list(map(codes.load, names)), settings, own_rates))
    for line in describe_nothing(found, rate_hz):
        say(line)
    return groups, chunks


def _beside_given(given: Group, recording: Input) -> tuple[list[Group], Iterator[Chunk] | None]:
    from ..scanner import Known  # SciPy takes a while to load

    found, chunks = scan_input(recording, known=Known(given.codes, signal_settings(given.settings)))
    names = list(map(code_word, found.signals))
    say(f"found {_count(len(names))} besides those given")
    chips = given.codes + list(map(codes.load, names))
    return [given._replace(names=given.names + names, codes=chips)], chunks


def _count(count: int) -> str:
    return f"{count} code{'s' * (count != 1)}"
