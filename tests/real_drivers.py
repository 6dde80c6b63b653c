# SPDX-License-Identifier: GPL-3.0-or-later
"""The real HackRF and RTL-SDR modules of SoapySDR, over the stand-ins of usb_radios/."""

import time
from pathlib import Path

import numpy as np
import pytest
import soapy_device
from gnuradio import smccm
from gnuradio.smccm.radio.packets import PacketDecoder

STAND_INS = soapy_device.DRIVER_FOLDER.parent / "usb" / "libusb_radios.so"
MODULES = [
    path
    for name in ("libHackRFSupport.so", "librtlsdrSupport.so")
    for path in Path("/usr/lib").glob(f"*/SoapySDR/modules*/{name}")
]
CODE = "gold31:7"
CHIP_RATE_HZ = 500e3

needs_real_drivers = pytest.mark.skipif(
    len(MODULES) < 2 or not STAND_INS.exists(),
    reason="install soapysdr-module-hackrf, soapysdr-module-rtlsdr, libhackrf-dev and "
    "librtlsdr-dev, and rebuild",
)


def variables(folder, air="air.ci8", **others):
    """They keep the modules from any real device. At 2 MHz, HackRF's queue lasts over a second."""
    modules = folder / "modules"
    if not modules.exists():
        modules.mkdir()
        for path in MODULES:
            (modules / path.name).symlink_to(path)
    return {
        "SOAPY_SDR_PLUGIN_PATH": str(modules),
        "LD_PRELOAD": str(STAND_INS),
        "ANTENNA_FILE": air,
        "ANTENNA_HZ": str(soapy_device.CENTRE_HZ),
        "ANTENNA_MOST_HZ": "2e6",
        **others,
    }


def command(folder, *words, **others):
    return soapy_device.command(folder, *words, **variables(folder, **others))


def options(driver, rate_hz, frequency=soapy_device.CENTRE_HZ):
    signal = ["--sample-rate", rate_hz, "--chip-rate", CHIP_RATE_HZ, "--rolloff", 0.35]
    return ["--device", f"driver={driver}", "--frequency", frequency, *signal, "--code", CODE]


def packets_in(path, rate_hz):
    """Those that left the antenna."""
    parts = np.fromfile(path, np.int8) if path.exists() else np.empty(0)
    samples = parts[: len(parts) // 2 * 2].astype(np.float32).view(np.complex64)
    rate = rate_hz / CHIP_RATE_HZ
    receiver = smccm.Receiver(smccm.codes.load(CODE), samples_per_chip=rate, rolloff=0.35)
    (decoded,) = receiver.process(samples, final=True)
    return [each.payload for each in PacketDecoder("qpsk", 31 * rate).process(decoded, True)]


def wait_for_packets(path, rate_hz, count, process):
    deadline = time.monotonic() + soapy_device.PATIENCE_SECONDS
    while len(packets_in(path, rate_hz)) < count:
        assert process.poll() is None, soapy_device.outcome(process)
        assert time.monotonic() < deadline, f"{path.name} never held {count} packets"
        time.sleep(0.3)


def save_as_air(floats_path, path):
    (127 * np.fromfile(floats_path, np.float32)).astype(np.int8).tofile(path)
