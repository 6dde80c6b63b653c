# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio receiver against a correlator, through the faults of real air and on recordings."""

import faults
import harness
import satellites
import wifi
from harness import Part

PARTS = {
    "faults": Part(faults.report, 100, 1000),
    "satellites": Part(satellites.report),
    "jammed": Part(satellites.report_jammed),
    "wifi": Part(wifi.report_frames, 10),
    "trains": Part(wifi.report_trains, 100),
}

if __name__ == "__main__":
    harness.main(__doc__, PARTS)
