# SPDX-License-Identifier: GPL-3.0-or-later
"""From samples to signals: which bands and periods are harvested, and the final check."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import smccm_python as core
from ._harvest import Harvest
from ._names import name_of, register_of
from ._periods import LAST_BLOCK_SAMPLES, Comb, block_sizes, combs_in, strongest_start
from ._results import Evidence, Scan, ScannedSignal, UnreadSignal
from ._spectrum import View, is_on_real_carrier, power_spectrum, views_of
from ._users import Heard, User, families_of, follow, hear, settings_for

MOST_VALUES = 1 << 21  # of an excerpt, over all antennas
_MOST_PERIODS, _FEWEST_KEPT_SAMPLES = 3072, 1 << 18
_FEWEST_SAMPLES = 512
_MOST_VAIN_PERIODS = 2  # in one view
_MOST_ROUNDS = 4  # on one range of periods
_SAME_START_NATS = 12

Progress = Callable[[float, int], None]


class Known(NamedTuple):
    """Codes that need no reading, and a receiver's settings for them."""

    codes: Sequence[Sequence[float]]
    settings: dict[str, Any]


def scan(samples: ArrayLike, *, names: bool = True) -> Scan:
    """Finds the spread signals in a recording, and reads their codes, with nothing known.

    samples: complex or real; with several antennas, a column for each. Of many, only the strongest
        few million are examined.
    names: whether to look the codes up among those that `smccm.codes` knows.
    """
    return run_scan(samples, names=names)


def run_scan(
    samples: ArrayLike,
    *,
    names: bool = True,
    known: Known | None = None,
    first_sample: int = 0,
    progress: Progress = lambda _share, _found: None,
) -> Scan:
    """`progress` takes the share that is done, and the count of users so far. `first_sample` is the
    number of the first of these in their recording."""
    skipped, excerpt = _excerpt(samples)
    first_sample += skipped
    is_real = is_on_real_carrier(excerpt)
    evidence = Evidence(
        power_spectrum(excerpt[:_FEWEST_KEPT_SAMPLES])[0]
        if len(excerpt) >= _FEWEST_SAMPLES
        else np.zeros(0)
    )
    search = _Search(progress, evidence)
    if known is not None:
        search.beside(excerpt, known)
    elif len(excerpt) >= _FEWEST_SAMPLES and excerpt.any():
        views = views_of(excerpt, is_real)
        for number, view in enumerate(views):
            if not any(user.is_sure for user in search.users):
                search.users = []
                search.through(view, (number, len(views)))
    first, end = search.span or (0, len(excerpt))
    users = [user for user in search.users if user.is_sure]
    signals = _confirmed(excerpt[first:end], users, first_sample + first, names, evidence)
    unread = search.unread(signals)
    return Scan(signals, unread, first_sample + first, first_sample + end, evidence)


def _excerpt(samples: ArrayLike) -> tuple[int, np.ndarray]:
    """At about unit power."""
    array = np.asarray(samples)
    columns = array[:, None] if array.ndim == 1 else array
    if columns.ndim != 2 or not 1 <= columns.shape[1] <= core.most_antennas:
        raise ValueError(
            f"the samples have shape {array.shape}; give one row of them, or an array of samples "
            f"by antennas with at most {core.most_antennas} columns"
        )
    count = MOST_VALUES // columns.shape[1]
    with np.errstate(all="ignore"):
        first = strongest_start(columns, count)
        excerpt = np.nan_to_num(
            columns[first : first + count].astype(np.complex64), posinf=0, neginf=0
        )
    if peak := float(np.abs(excerpt).max(initial=0)):
        excerpt /= peak
        excerpt /= np.sqrt(np.mean(np.abs(excerpt) ** 2))
    return first, np.ascontiguousarray(excerpt)


