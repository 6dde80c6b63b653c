# SPDX-License-Identifier: GPL-3.0-or-later
"""The C++ and the Python reference each against the mathematics, worked out here afresh."""

import numpy as np
import pytest
from gnuradio import smccm
from gnuradio.smccm import reference, scenarios
from gnuradio.smccm.reference._source import Source
from scipy.linalg import convolution_matrix
from scipy.special import j0

N, L, M = 31, 6, 36
# With these the gain stays 1 and P starts as I, so a trace shows the filter itself.
COLD = {"start_symbols": 0, "amplitude": 1, "track_phase": False}


@pytest.fixture(params=[smccm.Despreader, reference.Despreader], ids=["cpp", "python"])
def Despreader(request):
    return request.param


@pytest.fixture(scope="module")
def run():
    return smccm.simulate(scenarios.static(6, 3, seed=11), 600)


def shifts(code):
    return convolution_matrix(np.array(code) / np.linalg.norm(code), L)


def windows(run):
    return np.lib.stride_tricks.sliding_window_view(run.samples.astype(complex), M)[::N]


def outputs(taps, rows):
    return np.sum(taps.conj() * rows, axis=-1)


def unit(h):
    return h / np.linalg.norm(h)


def with_dither(r, update):
    """The loading that keeps P finite: 60 dB below the user, on each chip in turn."""
    return r + 1e-3 * np.sqrt(M) * np.eye(M)[update % M]


def normal_equations(run, trace, ccm, forgetting=0.998):
    """(i, R, d) after each update, summed directly from the windows that the trace selected."""
    R, d = np.eye(M, dtype=complex), trace.taps[0].astype(complex) * ccm
    rows = windows(run)
    for update, i in enumerate(np.flatnonzero(trace.updated[:-1])):
        r, z, gamma = with_dither(rows[i], update), complex(trace.symbols[i]), trace.bound[i]
        weight, keep = 1, forgetting
        if gamma > 0:
            error = abs(abs(z) ** 2 - 1) if ccm else abs(z)
            weight = min(error / gamma - 1, 0.3) / (r.conj() @ np.linalg.solve(R, r)).real
            keep = 1
        R = keep * (R + weight * (abs(z) ** 2 if ccm else 1) * np.outer(r, r.conj()))
        d = keep * (d + weight * ccm * np.conj(z) * r)
        yield i, R, d


def test_the_output_is_the_taps_on_the_window(Despreader, run):
    trace = Despreader(run.code).trace(run.samples)
    np.testing.assert_allclose(trace.symbols, outputs(trace.taps, windows(run)), atol=1e-5)


@pytest.mark.parametrize(
    ("algorithm", "nu"),
    [
        ("sm-ccm-rls", 1),
        ("sm-ccm-sg", 1),
        *((name, 1.1) for name in ("paper-sm-ccm-rls", "paper-sm-ccm-sg", "ccm-rls", "ccm-sg")),
        *((name, 0.9) for name in ("sm-cmv-rls", "sm-cmv-sg", "cmv-rls", "cmv-sg", "rake")),
    ],
)
def test_the_constraint_holds(Despreader, algorithm, nu):
    scenario = scenarios.fading(6, doppler_cycles_per_symbol=3e-4, seed=12)
    newcomer = scenario.users[-1].replace(power_db=12, enters_at=250)
    run = smccm.simulate(scenario.replace(users=[*scenario.users[:-1], newcomer]), 600)
    tighter = {"gamma": 1.05} if "sm-cmv" in algorithm else {}
    trace = Despreader(run.code, algorithm=algorithm, nu=nu, **tighter).trace(run.samples)
    assert trace.updated[128:].sum() > 16
    signatures = trace.channel @ shifts(run.code).T
    np.testing.assert_allclose(outputs(trace.taps, signatures), nu, atol=1e-5)


def outputs_after_updates(Despreader, run, **settings):
    """For each update but the first: the output before it, the output after it, and the bound."""
    trace = Despreader(run.code, **COLD, **settings).trace(run.samples, channel=run.channels[0, 0])
    i = np.flatnonzero(trace.updated[:-1])[1:]  # the first also moves to the given channel
    assert len(i) > 20
    return trace.symbols[i], outputs(trace.taps[i + 1], windows(run)[i]), trace.bound[i]


@pytest.mark.parametrize("bound", ["fixed", "pdb", "pidb", "budget"])
@pytest.mark.parametrize("algorithm", ["paper-sm-ccm-sg", "sm-ccm-sg"])
def test_a_ccm_sg_update_lands_on_the_bound(Despreader, run, algorithm, bound):
    settings = {"algorithm": algorithm, "bound": bound, "gamma": 0.4, "alpha": 2, "tau": 0.02}
    before, after, gamma = outputs_after_updates(Despreader, run, refine=False, **settings)
    side = np.sign(np.abs(before) - 1)
    assert set(side) == {-1, 1}
    np.testing.assert_allclose(np.abs(after) ** 2, 1 + side * gamma, atol=1e-5)
    np.testing.assert_allclose(np.angle(after / before), 0, atol=1e-5)


