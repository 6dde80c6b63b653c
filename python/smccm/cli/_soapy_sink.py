# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's transmitter, through SoapySDR's C interface.

GNU Radio's Soapy sink never asks for a stream's status, which is the only way that HackRF and UHD
report an underrun. The settings here have that block's names, so one piece of code tunes both.
"""

import ctypes
import time
from ctypes import POINTER, byref, c_char_p, c_double, c_int, c_long, c_longlong, c_size_t, c_void_p
from typing import Any

import numpy as np

_TRANSMIT = 0
_END_BURST = 2
_TIMEOUT, _UNDERFLOW = -1, -7
_WRITE_TIMEOUT_US = 200_000
_USUAL_WRITE_SAMPLES = 1 << 15  # or Python could not keep up with a driver's small buffers
_IDLE_SECONDS = 0.002
_MOST_STATUS_EVENTS = 16  # that are read at once


class Range(ctypes.Structure):
    _fields_ = (("low", c_double), ("high", c_double), ("step", c_double))

    def minimum(self) -> float:
        return self.low

    def maximum(self) -> float:
        return self.high


class SoapySink:
    """Its methods raise a RuntimeError with the driver's own words."""

    def __init__(self, linked_library: str, arguments: str) -> None:
        """`linked_library` is any that links SoapySDR, so that it is the one GNU Radio uses."""
        self._library = ctypes.CDLL(linked_library)
        self._device = c_void_p(self._call("makeStrArgs", c_void_p, arguments.encode()))
        self._stream = c_void_p()
        self.buffer_samples = 0
        self._ran_dry = False
        if not self._call("getNumChannels", c_size_t, self._device, _TRANSMIT):
            raise RuntimeError("it cannot transmit")

    def get_sample_rate_range(self, channel: int) -> list[Range]:
        return self._list("getSampleRateRange", Range, channel)

    def get_sample_rate(self, channel: int) -> float:
        return self._on_channel("getSampleRate", c_double, channel)

    def set_sample_rate(self, channel: int, rate_hz: float) -> None:
        self._on_channel("setSampleRate", c_int, channel, c_double(rate_hz))

    def get_frequency_range(self, channel: int) -> list[Range]:
        return self._list("getFrequencyRange", Range, channel)

    def get_frequency(self, channel: int) -> float:
        return self._on_channel("getFrequency", c_double, channel)

    def set_frequency(self, channel: int, frequency_hz: float) -> None:
        self._on_channel("setFrequency", c_int, channel, c_double(frequency_hz), None)

    def get_gain_range(self, channel: int) -> Range:
        return self._on_channel("getGainRange", Range, channel)

    def get_gain(self, channel: int) -> float:
        return self._on_channel("getGain", c_double, channel)

    def set_gain(self, channel: int, gain_db: float) -> None:
        self._on_channel("setGain", c_int, channel, c_double(gain_db))

    def set_antenna(self, channel: int, name: str) -> None:
        names = [each.decode() for each in self._list("listAntennas", c_char_p, channel)]
        if name not in names:
            raise RuntimeError(f"it has no antenna {name}; choose from {', '.join(names)}")
        self._on_channel("setAntenna", c_int, channel, name.encode())

    def start(self) -> None:
        channels = (byref(c_size_t(0)), c_size_t(1))
        self._stream = c_void_p(
            self._call("setupStream", c_void_p, self._device, _TRANSMIT, b"CF32", *channels, None)
        )
        own_samples = max(1, self._on_stream("getStreamMTU", c_size_t))
        self.buffer_samples = own_samples * max(1, _USUAL_WRITE_SAMPLES // own_samples)
        self._check(self._on_stream("activateStream", c_int, 0, c_longlong(0), c_size_t(0)))

    def write(self, samples: np.ndarray, ends_burst: bool) -> int:
        """Returns how many it took, which is 0 if it had no room for a while."""
        buffers, flags = byref(c_void_p(samples.ctypes.data)), byref(c_int(_END_BURST * ends_burst))
        times = (c_longlong(0), c_long(_WRITE_TIMEOUT_US))
        result = self._on_stream(
            "writeStream", c_int, buffers, c_size_t(len(samples)), flags, *times
        )
        self._ran_dry |= result == _UNDERFLOW
        return 0 if result in (_TIMEOUT, _UNDERFLOW) else self._check(result)

    def ran_dry(self) -> bool:
        """Since the last call."""
        for _ in range(_MOST_STATUS_EVENTS):
            details = (byref(c_size_t()), byref(c_int()), byref(c_longlong()))
            try:
                event = self._on_stream("readStreamStatus", c_int, *details, c_long(0))
            except RuntimeError:  # the next write shows whether that matters
                break
            self._ran_dry |= event == _UNDERFLOW
            if event not in (0, _UNDERFLOW):
                break
        ran_dry, self._ran_dry = self._ran_dry, False
        return ran_dry

    def idle(self) -> None:
        time.sleep(_IDLE_SECONDS)

    def play_out(self) -> None:
        """The transmitter's own zeros have seen to that."""

    def close(self) -> None:
        self._on_stream("deactivateStream", c_int, 0, c_longlong(0))
        self._on_stream("closeStream", c_int)
        self._call("unmake", c_int, self._device)

    def _call(self, name: str, result_type: Any, *arguments: Any) -> Any:
        function = getattr(self._library, f"SoapySDRDevice_{name}")
        function.restype = result_type
        result = function(*arguments)
        if self._library.SoapySDRDevice_lastStatus():  # the driver threw
            raise RuntimeError(self._text("SoapySDRDevice_lastError"))
        return result

    def _on_channel(self, name: str, result_type: Any, channel: int, *arguments: Any) -> Any:
        return self._call(name, result_type, self._device, _TRANSMIT, c_size_t(channel), *arguments)

    def _on_stream(self, name: str, result_type: Any, *arguments: Any) -> Any:
        return self._call(name, result_type, self._device, self._stream, *arguments)

    def _list(self, name: str, item_type: Any, channel: int) -> list[Any]:
        length = c_size_t()
        return self._on_channel(name, POINTER(item_type), channel, byref(length))[: length.value]

    def _check(self, result: int) -> int:
        if result < 0:
            raise RuntimeError(self._text("SoapySDR_errToStr", result))
        return result

    def _text(self, name: str, *arguments: Any) -> str:
        function = getattr(self._library, name)
        function.restype = c_char_p
        return function(*arguments).decode(errors="replace")
