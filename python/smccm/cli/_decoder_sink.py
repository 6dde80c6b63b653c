# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's samples into a decoder, with what can be told of the radio's health."""

import threading
import time
import warnings
from typing import Any

import numpy as np
from gnuradio import gr

from ..smccm_python import RadioTags
from ._decoder import Decoder
from ._pacer import SearchPacer, buffer_samples_for

_PIECE_SAMPLES = 1 << 16  # decoded between two looks at the backlog
_CLIPPED_LEVEL = 0.99  # an 8-bit converter's last step is at 127 / 128
_FULL_BUFFER_SHARE = 0.95
_RECENT_SECONDS = 1  # of signal, over which the live line averages


class DecoderSink(gr.sync_block):
    def __init__(
        self, decoder: Decoder, rate_hz: float, conjugate: bool, duration_s: float
    ) -> None:
        super().__init__("decoder", [np.complex64] * len(decoder.antennas.names), None)
        self._decoder = decoder
        self._conjugate = conjugate
        self._rate_hz = rate_hz
        self._most_samples = np.ceil(duration_s * self._rate_hz)
        self.buffer_samples = buffer_samples_for(self._rate_hz)
        self._pacer = SearchPacer(self.buffer_samples, decoder.thin_search)
        self._radio_tags = RadioTags()
        self._working = threading.Lock()
        self._closed = False
        self._overflows = 0
        self._clipped_samples = 0
        self._recent = np.zeros(3)  # samples, those clipped, and seconds spent on them
        self.error: Exception | None = None

    def radio_samples(self) -> int | None:
        return None if self._working.locked() else self._decoder.samples

    def is_done(self) -> bool:
        decoder = self._decoder
        return bool(self.error or decoder.samples >= self._most_samples or decoder.has_all_files())

    def close(self) -> None:
        """Returns once the decoder is free."""
        self._closed = True
        with self._working:
            pass

    def counts(self) -> dict[str, int]:
        return {
            "thinned_search_samples": self._pacer.thinned_samples,
            "overflows": self._overflows,
            "clipped_samples": self._clipped_samples,
        }

    def describe(self) -> str:
        samples, clipped, busy_s = self._recent
        return (
            f"{self._decoder.samples / self._rate_hz:.0f} s: {self._decoder.progress_note()}, "
            f"{self._overflows} overflows, clipping {clipped / max(samples, 1):.1%}, "
            f"load {busy_s * self._rate_hz / max(samples, 1):.0%}"
        )

    def work(self, input_items: list[np.ndarray], _output_items: Any) -> int:
        waiting = input_items[0]
        count = int(min(_PIECE_SAMPLES, self._most_samples - self._decoder.samples))
        samples = np.column_stack([own[:count] for own in input_items])
        with self._working:
            if self._closed or self.is_done():
                return -1
            began_s = time.perf_counter()
            try:
                self._watch_backlog(len(samples), len(waiting))
                self._feed(samples.conj() if self._conjugate else samples)
            except Exception as error:  # GNU Radio would only log it, and the radio get the blame
                self.error = error
            self._measure(samples, time.perf_counter() - began_s)
        return len(samples)

    def _watch_backlog(self, samples: int, backlog_samples: int) -> None:
        self._pacer.pace(samples, backlog_samples)
        if backlog_samples > _FULL_BUFFER_SHARE * self.buffer_samples:
            warnings.warn(
                "the buffer is full, so the radio may lose samples, and a Pluto or a Lime will not "
                "say so; give fewer codes or a lower rate",
                stacklevel=1,
            )

    def _feed(self, samples: np.ndarray) -> None:
        """The Soapy source sends its tags again after each overflow."""
        first, done = self.nitems_read(0), 0
        tags = sorted(self.get_tags_in_window(0, 0, len(samples)), key=lambda tag: tag.offset)
        self._overflows += sum(tag.offset > 0 and str(tag.key) == "rx_rate" for tag in tags)
        for tag in tags:
            gap, possible_gap, retune = self._radio_tags.read(tag)
            self._decoder.feed(samples[done : tag.offset - first])
            done = tag.offset - first
            self._decoder.feed(
                [], follows_gap=gap, may_follow_gap=possible_gap, retune_cycles_per_sample=retune
            )
        self._decoder.feed(samples[done:])

    def _measure(self, samples: np.ndarray, busy_s: float) -> None:
        at_limit = np.abs(samples.view(np.float32)) >= _CLIPPED_LEVEL
        clipped = int(np.count_nonzero(at_limit.view(np.uint16).any(axis=1)))  # in any I or Q
        self._clipped_samples += clipped
        kept = np.exp(-len(samples) / self._rate_hz / _RECENT_SECONDS)
        self._recent = kept * self._recent + [len(samples), clipped, busy_s]
