# SPDX-License-Identifier: GPL-3.0-or-later
"""A hint, tried as it will be printed: the same command with more words, on an excerpt."""

import argparse
import copy
import warnings
from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from ..radio.packets import PacketDecoder
from . import _options
from ._decoder_options import add_decoder_options
from ._groups import Receivers, given_group


class Outcome(IntEnum):
    NOTHING = 0
    LOCK = 1
    PACKETS = 2


class Retrial:
    def __init__(
        self, arguments: argparse.Namespace, rate_hz: float | None, samples: np.ndarray
    ) -> None:
        """The samples have a column for each antenna."""
        self.arguments = arguments
        self._rate_hz = rate_hz
        self._samples = samples
        self._parser = argparse.ArgumentParser()
        add_decoder_options(self._parser)
        self._parser.add_argument("--conjugate", action="store_true")

    def best_of(self, hints: Iterable[list[str]]) -> tuple[list[str], Outcome]:
        """The first that does as well as any."""
        best: tuple[list[str], Outcome] = [], Outcome.NOTHING
        for words in hints:
            if (outcome := self.outcome(words)) > best[1]:
                best = words, outcome
            if outcome == Outcome.PACKETS:
                break
        return best

    def outcome(self, words: list[str], without: Iterable[str] = ()) -> Outcome:
        """`without` names arguments to leave out."""
        arguments = copy.copy(self.arguments)
        vars(arguments).update(dict.fromkeys(without))
        self._parser.parse_args(_options.with_values_joined(words), arguments)
        is_mirrored = arguments.conjugate != self.arguments.conjugate
        samples = self._samples.conj() if is_mirrored else self._samples
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                group = given_group(arguments, _options.rates(arguments, self._rate_hz))
                pieces = Receivers([group], samples.shape[1]).process(samples, final=True)
        except ValueError:
            return Outcome.NOTHING
        for code, decoded in zip(group.codes, pieces, strict=True):
            period_samples = len(code) * group.rates.samples_per_chip
            if PacketDecoder(group.settings["modulation"], period_samples).process(decoded, True):
                return Outcome.PACKETS
        return Outcome.LOCK if any(each.events for each in pieces) else Outcome.NOTHING
