# SPDX-License-Identifier: GPL-3.0-or-later
"""SM-CCM-SG's MSE beside the theory."""

from functools import partial
from typing import Any

import numpy as np

from .. import scenarios
from . import theory
from ._comparison import block_middles, in_blocks, with_true_phase
from ._curves import KNOWN_PHASE, Figure, Panel, curve, decibels
from ._receivers import baseline
from ._trials import Trials, draw

GAMMAS = (0.3, 0.65)

_SYMBOLS = 3000
_LATE_BLOCKS = slice(20, None)
_EBN0S_DB = (5, 10, 15, 20)
_LEARNING_EBN0_DB = 15
_SIMULATED, _PREDICTED, _SETTLED, _IDEAL, _UPDATED, _PREDICTED_UPDATES = range(6)


def mse_trial(doppler: float, ebn0_db: float, seed: int) -> np.ndarray:
    """[gamma, quantity, block]"""
    fields: dict[str, Any] = {
        "ebn0_db": ebn0_db,
        "doppler_cycles_per_symbol": doppler,
        "normalize_fading": True,
    }
    run = draw(partial(scenarios.static, 8, **fields), seed, _SYMBOLS)
    sent = in_blocks(run.symbols[:, 0], _SYMBOLS)
    results = []
    for gamma in GAMMAS:
        despreader = baseline("paper-sm-ccm-sg", gamma=gamma).despreader(run)
        trace = despreader.trace(run.samples, channel=run.channels[:, 0], final=True)
        errors = with_true_phase(in_blocks(trace.symbols, _SYMBOLS), sent) - sent
        predicted = in_blocks(theory.learning_curve(run, gamma, _SYMBOLS), _SYMBOLS).mean(axis=1)
        settled = theory.steady_state(run, gamma)
        quantities = np.broadcast_arrays(
            np.mean(np.abs(errors) ** 2, axis=1),
            predicted,
            settled.mmse + settled.excess_mse,
            settled.mmse,
            in_blocks(trace.updated, _SYMBOLS).mean(axis=1),
            theory.update_probability(predicted[_LATE_BLOCKS].mean(), gamma),
        )
        results.append(quantities)
    return np.array(results)


def mse_figure(doppler: float, trials: Trials, name: str) -> Figure:
    counts = [trials.count(1000 if db == _LEARNING_EBN0_DB else 200, 6) for db in _EBN0S_DB]
    points = [partial(mse_trial, doppler, db) for db in _EBN0S_DB]
    results = [np.array(point) for point in trials.sweep(points, counts, name)]
    learning = results[_EBN0S_DB.index(_LEARNING_EBN0_DB)]
    late = [point[..., _LATE_BLOCKS].mean(axis=-1) for point in results]

    lines: list[tuple[int, str, int, int | None, dict[str, Any]]] = [
        (0, "ideal MMSE", _IDEAL, None, {"color": "k", "marker": ""})
    ]
    for index, gamma in enumerate(GAMMAS):
        for label, quantity, rate, style in (
            ("simulated", _SIMULATED, _UPDATED, {"linestyle": "", "marker": "o"}),
            ("theory", _PREDICTED, _PREDICTED_UPDATES, {"marker": ""}),
            ("theory, steady state", _SETTLED, None, {"linestyle": ":", "marker": ""}),
        ):
            lines.append(
                (index, f"γ={gamma} {label}", quantity, rate, style | {"color": f"C{index}"})
            )

    over_time, over_ebn0 = [], []
    for index, label, quantity, rate, style in lines:
        rates = np.array([np.nan if rate is None else at[:, index, rate].mean() for at in late])
        rate_here = rates[_EBN0S_DB.index(_LEARNING_EBN0_DB)]
        blocks, ends = learning[:, index, quantity].T, [at[:, index, quantity] for at in late]
        over_time.append(
            curve(label, block_middles(_SYMBOLS), blocks, rate_here, decibels, **style)
        )
        over_ebn0.append(curve(label, _EBN0S_DB, ends, rates, decibels, **style))
    channels = f"fading at fd T = {doppler:g} with a held norm" if doppler else "static channels"
    return Figure(
        f"MSE of the paper's SM-CCM-SG and its prediction: 8 users, {channels}",
        f"Known channel and amplitude, cold start. {KNOWN_PHASE} UR is the update rate over "
        f"symbols 2000-2999. {max(counts)} trials at 15 dB and {min(counts)} elsewhere. "
        "The theory is rederived: the printed formulas give a negative excess MSE.",
        [
            Panel("symbol", "MSE at Eb/N0 = 15 dB, dB", over_time),
            Panel("Eb/N0, dB", "MSE over symbols 2000-2999, dB", over_ebn0),
        ],
    )
