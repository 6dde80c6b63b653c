# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers against each other: over time, over Eb/N0 and users, and over the update rate."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from .. import scenarios
from ._comparison import BLOCK_SYMBOLS, Score, block_middles, collect, score_trial
from ._curves import KNOWN_PHASE, Curve, Figure, Panel, curve
from ._periodic import PERIODIC
from ._receivers import IDEAL, TRAINING_SYMBOLS, Baseline, baseline
from ._trials import Trials
from ._tuned import RETUNED_PIDB

_SYMBOLS = 3000
_PACKET_SYMBOLS = 1500
_IDEAL_LABEL = "ideal MMSE"
_IDEAL = {_IDEAL_LABEL: baseline(IDEAL)}
_CONDITIONS = f"Blind channel, cold start, known amplitude and noise power. {KNOWN_PHASE}"
_DEFAULT_CONDITIONS = "The default receivers are told nothing else and start on 128 symbols."


def fixed_bound_figure(recursion: str, trials: Trials, name: str) -> Figure:
    kind = recursion.upper()
    receivers = {
        f"SM-CCM-{kind}, γ=0.65": baseline(f"paper-sm-ccm-{recursion}"),
        f"SM-CMV-{kind}, γ=1.3": baseline(f"sm-cmv-{recursion}", gamma=1.3, channel_method="power"),
        f"SM-CMV-{kind}, tuned": baseline(f"sm-cmv-{recursion}"),
        f"CCM-{kind}": baseline(f"ccm-{recursion}"),
        f"CMV-{kind}": baseline(f"cmv-{recursion}"),
        "RAKE": baseline("rake"),
    }
    return _over_time(f"{kind} receivers with fixed bounds", "", receivers, trials, name)


def varying_bound_figure(recursion: str, trials: Trials, name: str) -> Figure:
    ccm = partial(baseline, f"paper-sm-ccm-{recursion}")
    cmv = partial(baseline, f"sm-cmv-{recursion}")
    receivers = {
        "SM-CCM, γ=0.65": ccm(),
        "SM-CCM, PDB, β=0.95": ccm(bound="pdb", beta=0.95),
        "SM-CCM, PIDB, β=0.95": ccm(bound="pidb", beta=0.95),
        "SM-CCM, PDB, β=0.05": ccm(bound="pdb"),
        "SM-CCM, PIDB, β=0.05": ccm(bound="pidb"),
        "variant: SM-CCM, PIDB retuned": ccm(bound="pidb", **RETUNED_PIDB[recursion]),
        "SM-CMV, PDB, tuned": cmv(bound="pdb"),
        "SM-CMV, PIDB, tuned": cmv(bound="pidb"),
    }
    note = "SM-CCM has the paper's α=8 and τ=0.35, but for the variant; β weighs the new sample. "
    title = f"{recursion.upper()} receivers with time-varying bounds"
    return _over_time(title, note, receivers, trials, name)


def _over_time(
    title: str, note: str, receivers: Mapping[str, Baseline], trials: Trials, name: str
) -> Figure:
    count = trials.count(100, 8)
    trial = partial(score_trial, {**receivers, **_IDEAL}, scenarios.dynamic, _SYMBOLS)
    x = block_middles(_SYMBOLS)
    bers, sinrs = [], []
    for label, score in collect(trials.run(trial, count, name)).items():
        rate = score.update_rate.mean()
        bers.append(curve(label, x, score.ber.T, rate, **_style(label)))
        sinrs.append(curve(label, x, score.sinr_db.T, rate, **_style(label)))
    return Figure(
        f"{title}: users come and go at symbols 1000 and 2000, Eb/N0 = 15 dB",
        f"{note}{_CONDITIONS} UR is the update rate. {count} trials.",
        [Panel("symbol", "BER", bers, log_y=True), Panel("symbol", "SINR, dB", sinrs)],
    )


def sweep_figure(trials: Trials, name: str) -> Figure:
    receivers = {
        "SM-CCM-RLS, γ=0.65": baseline("paper-sm-ccm-rls"),
        "SM-CCM-RLS, PIDB, β=0.95": baseline("paper-sm-ccm-rls", bound="pidb", beta=0.95),
        "variant: PDB, weight limit 0.3": baseline(
            "paper-sm-ccm-rls", bound="pdb", beta=0.95, weight_limit=0.3
        ),
        "trained BEACON, PIDB": baseline("beacon"),
        "default sm-ccm-rls": baseline("sm-ccm-rls"),
        **_IDEAL,
    }
    count = trials.count(200, 6)
    ebn0s_db, user_counts = [0, 4, 8, 12, 16, 20], [2, 6, 10, 14, 18, 22]
    makers = [partial(scenarios.static, 10, ebn0_db=db) for db in ebn0s_db]
    makers += [partial(scenarios.static, users) for users in user_counts]
    points = [partial(score_trial, receivers, maker, _PACKET_SYMBOLS) for maker in makers]
    scores = [collect(point) for point in trials.sweep(points, [count] * len(points), name)]
    return Figure(
        "Packets of 1500 symbols on static channels, equal powers",
        f"Symbols 200-1499 count, after BEACON's training. {_CONDITIONS} {_DEFAULT_CONDITIONS} "
        f"UR is the update rate. {count} trials a point.",
        [
            *_sweep_panels("Eb/N0, dB (10 users)", ebn0s_db, scores[: len(ebn0s_db)]),
            *_sweep_panels("users (Eb/N0 = 15 dB)", user_counts, scores[len(ebn0s_db) :]),
        ],
    )


