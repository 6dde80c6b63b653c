# SPDX-License-Identifier: GPL-3.0-or-later
"""What `rx` and `tx` share: choosing and tuning a SoapySDR device."""

import argparse
import re
import warnings
from typing import Any

from . import _options
from ._driver_log import output_kept_clean
from ._progress import say

_RATE_TOLERANCE = 1e-5


def add_device_options(parser: argparse.ArgumentParser, required: bool) -> None:
    group = parser.add_argument_group("the radio")
    group.add_argument(
        "--device", required=required, metavar="ARGS", help="SoapySDR's, such as driver=hackrf"
    )
    group.add_argument("--frequency", required=required, type=_options.rate, metavar="HZ")
    group.add_argument("--gain", type=_options.number, metavar="DB", help="default: the driver's")
    group.add_argument("--antenna", metavar="NAME", help="default: the driver's")


def device_rates(arguments: argparse.Namespace) -> _options.Rates:
    rates = _options.rates(arguments)
    if rates.sample_rate_hz is None:
        raise ValueError("a radio needs --sample-rate, and --chip-rate or --samples-per-chip")
    return rates


def open_device(
    kind: str, arguments: argparse.Namespace, rates: _options.Rates, channels: int = 1
) -> Any:
    """A tuned `soapy.source` or `soapy.sink`, with all its channels set alike."""
    with output_kept_clean():
        return _open(kind, arguments, rates, channels)


def _open(kind: str, arguments: argparse.Namespace, rates: _options.Rates, channels: int) -> Any:
    assert rates.sample_rate_hz is not None
    # Without a driver, SoapySDR would scan and take the first device that it finds.
    if not re.search(r"(^|,)\s*driver\s*=\s*\w", arguments.device):
        raise ValueError(f"--device '{arguments.device}' names no device; give one as driver=NAME")
    try:
        from gnuradio import soapy
    except ImportError as error:
        raise ValueError(f"this GNU Radio has no Soapy blocks ({error}); install them") from error
    try:
        device = getattr(soapy, kind)(arguments.device, "fc32", channels, "", "", [""], [""])
    except (RuntimeError, ValueError) as error:
        if found := re.search(r"Only +(\d+) channels", str(error)):
            raise ValueError(
                f"'{arguments.device}' has no channel {channels - 1}: it has {found[1]}, "
                "counted from 0; change --channel"
            ) from error
        raise ValueError(
            f"cannot open '{arguments.device}': {error}; check that it is plugged in and that its "
            "soapysdr-module package is installed"
        ) from error
    try:
        for channel in range(channels):
            device.set_sample_rate(channel, _listed_rate_hz(device, rates.sample_rate_hz))
            device.set_frequency(channel, arguments.frequency)
            if arguments.gain is not None:
                _set_gain(device, channel, arguments.gain)
            if arguments.antenna is not None:
                device.set_antenna(channel, arguments.antenna)
    except (RuntimeError, ValueError) as error:
        raise ValueError(f"'{arguments.device}' refused a setting: {error}") from error
    actual_hz = device.get_sample_rate(0)
    if abs(actual_hz / rates.sample_rate_hz - 1) > _RATE_TOLERANCE:
        raise ValueError(
            f"'{arguments.device}' runs at {actual_hz:.0f} Hz, not {rates.sample_rate_hz:.0f}; "
            "give that as --sample-rate"
        )
    return device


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
    if abs(nearest_hz / wanted_hz - 1) > _RATE_TOLERANCE:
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