def test_a_cmv_sg_update_lands_on_the_bound(Despreader, run):
    _, after, gamma = outputs_after_updates(Despreader, run, algorithm="sm-cmv-sg", gamma=1.15)
    np.testing.assert_allclose(np.abs(after), gamma, atol=1e-5)


def test_a_decision_directed_sg_update_lands_on_the_bound(Despreader, run):
    despreader = Despreader(run.code, algorithm="sm-ccm-sg", bound="fixed", gamma=0.3, amplitude=1)
    trace = despreader.trace(run.samples, channel=run.channels[0, 0])
    i = np.flatnonzero(trace.updated[:-1])
    i = i[i >= 128][1:]
    assert len(i) > 20
    # Taps and channel both carry the carrier loop's turn between the two symbols.
    turn = outputs(trace.channel[i], trace.channel[i + 1])
    after = outputs(trace.taps[i + 1], windows(run)[i]) * turn
    decisions = (np.sign(after.real) + 1j * np.sign(after.imag)) / np.sqrt(2)
    np.testing.assert_allclose(np.sqrt(2) * np.abs(decisions - after), 0.3, atol=1e-5)


def test_only_errors_past_the_bound_update(Despreader, run):
    trace = Despreader(run.code, algorithm="paper-sm-ccm-rls", bound="pdb").trace(run.samples)
    exceeded = np.abs(np.abs(trace.symbols) ** 2 - 1) > trace.bound
    assert 0 < exceeded[128:].mean() < 1
    np.testing.assert_array_equal(trace.updated[128:], exceeded[128:])


RLS = {
    "ccm-rls": {},
    "cmv-rls": {},
    "paper-sm-ccm-rls": {"gamma": 0.3, "weight_limit": 0.3},
    "sm-cmv-rls": {"gamma": 0.8, "weight_limit": 0.3},
}


@pytest.mark.parametrize("algorithm", RLS)
def test_rls_taps_are_the_closed_form_solution(Despreader, run, algorithm):
    despreader = Despreader(run.code, algorithm=algorithm, **RLS[algorithm], **COLD)
    trace = despreader.trace(run.samples[: 200 * N])
    assert trace.updated.sum() > 32
    for i, R, d in normal_equations(run, trace, "ccm" in algorithm):
        P, p = np.linalg.inv(R), shifts(run.code) @ trace.channel[i + 1]
        w = P @ (d - (p.conj() @ P @ d - 1) / (p.conj() @ P @ p) * p)
        np.testing.assert_allclose(trace.taps[i + 1], w, atol=2e-5)


@pytest.mark.parametrize("algorithm", RLS)
def test_the_references_p_is_the_inverse(run, algorithm):
    despreader = reference.Despreader(run.code, algorithm=algorithm, **RLS[algorithm], **COLD)
    trace = despreader.trace(run.samples)
    # One more row, so that the last symbol's update is summed too.
    trace = trace._replace(updated=np.append(trace.updated, 0))
    *_, (_, R, _) = normal_equations(run, trace, "ccm" in algorithm)
    product = despreader._loop.rule.inverse.P @ R
    scale = product[0, 0] if trace.bound[0] else 1  # with a bound, P's scale is free
    np.testing.assert_allclose(product / scale, np.eye(M), atol=1e-8)


def test_the_default_rls_solves_constrained_least_squares(Despreader, run):
    """Unlocked, with no bound, its targets are on the unit circle and all weights are 1."""
    despreader = Despreader(run.code, bound="none", forgetting=0.99, **COLD)
    trace = despreader.trace(run.samples[: 33 * N])  # until its first new channel
    p = shifts(run.code)[:, 0]
    R, d = np.eye(M), p
    for i, z in enumerate(trace.symbols[:-1]):
        r = with_dither(windows(run)[i], i)
        target = np.vdot(trace.taps[i], r) + z / abs(z) - z  # z was taken without the dither
        assert abs(z / abs(z) - z) < 1.5, "an outlier would be weighed down"
        R, d = 0.99 * (R + np.outer(r, r.conj())), 0.99 * (d + np.conj(target) * r)
        P = np.linalg.inv(R)
        w = P @ (d - (p @ P @ d - 1) / (p @ P @ p) * p)
        np.testing.assert_allclose(trace.taps[i + 1], w, atol=1e-5)


def test_the_trained_filter_is_the_least_squares_solution(Despreader, run):
    sent = run.symbols[:, 0]
    trace = Despreader(run.code, algorithm="mmse", training=sent, **COLD).trace(run.samples)
    rows = windows(run)[:-1]
    dithered = np.array([with_dither(r, i) for i, r in enumerate(rows)])
    targets = sent[: len(rows)] + outputs(trace.taps[:-1], dithered - rows)
    w = np.linalg.inv(0.01 * np.eye(M) + dithered.T @ dithered.conj()) @ dithered.T @ targets.conj()
    np.testing.assert_allclose(trace.taps[-1], w, atol=1e-5)


