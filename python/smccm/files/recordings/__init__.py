# SPDX-License-Identifier: GPL-3.0-or-later
"""IQ recordings (raw, WAV and SigMF), read in constant memory."""

from ._opening import open_recording
from ._recording import Chunk, Recording

__all__ = ["Chunk", "Recording", "open_recording"]
