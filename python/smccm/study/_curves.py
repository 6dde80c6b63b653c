# SPDX-License-Identifier: GPL-3.0-or-later
"""What a figure holds, and its confidence intervals."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_RESAMPLES = 1000

KNOWN_PHASE = "Every receiver is given the true phase afterwards, once in 100 symbols."


@dataclass(frozen=True)
class Curve:
    label: str
    x: np.ndarray
    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray
    update_rate: np.ndarray  # at each x, or NaN
    style: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Panel:
    x_label: str
    y_label: str
    curves: list[Curve]
    log_y: bool = False


@dataclass(frozen=True)
class Figure:
    title: str
    note: str
    panels: list[Panel]


def decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power)


def curve(
    label: str,
    x: ArrayLike,
    samples: Iterable[ArrayLike],
    update_rate: ArrayLike = np.nan,
    scale: Callable[[np.ndarray], np.ndarray] = np.asarray,
    **style: Any,
) -> Curve:
    """The mean of `samples`, which is [x, trial], with a 95% bootstrap interval over the trials.

    A bootstrap, because a few bad trials make most of the errors. Rows may differ in length.
    """
    rows = [np.asarray(row, float) for row in samples]
    weights = {count: _resampling_weights(count) for count in {len(row) for row in rows}}
    mean = np.array([row.mean() for row in rows])
    means = [np.einsum("ij,j->i", weights[len(row)], row) for row in rows]
    low, high = np.percentile(means, [2.5, 97.5], axis=1)
    rates = np.broadcast_to(update_rate, mean.shape)
    return Curve(label, np.asarray(x), scale(mean), scale(low), scale(high), rates, style)


def _resampling_weights(count: int) -> np.ndarray:
    return np.random.default_rng(0).multinomial(count, [1 / count] * count, _RESAMPLES) / count
