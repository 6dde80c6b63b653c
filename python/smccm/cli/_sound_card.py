# SPDX-License-Identifier: GPL-3.0-or-later
"""A loudspeaker and microphones, through GNU Radio's audio blocks."""

import argparse
import math
import os
import re
import select
import time
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ._driver_log import DriverLog, printed_lines
from ._sound import Carrier

_NAME = re.compile(r"\s*audio(?:\s*[=:]\s*(.*))?", re.IGNORECASE)
_ROOM_SECONDS = 0.05  # that a write waits for room
# What GNU Radio has ALSA hold. Through PulseAudio, a longer stall is not always reported.
_CARD_SECONDS = 0.32
# More than ALSA's and a sound server's buffers hold, which are dropped when the stream closes
_DRAIN_SECONDS = 1


def is_named(device: str) -> bool:
    return bool(_NAME.fullmatch(device))


def _open(kind: str, arguments: argparse.Namespace) -> Any:
    found = _NAME.fullmatch(arguments.device)
    assert found
    try:
        with printed_lines() as lines:
            from gnuradio import audio

            block = getattr(audio, kind)(arguments.sample_rate, found[1] or "", True)
    except ImportError as error:
        raise ValueError(f"this GNU Radio has no audio blocks ({error}); install them") from error
    except RuntimeError as error:
        said = lines[-1].rpartition(":error: ")[2] if lines else error
        lister = "aplay" if kind == "sink" else "arecord"
        raise ValueError(
            f"cannot open the sound card ({said}); name one as --device audio=NAME, "
            f"from those that {lister} -L lists"
        ) from error
    # The blocks only log this, and carry on at the other rate.
    if other := re.search(r"card requested (\d+)", " ".join(lines), re.IGNORECASE):
        raise ValueError(
            f"the sound card runs at {other[1]} Hz, not {arguments.sample_rate}; "
            "give that as --sample-rate"
        )
    return block


def connect_microphones(
    flowgraph: gr.top_block, arguments: argparse.Namespace, channels: int
) -> list[tuple[Any, int]]:
    """Returns a port of complex samples for each."""
    card = _open("source", arguments)
    if channels > (most := card.output_signature().max_streams()):
        raise ValueError(
            f"the sound card has no channel {channels - 1}: it has {most}, counted from 0; "
            "change --channel"
        )
    converters = [blocks.float_to_complex() for _ in range(channels)]
    for channel, converter in enumerate(converters):
        flowgraph.connect((card, channel), converter)
    return [(converter, 0) for converter in converters]


class Loudspeaker:
    """An outlet for a `RadioFeed`. It plays silence between bursts, since a sound card that has run
    dry waits for much more before it starts again."""

    buffer_samples = select.PIPE_BUF // gr.sizeof_float  # which a pipe takes whole or not at all

    def __init__(self, arguments: argparse.Namespace, log: DriverLog) -> None:
        card = _open("sink", arguments)
        reading, self._pipe = os.pipe()
        self._flowgraph = gr.top_block("smccm tx")
        self._flowgraph.connect(blocks.file_descriptor_source(gr.sizeof_float, reading), card)
        self._carrier = Carrier(arguments)
        self._drain_samples = _DRAIN_SECONDS * arguments.sample_rate
        self._log = log
        self._stalls = self._counted_faults = 0
        self._tried_at_s = math.inf
        self._is_open = True

    def start(self) -> None:
        self._flowgraph.start()

    def write(self, samples: np.ndarray, _ends_burst: bool) -> int:
        has_room = select.select([], [self._pipe], [], _ROOM_SECONDS)[1]
        before_s, self._tried_at_s = self._tried_at_s, time.monotonic()
        self._stalls += self._tried_at_s - before_s > _CARD_SECONDS
        if not has_room:
            return 0
        os.write(self._pipe, self._carrier.carry(samples).tobytes())
        return len(samples)

    def ran_dry(self) -> bool:
        before, self._counted_faults = self._counted_faults, self._log.underflows + self._stalls
        return self._counted_faults > before

    def idle(self) -> None:
        self.write(np.zeros(self.buffer_samples), False)

    def play_out(self) -> None:
        end = self._carrier.samples + self._drain_samples
        while self._carrier.samples < end:
            self.idle()
        self._close_pipe()
        self._flowgraph.wait()

    def close(self) -> None:
        self._flowgraph.stop()
        self._close_pipe()
        self._flowgraph.wait()

    def _close_pipe(self) -> None:
        if self._is_open:
            os.close(self._pipe)
        self._is_open = False
