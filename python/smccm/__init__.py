# SPDX-License-Identifier: GPL-3.0-or-later
"""Blind set-membership constant-modulus receivers for DS-CDMA."""

from . import codes, scenarios
from ._arrays import Despreader, despread, estimate_channel, track_bounds
from ._despreaders import sm_ccm_rls_despreader, sm_ccm_sg_despreader
from ._simulation import Simulation, simulate
from .radio.receiver import Receiver
from .smccm_python import (
    Scenario,
    User,
    blind_channel_estimator,
    cdma_source,
    despreader,
    pidb_bound_tracker,
)
from .smccm_python import version as __version__
