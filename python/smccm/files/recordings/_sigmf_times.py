# SPDX-License-Identifier: GPL-3.0-or-later
"""The gaps that only SigMF's time stamps show."""

import itertools
import re
from datetime import datetime
from fractions import Fraction
from typing import Any, NamedTuple

_STAMP = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:[.,](\d{1,18}))?(?:Z|([-+]\d\d:\d\d))?")
_CLOCK_TOLERANCE = 2e-4  # between a radio's and a computer's


class _Stamp(NamedTuple):
    capture: int
    sample: int
    seconds: Fraction
    step_s: float  # of its last digit


def late_captures(
    captures: list[dict[str, Any]], starts: list[int], rate_hz: float | None
) -> set[int]:
    """The numbers of those that begin later than the samples before them account for."""
    stamps = [
        _Stamp(number, start, *time)
        for number, (capture, start) in enumerate(zip(captures, starts, strict=True))
        if (time := _time_of(capture.get("core:datetime")))
    ]
    if rate_hz is None or len(stamps) < 2:
        return set()
    step_s = min(stamp.step_s for stamp in stamps)  # writers drop zeros at the end
    delays_s, slacks_s = {}, {}
    for before, stamp in itertools.pairwise(stamps):
        counted_s = (stamp.sample - before.sample) / rate_hz
        delays_s[stamp.capture] = float(stamp.seconds - before.seconds) - counted_s
        slacks_s[stamp.capture] = step_s + 0.5 / rate_hz + _CLOCK_TOLERANCE * counted_s
    # A computer's stamps jitter, and the one that came earliest shows by how much.
    jitter_s = 2 * max(0, -min(delays_s.values()))
    return {number for number, delay_s in delays_s.items() if delay_s > slacks_s[number] + jitter_s}


def _time_of(text: Any) -> tuple[Fraction, float] | None:
    found = _STAMP.fullmatch(text.strip().upper()) if isinstance(text, str) else None
    if not found:
        return None
    try:
        whole_s = round(datetime.fromisoformat(found[1] + (found[3] or "+00:00")).timestamp())
    except ValueError:
        return None
    digits = found[2] or ""
    return whole_s + Fraction(int(digits or 0), 10 ** len(digits)), 10.0 ** -len(digits)
