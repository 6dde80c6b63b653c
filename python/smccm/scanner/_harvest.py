# SPDX-License-Identifier: GPL-3.0-or-later
"""All the users of one view: guess a code, let the receiver follow it, read it again from all that
it heard, subtract it, and look again."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import fft

from .. import smccm_python as core
from ._chips import FEWEST_CHIPS, LONGEST_AMBIGUOUS, Reading, read_chips
from ._pulse import fit_pulse
from ._rebuilding import Rebuilder, add_to
from ._registers import mended
from ._separation import signatures_in
from ._signatures import Signature
from ._users import Heard, User, families_of, follow, hear, settings_for

# The symbols on which steady users are parted, bursts, and a faint user. With each, how many
# readings may fail while the count of chips is unknown.
_BLIND_FAILURES = {512: 5, 128: 12, 1536: 3}
_STEADY_SYMBOLS, _BURST_SYMBOLS, _ = _BLIND_FAILURES
_MOST_STRETCH_VALUES, _MOST_PASS_VALUES = 1 << 22, 1 << 23
_MOST_PASSES = 8
_MOST_USERS = 64
_FAILURES_IN_A_ROW = 3  # on one stretch
_FAILURES = 100  # at one period, once that count is known
_CHANGED_SHARE = 0.05  # of a stretch's energy, for it to be looked at again

# These are empirical; benchmarks/scan.py judges them.
_PLAUSIBLE_MISFIT, _PLAUSIBLE_ERROR_SHARE = 0.1, 0.12
_SURE_MISFITS, _MISFIT_A_CHIP = (0.006, 0.15), 2e-4
_SURE_ERRORS, _SURE_LEAD_NATS = 0.02, 3
_SAME_CODE = 0.8
_REPETITIVE = 0.5  # the likeness of neighbouring symbols
_WHOLE_SHARE = 0.85
_FEWEST_HARMONICS = 5
_FAINT_DB = 4.5
# Noise that the receiver is let follow shows up to about so much, and gives back the guessed code.
_LEAST_DB = {"bpsk": 1, "qpsk": 1.5, "8psk": 7}
_LEAST_VIEWED_SAMPLES_PER_CHIP = 1.6


class Harvest:
    def __init__(self, samples: np.ndarray, tick: Callable[[], None], is_cut: bool = False) -> None:
        """`is_cut`: the samples are of a part of the band, which may be too narrow."""
        self._least_samples_per_chip = _LEAST_VIEWED_SAMPLES_PER_CHIP * is_cut
        self._samples, self.residual, self._tick = samples, samples.copy(), tick
        self.users: list[User] = []
        self.is_spread = False  # whether the latest period had any signature that wide
        self._refused: set[bytes] = set()
        self._failures: Counter[int] = Counter()  # by the symbols of a stretch

    def adopt(self, users: list[User]) -> None:
        self.users += users
        self._polish()

    def gather(self, period_samples: float) -> int:
        """Returns how many it has added whose codes are sure."""
        before, self._failures, self.is_spread = set(self.users), Counter(), False
        tried: dict[tuple[int, int], float] = {}
        for _ in range(_MOST_PASSES):
            count = len(self.users)
            for first, symbols in self._stretches(period_samples):
                # Short stretches would spend all the failures on a crowd that long ones can part.
                if symbols == _BURST_SYMBOLS and self._are_steady(self.users[count:]):
                    break
                own = self.residual[first : first + round(symbols * period_samples)]
                energy = float(np.sum(np.abs(own) ** 2))
                if abs(energy - tried.get((first, symbols), 0)) > _CHANGED_SHARE * energy:
                    tried[first, symbols] = energy
                    self._search(first, symbols, period_samples)
            if len(self.users) == count:
                break
            if len(self.users) > 1:
                self._polish()
        return sum(user.is_sure and user not in before for user in self.users)

    def _are_steady(self, users: list[User]) -> bool:
        return any(
            sum(len(waveform) for _, waveform in user.subtracted)
            > _WHOLE_SHARE * len(self.residual)
            for user in users
        )

    def _stretches(self, period_samples: float) -> Iterator[tuple[int, int]]:
        """First samples and counts of symbols. Those of one size come in order of their power."""
        total = int(len(self.residual) / period_samples) - 1
        values = 2 * period_samples * self.residual.shape[1]
        most = min(total, max(64, int(_MOST_STRETCH_VALUES / values)))
        for symbols in dict.fromkeys(min(size, most) for size in _BLIND_FAILURES):
            is_for_bursts = symbols == _BURST_SYMBOLS
            if symbols > _STEADY_SYMBOLS and self._lengths(period_samples):
                continue
            count = -(-(total - symbols) // (symbols // 2 if is_for_bursts else symbols)) + 1
            firsts = (np.linspace(0, total - symbols, count) * period_samples).astype(int)
            sums = np.cumsum(np.sum(np.abs(self.residual) ** 2, axis=1, dtype=float))
            energies = sums[firsts + int(symbols * period_samples)] - sums[firsts]
            kept = max(1, int(_MOST_PASS_VALUES / values / symbols)) if is_for_bursts else 2
            yield from ((int(firsts[k]), symbols) for k in np.argsort(-energies)[:kept])

    def _lengths(self, period_samples: float) -> list[int]:
        """Of the codes that are known to have this period."""
        own = [user for user in self.users if abs(user.period_samples / period_samples - 1) < 1e-3]
        return sorted({len(user.chips) for user in own if user.is_sure})

    def _search(self, first: int, symbols: int, period_samples: float) -> None:
        if self._is_spent(symbols, period_samples):
            return
        in_a_row = 0
        for signature in signatures_in(self.residual, first, symbols, period_samples):
            self._tick()
            has_failed = not self._try(signature)
            in_a_row = in_a_row + 1 if has_failed else 0
            self._failures[symbols] += has_failed
            if in_a_row >= _FAILURES_IN_A_ROW or self._is_spent(symbols, period_samples):
                return

    def _is_spent(self, symbols: int, period_samples: float) -> bool:
        has_reached_noise = any(user.is_faint and user.is_sure for user in self.users)
        if has_reached_noise or len(self.users) >= _MOST_USERS:
            return True
        if self._lengths(period_samples):
            return self._failures.total() >= _FAILURES
        return self._failures[symbols] >= _BLIND_FAILURES.get(
            symbols, _BLIND_FAILURES[_STEADY_SYMBOLS]
        )

    def _try(self, signature: Signature) -> bool:
        lengths = self._lengths(signature.period_samples)
        kin = [
            user.carrier_cycles
            for user in self.users
            if user.is_sure and len(user.chips) in lengths
        ]
        reading = read_chips(signature, lengths, None, float(np.median(kin)) if kin else None)
        self.is_spread |= reading is not None
        if not reading or not _is_plausible(reading):
            return False
        user = User(reading.chips, signature.period_samples, 0, None)
        # An unspread signal, or what is left of a subtracted user, would pass for a faint one.
        user.is_faint = signature.is_alone and not self.users
        _take(user, reading)
        key = (user.chips * user.chips[0]).tobytes()
        if abs(signature.next_likeness) > _REPETITIVE and _is_lines(signature, len(user.chips)):
            return False
        if not _is_spread(user.chips) or key in self._refused or self._is_known(user):
            return False
        self._refused.add(key)
        for _ in range(3):
            if not (heard := self._hear_alone(user)):
                return False
            before = user.chips
            self._subtract(user, *heard)
            if len(before) == len(user.chips) and abs(before @ user.chips) == len(before):
                break
            add_to(self.residual, user.subtracted, 1)
            user.subtracted = []
        if self._is_known(user) or not _is_spread(user.chips):
            add_to(self.residual, user.subtracted, 1)
            return False
        self.users.append(user)
        return True

    def _is_known(self, user: User) -> bool:
        """A leftover of a subtracted user reads as much the same code."""
        spectrum, length = fft.rfft(user.chips).conj(), len(user.chips)
        return any(
            len(other.chips) == length
            and other is not user
            and abs(other.carrier_cycles - user.carrier_cycles) < length / 8
            and np.abs(fft.irfft(fft.rfft(other.chips) * spectrum, length)).max()
            > _SAME_CODE * length
            for other in self.users
        )

    def _hear_alone(self, user: User) -> tuple[Heard, dict[str, Any]] | None:
        """With the fewest phases that serve, since more of them lock as well."""
        found = {}
        for modulation in core.modulations:
            settings = settings_for([user]) | {"modulation": modulation}
            (heard,) = hear(self.residual, [user.chips], **settings)
            least_db = max(_LEAST_DB[modulation], 0 if user.is_faint else _FAINT_DB)
            if (heard.status.mean_sinr_db or 0) < least_db:
                continue
            found[modulation] = (heard, settings)
            if len(heard.decoded.symbols) * user.period_samples > _WHOLE_SHARE * len(self.residual):
                break
        most = max((len(heard.decoded.symbols) for heard, _ in found.values()), default=0)
        for user.modulation, (heard, settings) in found.items():
            if len(heard.decoded.symbols) > max(_WHOLE_SHARE * most, 4):
                user.is_faint &= (heard.status.mean_sinr_db or 0) < _FAINT_DB
                return heard, settings
        return None

    def _subtract(
        self, user: User, heard: Heard, settings: dict[str, Any], reads: bool = True
    ) -> None:
        """The residual holds the user. Its code is read again on the way."""
        follow(user, heard, settings)
        rebuilder = Rebuilder(user, heard, settings)
        pieces = rebuilder.pieces(self.residual)
        user.subtracted = [(piece.first_sample, piece.waveform) for piece in pieces]
        if reads and pieces and not user.is_given:
            signature = rebuilder.signature(self.residual, pieces)
            # Even a short code of the wrong length may give the right symbols.
            own = [len(user.chips)]
            lengths = own if own[0] > LONGEST_AMBIGUOUS else self._lengths(user.period_samples)
            hint = (user.chips, user.carrier_cycles)
            reading = read_chips(signature, lengths, hint, user.carrier_cycles)
            reading = reading or read_chips(signature, own, hint)
            assert reading is not None
            before, carrier_cycles = user.chips, user.carrier_cycles
            is_mended = _take(user, reading)
            user.is_sure = (
                _is_sure(reading, is_mended)
                and user.samples_per_chip > self._least_samples_per_chip
            )
            if abs(signature.next_likeness) > _REPETITIVE and len(before) == len(user.chips):
                _keep_start(user, before, rebuilder.start_nats(self.residual, pieces))
            if abs(user.carrier_cycles - carrier_cycles) < 0.1:  # the receiver's is the finer
                user.carrier_cycles = carrier_cycles
        add_to(self.residual, user.subtracted, -1)

    def _polish(self) -> None:
        """Decoded together, users lose the errors that they caused each other, and a code that only
        resembled another's loses its lock."""
        for family in families_of(self.users):
            settings = settings_for(family)
            all_heard = hear(self._samples, [user.chips for user in family], **settings)
            for reads in (False, True):
                for user, heard in zip(family, all_heard, strict=True):
                    self._tick()
                    add_to(self.residual, user.subtracted, 1)
                    user.subtracted = []
                    if heard.locks():
                        self._subtract(user, heard, settings, reads)
        for user in self.users[::-1]:
            if not user.is_given and (not user.subtracted or self._is_known(user)):
                add_to(self.residual, user.subtracted, 1)
                self.users.remove(user)


