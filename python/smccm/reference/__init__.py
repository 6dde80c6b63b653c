# SPDX-License-Identifier: GPL-3.0-or-later
"""The receivers and the source in plain double-precision NumPy, to be read beside the equations.

Settings, defaults and stream ports are those of the C++ blocks, and so are the results, to single
precision. Nothing here calls the C++. The letters are the paper's: r is a window of chips, w the
filter, z = w^H r its output, C the shifted codes, h the channel, p = C h, and P the inverse of R.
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
    "pidb_bound_tracker",
    "sm_ccm_rls_despreader",
    "sm_ccm_sg_despreader",
]
