# SPDX-License-Identifier: GPL-3.0-or-later
"""What `rx` and `tx` share: choosing and tuning a SoapySDR device."""

import argparse
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from . import _options
from ._driver_log import output_kept_clean
from ._progress import say
from ._soapy_sink import SoapySink

_TOLERANCE = 1e-5  # of a rate or a frequency that is read back
_LOWEST_RADIO_HZ = 9e3  # where the ITU's allocations begin
_LOWEST_HACKRF_HZ = 1e6  # its maker's figure; its driver says 0


def add_device_options(parser: argparse.ArgumentParser, required: bool) -> None:
    group = parser.add_argument_group("the radio")
    group.add_argument(
        "--device",
        required=required,
        metavar="ARGS",
        help="SoapySDR's, such as driver=hackrf; or audio, or audio=NAME, for a sound card",
    )
    group.add_argument(
        "--frequency",
        type=_options.rate,
        metavar="HZ",
        help="of the radio, or of a sound's carrier",
    )
    group.add_argument("--gain", type=_options.number, metavar="DB", help="default: the driver's")
    group.add_argument("--antenna", metavar="NAME", help="default: the driver's")


def device_rates(arguments: argparse.Namespace) -> _options.Rates:
    if arguments.frequency is None:
        raise ValueError("a radio needs --frequency, in hertz")
    rates = _options.rates(arguments)
    if rates.sample_rate_hz is None:
        raise ValueError("a radio needs --sample-rate, and --chip-rate or --samples-per-chip")
    return rates


def open_source(arguments: argparse.Namespace, rates: _options.Rates, channels: int) -> Any:
    """A tuned `soapy.source`, with all its channels set alike."""
    with _opening(arguments.device, channels) as soapy:
        device = soapy.source(arguments.device, "fc32", channels, "", "", [""], [""])
    for channel in range(channels):
        _tune(device, channel, arguments, rates, _LOWEST_RADIO_HZ)
    return device


def open_sink(arguments: argparse.Namespace, rates: _options.Rates) -> SoapySink:
    """Tuned, and still silent."""
    with _opening(arguments.device, 1) as soapy:
        device = SoapySink(soapy.soapy_python.__file__, arguments.device)
    _tune(device, 0, arguments, rates, max(_LOWEST_RADIO_HZ, rates.half_band_hz(arguments.rolloff)))
    return device


@contextmanager
def _opening(name: str, channels: int) -> Iterator[Any]:
    # Without a driver, SoapySDR would scan and take the first device that it finds.
    if not re.search(r"(^|,)\s*driver\s*=\s*\w", name):
        raise ValueError(f"--device '{name}' names no device; give one as driver=NAME, or audio")
    try:
        with output_kept_clean():
            from gnuradio import soapy

            yield soapy
    except ImportError as error:
        raise ValueError(f"this GNU Radio has no Soapy blocks ({error}); install them") from error
    except (RuntimeError, ValueError) as error:
        if found := re.search(r"Only +(\d+) channels", str(error)):
            raise ValueError(
                f"'{name}' has no channel {channels - 1}: it has {found[1]}, "
                "counted from 0; change --channel"
            ) from error
        raise ValueError(
            f"cannot open '{name}': {error}; check that it is plugged in and that its "
            "soapysdr-module package is installed"
        ) from error