def _take(user: User, reading: Reading) -> bool:
    """Returns whether a shift register vouches for the chips."""
    is_aliased = user.period_samples < 1.5 * len(reading.soft_chips)
    user.rolloff, reading = fit_pulse(reading, 0 if is_aliased else None)
    chips = mended(reading.soft_chips)
    user.chips = reading.chips if chips is None else chips
    user.chip_sizes = reading.soft_chips * user.chips
    user.carrier_cycles = reading.carrier_cycles
    return chips is not None


def _keep_start(user: User, before: np.ndarray, nats: np.ndarray) -> None:
    """Where the data seldom change, a signature hardly shows where its code begins."""
    length = len(before)
    sums = fft.irfft(fft.rfft(user.chips) * fft.rfft(before).conj(), length)
    best = int(nats.argmax())
    shift = -int(np.abs(sums).argmax()) - best
    user.chips, user.chip_sizes = np.roll(user.chips, shift), np.roll(user.chip_sizes, shift)
    user.start_nats = np.roll(nats, -best)


def _is_plausible(reading: Reading) -> bool:
    errors = reading.expected_errors / len(reading.soft_chips)
    allowed = _PLAUSIBLE_MISFIT + _allowed_misfit(reading)
    return reading.misfit < allowed and errors < _PLAUSIBLE_ERROR_SHARE


