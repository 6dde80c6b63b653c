# SPDX-License-Identifier: GPL-3.0-or-later
"""Several antennas, on arrays of samples. Every result is judged against what was sent."""

import numpy as np
import pytest
from gnuradio import smccm
from gnuradio.smccm import scenarios
from gnuradio.smccm.study._channel import delivered, receive
from signals import CODE, RADIO, channel_error, crowd, noise, radio, sent_for, sinr_db

NOISE_JAMMER = {"jammer": "noise", "tone_db": 30}


def heard_db(run, samples, **settings):
    """Over the whole run, which one lock must cover."""
    antennas = samples.shape[1]
    receiver = smccm.Receiver(run.code, antennas=antennas, **RADIO, **settings)
    (decoded,) = receiver.process(samples, final=True)
    assert receiver.status().locks == 1 and len(decoded.symbols) > 0.98 * len(run.symbols)
    return sinr_db(decoded.symbols[:-2], sent_for(run, decoded.first_samples)[:-2])


def test_each_path_and_the_jammer_come_from_their_directions():
    user = smccm.User(code=CODE, channel=[1, 0, 0.5j], directions_deg=[30, -90])
    scenario = smccm.Scenario(users=[user], paths=3, antennas=4, ebn0_db=np.inf)
    channel = smccm.simulate(scenario, 1).channels[0, 0].reshape(3, 4)
    np.testing.assert_allclose(channel[0] / channel[0, 0], 1j ** np.arange(4), atol=1e-6)
    np.testing.assert_allclose(channel[2] / channel[2, 0], (-1) ** np.arange(4), atol=1e-6)
    jammed = scenario.replace(jammer="noise", tone_db=60, jammer_direction_deg=-30)
    samples = smccm.simulate(jammed, 50).samples
    turn = np.vdot(samples[:, 0], samples[:, 1]) / np.vdot(samples[:, 0], samples[:, 0])
    assert turn == pytest.approx(-1j, abs=0.01)


def test_each_antenna_has_noise_of_its_own():
    run = crowd(300, 1, antennas=3, ebn0_db=-40)
    covariance = run.samples.conj().T @ run.samples / len(run.samples)
    np.testing.assert_allclose(covariance / run.scenario.noise_power, np.eye(3), atol=0.04)


@pytest.mark.parametrize(("antennas", "users"), [(2, 20), (4, 40), (8, 30)])
def test_a_despreader_is_near_the_ideal_filter(antennas, users):
    run = crowd(2200, users, 10, antennas=antennas, seed=1)
    symbols = smccm.despread(run.samples, run.code, antennas=antennas)
    ideal_db = 10 * np.log10(run.sinr(run.ideal_taps(0), 0)[0])
    assert sinr_db(symbols[1200:-1], run.symbols[1200:-1, 0]) > ideal_db - 1.5


@pytest.mark.parametrize("dead", [0, 2])
def test_a_despreader_does_without_a_dead_antenna(dead):
    run = crowd(1200, antennas=3)
    samples = run.samples * (np.arange(3) != dead)
    symbols = smccm.despread(samples, run.code, antennas=3)
    assert sinr_db(symbols[600:-1], run.symbols[600:-1, 0]) > 18.5


def test_the_estimator_finds_the_channel_on_every_antenna():
    run = crowd(1500, 4, 3, antennas=2)
    channel = smccm.estimate_channel(run.samples, run.code, antennas=2)
    assert channel.shape == (1500, 12)
    assert channel_error(channel[-2], run.channels[-1, 0]) < 0.05


@pytest.mark.parametrize(
    ("samples", "antennas", "advice"),
    [
        (np.ones((400, 2)), 1, "set antennas to the number of columns"),
        (np.ones((2, 400)), 2, r"samples by antennas, of shape \(n, 2\)"),
        (np.ones(400), 2, "samples by antennas"),
        (np.ones((400, 9)), 9, "antennas is 9"),
    ],
)
def test_an_array_of_the_wrong_shape_is_explained(samples, antennas, advice):
    with pytest.raises(ValueError, match=advice):
        smccm.despread(samples, CODE, antennas=antennas)
    with pytest.raises(ValueError, match=advice):
        smccm.Receiver(CODE, antennas=antennas).process(samples)


