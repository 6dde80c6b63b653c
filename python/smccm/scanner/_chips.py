# SPDX-License-Identifier: GPL-3.0-or-later
"""From a signature to its chips. It is real chips through a short channel, on a carrier. For each
likely count of chips and carrier, this solves for the channel and the chips in turn."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, signal, special

from ._signatures import Signature

FEWEST_CHIPS, MOST_CHIPS = 7, 2047
_MOST_ECHO_CHIPS = 18
_LAG_CHIPS = 4  # products of samples are taken this far apart, to gather the echoes' lines
_FIRST_ROUNDS, _LATER_ROUNDS, _KEPT_SHARE = 4, 10, 0.2
LONGEST_AMBIGUOUS = 200  # no longer code locks unless it is nearly right
_NARROWEST_CYCLES = 4  # a period; an unspread symbol has 1 to 3
_FINISHED_LENGTHS = 5
_NOISE_MARGIN = 1.3  # other users are less even than noise
_DOUBT = 0.1  # added to the chips' variance, since wrong ones flatter it

Hint = tuple[np.ndarray, float]  # chips, and their carrier in cycles a period


class Reading(NamedTuple):
    soft_chips: np.ndarray  # log likelihood ratios; their signs are the chips
    carrier_cycles: (
        float  # in each period; half the chip rate more, with every other chip turned, fits too
    )
    response: (
        np.ndarray
    )  # antennas by taps, of pulse and channel, with the first chip in the middle
    taps_per_chip: int
    passed: np.ndarray  # the gain that each of that response's frequencies was given
    misfit: float  # the share of the signature that neither this nor noise explains
    nats: float  # its evidence, beside other readings of that signature
    lead_nats: float = math.inf  # over the next with other chips

    @property
    def chips(self) -> np.ndarray:
        return np.where(self.soft_chips < 0, -1.0, 1.0)

    @property
    def expected_errors(self) -> float:
        return float(special.expit(-np.abs(self.soft_chips)).sum())


def read_chips(
    signature: Signature,
    lengths: Sequence[int] = (),
    hint: Hint | None = None,
    near_cycles: float | None = None,
) -> Reading | None:
    """The best of those lengths, or of any. None if the signature is too narrow to be spread.

    `near_cycles` is a carrier that others of this period have.
    """
    spectrum = _Spectrum(signature, lengths, near_cycles)
    # A hint comes with a signature that is worth trying every length on.
    tried = lengths or sorted(
        {*spectrum.likely_lengths(hint is not None), *([len(hint[0])] if hint else [])}
    )
    solvers = sorted((_Solver(spectrum, length, hint) for length in tried), key=_Solver.begin)
    readings = [reading for solver in solvers[:_FINISHED_LENGTHS] for reading in solver.finish()]
    if not readings:
        return None
    best = max(readings, key=lambda reading: reading.nats)
    if (repeats := _repeats(best.chips)) > 1:
        shorter = best.chips[::repeats]
        return read_chips(signature, [len(shorter)], (shorter, best.carrier_cycles), near_cycles)
    rivals = [
        each.nats
        for each in readings
        if _repeats(each.chips) == 1 and not _is_same(each.chips, best.chips)
    ]
    return best._replace(lead_nats=best.nats - max(rivals, default=-math.inf))


def _repeats(chips: np.ndarray) -> int:
    """Rectangular chips fit just as well when each is cut into several."""
    repeats = int(np.gcd.reduce(np.r_[np.flatnonzero(np.diff(chips)) + 1, len(chips)]))
    return repeats if len(chips) >= repeats * FEWEST_CHIPS else 1


def _is_same(one: np.ndarray, other: np.ndarray) -> bool:
    return len(one) == len(other) and abs(np.diff(one * other).astype(bool).mean() - 0.5) == 0.5


class _Spectrum:
    """The signature's, around its band, in bins of half a cycle a period."""

    def __init__(
        self, signature: Signature, lengths: Sequence[int], near_cycles: float | None
    ) -> None:
        period, core, whole = signature.period_samples, signature.core_band, signature.whole_band
        self.width = core.width * period
        # Between the widest pulse, and a narrow one whose code and echoes leave a hump
        most = np.clip(1.6 * whole.width, 2 * core.width, 3 * core.width) * period
        most = min(round(most), MOST_CHIPS, math.floor(period + 0.02))
        self.lengths = np.arange(max(round(0.6 * self.width), FEWEST_CHIPS), most + 1)
        self.period = period
        band = whole if whole.width < min(2 * core.width, 0.7) else core
        self.centre = round(2 * band.centre * period) / 2
        self.near = None if near_cycles is None else near_cycles - self.centre
        self.next_likeness = signature.next_likeness
        self.reach = min((1.1 * max(lengths) if lengths else 0.7 * most) + 2, period / 2)
        self.cycles = np.arange(-int(2 * self.reach - 0.01), int(2 * self.reach) + 1) / 2
        # Two antennas' worth of the strongest directions tell the chips as well as all do.
        waveform = signature.waveform
        directions = np.linalg.eigh(waveform @ waveform.conj().T)[1][:, ::-1][:, :2]
        waveform = directions.conj().T @ waveform
        first, size = (self.centre + self.cycles[0]) / period, waveform.shape[1]
        values = signal.czt(
            waveform, len(self.cycles), np.exp(-1j * np.pi / period), np.exp(2j * np.pi * first)
        )
        values *= np.exp(2j * np.pi * self.cycles * (size / 2 / period - 1)) * self.taper(
            self.cycles
        )
        scale = math.sqrt(np.sum(np.abs(values) ** 2)) or 1
        self.values = (values / scale).astype(np.complex64)
        self.noise = signature.noise_power * size * len(values) / scale**2
        self.noise *= float(np.sum(self.taper(self.cycles) ** 2))

    def taper(self, cycles: np.ndarray) -> np.ndarray:
        """A sharp edge would give the response long tails."""
        edge = np.clip((1 - np.abs(cycles) / self.reach) / 0.25, 0, 1)
        return np.sin(np.pi / 2 * edge) ** 2

    def waveform(self, size: int) -> np.ndarray:
        """Two periods in so many samples, with the same energy."""
        padded = np.zeros((len(self.values), size), np.complex64)
        padded[:, (2 * self.cycles).astype(int) % size] = self.values
        return fft.ifft(padded, norm="ortho")

    def lines(self, is_conjugate: bool, chips: float, steps: int) -> np.ndarray:
        """The power in the products of nearby samples, in `steps` bins for each cycle a period."""
        size = fft.next_fast_len(2 * len(self.cycles))
        own = self.waveform(size)[0]
        lags = np.unique(np.round(np.arange(0, _LAG_CHIPS, 0.5) * size / 2 / chips).astype(int))
        others = np.array([np.roll(own, lag) for lag in lags])
        products = own * (others.conj() if is_conjugate else others)
        return np.sum(np.abs(fft.fft(products, size * steps // 2)) ** 2, axis=0)

    def likely_lengths(self, is_thorough: bool) -> list[int]:
        """The power has a line at the chip rate. It stands out only of a long code, so a short one
        gets more tries."""
        lengths = self.lengths
        if not len(lengths) or self.width < _NARROWEST_CYCLES:
            return []
        lines = self.lines(True, self.width, 2)[::2]
        around = (
            ndimage.median_filter(lines, 15, mode="wrap") + 1e-4 * lines[lengths[0] % len(lines)]
        )
        scores = (lines / around)[lengths % len(lines)]
        chosen = lengths[
            np.argsort(-scores)[: max(2, round((1500 if is_thorough else 500) / self.width))]
        ].tolist()
        # At one sample a chip there is no line.
        whole = math.floor(self.period + 0.02)
        is_near = whole == lengths[-1] or (
            self.period - whole < 0.02 and whole <= min(3 * self.width, MOST_CHIPS)
        )
        return sorted({*chosen, whole} if is_near else chosen)

    def likely_carriers(self, length: int) -> np.ndarray:
        """In cycles a period from the centre. The square has a line at twice the carrier."""
        lines = self.lines(False, length, 8)

        def best(centre: float, reach: float, count: int) -> list[int]:
            bins = np.arange(round(16 * (centre - reach)), round(16 * (centre + reach)) + 1)
            own = lines[bins % len(lines)]
            peaks = np.flatnonzero(own >= ndimage.maximum_filter1d(own, 5))
            return list(bins[peaks[np.argsort(-own[peaks])[:count]]])

        count = max(1, min(6, 150 // length))
        if self.near is None or abs(self.near) > length / 2:
            # At one sample a chip, late timing and an echo can leave a hump far from the carrier.
            tuned = best(-self.centre, 0.8, 2) if length > self.period - 1 else []
            return np.unique(best(0, 0.3 * length, count) + tuned) / 16
        return np.unique(best(0, 0.3 * length, 1) + best(self.near, 0.8, min(count, 2))) / 16


class _Solver:
    """Many starts at once, one a row. Each branch is one antenna at one phase of the chip."""

    def __init__(self, spectrum: _Spectrum, length: int, hint: Hint | None) -> None:
        self._spectrum, self._length = spectrum, length
        self._phases = max(2, math.ceil(len(spectrum.cycles) / (2 * length)))
        # Antennas by phases by chips
        waveform = spectrum.waveform(2 * length * self._phases)
        self._data = waveform.reshape(len(waveform), 2 * length, -1).transpose(0, 2, 1)
        self._times = (
            np.arange(2 * length) + np.arange(self._phases)[:, None] / self._phases
        ) / length
        reach = min(_MOST_ECHO_CHIPS, length // 3 + 2)
        self._lags = np.arange(-reach, reach + 1)
        carriers, soft = self._starts()
        if hint is not None and len(hint[0]) == length:
            kept = 0 if length > LONGEST_AMBIGUOUS else len(carriers)
            carriers = np.r_[carriers[:kept], hint[1] - spectrum.centre]
            soft = np.vstack([soft[:kept], np.roll(np.pad(hint[0], (0, length)), length // 2)])
        self._carriers = carriers
        self._decide(soft, np.full(len(soft), 0.5))
        self._tap_powers = np.zeros(0)
        self._residual = np.full(len(soft), 0.3)

    def _starts(self) -> tuple[np.ndarray, np.ndarray]:
        """Each is the signature itself, at some timing and phase."""
        carriers = self._spectrum.likely_carriers(self._length)
        own = self._data[0] * np.exp(-2j * np.pi * carriers[:, None, None] * self._times)
        axes = np.angle(np.sum(own**2, axis=-1, keepdims=True)) / 2
        turns = np.exp(-1j * np.pi * np.arange(3) / 3)
        soft = ((own * np.exp(-1j * axes))[:, :, None] * turns[:, None]).real
        soft = soft.reshape(-1, 2 * self._length)
        soft /= np.sqrt(np.sum(soft**2, axis=1, keepdims=True) / self._length) + 1e-30
        return np.repeat(carriers, len(soft) // len(carriers)), soft

    def begin(self) -> float:
        """Drops the poor starts, and returns the cost of the best in nats."""
        for _ in range(_FIRST_ROUNDS):
            self._decide(*self._equalise(*self._fit_channel()[:3]))
        kept = np.argsort(self._residual)[: max(2, round(_KEPT_SHARE * len(self._residual)))]
        for name in ("_carriers", "_chips", "_first", "_tap_powers", "_residual"):
            setattr(self, name, getattr(self, name)[kept])
        return self._spectrum.values.size * math.log(self._residual[0]) + self._length * math.log(2)

    def finish(self) -> list[Reading]:
        for _ in range(_LATER_ROUNDS):
            self._decide(*self._equalise(*self._fit_channel()[:3]))
        self._chips: np.ndarray = np.where(self._chips < 0, -1.0, 1.0)
        for _ in range(3):
            replica, responses, errors, taps, complexity = self._fit_channel()
            soft = self._equalise(replica, responses, errors)[0]
        return [
            self._reading(row, soft[row], taps[row], complexity[row]) for row in range(len(soft))
        ]

    def _reading(self, row: int, soft: np.ndarray, taps: np.ndarray, complexity: float) -> Reading:
        spectrum, chips, residual = self._spectrum, self._chips[row], float(self._residual[row])
        own = soft[self._first[row] :][: self._length]
        variance = float(np.mean((own - chips) ** 2)) + 1e-4
        # A chip that the last round would still turn is one that we know nothing of.
        sureness = np.maximum(2 * own * chips / variance, 1e-3)
        branches = len(spectrum.cycles) / (2 * self._length) * len(spectrum.values)
        nats = -spectrum.values.size * math.log(residual) - branches * complexity
        response = taps.reshape(-1, self._phases, len(self._lags)).transpose(0, 2, 1)
        response = response.reshape(len(response), -1)
        cycles = self._length * fft.fftfreq(4 * response.shape[1], 1 / self._phases)
        return Reading(
            chips * sureness,
            spectrum.centre + float(self._carriers[row]),
            response,
            self._phases,
            spectrum.taper(cycles + self._carriers[row]),
            max(0.0, residual - _NOISE_MARGIN * spectrum.noise),
            nats - self._length * math.log(2),
        )

    def _decide(self, soft: np.ndarray, variances: np.ndarray) -> None:
        """The code is the run of places that most surely hold a chip."""
        sums = np.cumsum(np.pad(np.minimum(np.abs(soft), 1), ((0, 0), (1, 0))), axis=1)
        self._first = np.argmax(sums[:, self._length :] - sums[:, : -self._length], axis=1)
        own = np.take_along_axis(soft, self._first[:, None] + np.arange(self._length), axis=1)
        self._chips = np.tanh(own / variances[:, None])

    def _replica(self) -> np.ndarray:
        """The code, between as much of its neighbours as the symbols' likeness leaves."""
        spectrum = self._spectrum
        after = spectrum.next_likeness * np.exp(-2j * np.pi * (spectrum.centre + self._carriers))
        weights = np.stack([after.conj(), np.ones(len(after)), after], axis=1)
        period, chip = np.divmod(np.arange(2 * self._length) - self._first[:, None], self._length)
        rows = np.arange(len(after))[:, None]
        return (self._chips[rows, chip] * weights[rows, period + 1]).astype(np.complex64)

    def _fit_channel(self) -> tuple[np.ndarray, ...]:
        """Each tap is shrunk by the power that it last had, which leaves the channel few paths."""
        turns = np.exp(-2j * np.pi * self._carriers[:, None, None] * self._times).astype(
            np.complex64
        )
        heard = fft.fft((self._data * turns[:, None]).reshape(len(turns), -1, 2 * self._length))
        replica = self._replica()
        code = fft.fft(replica)[:, None]
        lags, count = self._lags, heard[0].size
        gram = fft.ifft(np.abs(code[:, 0]) ** 2)[:, lags[:, None] - lags].astype(complex)
        matched = fft.ifft(heard * code.conj())[..., lags]
        if not len(self._tap_powers):
            self._tap_powers = np.mean(np.abs(matched) ** 2, axis=1) / self._length**2
        loading = self._residual[:, None] / count / (self._tap_powers + 1e-30)
        doubt = np.sum(1 - self._chips**2, axis=1, keepdims=True)
        diagonal = np.arange(len(lags))
        gram[:, diagonal, diagonal] += loading + doubt
        inverse = np.linalg.inv(gram)
        taps = matched @ inverse.conj()
        needed = np.maximum(1 - loading * inverse[:, diagonal, diagonal].real, 1e-3)
        powers = np.mean(np.abs(taps) ** 2, axis=1) / needed
        self._tap_powers = np.maximum(powers, 1e-4 * powers.max(axis=1, keepdims=True))
        responses = np.zeros_like(heard)
        responses[..., lags] = taps
        responses = fft.fft(responses, overwrite_x=True)
        errors = heard - code * responses
        self._residual = np.sum(np.abs(errors) ** 2, axis=(1, 2)) / (2 * self._length) + 1e-5
        self._residual += doubt[:, 0] * np.sum(np.abs(taps) ** 2, axis=(1, 2))
        complexity = np.sum(np.log1p(self._length / loading), axis=1)
        return replica, responses, errors, taps, complexity

    def _equalise(
        self, replica: np.ndarray, responses: np.ndarray, errors: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each chip with the others taken out, and their variance. It also trims the carrier."""
        gains = np.sum(np.abs(responses) ** 2, axis=1)
        matched = np.sum(responses.conj() * errors, axis=1)
        self._trim_carriers(replica, gains, matched)
        gains = (gains + np.roll(gains[:, ::-1], 1, axis=1)) / 2  # the chips are real
        doubt = np.mean(1 - self._chips**2, axis=1) + _DOUBT / 2
        loaded = gains + (self._residual / errors[0].size / 2 / doubt)[:, None]
        soft = fft.ifft(matched / loaded).real / (
            np.mean(gains / loaded, axis=1, keepdims=True) + 1e-20
        )
        soft += replica.real
        own = np.take_along_axis(soft, self._first[:, None] + np.arange(self._length), axis=1)
        return soft, np.mean((np.abs(own) - 1) ** 2, axis=1) + _DOUBT

    def _trim_carriers(self, replica: np.ndarray, gains: np.ndarray, matched: np.ndarray) -> None:
        powers = np.abs(replica) ** 2
        times = self._times[0] - (powers @ self._times[0] / powers.sum(axis=1))[:, None]
        slopes = np.sum(times * (fft.ifft(matched) * replica.conj()).imag, axis=1)
        slopes /= gains.mean(axis=1) * np.sum(times**2 * powers, axis=1) + 1e-30
        self._carriers = self._carriers + np.clip(slopes / (2 * np.pi), -0.1, 0.1)
