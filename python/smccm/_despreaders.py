# SPDX-License-Identifier: GPL-3.0-or-later
"""The two despreader blocks that most flowgraphs want, by name."""

from collections.abc import Sequence
from typing import Any

from .smccm_python import despreader


def sm_ccm_rls_despreader(code: Sequence[float], **settings: Any) -> despreader:
    """Chips in, soft symbols out, by SM-CCM-RLS. Only the code is needed."""
    return despreader(code, **{"algorithm": "sm-ccm-rls", **settings})


def sm_ccm_sg_despreader(code: Sequence[float], **settings: Any) -> despreader:
    """Chips in, soft symbols out, by SM-CCM-SG: cheaper than RLS and slower to adapt."""
    return despreader(code, **{"algorithm": "sm-ccm-sg", **settings})
