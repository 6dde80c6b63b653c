# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio receiver and the despreaders through a radio's faults and jammers."""

import numpy as np
import pytest
from gnuradio import smccm
from signals import CODE, RADIO, N, crowd, noise, radio, sent_for, sinr_db

SYMBOL_SAMPLES = 2.5 * N
STEPS_SOON = {"step_interval_symbols": 900}
LONGEST_DELAY_SYMBOLS = 210  # docs/results/links.md


def faulty(fault, seed=0, symbols=2400, **fields):
    scenario = smccm.scenarios.radio(4, 10, code=f"gold31:{seed}", seed=seed, ebn0_db=16)
    return smccm.simulate(smccm.scenarios.with_fault(scenario, fault).replace(**fields), symbols)


def receive(samples, code=CODE, **settings):
    receiver = smccm.Receiver(code, **{**RADIO, **settings})
    return receiver.process(samples, final=True)[0], receiver.status()


def wrong_turns(symbols, sent):
    """Errors after differential decoding, of QPSK."""
    decided = np.sign(symbols.real) + 1j * np.sign(symbols.imag)
    turns = decided[1:] * decided[:-1].conj() * sent[1:].conj() * sent[:-1]
    return np.count_nonzero(np.abs(np.angle(turns)) > np.pi / 4)


def errors_in(run, decoded):
    missing = len(run.symbols) - len(decoded.symbols)
    sent = sent_for(run, decoded.first_samples)
    return wrong_turns(decoded.symbols[20:-20], sent[20:-20]) + max(0, missing - 3)


def mixed(samples, cycles_per_sample, first=0):
    return samples * np.exp(2j * np.pi * cycles_per_sample * (np.arange(len(samples)) - first))


# Broadband noise takes several antennas, and test_antennas.py has it.
@pytest.mark.parametrize("fault", [each for each in smccm.scenarios._FAULTS if each != "noise"])
def test_each_fault_costs_hardly_a_symbol(fault):
    errors = 0
    for seed in range(3):
        run = faulty(fault, seed, **STEPS_SOON)
        decoded, status = receive(run.samples, run.code)
        assert status.locks == 1
        errors += errors_in(run, decoded)
    assert errors <= 10  # of 7,200 symbols


# A run has two steps. Only the carrier's cost any symbols, and SG takes longer to get over them.
@pytest.mark.parametrize(
    ("fault", "algorithm", "most_wrong"),
    [
        ("carrier-steps", "sm-ccm-rls", 15),
        ("carrier-steps", "sm-ccm-sg", 70),
        ("ramp", "sm-ccm-rls", 0),
        ("ramp", "sm-ccm-sg", 0),
        ("phase-noise", "sm-ccm-rls", 2),
        ("phase-noise", "sm-ccm-sg", 2),
        ("gain-steps", "sm-ccm-rls", 2),
        ("gain-steps", "sm-ccm-sg", 2),
    ],
)
def test_despreaders_follow_the_carrier_and_the_gain(fault, algorithm, most_wrong):
    scenario = smccm.scenarios.with_fault(smccm.scenarios.static(4, 10, seed=2), fault)
    run = smccm.simulate(scenario.replace(**STEPS_SOON), 2400)
    symbols = smccm.Despreader(CODE, algorithm=algorithm).process(run.samples)
    assert wrong_turns(symbols[300:2390], run.symbols[300:2390, 0]) <= most_wrong


def test_a_long_code_holds_through_a_doppler_ramp():
    run = radio(900, users=1, code="gps:9", clock_ppm=2, carrier_ramp_cycles_per_symbol=1e-4)
    decoded, status = receive(run.samples, run.code)
    assert (status.locks, errors_in(run, decoded)) == (1, 0)


@pytest.mark.parametrize("step_cycles", [0.2, 0.25, 0.5])
def test_a_lock_on_an_alias_of_the_carrier_ends(step_cycles):
    run = radio(2200, users=4, carrier_cycles_per_symbol=0.1, seed=1)
    first = int(1000 * SYMBOL_SAMPLES)
    samples = np.r_[run.samples[:first], mixed(run.samples[first:], step_cycles / SYMBOL_SAMPLES)]
    decoded, _ = receive(samples, max_offset_cycles_per_symbol=0.7)
    (unlock,) = (event for event in decoded.events if event.kind == "unlock")
    assert -2 < unlock.sample / SYMBOL_SAMPLES - 1000 < 300
    assert wrong_turns(decoded.symbols[-800:], sent_for(run, decoded.first_samples)[-800:]) == 0


def test_a_long_code_unlocks_soon_after_lost_samples():
    run = radio(300, users=1, code="gps:5", modulation="bpsk", clock_ppm=1)
    period = int(2.5 * 1023)
    samples = np.delete(run.samples, np.s_[150 * period : 150 * period + 700])
    receiver = smccm.Receiver(run.code, modulation="bpsk", **RADIO)
    events = receiver.process(samples[: 170 * period])[0].events
    assert [event.kind for event in events] == ["lock", "unlock"]
    assert events[1].sample / period == pytest.approx(150, abs=1)
    assert receiver.process(samples[170 * period :])[0].events[0].kind == "lock"


