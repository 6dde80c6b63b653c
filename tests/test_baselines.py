# SPDX-License-Identifier: GPL-3.0-or-later
"""Each baseline does what defines it, under the study's conditions."""

import numpy as np
import pytest
from gnuradio import smccm
from gnuradio.smccm import scenarios
from gnuradio.smccm.study import baseline
from numpy.lib.stride_tricks import sliding_window_view

SYMBOLS = 2000
LAST = SYMBOLS - 1
RUNS = [smccm.simulate(scenarios.static(8, 3, seed=seed), SYMBOLS) for seed in range(6)]


def traced(run, algorithm, known_channel=False, **settings):
    channel = run.channels[0, 0] if known_channel else None
    despreader = baseline(algorithm, **settings).despreader(run)
    return despreader.trace(run.samples, channel=channel, final=True)


def windows_of(run):
    return sliding_window_view(np.pad(run.samples, (0, 5)), 36)[::31].astype(complex)


def gap_db(run, trace):
    return 10 * np.log10(run.sinr(run.ideal_taps(LAST), LAST) / run.sinr(trace.taps[LAST], LAST))


@pytest.mark.parametrize(
    ("algorithm", "bound", "limit_db"),
    [
        ("ccm-rls", "auto", 1),
        ("ccm-sg", "auto", 3),
        ("cmv-rls", "auto", 4),
        ("cmv-sg", "auto", 6),
        ("beacon", "auto", 1.5),
        ("mmse", "auto", 0.5),
        *(
            (f"sm-cmv-{recursion}", bound, 7)
            for recursion in ("rls", "sg")
            for bound in ("fixed", "pdb", "pidb")
        ),
    ],
)
def test_a_baseline_nears_the_ideal_receiver(algorithm, bound, limit_db):
    traces = [traced(run, algorithm, bound=bound) for run in RUNS]
    assert np.median([gap_db(*each) for each in zip(RUNS, traces, strict=True)]) < limit_db
    update_rate = np.mean([trace.updated for trace in traces])
    if algorithm.startswith("sm-") or algorithm == "beacon":
        assert 0.01 < update_rate < 0.9
    else:
        assert update_rate == 1


def test_rake_is_the_matched_filter():
    run = RUNS[0]
    signature = run.signatures(0)[0, :, 0]
    taps = traced(run, "rake", known_channel=True).taps[LAST]
    np.testing.assert_allclose(taps, signature / np.vdot(signature, signature), atol=1e-5)


def test_cmv_rls_is_the_sample_minimum_variance_filter():
    run = RUNS[0]
    windows, signature = windows_of(run)[:LAST], run.signatures(0)[0, :, 0]
    whitened = np.linalg.solve(np.eye(36) + windows.T @ windows.conj(), signature)
    taps = traced(run, "cmv-rls", known_channel=True, forgetting=1).taps[LAST]
    np.testing.assert_allclose(taps, whitened / np.vdot(signature, whitened), atol=5e-3)


@pytest.mark.parametrize("algorithm", ["sm-cmv-sg", "beacon"])
def test_an_update_puts_the_error_on_the_bound(algorithm):
    run = RUNS[1]
    trace = traced(
        run, algorithm, known_channel=True, bound="fixed", gamma=0.3 + (algorithm != "beacon")
    )
    at = np.flatnonzero(trace.updated[:200])[1:]  # the first one also takes up the channel
    outputs = np.sum(trace.taps[at + 1].conj() * windows_of(run)[at], axis=1)
    errors = outputs - run.symbols[at, 0] if algorithm == "beacon" else outputs
    assert len(at) > 5
    np.testing.assert_allclose(np.abs(errors), trace.bound[at], atol=0.03)


@pytest.mark.parametrize(
    ("method", "limit_db"), [("power", -25), ("inverse", -25), ("subspace", -33)]
)
def test_the_channel_estimators_find_the_channel(method, limit_db):
    errors = []
    for run in RUNS[:3]:
        estimate = traced(run, "cmv-rls", channel_method=method).channel[LAST]
        errors.append(2 - 2 * abs(np.vdot(estimate, run.channels[0, 0])) / np.linalg.norm(estimate))
    assert 10 * np.log10(np.mean(errors)) < limit_db