def _sweep_panels(x_label: str, x: list[int], points: list[dict[str, Score]]) -> list[Panel]:
    payload = slice(TRAINING_SYMBOLS // BLOCK_SYMBOLS, None)
    bers, sinrs = [], []
    for label in points[0]:
        scores = [point[label] for point in points]
        line = partial(curve, label, x, update_rate=[s.update_rate.mean() for s in scores])
        bers.append(line([s.ber[:, payload].mean(axis=1) for s in scores], **_style(label)))
        sinrs.append(line([s.sinr_db[:, payload].mean(axis=1) for s in scores], **_style(label)))
    return [Panel(x_label, "BER", bers, log_y=True), Panel(x_label, "SINR, dB", sinrs)]


def update_rate_figure(trials: Trials, name: str) -> Figure:
    budgets, gammas = (0.02, 0.05, 0.1, 0.2, 0.5), (0.9, 0.65, 0.5, 0.35, 0.2)
    families = {
        "default sm-ccm-rls": [baseline("sm-ccm-rls", update_rate=rate) for rate in budgets],
        "default sm-ccm-sg": [baseline("sm-ccm-sg", update_rate=rate) for rate in budgets],
        "default RLS, periodic": [baseline(PERIODIC, period_symbols=n) for n in (50, 12, 5, 2)],
        "paper's SM-CCM-RLS": [baseline("paper-sm-ccm-rls", gamma=gamma) for gamma in gammas],
        "paper's SM-CCM-SG": [baseline("paper-sm-ccm-sg", gamma=gamma) for gamma in gammas],
        "paper's SM-CCM-RLS, PDB": [baseline("paper-sm-ccm-rls", bound="pdb", beta=0.95)],
        "paper's SM-CCM-RLS, PIDB": [baseline("paper-sm-ccm-rls", bound="pidb", beta=0.95)],
        "trained BEACON": [baseline("beacon")],
        "CCM-RLS": [baseline("ccm-rls")],
    }
    receivers = {
        f"{label} {index}": receiver
        for label, family in families.items()
        for index, receiver in enumerate(family)
    }
    count = trials.count(100, 6)
    trial = partial(score_trial, receivers | _IDEAL, scenarios.dynamic, _SYMBOLS)
    scores = collect(trials.run(trial, count, name))
    curves = [
        _gap_curve(
            label, [scores[f"{label} {i}"] for i in range(len(family))], scores[_IDEAL_LABEL]
        )
        for label, family in families.items()
    ]
    return Figure(
        "The default receivers beside the paper's: dynamic scenario, Eb/N0 = 15 dB",
        "Symbols 200-2999 count. "
        "Curves sweep update_rate for the defaults, the period between updates, and γ for the "
        "paper's. The paper's and the "
        f"baselines start cold and know the amplitude and noise power. {_DEFAULT_CONDITIONS} "
        f"{KNOWN_PHASE} UR is the update rate, start included. {count} trials.",
        [Panel("update rate, %", "SINR gap to ideal MMSE, dB", curves)],
    )


def selection_figure(trials: Trials, name: str) -> Figure:
    receivers = {
        "selected symbols (the default)": baseline("sm-ccm-rls"),
        "every twelfth symbol": baseline(PERIODIC),
        "every symbol": baseline("sm-ccm-rls", bound="none"),
    }
    count = trials.count(100, 8)
    trial = partial(score_trial, receivers | _IDEAL, scenarios.dynamic, _SYMBOLS)
    scores = collect(trials.run(trial, count, name))
    ideal_db, x = scores.pop(_IDEAL_LABEL).sinr_db, block_middles(_SYMBOLS)
    curves = [
        curve(label, x, (ideal_db - score.sinr_db).T, score.update_rate.mean())
        for label, score in scores.items()
    ]
    return Figure(
        "What selection adds: users come and go at symbols 1000 and 2000",
        "All three are the default RLS despreader, and differ only in the symbols that they update "
        f"on. Eb/N0 = 15 dB. {_DEFAULT_CONDITIONS} {KNOWN_PHASE} UR is the update rate, starts "
        f"included. {count} trials.",
        [Panel("symbol", "SINR gap to ideal MMSE, dB", curves)],
    )


def _gap_curve(label: str, scores: list[Score], ideal: Score) -> Curve:
    rates = np.array([score.update_rate.mean() for score in scores])
    gaps = [(ideal.sinr_db - score.sinr_db)[:, 2:].mean(axis=1) for score in scores]
    return curve(label, 100 * rates, gaps, rates, marker="o")


def _style(label: str) -> dict[str, Any]:
    if label == _IDEAL_LABEL:
        return {"color": "k"}
    return {"linestyle": "--"} if label.startswith("variant") else {}
