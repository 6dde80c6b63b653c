# SPDX-License-Identifier: GPL-3.0-or-later
"""The interference, amplitude and channel estimators beside the truth."""

from functools import partial
from typing import Any

import numpy as np

from .. import scenarios
from .._arrays import track_bounds
from ._curves import Figure, Panel, curve, decibels
from ._receivers import baseline
from ._trials import Trials, draw

_SYMBOLS = 3000
_AT = np.arange(25, _SYMBOLS, 50)

_TRACKERS = {
    "β=0.95, blind channel": (0.95, False),
    "β=0.05, blind channel": (0.05, False),
    "β=0.05, known channel": (0.05, True),
}
_ESTIMATORS = {
    "SM-CCM-CE, γ=0.65": baseline("paper-sm-ccm-rls"),
    "SM-CCM-CE, PDB": baseline("paper-sm-ccm-rls", bound="pdb", beta=0.95),
    "SM-CCM-CE, PIDB": baseline("paper-sm-ccm-rls", bound="pidb", beta=0.95),
    "variant: PDB, inverse iteration": baseline(
        "paper-sm-ccm-rls", bound="pdb", beta=0.95, channel_method="inverse"
    ),
    "CMV-CE": baseline("cmv-rls"),
    "subspace": baseline("cmv-rls", channel_method="subspace"),
}


def interference_trial(seed: int) -> np.ndarray:
    """[the truth and then each tracker, (interference, amplitude, update rate), time]"""
    run = draw(partial(scenarios.dynamic, ebn0_db=12), seed, _SYMBOLS)
    signatures = run.signatures(_AT)[:, :, 0]
    amplitude = np.linalg.norm(run.channels[_AT, 0], axis=1)
    rows = [(amplitude**2 / run.sinr(signatures, _AT), amplitude, np.nan)]
    for beta, known_channel in _TRACKERS.values():
        despreader = baseline("paper-sm-ccm-rls", bound="pidb", beta=0.95).despreader(run)
        truth = run.channels[:, 0]
        trace = despreader.trace(run.samples, channel=truth if known_channel else None, final=True)
        # The tracker takes decisions, so it needs the phase that the paper assumes known.
        turn = np.exp(1j * np.angle(np.sum(trace.channel.conj() * truth, axis=1, keepdims=True)))
        tracked = track_bounds(
            run.samples,
            run.code,
            taps=trace.taps * turn,
            channel=trace.channel * turn,
            noise_power=run.scenario.noise_power,
            beta=beta,
        )
        rows.append((tracked.interference_power[_AT], tracked.amplitude[_AT], trace.updated.mean()))
    return np.array([np.broadcast_arrays(*row) for row in rows])


def interference_figure(trials: Trials, name: str) -> Figure:
    results = np.array(trials.run(interference_trial, trials.count(1000, 12), name))
    labels = ["true", *_TRACKERS]
    powers, amplitudes = [], []
    for label, rows in zip(labels, results.transpose(1, 2, 3, 0), strict=True):
        style: dict[str, Any] = {"color": "k", "marker": ""} if label == "true" else {}
        powers.append(curve(label, _AT, rows[0], rows[2].mean(), decibels, **style))
        amplitudes.append(curve(label, _AT, rows[1], rows[2].mean(), **style))
    return Figure(
        "Interference and amplitude tracking: dynamic scenario, Eb/N0 = 12 dB",
        "The true power is that of the other users, echoes and noise behind a RAKE that knows the "
        "channel. The estimates follow SM-CCM-RLS with PIDB, turned to the true phase, and use the "
        f"corrected amplitude recursion; β weighs the new sample. {len(results)} trials.",
        [
            Panel("symbol", "interference power, dB", powers),
            Panel("symbol", "amplitude", amplitudes),
        ],
    )


def channel_trial(seed: int) -> np.ndarray:
    """[estimator, (squared error, update rate), time]"""
    run = draw(scenarios.joining, seed, _SYMBOLS)
    rows = []
    for estimator in _ESTIMATORS.values():
        trace = estimator.despreader(run).trace(run.samples, final=True)
        errors = channel_errors(trace.channel[_AT], run.channels[_AT, 0])
        rows.append(np.broadcast_arrays(errors, trace.updated.mean()))
    return np.array(rows)


def channel_errors(estimates: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Between unit-norm channels whose first taps have the same phase, as the paper has it."""
    first, second = (
        rows * np.exp(-1j * np.angle(rows[:, :1])) / np.linalg.norm(rows, axis=1, keepdims=True)
        for rows in (estimates.astype(complex), truth.astype(complex))
    )
    return np.sum(np.abs(first - second) ** 2, axis=1)


def channel_figure(trials: Trials, name: str) -> Figure:
    results = np.array(trials.run(channel_trial, trials.count(1000, 12), name))
    curves = [
        curve(label, _AT, errors, rates.mean(), decibels)
        for label, (errors, rates) in zip(_ESTIMATORS, results.transpose(1, 2, 3, 0), strict=True)
    ]
    return Figure(
        "Blind channel estimation: 6 users join 10 at symbol 1500, Eb/N0 = 15 dB",
        "The true phase of the first tap removes the phase ambiguity. Cold start, known amplitude "
        f"and noise power, β=0.95. The variant departs from the paper. {len(results)} trials.",
        [Panel("symbol", "channel MSE, dB", curves)],
    )