@pytest.mark.parametrize(
    ("antennas", "others", "fields"), [(2, 14, {}), (4, 30, {}), (4, 12, NOISE_JAMMER)]
)
def test_packets_arrive_where_one_antenna_gets_none(antennas, others, fields):
    run = radio(2000, users=others + 1, antennas=antennas, packet_bytes=32, seed=3, **fields)
    assert all(delivered(run, receive(run, 1))) and len(run.packets) > 10
    if antennas == 4:
        (alone,) = smccm.Receiver(run.code, **RADIO).process(run.samples[:, 0], final=True)
        assert not any(delivered(run, [alone]))


def test_sixty_two_known_users_on_two_antennas():
    run = smccm.simulate(scenarios.traffic(62, load=None, spread_db=10, antennas=2, seed=1), 900)
    arrived = delivered(run, receive(run, cancel=True))
    assert len(arrived) > 200 and np.mean(arrived) > 0.98


def test_a_long_code_gains_from_antennas():
    run = radio(200, users=3, code="gps:7", antennas=4)
    assert heard_db(run, run.samples) > heard_db(run, run.samples[:, :1]) + 4


def test_the_beam_has_a_null_on_the_jammer():
    run = radio(1000, users=3, antennas=4, jammer_direction_deg=30, **NOISE_JAMMER)
    receiver = smccm.Receiver(run.code, antennas=4, **RADIO)
    receiver.process(run.samples)
    beam, gains = np.reshape(receiver.status().beam, (4, 4)), 1j ** np.arange(4)
    assert np.trace(beam) == pytest.approx(1) and abs(gains.conj() @ beam @ gains) < 1e-3
    assert abs(gains @ beam @ gains.conj()) > 0.01


def with_last(samples, last):
    return np.column_stack([samples[:, :-1], last])


def clipped(own):
    limit = 0.3 * own.std()
    return own.real.clip(-limit, limit) + 1j * own.imag.clip(-limit, limit)


FAULTS = {
    "gains": lambda x: x * [0.1, 3j, -10],
    "delays": lambda x: np.column_stack([x[:, 0], np.roll(x[:, 1], 2), np.roll(x[:, 2], 4)]),
    "dead": lambda x: with_last(x, np.zeros(len(x))),
    "loud noise": lambda x: with_last(x, noise(len(x), power=100)),
    "clipping": lambda x: with_last(x, clipped(x[:, -1])),
    "plugged in": lambda x: with_last(x, x[:, -1] * (np.arange(len(x)) > len(x) / 2)),
    "not a number": lambda x: with_last(x, np.full(len(x), np.nan)),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_antenna_does_no_harm(fault):
    run = radio(users=4, antennas=3, seed=2)
    assert heard_db(run, FAULTS[fault](run.samples)) > heard_db(run, run.samples[:, :2]) - 1


@pytest.mark.parametrize("cycles_per_symbol", [0.003, -0.2])
def test_antennas_on_different_carriers_are_named_and_still_add(cycles_per_symbol):
    run = radio(users=4, antennas=2, seed=2)
    turns = np.exp(2j * np.pi * cycles_per_symbol * np.arange(len(run.samples)) / 77.5)
    with pytest.warns(UserWarning, match="not coherent"):
        together_db = heard_db(run, with_last(run.samples, run.samples[:, 1] * turns))
    assert together_db > max(heard_db(run, run.samples[:, [n]]) for n in (0, 1)) + 1


def test_the_symbols_do_not_depend_on_the_pieces():
    run = radio(900, users=8, antennas=3, **NOISE_JAMMER)
    (whole,) = receive(run, 1)
    receiver = smccm.Receiver(run.code, antennas=3, **RADIO)
    cuts = np.sort(np.random.default_rng(0).integers(len(run.samples), size=40))
    parts = [receiver.process(piece)[0].symbols for piece in np.split(run.samples, cuts)]
    parts.append(receiver.process([], final=True)[0].symbols)
    assert len(whole.symbols) > 890
    np.testing.assert_array_equal(np.concatenate(parts), whole.symbols)
