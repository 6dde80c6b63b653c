# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver's output to packets, on arrays."""

from typing import NamedTuple

from .. import smccm_python as core
from .receiver import Decoded


class Packet(NamedTuple):
    """The samples are where its first and last symbols start, and the status the latest in lock."""

    payload: bytes
    first_sample: float
    last_sample: float
    status: core.ReceiverStatus


class PacketDecoder:
    """For one code, and frames of either type."""

    def __init__(self, modulation: str, samples_per_symbol: float) -> None:
        self._core = core.PacketDecoder(modulation, samples_per_symbol)

    def process(self, decoded: Decoded, final: bool = False) -> list[Packet]:
        return [Packet(*each) for each in self._core.process(*decoded, final)]

    def damaged(self) -> int:
        return self._core.damaged()
