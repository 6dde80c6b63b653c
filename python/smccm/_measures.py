# SPDX-License-Identifier: GPL-3.0-or-later
"""How good a receiver's output is, judged against what was sent."""

import numpy as np
from numpy.typing import ArrayLike


def sinr_db(outputs: ArrayLike, sent: ArrayLike) -> float:
    """The power of the part of `outputs` that is one complex gain times `sent`, over the rest's."""
    values, symbols = np.asarray(outputs, complex), np.asarray(sent)
    gain = np.mean(values * symbols.conj())
    return float(10 * np.log10(abs(gain) ** 2 / np.mean(np.abs(values - gain * symbols) ** 2)))
