# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a live receiver up with its radio, at the search's expense."""

import math
import warnings
from collections.abc import Callable

_BUFFER_SECONDS = 2
_FEWEST_BUFFER_SAMPLES, _MOST_BUFFER_SAMPLES = 1 << 20, 1 << 24

# Shares of the buffer. Between them the budget halves so many times; the rest of the buffer takes
# what arrives during a dwell that has begun.
_THINNING_FROM, _STOPPED_FROM = 1 / 8, 1 / 2
_HALVINGS = 8


def buffer_samples_for(sample_rate_hz: float) -> int:
    wanted = round(_BUFFER_SECONDS * sample_rate_hz)
    return min(max(wanted, _FEWEST_BUFFER_SAMPLES), _MOST_BUFFER_SAMPLES)


class SearchPacer:
    """Cuts the search's budget as the backlog grows, since an overflow would cost every lock."""

    def __init__(self, buffer_samples: int, set_share: Callable[[float], None]) -> None:
        self._buffer_samples = buffer_samples
        self._set_share = set_share
        self._share = 1.0
        self.thinned_samples = 0

    def pace(self, samples: int, backlog_samples: int) -> None:
        """Before decoding so many samples."""
        fill = backlog_samples / self._buffer_samples
        pressure = max(0, fill - _THINNING_FROM) / (_STOPPED_FROM - _THINNING_FROM)
        share = 0.0 if pressure > 1 else 0.5 ** math.ceil(_HALVINGS * pressure)
        if share != self._share:
            self._set_share(share)
            self._share = share
        if share < 1:
            if not self.thinned_samples:
                warnings.warn(
                    "the receiver is falling behind, so it thins its search and may miss new "
                    "signals; give fewer codes, a lower --max-offset or a lower chip rate",
                    stacklevel=1,
                )
            self.thinned_samples += samples
