# SPDX-License-Identifier: GPL-3.0-or-later
"""No lock on the wrong code, and one on the right code. The benchmarks run many more of each."""

import false_locks
import missed_locks
import numpy as np
import pytest
import walsh_sets
from gnuradio import smccm
from signals import RADIO, noise, radio


# Strangers of the same length, of other lengths and rates, and unspread BPSK
@pytest.mark.parametrize("seed", [27, 87, 113, 791, 1429, 2394, 2855, 4514, 4552, 4554, 5824])
def test_a_stranger_that_half_fits_gives_no_lock(seed):
    assert false_locks.trial(seed)[2] == 0


def test_noise_gives_no_lock_on_any_of_many_cancelled_codes():
    receiver = smccm.Receiver(smccm.codes.load_all("gold31:0-15"), **RADIO, cancel=True)
    decoded = receiver.process(noise(3_000_000), final=True)
    assert not any(len(each.symbols) for each in decoded)


@pytest.mark.parametrize("name", ["barker11", "barker13", "mseq15", "kasami63:2", "walsh32:9"])
def test_a_clean_gold_user_is_not_taken_for_another_length(name):
    samples = radio(1400, users=1).samples
    assert not len(
        smccm.Receiver(smccm.codes.load(name), **RADIO).process(samples, final=True)[0].symbols
    )


@pytest.mark.parametrize("chips", [31, 255])
@pytest.mark.parametrize("periods_per_bit", [1, 20])
def test_faint_bpsk_is_found_and_held(chips, periods_per_bit):
    assert (
        sum(missed_locks.holds_faint(periods_per_bit, 0.5, chips, seed) for seed in range(6)) >= 5
    )


def test_a_faint_satellite_is_found_in_a_wide_search():
    random = np.random.default_rng(3)
    bits = np.repeat(missed_locks.random_symbols(random, "bpsk", 30), 20)
    sender = missed_locks.Sender(smccm.codes.gps_ca(5), bits, 2, 0.35, delay_samples=700.5)
    sender.cycles_per_sample = 3.25 / sender.period_samples
    receiver = sender.receiver("bpsk", max_offset_cycles_per_symbol=5)
    heard = missed_locks.heard(random, [sender], 0.5)
    share, level_db = sender.score(receiver.process(heard, final=True)[0])
    assert share > 0.85 and level_db > -0.5


@pytest.mark.parametrize(("chips", "likeness"), [(31, 0.75), (127, 0.95), (255, 1)])
def test_others_with_like_data_do_not_prevent_a_lock(chips, likeness):
    assert sum(missed_locks.beside_like_data(likeness, 3, chips, seed) for seed in range(6)) >= 5


@pytest.mark.parametrize("chips", [31, 127])
def test_a_loud_burst_just_before_does_not_prevent_a_lock(chips):
    assert all(missed_locks.after_loud_burst(60, chips, seed) for seed in range(10))


@pytest.mark.parametrize(
    "name", [name for name, case in walsh_sets.CASES.items() if case.users < 64]
)
def test_each_walsh_user_comes_out_under_its_own_code(name):
    case = walsh_sets.CASES[name]
    assert [walsh_sets.trial(case, seed) for seed in (0, 1)] == [(case.users, 0)] * 2


@pytest.mark.parametrize("seed", [13, 42, 64, 86, 107, 117])
def test_no_idle_walsh_code_locks_on_what_cancellation_left_of_a_user(seed):
    assert walsh_sets.trial(walsh_sets.CASES["Four users, all 16 codes given"], seed) == (4, 0)
