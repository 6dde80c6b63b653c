# SPDX-License-Identifier: GPL-3.0-or-later
"""What each mechanism of the default RLS despreader is worth.

Where no setting removes a mechanism, a subclass of the Python reference does.
"""

from functools import partial
from typing import Any

import harness
import numpy as np
from accuracy import CASES, Case, measure
from gnuradio import smccm
from gnuradio.smccm import reference, scenarios
from gnuradio.smccm.reference._bounds import UpdateBudget
from gnuradio.smccm.reference._loop import Loop
from gnuradio.smccm.reference._refined_rls import RefinedRls
from harness import Part, cells, over
from manual import table


def strong_entry(**fields: Any) -> smccm.Scenario:
    scenario = scenarios.static(9, **fields)
    newcomer = scenario.users[-1].replace(power_db=20, enters_at=1000)
    return scenario.replace(users=[*scenario.users[:-1], newcomer])


STRONG_ENTRY = Case(
    "100 to 400 symbols after a +20 dB entry", strong_entry, {}, [(1100, 1400)], 1500
)
_NAMED = {case.name: case for case in CASES}
COLUMNS = [
    _NAMED["16 static users at +3 dB"],
    Case("10 users, symbols 200 to 400", scenarios.static, {}, [(200, 400)], 1000),
    _NAMED["10 users at 6 dB"],
    Case("dynamic, ends of phases 2 and 3", scenarios.dynamic, {}, [(1800, 2000), (2800, 3000)]),
    Case("dynamic, whole phases 2 and 3", scenarios.dynamic, {}, [(1000, 2000), (2000, 3000)]),
    STRONG_ENTRY,
    _NAMED["8 users, fading at 1e-4"],
]


class NoCovarianceReset(RefinedRls):
    def _reset_covariance(self, R: np.ndarray, error_power: float) -> None:
        pass


class WholeErrors(RefinedRls):
    least_error_share = 1.0


class NoOutlierWeight(RefinedRls):
    trusted_error_ratio = np.inf


class NoDisturbedWeight(RefinedRls):
    disturbed_covariance_weight = 1.0


class NoWholeSteps(RefinedRls):
    whole_steps = False


class NoOnsetTest(RefinedRls):
    onset_error_ratio = np.inf


class NoConstraint(RefinedRls):
    def _direction(self, r: np.ndarray) -> np.ndarray:
        return self.inverse.P @ r

    def _restore_constraint(self) -> None:
        pass

    def _reset_covariance(self, R: np.ndarray, error_power: float) -> None:
        response = np.vdot(self.p, self.w)
        super()._reset_covariance(R, error_power)
        self.w *= response  # keeps the gain it had


class NoFallback(Loop):
    @property
    def trusts_decisions(self) -> bool:
        return self.started


class SteadyBudget(UpdateBudget):
    def pace(self, rate: float, disturbed: bool) -> None:
        super().pace(rate, False)


class NoSpending(Loop):
    def make_budget(self) -> UpdateBudget:
        return SteadyBudget()


def with_loop(loop: type[Loop]) -> type[reference.Despreader]:
    class Changed(reference.Despreader):
        _loop_class = loop

    return Changed


def with_rule(rule: type[RefinedRls]) -> type[reference.Despreader]:
    class Changed(Loop):
        def make_rule(self) -> RefinedRls:
            return rule(self.C, self.settings, self.recipe)

    return with_loop(Changed)


ROWS: list[tuple[str, dict[str, Any], Any]] = [
    ("blind start", {"start_symbols": 0, "amplitude": 1}, smccm.Despreader),
    ("refinement by decisions", {"refine": False}, smccm.Despreader),
    ("update budget", {"bound": "fixed"}, smccm.Despreader),
    (
        "memory control, reset and fading rate",
        {"forgetting": 0.998},
        smccm.Despreader,
    ),
    ("higher rates in noise and fading", {"update_rate": 0.08}, smccm.Despreader),
    ("covariance reset", {}, with_rule(NoCovarianceReset)),
    ("error share", {}, with_rule(WholeErrors)),
    ("outlier weight", {}, with_rule(NoOutlierWeight)),
    ("disturbed covariance weight", {}, with_rule(NoDisturbedWeight)),
    ("whole steps in a disturbance", {}, with_rule(NoWholeSteps)),
    ("onset test", {}, with_rule(NoOnsetTest)),
    ("CCM fallback", {}, with_loop(NoFallback)),
    ("reserve spending", {}, with_loop(NoSpending)),
    ("constraint", {}, with_rule(NoConstraint)),
]


def cost_cell(changes_db: np.ndarray) -> str:
    mean_db = changes_db.mean()
    standard_error_db = changes_db.std(ddof=1) / np.sqrt(len(changes_db))
    text = f"{mean_db:+.2f}"
    return f"**{text}**" if abs(mean_db) > max(2 * standard_error_db, 0.05) else text


def unlocked_gap_db(make: Any, seed: int) -> float:
    """At 0 dB there is no lock and the phase slips, so this judges the taps and not the symbols."""
    run = smccm.simulate(scenarios.static(10, seed=seed, ebn0_db=0), 2001)
    taps = make(run.code).trace(run.samples).taps[1900]
    return float(10 * np.log10(run.sinr(run.ideal_taps(0), 0) / run.sinr(taps, 1900))[0])


def report_mechanisms(seeds: range) -> str:
    def gaps_db(settings: dict[str, Any], make: Any) -> np.ndarray:
        return np.array([measure(case, seeds, settings, make=make)[:, 0] for case in COLUMNS])

    complete = gaps_db({}, smccm.Despreader)
    rows = [["nothing: the gap", *cells(".2f", complete.mean(axis=1))]]
    rows += [[name, *map(cost_cell, gaps_db(*change) - complete)] for name, *change in ROWS]
    return table(["Without", *(case.name for case in COLUMNS)], rows)


def report_unlocked(seeds: range) -> str:
    rows = [
        [name, f"{over(partial(unlocked_gap_db, make), seeds).mean():.1f}"]
        for name, _, make in [("nothing", {}, smccm.Despreader), *ROWS]
        if name in ("nothing", "CCM fallback", "constraint")
    ]
    return table(["Without", "The taps' gap, dB"], rows)


PARTS = {
    "mechanisms": Part(report_mechanisms, 24, 1000),
    "unlocked": Part(report_unlocked, 24, 1000),
}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
