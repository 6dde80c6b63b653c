# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio blocks around the reference, with the stream ports of the C++ blocks of the same names.

They have no message ports or live setters. A Python block cannot see that its input has ended, so
the last symbol of a finite stream appears only if its whole window has arrived.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ._despreader import make_loop
from ._estimators import BoundTracker, ChannelEstimator, estimator_settings_for
from ._loop import Loop, Status
from ._model import windows_of
from ._settings import settings_for
from ._source import IdealReceiver, Source

Ports = list[np.ndarray]


def _vector(length: int) -> Any:
    return (np.complex64, (length,))


def _ports(required: int, types: list[Any]) -> gr.py_io_signature:
    return gr.py_io_signature(required, len(types), types)


class cdma_source(gr.basic_block):
    """Samples and, at the symbol rate, the first user's symbols, channel and ideal MMSE output.

    scenario: an `smccm.Scenario`.
    """

    def __init__(self, scenario: Any) -> None:
        source = Source(scenario)
        truths = [np.complex64, _vector(scenario.paths * source.antennas), np.complex64]
        outputs = _ports(source.antennas, [np.complex64] * source.antennas + truths)
        super().__init__("reference_cdma_source", None, outputs)
        self._source = source
        self._ideal: IdealReceiver | None = None
        self._samples = self._symbols = 0

    def general_work(self, inputs: Ports, outputs: Ports) -> int:
        source, first_symbol = self._source, self._symbols
        first, self._samples = self._samples, self._samples + len(outputs[0])
        while source.first_sample(self._symbols) < self._samples:
            self._symbols += 1
        streams = list(source.samples(first, self._samples).reshape(-1, source.antennas).T)
        i = np.arange(first_symbol, self._symbols)
        if len(i):
            streams += [source.users[0].symbols(i), source.users[0].channels(i)]
            if len(outputs) == source.antennas + 3:
                self._ideal = self._ideal or IdealReceiver(source)
                streams.append(self._ideal.outputs(i))
        for port, (output, values) in enumerate(zip(outputs, streams, strict=False)):
            output[: len(values)] = values
            self.produce(port, len(values))
        return int(gr.WORK_CALLED_PRODUCE)


class _WindowedBlock(gr.basic_block):
    """Each antenna has an input of chips, and all other ports run at the symbol rate. A window
    reaches paths - 1 chips past its symbol. The block waits for them, so output i is symbol i."""

    def __init__(
        self, core: Any, loop: Loop, optional_inputs: list[Any], outputs: gr.py_io_signature
    ) -> None:
        antennas = loop.settings.antennas
        inputs = _ports(antennas, [np.complex64] * antennas + optional_inputs)
        super().__init__(f"reference_{type(self).__name__}", inputs, outputs)
        self._core = core
        self._antennas, self._paths = antennas, loop.settings.paths
        self._code_chips = len(loop.C) // antennas - self._paths + 1
        self.set_relative_rate(1, self._code_chips)
        self.set_tag_propagation_policy(gr.TPP_DONT)  # the default rounds to the nearest symbol

    def forecast(self, symbols: int, inputs: int) -> list[int]:
        chips = symbols * self._code_chips + self._paths - 1
        return [chips] * self._antennas + [symbols] * (inputs - self._antennas)

    def general_work(self, inputs: Ports, outputs: Ports) -> int:
        heard, given = inputs[: self._antennas], inputs[self._antennas :]
        chips = np.column_stack([port[: min(map(len, heard))] for port in heard])
        windows = windows_of(chips, self._code_chips, self._paths)
        count = min(len(port) for port in [windows, *given, *outputs])
        for i in range(count):
            values = self._core.step(windows[i], *(port[i].astype(complex) for port in given))
            for output, value in zip(outputs, values, strict=False):
                output[i] = value
        self._move_tags(count, len(outputs))
        for port in range(len(inputs)):
            self.consume(port, count * self._code_chips if port < self._antennas else count)
        return count

    def _move_tags(self, symbols: int, outputs: int) -> None:
        for tag in self.get_tags_in_window(0, 0, symbols * self._code_chips):
            # The block turns the phase, so an upstream estimate would mislead a later Costas loop.
            if not pmt.eq(tag.key, pmt.intern("phase_est")):
                for port in range(outputs):
                    symbol = tag.offset // self._code_chips
                    self.add_item_tag(port, symbol, tag.key, tag.value, tag.srcid)


class _DespreaderBlock(_WindowedBlock):
    _algorithm: str

    def __init__(self, code: Sequence[float], **settings: Any) -> None:
        loop = make_loop(code, settings_for(code, **{"algorithm": self._algorithm, **settings}))
        taps, channel = map(_vector, loop.C.shape)
        outputs = _ports(1, [np.complex64, np.uint8, np.float32, taps, channel])
        super().__init__(loop, loop, [channel], outputs)

    def status(self) -> Status:
        """Counts and estimates."""
        return self._core.status()


class sm_ccm_rls_despreader(_DespreaderBlock):
    """Chips and optionally a channel in; symbols, update flag, bound, taps and channel out.

    code: one period of the wanted user's spreading code.
    settings: those that `help(smccm.despreader)` explains.
    """

    _algorithm = "sm-ccm-rls"


class sm_ccm_sg_despreader(_DespreaderBlock):
    """Chips and optionally a channel in; symbols, update flag, bound, taps and channel out.

    code: one period of the wanted user's spreading code.
    settings: those that `help(smccm.despreader)` explains.
    """

    _algorithm = "sm-ccm-sg"


class pidb_bound_tracker(_WindowedBlock):
    """Chips in, optionally with both a despreader's taps and its channel; RAKE output,
    interference power, amplitude, PDB and PIDB out.

    code: one period of the wanted user's spreading code.
    settings: those that `help(smccm.despreader)` explains.
    """

    def __init__(self, code: Sequence[float], **settings: Any) -> None:
        tracker = BoundTracker(code, settings_for(code, **settings))
        C = tracker.loop.C
        outputs = _ports(1, [np.complex64, *[np.float32] * 4])
        super().__init__(tracker, tracker.loop, [_vector(length) for length in C.shape], outputs)


class blind_channel_estimator(_WindowedBlock):
    """Chips in; a unit-norm channel with a continuous phase, and the update flag, out.

    code: one period of the wanted user's spreading code.
    settings: those that `help(smccm.despreader)` explains.
    """

    def __init__(self, code: Sequence[float], **settings: Any) -> None:
        estimator = ChannelEstimator(code, estimator_settings_for(code, **settings))
        C = estimator.loop.C
        super().__init__(estimator, estimator.loop, [], _ports(1, [_vector(C.shape[1]), np.uint8]))
