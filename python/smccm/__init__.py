# SPDX-License-Identifier: GPL-3.0-or-later
"""Blind set-membership constant-modulus receivers for DS-CDMA."""

import importlib
from typing import TYPE_CHECKING, Any

try:
    from .smccm_python import (
        Scenario,
        User,
        blind_channel_estimator,
        cdma_source,
        despreader,
        jammer_remover,
        pidb_bound_tracker,
    )
    from .smccm_python import version as __version__
except ImportError as error:
    raise ImportError(f"{error} (`smccm doctor` finds the cause)") from error

from . import codes, scenarios
from ._arrays import Despreader, despread, estimate_channel, track_bounds
from ._despreaders import sm_ccm_rls_despreader, sm_ccm_sg_despreader
from ._simulation import Simulation, simulate
from .radio.receiver import Receiver
from .radio.receiver_block import cdma_receiver
from .radio.transmitter_block import cdma_transmitter

if TYPE_CHECKING:
    from .scanner import scan

__all__ = [
    "Despreader",
    "Receiver",
    "Scenario",
    "Simulation",
    "User",
    "__version__",
    "blind_channel_estimator",
    "cdma_receiver",
    "cdma_source",
    "cdma_transmitter",
    "codes",
    "despread",
    "despreader",
    "estimate_channel",
    "jammer_remover",
    "pidb_bound_tracker",
    "scan",
    "scenarios",
    "simulate",
    "sm_ccm_rls_despreader",
    "sm_ccm_sg_despreader",
    "track_bounds",
]


def __getattr__(name: str) -> Any:
    if name in ("reference", "study"):  # on first use, so that flowgraphs start quickly
        return importlib.import_module(f"{__name__}.{name}")
    if name == "scan":
        return importlib.import_module(f"{__name__}.scanner").scan
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
