# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole receiver on arrays; benchmarks/link.py measures it on many seeds."""

import numpy as np
import pytest
from gnuradio import smccm
from signals import CODE, RADIO, N, crowd, noise, radio, sent_for, sinr_db, without_wanted_user


def receive(samples, code=CODE, **settings):
    receiver = smccm.Receiver(code, **settings)
    return receiver.process(samples, final=True)[0], receiver.status()


def assert_decodes(run, decoded, least_db=10, lost_samples=0):
    sent = sent_for(run, decoded.first_samples + lost_samples)
    assert sinr_db(decoded.symbols, sent) > least_db


@pytest.mark.parametrize("seed", range(12))
def test_it_locks_at_once_and_holds_under_stronger_users(seed):
    run = radio(4000, seed=seed, code=f"gold31:{seed}")
    receiver = smccm.Receiver(run.code, **RADIO)
    early = receiver.process(run.samples[: int(500 * N * 2.5)])[0]
    assert len(early.symbols) > 400
    assert_decodes(run, receiver.process(run.samples[int(500 * N * 2.5) :], final=True)[0])
    status, user = receiver.status(), run.scenario.users[0]
    assert (status.locks, status.locked) == (1, True)
    assert status.symbols >= 3997
    assert status.carrier_cycles_per_symbol == pytest.approx(
        user.carrier_cycles_per_symbol, abs=1e-3
    )
    assert status.clock_ppm == pytest.approx(user.clock_ppm, abs=3)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "8psk"])
@pytest.mark.parametrize(
    ("rate", "rolloff"), [(1, None), (1.5, 0.35), (2, None), (3.3, None), (4, 0.2), (17.77, 0.5)]
)
def test_any_rate_with_drift_and_dc(rate, rolloff, modulation):
    settings = {"samples_per_chip": rate, "rolloff": rolloff, "modulation": modulation}
    run = radio(1500, users=3, seed=int(10 * rate), clock_ppm=20 if rate == 1 else 80, **settings)
    decoded, status = receive(run.samples + np.complex64(3 - 2j), **settings)
    assert (status.locks, len(decoded.symbols) > 1495) == (1, True)
    assert_decodes(run, decoded, least_db=9)


def test_a_start_at_any_fraction_of_a_chip():
    scenario = smccm.scenarios.radio(2, seed=1)
    for delay_chips in np.arange(0, N, 1.3):
        users = [scenario.users[0].replace(delay_chips=delay_chips), scenario.users[1]]
        run = smccm.simulate(scenario.replace(users=users), 400)
        decoded, _ = receive(run.samples, **RADIO)
        assert decoded.first_samples[0] == pytest.approx(2.5 * delay_chips, abs=2.5 * 2.6)
        assert_decodes(run, decoded, least_db=14)


@pytest.mark.parametrize("tagged", [False, True])
@pytest.mark.parametrize("lost", [9, 40, 1000])
def test_it_locks_again_after_lost_samples(tagged, lost):
    run, cut = radio(2500, seed=lost), 80_000
    receiver = smccm.Receiver(CODE, **RADIO)
    receiver.process(run.samples[:cut])
    after = receiver.process(run.samples[cut + lost :], follows_gap=tagged, final=True)[0]
    unlock, lock = (event for event in after.events if event.kind != "status")
    assert (unlock.kind, lock.kind) == ("unlock", "lock")
    assert cut - 80 < lock.sample < cut + (2 if tagged else 200) * N * 2.5
    since = after.first_samples >= lock.sample
    assert_decodes(
        run,
        after._replace(symbols=after.symbols[since], first_samples=after.first_samples[since]),
        9,
        lost,
    )


@pytest.mark.parametrize("code", ["barker11", "gold31:7", "gps:1"])
def test_no_lock_without_the_wanted_user(code):
    chips = smccm.codes.load(code)
    symbols = 300 if len(chips) > 100 else 2000
    count = int(2.5 * len(chips) * symbols)
    inputs = [noise(count)]
    for seed, cycles in enumerate((0.003, 0.05, -0.13)):
        tone = np.exp(2j * np.pi * cycles * np.arange(count))
        others = without_wanted_user(radio(symbols, code=code, interferer_db=20, seed=seed))
        inputs += [tone, tone + noise(count, seed, 0.01), others]
    for samples in inputs:
        decoded, status = receive(samples, chips, **RADIO)
        assert (status.locks, len(decoded.symbols)) == (0, 0)


def test_a_tone_jammer_is_nulled():
    run = radio(1500, tone_db=20, seed=3)
    assert_decodes(run, receive(run.samples, **RADIO)[0])


def test_several_codes_each_get_what_they_would_alone():
    run = radio(800, users=3, seed=6)
    codes = [user.code for user in run.scenario.users]
    together = smccm.Receiver(codes, **RADIO).process(run.samples, final=True)
    for code, decoded in zip(codes, together, strict=True):
        assert len(decoded.symbols) > 795
        np.testing.assert_array_equal(
            decoded.symbols, receive(run.samples, code, **RADIO)[0].symbols
        )


def test_known_timing_gives_one_symbol_a_period_from_the_first():
    run = crowd(1000)
    decoded, _ = receive(
        np.concatenate([np.zeros(77), run.samples, np.zeros(N - 1)]), start_sample=77
    )
    np.testing.assert_array_equal(decoded.first_samples, 77 + N * np.arange(1000))
    assert sinr_db(decoded.symbols[:128], run.symbols[:128, 0]) > 15

    late = np.concatenate([noise(1000 * N, power=0.02), run.samples, noise(1000 * N, power=0.02)])
    decoded, status = receive(late, start_sample=0)
    assert (len(decoded.symbols), status.locks, status.locked) == (3000, 1, False)
    assert sinr_db(decoded.symbols[1000:1999], run.symbols[:999, 0]) > 15


def test_samples_lost_before_the_first_lock_void_the_given_timing():
    run = crowd(1000)
    receiver = smccm.Receiver(CODE, start_sample=0)
    receiver.process(run.samples[:500])
    decoded = receiver.process(run.samples[513:], follows_gap=True, final=True)[0]
    assert receiver.status().locks == 1
    assert sinr_db(decoded.symbols[-500:], sent_for(run, decoded.first_samples[-500:] + 13)) > 14


def test_the_search_covers_the_offsets_asked_for():
    scenario = smccm.scenarios.radio(1)
    far = scenario.replace(users=[scenario.users[0].replace(carrier_cycles_per_symbol=2.3)])
    run = smccm.simulate(far, 600)
    assert receive(run.samples, **RADIO)[1].locks == 0
    assert_decodes(run, receive(run.samples, **RADIO, max_offset_cycles_per_symbol=2.5)[0])


def test_a_stricter_false_alarm_probability_needs_a_stronger_signal():
    def locks(false_alarm):
        runs = (crowd(256, 1, modulation="bpsk", ebn0_db=3, seed=seed) for seed in range(20))
        return sum(
            receive(run.samples, modulation="bpsk", false_alarm=false_alarm)[1].locks
            for run in runs
        )

    assert locks(1e-2) > locks(1e-30) + 3


def test_a_long_code_takes_its_own_path():
    run = radio(400, users=3, code="gold1023:5", clock_ppm=5, seed=1)
    decoded, status = receive(run.samples, run.code, **RADIO)
    assert status.long_code_path
    assert_decodes(run, decoded, least_db=13)
