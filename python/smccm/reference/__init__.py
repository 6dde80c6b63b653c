# SPDX-License-Identifier: GPL-3.0-or-later
"""The despreaders and the source in double-precision NumPy. Nothing here calls the C++.

To learn the paper's algorithms, read `paper.py`, which stands alone. The other files add what the
C++ blocks add to them, so that settings, defaults, stream ports and results are the same. The radio
receiver has no copy here.
"""

from ._blocks import (
    blind_channel_estimator,
    cdma_source,
    pidb_bound_tracker,
    sm_ccm_rls_despreader,
    sm_ccm_sg_despreader,
)
from ._despreader import Despreader

__all__ = [
    "Despreader",
    "blind_channel_estimator",
    "cdma_source",
    "paper",
    "pidb_bound_tracker",
    "sm_ccm_rls_despreader",
    "sm_ccm_sg_despreader",
]
