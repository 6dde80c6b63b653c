# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the third-party recordings, which are not part of the repository."""

import os
from pathlib import Path

import pytest

_BESIDE_CHECKOUT = Path(__file__).resolve().parents[2] / "shared" / "recordings"


def recording_path(relative: str) -> Path:
    """The path of a third-party file or folder. Skips the calling test where it is absent."""
    path = Path(os.environ.get("SMCCM_RECORDINGS") or _BESIDE_CHECKOUT) / relative
    if not path.exists():
        pytest.skip(
            f"third-party recording {path} is absent; set SMCCM_RECORDINGS to the folder of these"
        )
    return path
