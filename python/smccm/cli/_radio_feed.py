# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets into a radio, and the silence that pushes them out of its driver."""

import threading
import time
from collections.abc import Iterable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import smccm_python as core

LENGTH_TAG = "packet_len"

# SoapyHackRF and libhackrf hold 2.49 M samples, the most of any driver that we know, and drop them
# when the stream closes.
_DRAIN_SAMPLES, _LEAST_DRAIN_SECONDS = 3_000_000, 1.0
# It also ignores the end of a burst, and sends a buffer only once it is full. That is so many
# samples, or at its lowest rate so long.
_FLUSH_SAMPLES, _LONGEST_FLUSH_SECONDS = 1 << 17, 0.14

_BUFFER_SECONDS = 0.01  # so that Python is called only about 200 times a second
_POLL_SECONDS = 0.002


class RadioFeed(gr.sync_block):
    """Takes the payloads in a thread of its own, since their file may be a silent pipe."""

    def __init__(
        self,
        transmitter: core.Transmitter,
        payloads: Iterable[bytes],
        most_waiting: int,
        radio: Any,
        burst: bool,
    ) -> None:
        super().__init__("radio_feed", None, [np.complex64])
        rate_hz = radio.get_sample_rate(0)
        self._transmitter = transmitter
        self._radio = radio
        self._burst = burst
        self._drain_samples = max(_DRAIN_SAMPLES, round(_LEAST_DRAIN_SECONDS * rate_hz))
        self._flush_samples = min(_FLUSH_SAMPLES, round(_LONGEST_FLUSH_SECONDS * rate_hz))
        self._silent_samples = 0  # still to be sent
        self._is_flushed = True
        self._written_samples = 0
        self._last_sample: int | None = None
        self._closed = False
        self._queued_packets = 0
        self.error: Exception | None = None
        self.set_min_output_buffer(0, max(8192, round(_BUFFER_SECONDS * rate_hz)))
        threading.Thread(target=self._queue, args=(payloads, most_waiting), daemon=True).start()

    def sent_packets(self) -> int:
        """Those that the radio has had, or is about to."""
        return self._queued_packets - self._transmitter.waiting()

    def radio_samples(self) -> int | None:
        taken = self._radio.nitems_read(0)
        return taken if taken < self._written_samples else None

    def is_done(self) -> bool:
        if self.error is not None:
            return True
        return self._last_sample is not None and self._radio.nitems_read(0) >= self._last_sample

    def close(self) -> None:
        self._closed = True

    def work(self, _input_items: Any, output_items: list[np.ndarray]) -> int:
        while not self._closed:
            if count := self._write(output_items[0]):
                self._written_samples += count
                return count
            time.sleep(_POLL_SECONDS)  # the scheduler would sleep for 250 ms
        return -1

    def _write(self, samples: np.ndarray) -> int:
        # The Soapy sink may drop all that it first sees of bursts, so it gets one zero to itself.
        if self._burst and not self._radio.nitems_read(0):
            if self._written_samples:
                return 0
            self._mark_burst(1)
            samples[0] = 0
            return 1
        if not self._silent_samples and self._last_sample is None:
            count, burst_samples = self._transmitter.generate(samples)
            self._transmitter.confirm(0)
            if count:
                self._mark_burst(burst_samples)
                self._is_flushed = False
                return count
            if self._transmitter.has_ended():
                self._silent_samples = self._drain_samples
                self._last_sample = self._written_samples + self._drain_samples
            elif not self._is_flushed:
                self._silent_samples = self._flush_samples
                self._is_flushed = True
            self._mark_burst(self._silent_samples)
        count = min(len(samples), self._silent_samples)
        samples[:count] = 0
        self._silent_samples -= count
        return count

    def _mark_burst(self, samples: int) -> None:
        if self._burst and samples:
            self.add_item_tag(
                0, self._written_samples, pmt.intern(LENGTH_TAG), pmt.from_long(samples)
            )

    def _queue(self, payloads: Iterable[bytes], most_waiting: int) -> None:
        try:
            for payload in payloads:
                self._transmitter.send(payload)
                self._queued_packets += 1
                while self._transmitter.waiting() >= most_waiting and not self._closed:
                    time.sleep(0.01)
                if self._closed:
                    return
            self._transmitter.finish()
        except (OSError, ValueError) as error:
            self.error = None if self._closed else error