class _Search:
    """Its users and periods are in the excerpt's samples, whichever view they were found in."""

    def __init__(self, progress: Progress, evidence: Evidence) -> None:
        self._progress, self._share = progress, 0.0
        self._harvest: Harvest | None = None
        self.users: list[User] = []
        self.span: tuple[int, int] | None = None
        self._evidence, self._shows_user = evidence, False
        # Periods, each with the length of a code that locked there
        self._clues: list[tuple[float, int | None]] = []

    def _tick(self) -> None:
        self._progress(
            self._share, len(self.users) + len(self._harvest.users if self._harvest else [])
        )

    def beside(self, excerpt: np.ndarray, known: Known) -> None:
        settings, rate = known.settings, known.settings["samples_per_chip"]
        periods = sorted({len(code) * rate for code in known.codes})
        view = self._cropped(View(excerpt), periods[-1])
        self._harvest = harvest = Harvest(view.samples, self._tick)
        harvest.adopt(
            [
                User(
                    np.array(code),
                    len(code) * rate,
                    settings.get("offset_cycles_per_sample", 0) * len(code) * rate,
                    settings.get("rolloff"),
                    settings["modulation"],
                    is_given=True,
                    is_sure=True,
                    reach_cycles=settings.get("max_offset_cycles_per_symbol", 0.5),
                )
                for code in known.codes
            ]
        )
        for period_samples in periods:
            harvest.gather(period_samples)
        self.users = harvest.users

    def through(self, view: View, place: tuple[int, int]) -> None:
        """`place` is that view's number, and how many there are."""
        harvest, vain = None, 0
        done: dict[float, bool] = {}  # whether each period gave users
        blocks = block_sizes(len(view.samples))
        for number, block in enumerate(blocks):
            self._share = (place[0] + number / len(blocks)) / place[1]
            for _ in range(_MOST_ROUNDS):
                self._tick()
                samples = harvest.residual if harvest else view.samples
                # Only the whole band can hold a faint signal with many samples a chip.
                most_block = LAST_BLOCK_SAMPLES // (4 if harvest or view.step > 1 else 1)
                is_usable = block <= most_block and block in block_sizes(len(samples))
                combs = combs_in(samples, block) if is_usable else []
                for comb in (each for each in combs if not _is_among(each.period_samples, done)):
                    if vain >= _MOST_VAIN_PERIODS:
                        continue
                    if harvest is None:
                        cropped = self._cropped(view, comb.period_samples)
                        self._harvest = harvest = Harvest(
                            cropped.samples, self._tick, view.step > 1.2
                        )
                    added = harvest.gather(comb.period_samples)
                    done[comb.period_samples] = bool(added)
                    vain += harvest.is_spread and not added
                    self._note(comb, harvest, view, added)
                    if added:
                        break
                    if not any(user.is_sure for user in harvest.users):
                        harvest = None
                else:
                    break
        self._harvest = None
        for user in harvest.users if harvest else []:
            user.period_samples *= view.step
            user.carrier_cycles += view.centre * user.period_samples
            user.subtracted = []
            self.users.append(user)
        if not self.users:
            self.span = None

    def _cropped(self, view: View, period_samples: float) -> View:
        """So that a longer recording takes no longer."""
        count = max(math.ceil(_MOST_PERIODS * period_samples), _FEWEST_KEPT_SAMPLES)
        first = strongest_start(view.samples, count)
        end = min(first + count, len(view.samples))
        self.span = (round(first * view.step), round(end * view.step))
        return view._replace(samples=view.samples[first:end])

    def _note(self, comb: Comb, harvest: Harvest, view: View, added: int) -> None:
        period_samples = comb.period_samples * view.step
        own = [
            user for user in harvest.users if _is_multiple(user.period_samples, comb.period_samples)
        ]
        if own or harvest.is_spread:
            self._clues.append((period_samples, len(own[0].chips) if own else None))
            if not self._shows_user:
                evidence, self._shows_user = self._evidence, bool(added)
                evidence.period_samples, evidence.lag_step = period_samples, view.step
                evidence.lag_deviations = comb.deviations

    def unread(self, signals: list[ScannedSignal]) -> list[UnreadSignal]:
        periods = [len(each.chips) * each.samples_per_chip for each in signals]
        found = []
        for period_samples, length in self._clues:
            if not any(_is_related(period_samples, other) for other in periods):
                periods.append(period_samples)
                advice = (
                    f"its code seems to have {length} chips, but some are in doubt; a longer or a "
                    "stronger recording would settle them"
                    if length
                    else "no chips could be read that the receiver locks on; it would help to have "
                    "a stronger signal, fewer users at once, or more antennas"
                )
                found.append(UnreadSignal(period_samples, length, advice))
        return found


def _is_multiple(period_samples: float, other: float) -> bool:
    ratio = period_samples / other
    return abs(ratio / max(1, round(ratio)) - 1) < 2e-3


def _is_related(one: float, other: float) -> bool:
    """A comb also raises those whose periods stand in a simple ratio to its own."""
    return any(_is_multiple(parts * max(one, other), min(one, other)) for parts in (1, 2, 3))


def _is_among(period_samples: float, done: dict[float, bool]) -> bool:
    """A clock that slides by a sample in 200 periods is another."""
    return any(
        _is_multiple(period_samples, other)
        and (gave_users if period_samples > 1.5 * other else abs(period_samples - other) < 1 / 200)
        for other, gave_users in done.items()
    )


def _confirmed(
    samples: np.ndarray, users: list[User], first_sample: int, names: bool, evidence: Evidence
) -> list[ScannedSignal]:
    """Only those that lock with the very settings that are reported."""
    labels = {user: _label(user, names) for user in users}
    signals: list[ScannedSignal] = []
    for family in families_of(users):
        settings = settings_for(family)
        all_heard = hear(samples, [user.chips for user in family], **settings)
        for user, heard in zip(family, all_heard, strict=True):
            if heard.locks() and not user.is_given:
                follow(user, heard, settings)
                if not signals:
                    evidence.soft_chips = user.chips * user.chip_sizes
                    evidence.symbols = heard.decoded.symbols
                signals.append(_signal(user, labels[user], heard, settings, first_sample))
    return signals


def _label(user: User, names: bool) -> tuple[str | None, str | None]:
    """The name and the description. It gives the chips their sign, and if in doubt their start."""
    if user.is_given:
        return None, None
    if names and (named := name_of(user.chips)):
        name, likeness = named
        user.chips = likeness.sign * user.chips
        if user.start_nats is not None and user.start_nats[-likeness.shift] > -_SAME_START_NATS:
            user.chips, likeness = np.roll(user.chips, likeness.shift), likeness._replace(shift=0)
        return name if likeness.is_plain else None, likeness.describe(name)
    register, sign = register_of(user.chips) or (None, int(user.chips[0]))
    user.chips = sign * user.chips
    return None, str(register) if register else None


def _signal(
    user: User,
    label: tuple[str | None, str | None],
    heard: Heard,
    settings: dict[str, Any],
    first_sample: int,
) -> ScannedSignal:
    times = heard.decoded.first_samples + first_sample
    return ScannedSignal(
        "".join("+" if chip > 0 else "-" for chip in user.chips),
        *label,
        user.samples_per_chip,
        math.remainder(user.carrier_cycles / user.period_samples, 1),
        settings["rolloff"],
        user.modulation,
        heard.status.mean_sinr_db or 0.0,
        [
            (max(0, round(times[lock][0])), round(times[lock][-1] + user.period_samples) - 1)
            for lock in heard.locks()
        ],
        settings,
    )