@pytest.mark.parametrize("method", ["power", "inverse"])
@pytest.mark.parametrize("algorithm", ["cmv-rls", "paper-sm-ccm-rls"])
def test_the_channel_is_the_eigenvector(Despreader, run, algorithm, method):
    settings = {"algorithm": algorithm, "channel_method": method, **RLS[algorithm], **COLD}
    trace = Despreader(run.code, **settings).trace(run.samples)
    C = shifts(run.code)
    for i, R, _ in normal_equations(run, trace, "ccm" in algorithm):
        Upsilon, h = C.T @ np.linalg.solve(R, C), trace.channel[i]
        if method == "power":
            expected = h - Upsilon @ h / np.trace(Upsilon)
        else:
            expected = np.linalg.solve(Upsilon, h)
        np.testing.assert_allclose(trace.channel[i + 1], unit(expected), atol=1e-5)
    smallest = np.linalg.eigh(Upsilon)[1][:, 0]
    assert abs(np.vdot(smallest, trace.channel[-1])) > 0.999
    assert abs(np.vdot(run.channels[0, 0], trace.channel[-1])) > 0.95


@pytest.mark.parametrize("rate", [0.05, 0.2])
def test_the_budget_limits_the_updates_in_any_stretch(Despreader, rate):
    run = smccm.simulate(scenarios.dynamic(seed=13), 2400)
    updated = Despreader(run.code, update_rate=rate).trace(run.samples).updated[128:]
    overspent = np.cumsum(updated - rate)
    assert np.max(overspent - np.minimum.accumulate(overspent)) <= 100
    assert updated.mean() == pytest.approx(rate, abs=0.03)


def send_by_cpp(scenario, symbols):
    run = smccm.simulate(scenario, symbols)
    return run.samples, run.symbols, run.channels


def send_by_python(scenario, symbols):
    source, i = Source(scenario), np.arange(symbols)
    sent = np.column_stack([user.symbols(i) for user in source.users])
    return source.samples(0, source.first_sample(symbols)), sent, source.channels(i)


@pytest.fixture(params=[send_by_cpp, send_by_python], ids=["cpp", "python"])
def send(request):
    return request.param


def convolved(scenario, symbols, channels):
    chips = np.zeros(len(symbols) * N + L - 1, complex)
    for i, k in np.ndindex(symbols.shape):
        code = np.array(scenario.users[k].code) / np.sqrt(N)
        chips[i * N : i * N + M] += symbols[i, k] * np.convolve(code, channels[i, k])
    return chips[: len(symbols) * N]


def test_the_samples_are_the_convolution_of_the_truth(send):
    scenario = scenarios.fading(3, 6, doppler_cycles_per_symbol=2e-3, ebn0_db=np.inf, seed=14)
    visitor = scenario.users[2].replace(enters_at=30, leaves_at=60)
    scenario = scenario.replace(users=[*scenario.users[:2], visitor])
    samples, symbols, channels = send(scenario, 100)
    np.testing.assert_allclose(samples, convolved(scenario, symbols, channels), atol=1e-6)
    np.testing.assert_array_equal(np.flatnonzero(channels[:, 2].any(axis=1)), np.arange(30, 60))


@pytest.mark.parametrize(("modulation", "bits"), [("bpsk", 1), ("qpsk", 2), ("8psk", 3)])
def test_powers_and_noise_are_as_stated(send, modulation, bits):
    scenario = scenarios.static(2, 6, modulation=modulation, ebn0_db=7, seed=15)
    samples, symbols, channels = send(scenario, 2000)
    np.testing.assert_allclose(np.sum(np.abs(channels[0]) ** 2, axis=1), [1, 10**0.6], rtol=1e-5)
    np.testing.assert_allclose(np.abs(symbols), 1, rtol=1e-6)
    counts = np.unique(symbols.round(3), return_counts=True)[1]
    np.testing.assert_allclose(counts, np.full(2**bits, symbols.size / 2**bits), rtol=0.15)

    noise = (samples - convolved(scenario, symbols, channels)) * np.sqrt(bits * 10**0.7)
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(1, abs=0.015)
    assert np.mean(np.abs(noise) ** 4) == pytest.approx(2, abs=0.07)  # Gaussian
    assert abs(np.mean(noise**2)) < 0.02  # circular
    assert abs(np.mean(noise[1:] * noise[:-1].conj())) < 0.015  # white


@pytest.mark.parametrize("doppler", [0.002, 0.02])
def test_fading_has_clarkes_autocorrelation(send, doppler):
    user = smccm.User(code=smccm.codes.load("barker7"), channel=[1] * 6)
    scenario = smccm.Scenario(users=[user] * 30, doppler_cycles_per_symbol=doppler, seed=16)
    period = round(1 / doppler)
    taps = send(scenario, 4 * period)[2].reshape(4 * period, -1)
    lags = np.arange(0, 2 * period, period // 10)
    measured = [np.mean(taps[lag:] * taps[: len(taps) - lag].conj()) for lag in lags]
    np.testing.assert_allclose(measured, j0(2 * np.pi * doppler * lags), atol=0.06)
