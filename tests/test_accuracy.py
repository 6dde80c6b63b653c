# SPDX-License-Identifier: GPL-3.0-or-later
"""The accuracy targets on a few seeds; benchmarks/accuracy.py measures them on many."""

import numpy as np
import pytest
from gnuradio import smccm
from gnuradio.smccm import scenarios
from signals import CODE, N, crowd, noise, sinr_db

LATE = range(2000, 3000, 100)
PHASE_ENDS = [range(end - 200, end, 50) for end in (1000, 2000, 3000)]


def gaps_and_rate(make, spans, seeds=12, symbols=3000, **settings):
    gaps, rates = [], []
    for seed in range(seeds):
        run = smccm.simulate(make(code=f"gold31:{3 * seed % 33}", seed=seed), symbols + 1)
        despreader = smccm.Despreader(run.code, modulation=run.scenario.modulation, **settings)
        taps = despreader.trace(run.samples).taps
        ratios = [run.sinr(run.ideal_taps(at), at) / run.sinr(taps[at], at) for at in spans]
        gaps.append([np.mean(10 * np.log10(ratio)) for ratio in ratios])
        rates.append(despreader.status().updates / symbols)
    return np.mean(gaps, axis=0).max(), np.mean(rates)


def having(preset, *arguments, **fields):
    return lambda **more: preset(*arguments, **fields, **more)


@pytest.mark.parametrize(
    ("make", "spans", "most_db", "most_rate"),
    [
        (having(scenarios.static, 16, 3), [LATE], 0.5, 0.15),
        (having(scenarios.static, 16, 3, modulation="bpsk"), [LATE], 0.5, 0.15),
        (scenarios.dynamic, PHASE_ENDS, 1.0, 0.15),
        (scenarios.static, [range(200, 400, 20)], 1.5, 0.15),
        (scenarios.fading, [range(1000, 3000, 100)], 2.0, 0.3),
        (having(scenarios.static, ebn0_db=6), [LATE], 1.0, 0.2),
        (having(scenarios.static, 1, ebn0_db=10), [LATE], 0.5, 0.15),
        (having(scenarios.static, 1, ebn0_db=40), [LATE], 0.5, 0.15),
    ],
    ids=["crowd", "bpsk", "dynamic", "cold", "fading", "noisy", "alone", "clean"],
)
def test_the_default_is_near_the_ideal_receiver(make, spans, most_db, most_rate):
    gap_db, rate = gaps_and_rate(make, spans, seeds=30)
    assert gap_db < most_db
    assert rate < most_rate


def test_sg_follows_the_dynamic_scenario():
    gap_db, rate = gaps_and_rate(scenarios.dynamic, PHASE_ENDS, algorithm="sm-ccm-sg")
    assert gap_db < 3.5
    assert rate < 0.25


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "8psk"])
def test_a_strong_newcomer_does_not_capture_the_filter(modulation):
    for seed in range(20):
        scenario = scenarios.static(6, seed=seed, modulation=modulation)
        newcomer = scenario.users[-1].replace(power_db=20, enters_at=400)
        run = smccm.simulate(scenario.replace(users=[*scenario.users[:-1], newcomer]), 1201)
        symbols = smccm.despread(run.samples, CODE, modulation=modulation)
        assert sinr_db(symbols[1000:1200], run.symbols[1000:1200, 0]) > 11


def test_bpsk_in_a_crowd_decodes_with_the_default_modulation():
    for seed in range(30):
        run = crowd(1001, 16, 3, modulation="bpsk", seed=seed)
        assert sinr_db(smccm.despread(run.samples, CODE)[500:1000], run.symbols[500:1000, 0]) > 7


def test_the_nulls_of_users_who_leave_are_given_up():
    def leaving(**fields):
        scenario = scenarios.static(14, 10, **fields)
        others = [user.replace(leaves_at=1500) for user in scenario.users[1:]]
        return scenario.replace(users=[scenario.users[0], *others])

    following, _ = gaps_and_rate(leaving, [range(2800, 3000, 50)])
    fixed_memory, _ = gaps_and_rate(leaving, [range(2800, 3000, 50)], forgetting=0.998)
    assert following < 1.0
    assert fixed_memory > following + 0.5


@pytest.mark.parametrize("algorithm", ["sm-ccm-rls", "sm-ccm-sg"])
@pytest.mark.parametrize("rate", [0.02, 0.1, 0.4])
def test_the_budget_is_met_and_never_overspent(algorithm, rate):
    def updates(chips):
        return smccm.Despreader(CODE, algorithm=algorithm, update_rate=rate).trace(chips).updated

    assert updates(crowd(8000).samples)[3000:].mean() == pytest.approx(rate, rel=0.1)
    dynamic = smccm.simulate(scenarios.dynamic(), 3000).samples
    rough = np.concatenate([dynamic, noise(2000 * N, power=100), dynamic])
    excess = np.cumsum(updates(rough)[128:] - rate)
    assert np.max(excess - np.minimum.accumulate(excess)) <= 100.01


@pytest.mark.parametrize("code", ["+-++-", "mseq7", "barker13", "gold63:5", "gold127:9"])
def test_other_code_lengths(code):
    chips = smccm.codes.load(code)
    users, paths = (1, 2) if len(chips) < 11 else (3, 6)
    run = crowd(1500, users, 10, code=code, paths=paths, path_powers_db=[0, -6])
    assert sinr_db(smccm.despread(run.samples, chips)[1000:-1], run.symbols[1000:-1, 0]) > 13


def test_a_long_code_beats_the_rake_under_strong_users_and_matches_it_alone():
    for users, least_gain_db in ((1, -0.4), (5, 3)):
        run = crowd(1500, users, 18, code="gold511:7")
        taps = smccm.Despreader(run.code).trace(run.samples).taps[-1]
        rake = run.signatures(1400)[0, :, 0]
        assert 10 * np.log10(run.sinr(taps, 1400) / run.sinr(rake, 1400)) > least_gain_db
