# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's theory, and a way to compare any receiver with its baselines. See docs/study.md."""

from . import theory
from ._comparison import Score, compare
from ._receivers import baseline

__all__ = ["Score", "baseline", "compare", "theory"]