@pytest.mark.parametrize(
    ("modulation", "ebn0_db"), [("bpsk", 8), ("qpsk", 6), ("qpsk", 25), ("8psk", 10)]
)
def test_the_reported_sinr_is_the_true_one(modulation, ebn0_db):
    run = radio(2000, users=3, modulation=modulation, ebn0_db=ebn0_db)
    decoded, status = receive(run.samples, modulation=modulation)
    true_db = sinr_db(decoded.symbols, sent_for(run, decoded.first_samples))
    assert status.mean_sinr_db == pytest.approx(true_db, abs=0.3)


def test_the_delay_is_bounded_and_the_pieces_change_nothing():
    run = faulty("callers", 7, **{"tone_db": 20, "jammer": "keyed"})
    receiver, pieces, delays = smccm.Receiver(CODE, **RADIO), [], []
    for first in range(0, len(run.samples), 311):
        pieces.append(receiver.process(run.samples[first : first + 311])[0].symbols)
        delays.append((first + 311) / SYMBOL_SAMPLES - receiver.status().symbols)
    pieces.append(receiver.process([], final=True)[0].symbols)
    assert 24 < max(delays[150:]) < LONGEST_DELAY_SYMBOLS
    np.testing.assert_array_equal(np.concatenate(pieces), receive(run.samples)[0].symbols)


@pytest.mark.parametrize(
    ("fault", "count"), [("fm", "jammed_samples"), ("pulsed", "blanked_samples")]
)
def test_jammers_are_reported_and_can_be_kept(fault, count):
    run = faulty(fault, 7, 1200)
    (removed, status), (kept, kept_status) = (
        receive(run.samples, remove_jammers=on) for on in (True, False)
    )
    assert getattr(status, count) > 0.04 * len(run.samples)
    assert getattr(kept_status, count) == 0
    assert errors_in(run, removed) == 0 < errors_in(run, kept)


@pytest.mark.parametrize(
    "fields", [{"users": 1}, {"users": 2, "interferer_db": 30}, {"users": 2, "code": "barker11"}]
)
def test_removal_leaves_users_alone(fields):
    run = radio(1000, **fields)
    burst = np.r_[noise(5000, power=1e-3), run.samples, noise(5000, power=1e-3)]
    removed, kept = (receive(burst, run.code, remove_jammers=on)[0] for on in (True, False))
    assert len(kept.symbols) > 900
    np.testing.assert_array_equal(removed.symbols, kept.symbols)


@pytest.mark.parametrize("size", [1e3, 1e12])
def test_one_huge_sample_does_not_prevent_the_lock(size):
    run = radio(600)
    samples = run.samples.copy()
    samples[3000] = size
    assert errors_in(run, receive(samples)[0]) == 0


@pytest.mark.parametrize("rolloff", [None, 0.35])
def test_tuning_beside_a_far_stronger_neighbour(rolloff):
    front_end = {"samples_per_chip": 8, "rolloff": rolloff}
    run = radio(600, users=1, ebn0_db=16, **front_end)
    neighbour = radio(601, users=1, code="gold31:3", ebn0_db=np.inf, samples_per_chip=8, seed=9)
    band = mixed(run.samples, -0.2) + 100 * mixed(neighbour.samples[: len(run.samples)], 0.1)
    decoded, _ = receive(band, offset_cycles_per_sample=-0.2, **front_end)
    assert sinr_db(decoded.symbols, sent_for(run, decoded.first_samples)) > 17


def test_the_offset_is_live():
    run = radio(1500)
    samples, half = mixed(run.samples, 0.2), len(run.samples) // 2
    receiver = smccm.Receiver(CODE, **RADIO)
    assert len(receiver.process(samples[:half])[0].symbols) == 0
    receiver.configure(offset_cycles_per_sample=0.2)
    decoded = receiver.process(samples[half:], final=True)[0]
    assert len(decoded.symbols) > 700
    assert sinr_db(decoded.symbols[50:], sent_for(run, decoded.first_samples)[50:]) > 10
    with pytest.raises(ValueError, match="offset"):
        receiver.configure(offset_cycles_per_sample=0.7)


@pytest.mark.parametrize(
    "fields", [{"phase_noise_deg": -1}, {"step_interval_symbols": 0}, {"jammer": "loud"}]
)
def test_bad_faults_are_refused(fields):
    with pytest.raises(ValueError, match=next(iter(fields)).split("_")[0]):
        crowd(10, **fields)


def test_the_source_makes_the_steps_that_it_is_asked_for():
    steps = {"gain_step_db": 6, "phase_jump_deg": 40, "carrier_step_cycles_per_symbol": 0.05}
    plain, stepped = (crowd(30, step_interval_symbols=10, **each).samples for each in ({}, steps))
    ratio = (stepped / plain)[: 30 * N].reshape(3, -1)
    np.testing.assert_allclose(ratio[0], 1, atol=1e-5)
    np.testing.assert_allclose(np.abs(ratio[1:]).mean(axis=1), [10**0.3, 1], rtol=1e-3)
    assert np.angle(ratio[1, 0], deg=True) == pytest.approx(40, abs=1)
    cycles = np.angle(ratio[1:, 1:] / ratio[1:, :-1]).mean(axis=1) * N / (2 * np.pi)
    np.testing.assert_allclose(cycles, [0.05, 0], atol=1e-4)
