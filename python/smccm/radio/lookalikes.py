# SPDX-License-Identifier: GPL-3.0-or-later
"""Codes that a receiver cannot tell apart, since one is another with a shift or the other sign."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

_LEAST_CORRELATION = 0.95
_WORDS = "cannot be told apart"


def lookalikes(codes: Sequence[Sequence[float]]) -> Iterator[tuple[int, int, int]]:
    """For each code that is like an earlier one: that one's index, its own, and the shift."""
    for length in sorted(set(map(len, codes))):
        indices = [index for index, code in enumerate(codes) if len(code) == length]
        spectra = np.fft.fft([codes[index] for index in indices])
        spectra /= np.linalg.norm(spectra, axis=1, keepdims=True)
        sizes = np.abs(spectra)
        # No shift makes two codes more alike than their spectra are.
        for later, bounds in enumerate(sizes @ sizes.T):
            for earlier in np.flatnonzero(bounds[:later] > _LEAST_CORRELATION):
                likeness = np.abs(np.fft.fft(spectra[earlier] * spectra[later].conj()))
                if len(shifts := np.flatnonzero(likeness > _LEAST_CORRELATION)):
                    shift = np.minimum(shifts, length - shifts).min()
                    yield indices[earlier], indices[later], int(shift)
                    break


def warn_of_lookalikes(
    codes: Sequence[Sequence[float]], settings: dict[str, Any], names: Sequence[str] = ()
) -> None:
    """With `names`, the advice is that for the command line."""
    knows_timing = settings.get("start_sample") is not None and settings.get("paths") == 1
    pairs = sorted(
        (shift, earlier, later)
        for earlier, later, shift in (lookalikes(codes) if len(codes) > 1 else ())
        if shift == 0 or not knows_timing
    )
    if not pairs:
        return
    shift, earlier, later = pairs[0]
    both = f"{names[earlier]} and {names[later]}" if names else f"codes {earlier} and {later}"
    both += f" (one of {len(pairs)} such pairs)" * (len(pairs) > 1)
    timing = "--start and --paths 1" if names else "start_sample and paths=1"
    reason = (
        f" under echoes or while their symbols repeat, since one is the other shifted by {shift} "
        f"chip{'s' * (shift > 1)}; give {timing} if the users are synchronous"
        if shift
        else ", since they have the same chips, or nearly so, up to the sign; give only one"
    )
    warnings.warn(f"{both} {_WORDS}{reason}", stacklevel=3)


@contextmanager
def unwarned() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f".*{_WORDS}")
        yield
