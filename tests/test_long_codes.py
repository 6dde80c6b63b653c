# SPDX-License-Identifier: GPL-3.0-or-later
"""Long codes under strong users and on fast clocks. benchmarks/code_length.py runs many more."""

import itertools

import code_length as lengths
import numpy as np
import pytest
import random_links as links
from gnuradio import smccm
from signals import RADIO, radio, sinr_db


def test_random_links_under_strong_users_come_near_the_trained_filter():
    drawn = links.links_from(52_000, 156, 300)
    hard = (each for each in drawn if links.strongest_other_db(each) > 10 and each.symbols < 700)
    results = list(filter(None, map(links.judge, itertools.islice(hard, 4))))
    assert len(results) >= 3
    assert [f"{each.link}: {each.fault}" for each in results if each.fault] == []


@pytest.mark.parametrize("chips", [155, 156, 1023])
def test_four_far_stronger_users_are_nulled_at_any_length(chips):
    result = links.judge(lengths.radio_link(chips, seed=1)._replace(symbols=400))
    assert (result.is_whole, result.gap_db < 1, result.ours_db > 15) == (True, True, True)


def test_a_crowd_gets_a_longer_dwell():
    link = lengths.radio_link(160, seed=2, others=24)
    still = [user.replace(clock_ppm=0) for user in link.scenario.users]
    result = links.judge(link._replace(scenario=link.scenario.replace(users=still), symbols=600))
    assert result.fault is None


@pytest.mark.parametrize(
    ("chips", "ppm", "rolloff"), [(1023, 50, None), (1023, 50, 0.35), (10_230, 5, None)]
)
def test_a_fast_clock_costs_a_lone_user_little(chips, ppm, rolloff):
    result = lengths.lone_user(chips, ppm, rolloff, seed=3, symbols=240)
    assert result.is_whole
    assert result.ours_db > result.trained_db - 0.8


@pytest.mark.parametrize("ppm", [-50, 50])
def test_a_faint_user_is_found_on_a_fast_clock(ppm):
    scenario = smccm.scenarios.radio(
        1, code="gps:5", modulation="bpsk", ebn0_db=3, path_powers_db=[0], seed=1
    )
    run = smccm.simulate(scenario.replace(users=[scenario.users[0].replace(clock_ppm=ppm)]), 400)
    receiver = smccm.Receiver(run.code, **RADIO, modulation="bpsk")
    (decoded,) = receiver.process(run.samples, final=True)
    assert len(decoded.symbols) > 390
    assert receiver.status().clock_ppm == pytest.approx(ppm, abs=2)


def test_strong_users_give_an_absent_code_no_lock():
    run = radio(400, users=5, code="gps:3", interferer_db=20, seed=4)
    absent = np.random.default_rng(0).choice([-1.0, 1.0], (3, 1023)).tolist()
    decoded = smccm.Receiver(absent, **RADIO).process(run.samples, final=True)
    assert [len(each.symbols) for each in decoded] == [0, 0, 0]


def test_symbols_do_not_depend_on_how_the_stream_is_cut():
    run = radio(300, users=4, code="gold511:7", interferer_db=20, clock_ppm=50, seed=2)
    whole = smccm.Receiver(run.code, **RADIO).process(run.samples, final=True)[0].symbols
    receiver = smccm.Receiver(run.code, **RADIO)
    parts = [receiver.process(part)[0].symbols for part in np.array_split(run.samples, 37)]
    parts.append(receiver.process(run.samples[:0], final=True)[0].symbols)
    assert len(whole) >= 298
    np.testing.assert_array_equal(np.concatenate(parts), whole)


@pytest.mark.parametrize("chips", [156, 1023])
@pytest.mark.parametrize(("others", "most_db"), [(4, 0.7), (20, 2)])
def test_a_despreader_comes_near_the_ideal_receiver(chips, others, most_db):
    assert lengths.despreader_gap_db(lengths.despreader_run(chips, 1, others)) < most_db


@pytest.mark.parametrize("chips", [156, 1023])
def test_with_nobody_to_null_a_despreader_matches_a_rake_that_is_told_the_channel(chips):
    run = lengths.despreader_run(chips, seed=1, others=0)
    signature = np.convolve(run.code, run.scenario.users[0].channel)
    rake = np.correlate(run.samples, signature, "valid")[::chips]
    outputs, sent = smccm.despread(run.samples, run.code), run.symbols[65:-1, 0]
    assert sinr_db(outputs[65:-1], sent) > sinr_db(rake[65 : 65 + len(sent)], sent) - 0.15


@pytest.mark.parametrize("chips", [64, 155])
def test_a_middling_code_starts_after_64_symbols(chips):
    run = lengths.despreader_run(chips, seed=2)
    outputs = smccm.despread(run.samples[: 225 * chips], run.code)
    assert sinr_db(outputs[64:220], run.symbols[64:220, 0]) > 15


def test_a_despreader_follows_strong_users_through_fading():
    scenario = lengths.despreader_run(255, seed=2).scenario
    users = [user.replace(channel=[]) for user in scenario.users]
    fading = scenario.replace(users=users, doppler_cycles_per_symbol=1e-4, normalize_fading=True)
    run = smccm.simulate(fading, 3000)
    outputs = smccm.despread(run.samples, run.code)
    assert sinr_db(outputs[2000:-1], run.symbols[2000:-1, 0]) > 15.5


@pytest.mark.parametrize("leaves_at", [1, 300])
def test_a_despreader_holds_no_lock_on_a_strong_user(leaves_at):
    scenario = lengths.despreader_run(255, seed=3).scenario
    users = [scenario.users[0].replace(leaves_at=leaves_at), *scenario.users[1:]]
    run = smccm.simulate(scenario.replace(users=users), 2000)
    despreader = smccm.Despreader(run.code)
    locked = []
    for part in np.array_split(run.samples, 20):
        despreader.process(part)
        locked.append(despreader.status().locked)
    assert (locked[1], any(locked[4:])) == (leaves_at > 1, False)
