# SPDX-License-Identifier: GPL-3.0-or-later
"""The two despreader blocks that most flowgraphs want, by name."""

from collections.abc import Sequence
from typing import Any

from ._help import with_despreader_settings
from .smccm_python import despreader


@with_despreader_settings(algorithm="sm-ccm-rls")
def sm_ccm_rls_despreader(code: Sequence[float], **settings: Any) -> despreader:
    """A `despreader` block: chips in, soft symbols out, by SM-CCM-RLS.

    code: one period of the wanted user's spreading code, which is all that it needs.
    """
    return despreader(code, **{"algorithm": "sm-ccm-rls", **settings})


@with_despreader_settings(algorithm="sm-ccm-sg")
def sm_ccm_sg_despreader(code: Sequence[float], **settings: Any) -> despreader:
    """A `despreader` block by SM-CCM-SG, which is cheaper than RLS and slower to adapt.

    code: one period of the wanted user's spreading code, which is all that it needs.
    """
    return despreader(code, **{"algorithm": "sm-ccm-sg", **settings})
