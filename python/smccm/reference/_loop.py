# SPDX-License-Identifier: GPL-3.0-or-later
"""The one receiver loop: filter a window, check the bound, and adapt only if it is exceeded."""

import cmath
import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ._blind_start import Start, blind_start, confirms_identity, early_start, strength
from ._bounds import (
    FADING_RATE,
    LOW_SNR_RATE,
    USUAL_RATE,
    BoundAverages,
    NoiseEstimator,
    UpdateBudget,
)
from ._classic_rule import ClassicRule
from ._gain_loop import BLOCK_SYMBOLS, NARROWEST_BANDWIDTH, GainLoop
from ._lock import ERROR_POWER_CAP, LockDetector, decided_sinr_db, sinr_db_from
from ._mixing import Mixing
from ._model import Constellation, dot, energy, is_positive, phase_of
from ._pacer import StartPacer
from ._reduced_rank import ReducedRank
from ._refined_rls import RefinedRls
from ._refined_sg import RefinedSg
from ._rule import Observation, Rule
from ._settings import Recipe, Settings
from ._steps import StepDetector
from ._trained_rls import TrainedRls

BANDWIDTH_AFTER_STEP = 0.25
LONGEST_START_SYMBOLS = 256
EARLY_START_SYMBOLS, SHORTEST_EARLY_CODE_CHIPS = 64, 64
LARGEST_OUTPUT = math.sqrt(np.finfo(np.float32).max)


class State(Enum):
    """Those of the C++ controller; docs/architecture.md draws them."""

    STARTING = auto()
    SEARCHING = auto()
    TRACKING = auto()
    VERIFYING = auto()
    RECOVERING = auto()


class Step(NamedTuple):
    """The outputs for one symbol, all from before its update."""

    symbol: complex
    updated: bool
    bound: float
    taps: np.ndarray  # symbol = taps^H window
    channel: np.ndarray  # with the user's amplitude and carrier phase


@dataclass
class Status:
    symbols: int = 0
    updates: int = 0  # windows adapted on, those of a blind start included
    invalid_symbols: int = 0
    starts: int = 0
    locked: bool = False
    sinr_db: float = math.inf  # in the loop's own counts: by moments, from the last start attempt
    update_rate: float = 0.0
    bound: float = 0.0
    carrier_cycles_per_symbol: float = 0.0


@dataclass
class Block:
    """Sums over the current block of symbols."""

    symbols: int = 0
    updates: int = 0
    error_power: float = 0.0