def _allowed_misfit(reading: Reading) -> float:
    """A channel can hide much of a short code's errors, and nothing of a long one's."""
    return float(np.clip(_MISFIT_A_CHIP * len(reading.soft_chips), *_SURE_MISFITS))


def _fits(reading: Reading) -> bool:
    return reading.misfit < _allowed_misfit(reading)


def _is_sure(reading: Reading, is_mended: bool) -> bool:
    return is_mended or (
        _fits(reading)
        and reading.expected_errors < _SURE_ERRORS
        and reading.lead_nats > _SURE_LEAD_NATS
    )


def _is_lines(signature: Signature, length: int) -> bool:
    """A few steady tones, such as OFDM's pilots, fit some code through some channel. A real code
    fills about a third as many of its period's harmonics as it has chips."""
    powers = np.sum(np.abs(fft.fft(signature.waveform)) ** 2, axis=0)
    harmonics = powers.sum() ** 2 / np.sum(powers**2)
    return bool(harmonics < max(length / 4, _FEWEST_HARMONICS))


def _is_spread(chips: np.ndarray) -> bool:
    """A tone, an unspread symbol or a smooth wave reads as chips that seldom change."""
    changes = np.count_nonzero(np.diff(chips))
    fewest = max(2, len(chips) // 5)
    return len(chips) >= FEWEST_CHIPS and fewest < changes < len(chips) - fewest
