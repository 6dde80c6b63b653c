# SPDX-License-Identifier: GPL-3.0-or-later
"""Codes that share a receiver's settings. Only a scan can give more than one such group."""

import argparse
import math
from typing import Any, NamedTuple

from .. import codes
from .. import smccm_python as core
from ..radio import lookalikes
from ..radio.receiver import Decoded, Receiver, search_report
from ._decoder_options import receiver_settings
from ._options import Rates


class Group(NamedTuple):
    names: list[str]
    codes: list[list[float]]
    settings: dict[str, Any]
    rates: Rates


def given_group(arguments: argparse.Namespace, rates: Rates) -> Group:
    names = [name for text in arguments.code for name in codes.names_in(text)]
    chips = list(map(codes.load, names))
    settings = receiver_settings(arguments, rates, max(map(len, chips)))
    if arguments.max_offset:
        widest_cycles = core.widest_offset_cycles(min(map(len, chips)))
        cycles = settings["max_offset_cycles_per_symbol"]
        if not 0 < cycles <= widest_cycles:
            widest_hz = math.floor(widest_cycles * arguments.max_offset / cycles)
            raise ValueError(
                f"--max-offset is {arguments.max_offset:.10g} Hz; at this chip rate keep it "
                f"between 0 and {widest_hz} Hz, and tune closer or give --offset"
            )
    return Group(names, chips, settings, rates)


class Receivers:
    """One for each group, used as one whose codes are numbered through."""

    def __init__(self, groups: list[Group], antennas: int) -> None:
        with lookalikes.unwarned():
            self._all = [
                Receiver(each.codes, antennas=antennas, **each.settings) for each in groups
            ]
        self._places = [
            (receiver, index)
            for receiver, group in zip(self._all, groups, strict=True)
            for index in range(len(group.codes))
        ]

    def process(self, samples: Any, **marks: Any) -> list[Decoded]:
        return [piece for receiver in self._all for piece in receiver.process(samples, **marks)]

    def configure(self, **settings: Any) -> None:
        for receiver in self._all:
            receiver.configure(**settings)

    def status(self, code: int = 0) -> core.ReceiverStatus:
        receiver, index = self._places[code]
        return receiver.status(index)

    def search_report(self, code: int) -> core.SearchReport:
        return search_report(*self._places[code])
