# SPDX-License-Identifier: GPL-3.0-or-later
"""Links drawn at random, and hard ones of each kind. The benchmarks run many more."""

import itertools

import fading
import numpy as np
import pytest
import random_links as links
from gnuradio import smccm
from signals import RADIO, radio, sent_for, sinr_db
from trained_filter import trained_sinr_db


@pytest.mark.parametrize("first_seed", [50_000, 51_000])
def test_random_links_come_near_the_trained_filter(first_seed):
    results = list(
        filter(None, map(links.judge, itertools.islice(links.links_from(first_seed), 20)))
    )
    assert len(results) >= 15
    short = [f"{each.link}: {each.fault}" for each in results if each.fault]
    assert len(short) <= 1, short
    assert np.median([each.trained_db - each.ours_db for each in results]) < 0.7


def test_the_trained_filter_reaches_the_bound_of_a_lone_user():
    link = lone_link({0: 1})
    samples, sent = links.on_the_air(link)
    trained_db = trained_sinr_db(samples, link.scenario, link.paths[0], sent)
    assert trained_db == pytest.approx(20, abs=0.5)


def lone_link(paths, code="gold31:7", clock_ppm=0):
    scenario = smccm.scenarios.radio(1, code=code, ebn0_db=17, paths=1, path_powers_db=[0])
    user = scenario.users[0].replace(channel=[1], clock_ppm=clock_ppm)
    size = np.linalg.norm(list(paths.values()))
    gains = {delay: gain / size for delay, gain in paths.items()}
    return links.Link(0, scenario.replace(users=[user]), [gains], 800)


@pytest.mark.parametrize(
    ("paths", "code", "clock_ppm"),
    [
        ({0: 1, 8.3: 0.5j}, "gold31:7", 0),
        ({0: 0.6, 9.5: -1}, "gold31:2", 20),
        ({0: 1, 2.6: 0.7, 15.2: 0.7j}, "gold63:4", -50),
        ({0: 1}, "gold127:5", 50),
    ],
)
def test_late_echoes_and_fast_clocks_cost_little(paths, code, clock_ppm):
    result = links.judge(lone_link(paths, code, clock_ppm))
    assert (result.fault, result.gap_db < 1) == (None, True)


@pytest.mark.parametrize("delay_chips", [13.4, 19, 27.5])
def test_an_echo_beyond_the_span_costs_its_share_and_not_the_lock(delay_chips):
    result = links.judge(lone_link({0: 1, delay_chips: 0.5}))
    assert (result.locks, result.missing_share < 0.01, result.ours_db > 17) == (1, True, True)


def test_more_paths_than_needed_do_no_harm():
    run = radio(800, seed=2)

    def sinr_with_db(**settings):
        receiver = smccm.Receiver(run.code, **RADIO, **settings)
        (decoded,) = receiver.process(run.samples, final=True)
        assert len(decoded.symbols) >= 798
        return sinr_db(decoded.symbols, sent_for(run, decoded.first_samples))

    assert min(sinr_with_db(paths=paths) for paths in (12, 31)) > sinr_with_db() - 0.2


@pytest.mark.parametrize(
    ("doppler", "others", "most_wrong"),
    [(1e-3, 0, 0.0015), (1e-2, 0, 0.006), (1e-3, 3, 0.033), (1e-2, 3, 0.057)],
)
def test_fading_costs_few_symbols(doppler, others, most_wrong):
    wrong, locks, _ = np.transpose([fading.trial(doppler, others, seed) for seed in range(20, 26)])
    assert wrong.mean() < most_wrong
    assert sum(locks == 1) >= (5 if others else 6)


def test_the_update_rate_bounds_the_updates():
    run = radio(5000, users=3, seed=1)
    for rate in (0.05, 0.3):
        receiver = smccm.Receiver(run.code, **RADIO, update_rate=rate)
        receiver.process(run.samples, final=True)
        assert rate * 4000 < receiver.status().updates < rate * 5000 + 250  # with the start's


@pytest.mark.parametrize("algorithm", ["ccm-rls", "paper-sm-ccm-rls", "rake"])
def test_a_baseline_gives_its_own_symbols_on_a_tracks_timing(algorithm):
    run = radio(1000, users=4, seed=2)
    ours, theirs = (
        smccm.Receiver(run.code, **RADIO, **settings).process(run.samples, final=True)[0]
        for settings in ({}, {"algorithm": algorithm})
    )
    np.testing.assert_array_equal(theirs.first_samples, ours.first_samples)
    sent = sent_for(run, ours.first_samples)
    theirs_db = sinr_db(theirs.symbols, sent)
    assert theirs_db < sinr_db(ours.symbols, sent) - 0.5
    assert (theirs_db > 10) == (algorithm != "rake")


def test_a_track_that_resumes_after_a_fade_does_not_hold_up_the_next():
    wrong, locks, _ = fading.trial(1e-2, 3, seed=59)
    assert (locks <= 2, wrong < 0.06) == (True, True)


def test_a_very_short_code_locks_under_three_stronger_users():
    runs = [radio(1000, users=4, code="barker11", seed=seed) for seed in range(12)]
    found = [smccm.Receiver(run.code, **RADIO).process(run.samples, final=True) for run in runs]
    assert sum(len(each[0].symbols) > 990 for each in found) >= 10


@pytest.mark.parametrize("seed", range(3))
def test_a_faint_lock_ends_with_its_burst_while_the_clock_slides(seed):
    scenario = smccm.scenarios.radio(1, code="gps:3", seed=seed, ebn0_db=4, path_powers_db=[0])
    run = smccm.simulate(scenario.replace(users=[scenario.users[0].replace(leaves_at=500)]), 1300)
    receiver = smccm.Receiver(run.code, **RADIO)
    (decoded,) = receiver.process(run.samples, final=True)
    assert 450 < len(decoded.symbols) < 700 and not receiver.status().locked
