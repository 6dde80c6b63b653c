# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers side by side on the same samples, judged by their outputs alone."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import scenarios
from .._simulation import Simulation
from ._receivers import Baseline
from ._trials import ScenarioMaker, Trials, draw

BLOCK_SYMBOLS = 100

Receiver = Baseline | Callable[[np.ndarray, list[float]], Any]
Row = tuple[np.ndarray, np.ndarray, float]


class Score(NamedTuple):
    """`ber` and `sinr_db` are [trial, block of 100 symbols]; `update_rate` is [trial], or NaN."""

    ber: np.ndarray
    sinr_db: np.ndarray
    update_rate: np.ndarray


def compare(
    receivers: Mapping[str, Receiver],
    scenario: ScenarioMaker = scenarios.dynamic,
    *,
    symbols: int = 3000,
    trials: int = 100,
    seed: int = 0,
    workers: int | None = None,
) -> dict[str, Score]:
    """Scores receivers on the same trials. Each is given the true phase afterwards, once a block.

    receivers: by name. Each is a `baseline`, or a function of (samples, code) that returns one soft
        symbol for each code period, or a tuple of those and an update flag for each.
    scenario: called as `scenario(code=..., seed=...)` for each trial. The code is one of Gold-31,
        or the one that `functools.partial` has fixed.
    symbols: in a trial; a multiple of 100.
    trials: how many.
    seed: fixes them all.
    workers: how many processes; None for one on each core.
    """
    if symbols < BLOCK_SYMBOLS or symbols % BLOCK_SYMBOLS:
        raise ValueError(f"symbols is {symbols}; give a positive multiple of {BLOCK_SYMBOLS}")
    trial = partial(score_trial, receivers, scenario, symbols)
    return collect(Trials(seed, workers).run(trial, trials))


def score_trial(
    receivers: Mapping[str, Receiver], scenario: ScenarioMaker, symbols: int, seed: int
) -> dict[str, Row]:
    run = draw(scenario, seed, symbols)
    if run.scenario.modulation not in ("bpsk", "qpsk"):
        raise ValueError(f"the study counts bpsk and qpsk bits, not {run.scenario.modulation}")
    sent = in_blocks(run.symbols[:, 0], symbols)
    rows = {}
    for name, receiver in receivers.items():
        outputs, update_rate = _receive(name, receiver, run)
        aligned = with_true_phase(in_blocks(outputs, symbols), sent)
        ber = _ber(aligned, sent, run.scenario.modulation)
        rows[name] = (ber, _sinr_db(aligned, sent), update_rate)
    return rows


def collect(trials: list[dict[str, Row]]) -> dict[str, Score]:
    return {
        name: Score(*map(np.array, zip(*(trial[name] for trial in trials), strict=True)))
        for name in trials[0]
    }


def in_blocks(values: np.ndarray, symbols: int) -> np.ndarray:
    return values[:symbols].reshape(-1, BLOCK_SYMBOLS)


def block_middles(symbols: int) -> np.ndarray:
    return np.arange(BLOCK_SYMBOLS // 2, symbols, BLOCK_SYMBOLS)


def with_true_phase(outputs: np.ndarray, sent: np.ndarray) -> np.ndarray:
    gain = np.mean(outputs.astype(complex) * sent.conj(), axis=1, keepdims=True)
    return outputs * np.exp(-1j * np.angle(gain))


def _receive(name: str, receiver: Receiver, run: Simulation) -> tuple[np.ndarray, float]:
    if isinstance(receiver, Baseline):
        return receiver.receive(run)
    result = receiver(run.samples.copy(), run.code)
    outputs, updated = result if isinstance(result, tuple) else (result, np.nan)
    outputs = np.asarray(outputs)
    periods = len(run.symbols)
    if outputs.shape not in ((periods,), (periods - 1,)):
        raise ValueError(
            f"receiver {name} returned shape {outputs.shape} for {periods} code periods; "
            f"return one soft symbol for each {len(run.code) * run.scenario.samples_per_chip:g} "
            "samples (the last may be left out)"
        )
    if not np.isfinite(outputs).all():
        raise ValueError(f"receiver {name} returned NaN or infinity on seed {run.scenario.seed}")
    return outputs, float(np.mean(updated))


def _ber(outputs: np.ndarray, sent: np.ndarray, modulation: str) -> np.ndarray:
    """With Gray labels, each bit is one decision boundary. An output on a boundary is a guess."""
    turns = [1] if modulation == "bpsk" else [1 + 1j, 1 - 1j]
    margins = np.array([(outputs * sent.conj() * turn).real for turn in turns])
    return np.mean((1 - np.sign(margins)) / 2, axis=(0, 2))


def _sinr_db(outputs: np.ndarray, sent: np.ndarray) -> np.ndarray:
    gains = outputs * sent.conj()
    signal, rest = np.abs(gains.mean(axis=1)) ** 2, gains.var(axis=1, ddof=1)
    return 10 * np.log10(np.clip(signal / np.maximum(rest, 1e-300), 1e-10, 1e30))