class Loop:
    def __init__(self, C: np.ndarray, settings: Settings, recipe: Recipe) -> None:
        self.C, self.settings, self.recipe = C, settings, recipe
        self.constellation = Constellation(settings.modulation)
        self.trained = recipe.cost == "trained"
        # The wanted signal alone gives a minimum-variance output the size nu.
        self.bound_offset = settings.nu if recipe.cost == "cmv" else 0.0
        self.mixing = Mixing.none(settings.antennas)  # the rule works behind it
        self.rule = self.make_rule()
        self.gain_loop = GainLoop(1 / (settings.amplitude or 1), 0, self._bandwidth(0))
        self.steps = StepDetector(self.constellation)
        self.usual_energy = 0.0  # of the windows that updated
        self.lock = LockDetector(settings.modulation)
        self.budget = self.make_budget()
        self.noise = NoiseEstimator(len(C), recipe.long_code)
        self._set_start_symbols(recipe.start_symbols)
        self.counts, self.block = Status(), Block()
        self.gathered: list[np.ndarray] = []
        self.gathered_updates = 0
        self.first_energies: list[float] = []
        self._start_cold()
        if recipe.start_symbols > 0 or settings.amplitude is None:
            self.state = State.STARTING

    def _set_start_symbols(self, symbols: int) -> None:
        self.start_symbols = symbols
        self.pacer = StartPacer(len(self.C), symbols, self.recipe.long_code)

    def make_rule(self) -> Rule:
        parts = (self.C, self.settings, self.recipe)
        if self.recipe.cost == "refined" and self.recipe.long_code:
            return ReducedRank(*parts)
        if self.recipe.cost == "refined":
            return RefinedRls(*parts) if self.recipe.recursion == "rls" else RefinedSg(*parts)
        return TrainedRls(*parts) if self.trained else ClassicRule(*parts)

    def make_budget(self) -> UpdateBudget:
        return UpdateBudget()

    @property
    def started(self) -> bool:
        return self.state is not State.STARTING

    @property
    def locked(self) -> bool:
        return self.state in (State.TRACKING, State.VERIFYING)

    @property
    def follows_steps(self) -> bool:
        blind = self.recipe.start_symbols > 0
        return self.locked and blind and self.settings.track_phase and self.settings.nu == 1

    @property
    def gain(self) -> complex:
        return self.gain_loop.gain

    @property
    def trusts_decisions(self) -> bool:
        refining = self.recipe.cost == "refined" and self.settings.refine
        return refining and self.locked and self.lock.decisions_reliable

    @property
    def gamma(self) -> float:
        match self.recipe.bound:
            case "budget":
                return math.sqrt(self.budget.bound_power)
            case "fixed":
                return self.recipe.gamma
            case "pdb":
                return max(1e-6, self.bounds.pdb) + self.bound_offset
            case "pidb":
                return max(1e-6, self.bounds.pidb) + self.bound_offset
        return 0.0

    def step(self, r: np.ndarray, given_h: np.ndarray | None = None) -> Step:
        if given_h is not None and not is_positive(energy(given_h)):
            given_h = None
        given_h = None if given_h is None else self.mixing.mix(given_h)
        if not self.started:
            self._guess_gain(r)
        gain, gamma = self.gain, self.gamma
        w = self.mixing.mix(self.rule.w)
        taps, channel = gain.conjugate() * w, self.mixing.unmix(self.rule.h) / gain
        z = dot(taps, r)
        # A trained filter starts from zero taps, so its zero output does not mean silence.
        heard = z != 0 or (self.trained and r[: self.settings.antennas].any())
        if not abs(z) < LARGEST_OUTPUT:
            self.counts.invalid_symbols += 1
            z, heard = 0j, False

        index, training = self.counts.symbols, self.settings.training
        b = complex(training[index] if index < len(training) else self.constellation.nearest(z))
        e = self.settings.nu * b - z
        self.block.error_power += min(abs(e) ** 2, ERROR_POWER_CAP)
        self.steps.add(dot(w, r), min(abs(e) ** 2, ERROR_POWER_CAP))
        steers = self.started and abs(e) < 1  # outliers would only throw the gain loop off

        updated = False
        if heard:
            if self.recipe.bound in ("pdb", "pidb"):
                self._track_bounds(self.mixing.mix(r), b)
            may_adapt = (self.locked or self.state is State.RECOVERING) and abs(z) < 1e9
            updated = may_adapt and self._is_selected(z, e, gamma)
            if updated:
                self._update(self.mixing.mix(r), z, b, gamma, given_h)
            if self.state is not State.TRACKING and self.recipe.start_symbols > 0:
                self.gathered.append(r)
                self.gathered_updates += updated
                updated = updated or not self.started
        self.gain_loop.advance(z * e.conjugate() if steers else 0j)
        self.counts.symbols += 1
        self.counts.updates += updated
        self.block.symbols += 1
        self.block.updates += updated
        if self.state is State.STARTING and len(self.gathered) == EARLY_START_SYMBOLS:
            self._try_early_start(given_h)
        if self.gathered and len(self.gathered) == self.start_symbols:
            self._use_gathered(given_h)
        if self.block.symbols == BLOCK_SYMBOLS:
            self._finish_block()
        return Step(z, updated, gamma, taps, channel)

    def status(self) -> Status:
        status = replace(self.counts, locked=self.locked, bound=self.gamma)
        status.carrier_cycles_per_symbol = self.gain_loop.rotation_rad / math.tau
        by_decisions_db = decided_sinr_db(
            self.lock.long / self.settings.nu**2, self.settings.modulation
        )
        status.sinr_db = by_decisions_db if status.locked else min(by_decisions_db, status.sinr_db)
        return status

    def _is_selected(self, z: complex, e: complex, gamma: float) -> bool:
        if self.recipe.bound == "none":
            return True
        if self.trained:
            error = abs(e)
        elif self.trusts_decisions:
            error = math.sqrt(2) * abs(e)  # on average the size of the modulus error
        elif self.recipe.cost in ("cmv", "matched"):
            error = abs(z)
        else:
            error = abs(abs(z) ** 2 - 1)
        exceeded = bool(error > gamma)
        return self.budget.admit(exceeded) if self.recipe.bound == "budget" else exceeded

    def _track_bounds(self, r: np.ndarray, b: complex) -> None:
        noise_power = self.noise.observe(r, self.settings.noise_power)
        if self.started:
            w, p, gain = self.rule.w, self.rule.p, self.gain
            rake = p * dot(p, w) / (self.settings.nu * energy(p))  # answers the user as w does
            output_noise_power = noise_power * energy(w) * abs(gain) ** 2
            self.bounds.update(gain * dot(rake, r), b, output_noise_power, self.settings)

    def _update(
        self, r: np.ndarray, z: complex, b: complex, gamma: float, given_h: np.ndarray | None
    ) -> None:
        scale, carrier = self.gain_loop.magnitude, phase_of(self.gain).conjugate()
        if self.follows_steps and self._is_level_step(energy(scale * r), abs(z) ** 2):
            return
        state = (self.trusts_decisions, self.lock.disturbed, self.lock.baseline)
        seen = Observation(scale * r, carrier * z, carrier * b, gamma, *state, given_h)
        if not self.rule.update(seen):
            self._enter(State.SEARCHING, 1.0)
            self.pacer.forget_failures()
            if self.recipe.start_symbols == 0:
                self._start_cold()

    def _is_level_step(self, window_energy: float, output_power: float) -> bool:
        """Whether a window and its output have grown or shrunk alike, which the gain will mend."""
        if self.usual_energy > 0:
            ratio = window_energy / self.usual_energy
            stepped = not (0.5 < ratio < 2 or 0.5 < output_power < 2)
            if stepped and 1 / 2.5 < output_power / ratio < 2.5:
                return True
        self.usual_energy += (window_energy - self.usual_energy) / (16 if self.usual_energy else 1)
        return False

    def _bandwidth(self, wanted: float) -> float:
        return max(wanted, NARROWEST_BANDWIDTH) if self.settings.track_phase else 0.0

    def _review_errors(self) -> float:
        """Looks for a sudden change behind a poor block, and gives the error to judge it by."""
        error_power, loop = self.block.error_power / BLOCK_SYMBOLS, self.gain_loop
        if not (self.follows_steps and self.lock.stands_out(error_power)):
            return error_power
        step = self.steps.find(loop.gain, loop.rotation_rad, self.lock.baseline)
        if step and not (step.changes_magnitude and self.settings.amplitude):
            bandwidth = max(loop.bandwidth, BANDWIDTH_AFTER_STEP)
            self.gain_loop = GainLoop(step.gain, step.rotation_rad, bandwidth)
            self.steps.clear()
            if step.changes_magnitude:  # a far stronger user would look the same
                self.state = State.VERIFYING
            return step.error_power
        if self.lock.signal_vanished(self.steps.mean_power(BLOCK_SYMBOLS) * abs(loop.gain) ** 2):
            self._enter(State.RECOVERING, error_power)
        return error_power

    def _finish_block(self) -> None:
        lock, block, settings = self.lock, self.block, self.settings
        error_power = self._review_errors()
        lock.observe(error_power, self.gain_loop.phase_error_power)
        if self.locked and not lock.holds_lock:
            self.state = State.RECOVERING
        if self.recipe.start_symbols > 0:
            marginal = self.state is State.TRACKING and lock.is_marginal
            if self.locked and (
                lock.suspects_capture or (marginal and self.pacer.allows_routine_check())
            ):
                self.state = State.VERIFYING
        elif not self.locked and lock.allows_lock:
            self._enter(State.TRACKING, lock.long)
        if self.started:
            # Unlocked, a fixed gain and the constraint keep the filter on the wanted user.
            steady = self.locked and not lock.error_spike
            levels = steady and not (lock.disturbed or settings.amplitude or self.trained)
            self.gain_loop.finish_block(levels, steady, lock.baseline)
        rate = (
            FADING_RATE if self.rule.sees_fading else LOW_SNR_RATE if lock.low_snr else USUAL_RATE
        )
        self.budget.pace(settings.update_rate or rate, lock.disturbed)
        self.pacer.earn(BLOCK_SYMBOLS * (settings.update_rate or USUAL_RATE))

        blocks = min(128, self.counts.symbols / BLOCK_SYMBOLS)
        share = block.updates / BLOCK_SYMBOLS
        self.counts.update_rate += (share - self.counts.update_rate) / blocks
        self.block = Block()

    def _enter(self, state: State, error_power: float) -> None:
        self.state = state
        self.lock.restart(error_power)

    def _start_cold(self) -> None:
        h = np.zeros(self.C.shape[1], complex)  # the first path on all antennas: any may be dead
        h[: self.settings.antennas] = 1 / math.sqrt(self.settings.antennas)
        self.rule.start(self.settings.nu * self.C @ h, h, None, 0)
        self._enter(State.RECOVERING, 1.0)
        self.budget.start(self.recipe.gamma**2)
        self.budget.pace(self.settings.update_rate or USUAL_RATE, False)
        first_bound = self.recipe.gamma - self.bound_offset
        self.bounds = BoundAverages(first_bound, first_bound)

    def _guess_gain(self, r: np.ndarray) -> None:
        """Until the first start the output is a correlator's, scaled to unit power."""
        power = energy(r) if self.trained else abs(dot(self.rule.w, r)) ** 2
        if self.settings.amplitude is None and 1e-34 < power < 1e34:
            self.first_energies.append(power)
            mean_power = sum(self.first_energies) / len(self.first_energies)
            self.gain_loop.set_magnitude(1 / math.sqrt(mean_power))
            if self.trained:  # it finds the rest of the gain itself
                self.state = State.RECOVERING

    def _use_gathered(self, given_h: np.ndarray | None) -> None:
        X, w = np.column_stack(self.gathered), self.gain_loop.magnitude * self.rule.w
        if self.state is State.VERIFYING and self.pacer.allows_check():
            mixed = self.mixing.mix(X)
            if confirms_identity(mixed, w, self.C, self.constellation, self.recipe.long_code):
                self.state = State.TRACKING
            else:
                self._enter(State.RECOVERING, self.lock.long)
        if not self.locked:
            self._try_start(X, given_h)
        self.gathered, self.gathered_updates = [], 0

    def _try_early_start(self, given_h: np.ndarray | None) -> None:
        """If it fails, the windows go on towards the full start."""
        (M, L), recipe = self.C.shape, self.recipe
        stride = M - L + self.settings.antennas
        is_default = recipe.cost == "refined" and self.settings.start_symbols is None
        if is_default and not recipe.long_code and stride >= SHORTEST_EARLY_CODE_CHIPS:
            X = np.column_stack(self.gathered)
            mixing = self._mixing_for(X)
            if start := early_start(mixing.mix(X), self.C, self.constellation):
                self._adopt(self._aligned(start, given_h), mixing, self.start_symbols)
                self.gathered, self.gathered_updates = [], 0

    def _mixing_for(self, X: np.ndarray) -> Mixing:
        """A known amplitude or noise power is one on the antennas themselves."""
        is_told = self.settings.amplitude or self.settings.noise_power is not None
        return self.mixing if is_told else self.mixing.for_windows(X)

    def _try_start(self, X: np.ndarray, given_h: np.ndarray | None) -> None:
        mixing = self._mixing_for(X)
        block = (mixing.mix(X), self.C, self.constellation, self.recipe.long_code)
        tried = self.pacer.allows_start(lambda: strength(*block))
        may_wait = self.settings.start_symbols is None and X.shape[1] < LONGEST_START_SYMBOLS
        start = blind_start(*block, may_wait) if tried else None
        if tried and start is None:
            return
        self._judge_start(start, mixing, X, given_h)
        if start and start.lacks_windows:
            self._set_start_symbols(2 * X.shape[1])

    def _judge_start(
        self, start: Start | None, mixing: Mixing, X: np.ndarray, given_h: np.ndarray | None
    ) -> None:
        windows = X.shape[1]
        powers = np.abs(self.gain_loop.magnitude * self.mixing.mix(self.rule.w).conj() @ X) ** 2
        second, fourth = float(powers.mean()), float(np.mean(powers**2))
        signal = math.sqrt(max(0, 2 * second**2 - fourth))  # needs neither decisions nor phase
        self.counts.sinr_db = sinr_db_from(1 - signal / second if second > 0 else 1)
        # Short of a lock, the running filter knows more than one block of windows does.
        is_plausible = 0.25 < second / self.settings.nu**2 < 4
        if self.state is State.RECOVERING and is_plausible and not (start and start.verified):
            # The rotation may be what lost the lock; the next one will measure it anew.
            self.gain_loop = GainLoop(self.gain, 0, self._bandwidth(0))
            return
        if start is None:
            return
        if self.state is State.RECOVERING:
            # The first start's windows were counted as they came.
            self.counts.updates += windows - self.gathered_updates
        self._adopt(self._aligned(start, given_h), mixing, windows)

    def _aligned(self, start: Start, given_h: np.ndarray | None) -> Start:
        """A start's phase is arbitrary. This gives its channel the phase of the one in use, and
        turns its symbols by whole constellation steps to agree with those before."""
        turn = phase_of(dot(start.h, self.rule.h if given_h is None else given_h))
        gain = turn * start.gain
        offset_rad = math.remainder(cmath.phase(gain / self.gain), self.constellation.step_rad)
        gain = cmath.rect(abs(gain), cmath.phase(self.gain) + offset_rad)
        return replace(start, h=turn * start.h, w=turn * start.w, gain=gain)

    def _adopt(self, start: Start, mixing: Mixing, windows: int) -> None:
        self.mixing = mixing
        settings, elapsed = self.settings, self.block.symbols
        scale = 1 / settings.amplitude if settings.amplitude else abs(start.gain)
        self.gain_loop = GainLoop(scale, 0, 0)
        if settings.track_phase:
            bandwidth = self._bandwidth(start.carrier_bandwidth)
            self.gain_loop = GainLoop(scale * phase_of(start.gain), start.rotation_rad, bandwidth)
        self.block.error_power, self.usual_energy = start.error_power * elapsed, 0.0
        self.steps.clear()

        P = None if start.P is None else start.P / (windows * scale**2)
        self.rule.start(settings.nu * start.w, start.h, P, windows)
        if start.strong_users is not None:
            self.rule.take_strong_users(scale * start.strong_users)
        if self.recipe.cost == "refined":  # where a Gaussian error exceeds it at this rate
            rate = settings.update_rate or USUAL_RATE
            self.budget.start(-2 * min(start.error_power, 0.2) * math.log(rate))
        if self.started:  # the last measurement may be of silence, or from before a step in level
            noise_power = start.error_power / energy(start.gain * start.w)
            self.noise = NoiseEstimator(len(self.C), self.recipe.long_code, noise_power)
        self._enter(State.TRACKING if start.verified else State.RECOVERING, start.error_power)
        self.counts.starts += 1
        if start.verified:
            self.pacer.forget_failures()
