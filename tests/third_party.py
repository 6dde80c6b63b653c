# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the third-party recordings, which are not part of the repository."""

import os
from pathlib import Path

import pytest

_BESIDE_CHECKOUT = Path(__file__).resolve().parents[2] / "shared"


def recording_path(relative: str) -> Path:
    """The path of a third-party file or folder.

    The calling test is skipped on a machine that has no such data. Where the data's folder was
    named, or stands beside the checkout, a missing file fails it.
    """
    named = os.environ.get("SMCCM_RECORDINGS")
    path = Path(named or _BESIDE_CHECKOUT / "recordings") / relative
    if not path.exists():
        outcome = pytest.fail if named or _BESIDE_CHECKOUT.exists() else pytest.skip
        outcome(f"third-party recording {path} is absent; set SMCCM_RECORDINGS to their folder")
    return path
