# SPDX-License-Identifier: GPL-3.0-or-later
"""Soft symbols to differentially decoded bits, on arrays."""

from ..smccm_python import DifferentialDecoder

__all__ = ["DifferentialDecoder"]
