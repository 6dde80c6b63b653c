# SPDX-License-Identifier: GPL-3.0-or-later
"""The theory against simulation."""

import numpy as np
import pytest
from gnuradio import smccm
from gnuradio.smccm import scenarios
from gnuradio.smccm.study import baseline, theory
from theory_limits import survives_a_constant_step


def decibels(power):
    return 10 * np.log10(power)


def simulated(seed, symbols, **fields):
    return smccm.simulate(scenarios.static(8, seed=seed, normalize_fading=True, **fields), symbols)


def late_mse_and_update_rate(run, gamma):
    """Over the last 1000 symbols, from the exact SINR of the taps."""
    despreader = baseline("paper-sm-ccm-sg", gamma=gamma).despreader(run)
    trace = despreader.trace(run.samples, channel=run.channels[:, 0], final=True)
    at = np.arange(len(run.symbols) - 1000, len(run.symbols), 25)
    return np.mean(1 / run.sinr(trace.taps[at], at)), trace.updated[-1000:].mean()


def output_moduli(mse):
    """|z| and its probabilities, by summing the Gaussian over a polar grid."""
    moduli = np.geomspace(1e-3, 6, 20_000)
    outputs = moduli[:, None] * np.exp(2j * np.pi * np.arange(128) / 128)
    density = np.exp(-(np.abs(outputs - 1) ** 2) / mse).mean(axis=1) / (np.pi * mse)
    return moduli, density * 2 * np.pi * moduli * np.gradient(moduli)


@pytest.mark.parametrize("ebn0_db", [5, 10, 15, 20])
@pytest.mark.parametrize(("doppler", "limit_db", "seeds"), [(0, 0.5, 8), (1e-4, 1.5, 12)])
def test_the_learning_curve_meets_simulation(ebn0_db, doppler, limit_db, seeds):
    runs = [
        simulated(seed, 3000, ebn0_db=ebn0_db, doppler_cycles_per_symbol=doppler)
        for seed in range(seeds)
    ]
    for gamma in (0.3, 0.65):
        measured = np.mean([late_mse_and_update_rate(run, gamma)[0] for run in runs])
        predicted = np.mean([theory.learning_curve(run, gamma, 3000)[2000:] for run in runs])
        assert decibels(predicted) == pytest.approx(decibels(measured), abs=limit_db)


@pytest.mark.parametrize(("ebn0_db", "gamma"), [(5, 0.65), (10, 0.3), (15, 0.3), (20, 0.15)])
def test_the_steady_state_meets_a_converged_filter(ebn0_db, gamma):
    run = simulated(3, 20_000, ebn0_db=ebn0_db)
    mse, update_rate = late_mse_and_update_rate(run, gamma)
    prediction = theory.steady_state(run, gamma)
    assert decibels(mse / (prediction.mmse + prediction.excess_mse)) == pytest.approx(0, abs=0.3)
    assert prediction.update_probability == pytest.approx(update_rate, abs=0.04)
    assert prediction.mmse == pytest.approx(1 / run.sinr(run.ideal_taps(0), 0)[0], rel=1e-4)
    assert prediction.excess_mse == pytest.approx(theory.excess_mse(prediction.mmse, gamma))
    assert prediction.trace_q == 0


def test_the_steady_state_meets_a_filter_long_in_fading():
    runs = [
        simulated(seed, 12_000, ebn0_db=20, doppler_cycles_per_symbol=1e-4) for seed in range(8)
    ]
    measured = np.mean([late_mse_and_update_rate(run, 0.65)[0] for run in runs])
    predictions = [theory.steady_state(run, 0.65, at=11_500) for run in runs]
    predicted = np.mean([each.mmse + each.excess_mse for each in predictions])
    assert decibels(predicted / measured) == pytest.approx(0, abs=1.5)


def test_trace_q_is_the_ideal_filters_motion():
    measured, predicted = [], []
    for seed in range(60):
        run = simulated(seed, 2, doppler_cycles_per_symbol=1e-3)
        signatures = run.signatures([0, 1])[:, :, 0]
        taps = run.ideal_taps([0, 1])
        taps /= np.sum(taps * signatures.conj(), axis=1, keepdims=True)
        step, along = taps[1] - taps[0], signatures[0] / np.linalg.norm(signatures[0])
        measured.append(np.linalg.norm(step) ** 2 - abs(np.vdot(along, step)) ** 2)
        predicted.append(theory.steady_state(run, 0.65).trace_q)
    assert decibels(np.mean(predicted) / np.mean(measured)) == pytest.approx(0, abs=1.5)


def test_drift_adds_to_the_excess_mse():
    assert theory.excess_mse(0.02, 0.65, drift=1e-4) > 2 * theory.excess_mse(0.02, 0.65) > 0


@pytest.mark.parametrize(("mse", "gamma"), [(0.02, 0.3), (0.08, 0.65), (0.3, 1.2)])
def test_update_probability_and_step_moments_meet_direct_sums(mse, gamma):
    moduli, weights = output_moduli(mse)
    errors = moduli**2 - 1
    edges = np.sqrt(np.maximum(0, 1 + np.sign(errors) * gamma))
    steps = np.where(np.abs(errors) > gamma, (1 - edges / moduli) / (errors * 7), 0)
    assert theory.update_probability(mse, gamma) == pytest.approx(weights @ (steps != 0), rel=0.02)
    moments = theory.step_size_moments(mse, gamma, 7)
    assert moments == pytest.approx((weights @ steps, weights @ steps**2), rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_the_step_size_limits_bracket_divergence(seed):
    run = simulated(seed, 3000, ebn0_db=20)
    limits = theory.step_size_limits(run)
    assert limits.mean_square < limits.mean < limits.printed
    assert survives_a_constant_step(run, limits.mean_square / 4)
    assert not survives_a_constant_step(run, limits.mean_square)
    assert not survives_a_constant_step(run, limits.printed / 10)


@pytest.mark.parametrize(("amplitude", "overlap"), [(1, 1), (0.5, 0.8)])
def test_an_interferer_is_rejected_only_above_the_convex_nu(amplitude, overlap):
    def cost(nu, leak):
        outputs = nu * amplitude * overlap + leak * 1j ** np.arange(4)
        return np.mean((np.abs(outputs) ** 2 - 1) ** 2)

    nu = theory.smallest_convex_nu(amplitude, overlap)
    assert cost(1.02 * nu, 0.01) > cost(1.02 * nu, 0)
    assert cost(0.98 * nu, 0.01) < cost(0.98 * nu, 0)


@pytest.mark.parametrize("mmse", [0.2, 0.02, 0.007])
def test_the_printed_formula_is_negative(mmse):
    assert theory.printed_excess_mse(mmse, 0.65, 8) < -mmse


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.excess_mse(0, 0.65), "mmse is 0"),
        (lambda: theory.excess_mse(0.1, 0.65, -1), "drift is -1"),
        (lambda: theory.update_probability(0.1, np.nan), "gamma is nan"),
        (lambda: theory.steady_state(smccm.simulate(scenarios.fading(), 1), 0.3), "normalize_fad"),
        (lambda: theory.steady_state(simulated(0, 1, ebn0_db=np.inf), 0.3), "finite ebn0_db"),
        (lambda: theory.steady_state(simulated(0, 1, modulation="bpsk"), 0.3), "use qpsk"),
    ],
)
def test_what_the_theory_cannot_describe_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
