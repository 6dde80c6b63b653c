# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets into a radio or a loudspeaker, with a count of the times that it ran dry."""

import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Protocol

import numpy as np

from .. import smccm_python as core
from ._driver_log import DriverLog

_RETRY_SECONDS = 0.01


class Outlet(Protocol):
    """Its methods raise a RuntimeError if the device fails."""

    buffer_samples: int  # that it sends at once; known once it has started

    def start(self) -> None: ...

    def write(self, samples: np.ndarray, ends_burst: bool) -> int: ...

    def ran_dry(self) -> bool: ...

    def idle(self) -> None:
        """Passes a moment between bursts."""

    def play_out(self) -> None:
        """Returns once nothing that matters is left in the device."""

    def close(self) -> None: ...


class RadioFeed:
    """A supervisor's flowgraph, and its job. It takes the payloads in a thread of its own, since
    their file may be a silent pipe."""

    def __init__(
        self,
        transmitter: core.Transmitter,
        payloads: Iterable[bytes],
        most_waiting: int,
        outlet: Outlet,
        log: DriverLog,
    ) -> None:
        self._transmitter = transmitter
        self._outlet = outlet
        self._log = log
        self._written_samples = 0
        self._is_writing = False
        self._is_on_air = False  # the last whole buffer ended within the signal
        self._is_done = self._closed = False
        self._queued_packets = 0
        self.underruns = 0
        self.error: Exception | None = None
        threading.Thread(target=self._queue, args=(payloads, most_waiting), daemon=True).start()

    def sent_packets(self) -> int:
        """Those that the radio has had, or is about to."""
        return self._queued_packets - self._transmitter.waiting()

    def radio_samples(self) -> int | None:
        return self._written_samples if self._is_writing else None

    def is_done(self) -> bool:
        return self._is_done or self.error is not None

    def start(self) -> None:
        self._outlet.start()

    def wait(self) -> None:
        try:
            self._send_all()
        except Exception as error:  # this is not the main thread
            self.error = error
        finally:
            with suppress(RuntimeError):
                self._outlet.close()

    def close(self) -> None:
        self._closed = True

    stop = close

    def _send_all(self) -> None:
        buffer = np.empty(self._outlet.buffer_samples, np.complex64)
        while not self._closed:
            # If a write that spans two of SoapyHackRF 0.3.3's buffers times out, it does not say
            # that it took a part.
            room = buffer[self._written_samples % len(buffer) :]
            count, ends_burst, is_padding = self._transmitter.generate(room)
            self._transmitter.confirm(0)
            self._is_writing = True
            if count:
                self._write(room[:count], ends_burst)
                if count == len(room):
                    self.underruns += self._outlet.ran_dry() and self._is_on_air
                    self._is_on_air = not (is_padding or ends_burst)
            elif self._transmitter.has_ended():
                self._outlet.play_out()
                self._is_done = True
                return
            else:
                self._is_writing = False
                self._outlet.idle()

    def _write(self, samples: np.ndarray, ends_burst: bool) -> None:
        """An error may pass, so it is left to the supervisor to give up."""
        while len(samples) and not self._closed:
            try:
                count = self._outlet.write(samples, ends_burst)
            except RuntimeError as error:
                self._log.complain(str(error))
                time.sleep(_RETRY_SECONDS)
            else:
                samples = samples[count:]
                self._written_samples += count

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