def _tune(
    device: Any, channel: int, arguments: argparse.Namespace, rates: _options.Rates, floor_hz: float
) -> None:
    name, frequency_hz = arguments.device, arguments.frequency
    assert rates.sample_rate_hz is not None
    try:
        with output_kept_clean():
            device.set_sample_rate(channel, _listed_rate_hz(device, rates.sample_rate_hz))
            _check_frequency(frequency_hz, _bands_hz(device, channel, name, floor_hz))
            device.set_frequency(channel, frequency_hz)
            if arguments.gain is not None:
                _set_gain(device, channel, arguments.gain)
            if arguments.antenna is not None:
                device.set_antenna(channel, arguments.antenna)
            rate_hz, tuned_hz = device.get_sample_rate(channel), device.get_frequency(channel)
    except (RuntimeError, ValueError) as error:
        raise ValueError(f"'{name}' refused a setting: {error}") from error
    if abs(rate_hz / rates.sample_rate_hz - 1) > _TOLERANCE:
        raise ValueError(
            f"'{name}' runs at {rate_hz:.0f} Hz, not {rates.sample_rate_hz:.0f}; "
            "give that as --sample-rate"
        )
    if not abs(tuned_hz - frequency_hz) <= _TOLERANCE * max(frequency_hz, 1e6):
        raise ValueError(
            f"'{name}' is on {_options.in_hertz(tuned_hz, 10)}, and did not take --frequency "
            f"{_options.in_hertz(frequency_hz, 10)}; give one that it can tune to"
        )


def _bands_hz(device: Any, channel: int, name: str, floor_hz: float) -> list[tuple[float, float]]:
    if re.search(r"driver\s*=\s*hackrf", name):
        floor_hz = max(floor_hz, _LOWEST_HACKRF_HZ)
    ranges = device.get_frequency_range(channel)
    # An RTL-SDR states its tuner's range even when it bypasses that.
    if not ranges or re.search(r"direct_samp\s*=\s*[12]", name):
        return [(floor_hz, float("inf"))]
    return [(max(each.minimum(), floor_hz), each.maximum()) for each in ranges]


def _check_frequency(frequency_hz: float, bands_hz: list[tuple[float, float]]) -> None:
    """Drivers take any, and then wrap around, crash or stay where they were."""

    def is_in_band(hertz: float) -> bool:
        return any(low <= hertz <= high for low, high in bands_hz)

    if is_in_band(frequency_hz):
        return
    bands = " or ".join(
        _options.in_hertz(low, 4) + (f" to {_options.in_hertz(high, 4)}" if high < 1e15 else " up")
        for low, high in bands_hz
    )
    fix = f"set it from {bands}"
    if is_in_band(1e6 * frequency_hz) and frequency_hz < _LOWEST_RADIO_HZ:
        fix += f", and for megahertz write {frequency_hz:.10g}M"
    raise ValueError(f"--frequency {frequency_hz:.10g} Hz is out of range; {fix}")


def announce_transmit_gain(device: Any, arguments: argparse.Namespace) -> None:
    """Some radios boot near full power."""
    gain_db, allowed = device.get_gain(0), device.get_gain_range(0)
    low_db, high_db = allowed.minimum(), allowed.maximum()
    say(f"transmit gain {gain_db:g} dB, of {low_db:g} to {high_db:g}")
    if arguments.gain is None and gain_db > (low_db + high_db) / 2:
        warnings.warn(
            f"the driver's default gain, {gain_db:g} dB, is high; set it with --gain", stacklevel=1
        )


def _listed_rate_hz(device: Any, wanted_hz: float) -> float:
    """The Soapy blocks compare exactly, and a product of two options may be a hair off."""
    ranges = [(each.minimum(), each.maximum()) for each in device.get_sample_rate_range(0)]
    nearest_hz = min(
        (min(max(wanted_hz, low), high) for low, high in ranges),
        key=lambda rate_hz: abs(rate_hz - wanted_hz),
        default=wanted_hz,
    )
    if abs(nearest_hz / wanted_hz - 1) > _TOLERANCE:
        raise ValueError(
            f"it has no sample rate of {wanted_hz:.10g} Hz; "
            f"the nearest is --sample-rate {nearest_hz:.10g}"
        )
    return nearest_hz


def _set_gain(device: Any, channel: int, gain_db: float) -> None:
    allowed = device.get_gain_range(channel)
    if not allowed.minimum() <= gain_db <= allowed.maximum():  # the block would only log this
        raise ValueError(f"set --gain between {allowed.minimum():g} and {allowed.maximum():g}")
    device.set_gain(channel, gain_db)
