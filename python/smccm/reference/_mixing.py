# SPDX-License-Identifier: GPL-3.0-or-later
"""The mixing that makes several antennas' noise equal and independent.

lib/core/signal/antenna_noise.h gives the reasons.
"""

import math
from typing import NamedTuple

import numpy as np

from ._model import H, loaded_inverse

DEAD_SHARE, LEAST_NOISE_SHARE = 1e-10, 1e-6
MOST_PART_SIZE, PART_SIZE_PER_WINDOW, ENOUGH_FREEDOM = 128, 2 / 3, 256
UNEQUAL_RATIO = 2


class Mixing(NamedTuple):
    forward: np.ndarray
    backward: np.ndarray

    @staticmethod
    def none(antennas: int) -> "Mixing":
        return Mixing(np.eye(antennas), np.eye(antennas))

    def mix(self, values: np.ndarray) -> np.ndarray:
        """Windows or a channel. It is Hermitian, so it also takes taps back to the antennas."""
        return _applied(self.forward, values)

    def unmix(self, values: np.ndarray) -> np.ndarray:
        return _applied(self.backward, values)

    def for_windows(self, X: np.ndarray) -> "Mixing":
        """This one if it still serves these windows, and otherwise one that does."""
        if len(self.forward) == 1 or not 1e-34 < np.mean(np.abs(X) ** 2) < 1e34:
            return self
        powers, V, chance_ratio = _noise_in(X, len(self.forward))
        mixed = np.linalg.eigvalsh(self.forward @ (V * powers) @ H(V) @ self.forward)
        if not mixed[-1] > UNEQUAL_RATIO * chance_ratio * mixed[-len(powers)]:
            return self
        sizes = np.sqrt(powers / powers[0])
        return Mixing(V / sizes @ H(V), V * sizes @ H(V))


def _applied(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    if len(matrix) == 1:
        return values
    return (matrix @ values.reshape(len(values) // len(matrix), len(matrix), -1)).reshape(
        values.shape
    )


def _noise_in(X: np.ndarray, antennas: int) -> tuple[np.ndarray, np.ndarray, float]:
    """Its powers and their directions, and the ratio between those that chance would give.

    Users fill a dimension or two of a window, and noise all that its direction has. So the inverse
    of the windows' covariance, averaged over the chips, hardly shows the users.
    """
    count = X.shape[1]
    by_chip = X.reshape(-1, antennas, count)
    values, vectors = np.linalg.eigh(np.mean([chip @ H(chip) for chip in by_chip], axis=0) / count)
    is_live = values > DEAD_SHARE * values[-1]
    live, sizes, vectors = int(is_live.sum()), np.sqrt(values[is_live]), vectors[:, is_live]
    levelled = H(vectors / sizes) @ by_chip

    chips = min(min(MOST_PART_SIZE, int(PART_SIZE_PER_WINDOW * count)) // live, len(by_chip))
    precision, freedom = np.eye(live, dtype=complex), count * len(by_chip)
    if chips:
        spare = count - chips * live
        parts = min(len(by_chip) // chips, math.ceil(ENOUGH_FREEDOM * live / (chips * spare)))
        inverses = [
            loaded_inverse(part @ H(part) / count, LEAST_NOISE_SHARE)
            for part in levelled[: parts * chips].reshape(parts, -1, count)
        ]
        blocks = np.einsum("pcacb->ab", np.reshape(inverses, (parts, chips, live, chips, live)))
        freedom = parts * chips * spare
        precision = blocks * spare / (parts * chips * count)
    powers, V = np.linalg.eigh((vectors * sizes) @ np.linalg.inv(precision) @ H(vectors * sizes))
    spread = min(math.sqrt(live / freedom), 0.9)
    return powers[-live:], V[:, -live:], ((1 + spread) / (1 - spread)) ** 2
