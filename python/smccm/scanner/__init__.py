# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds spread signals and reads their codes, as docs/explanation/scanning.md describes."""

from ._names import likenesses
from ._results import Evidence, Scan, ScannedSignal
from ._scan import MOST_VALUES, Known, run_scan, scan
from ._spectrum import clear_band

__all__ = [
    "MOST_VALUES",
    "Evidence",
    "Known",
    "Scan",
    "ScannedSignal",
    "clear_band",
    "likenesses",
    "run_scan",
    "scan",
]
