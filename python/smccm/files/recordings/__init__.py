# SPDX-License-Identifier: GPL-3.0-or-later
"""IQ recordings in the formats that docs/file-formats.md lists."""

from ._opening import open_recording
from ._recording import Chunk, Recording
from ._sample_types import RAW_FORMATS
from ._side_by_side import SideBySide

__all__ = ["RAW_FORMATS", "Chunk", "Recording", "SideBySide", "open_recording"]
