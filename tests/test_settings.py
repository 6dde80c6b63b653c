# SPDX-License-Identifier: GPL-3.0-or-later
"""Each setting has its documented effect, and bad ones are refused with advice."""

import pickle

import numpy as np
import pytest
from gnuradio import smccm
from signals import CODE, N, channel_error, crowd, sinr_db

RUN = crowd(2001, 8, 3, seed=5)
SENT = RUN.symbols[1000:2000, 0]
PAPER = {"algorithm": "paper-sm-ccm-rls"}


def trace(samples=RUN.samples, channel=None, **settings):
    return smccm.Despreader(CODE, **settings).trace(samples, channel=channel)


def quality(**settings):
    return sinr_db(trace(**settings).symbols[1000:2000], SENT)


def late_bound(**settings):
    return trace(**settings).bound[1000:].mean()


def test_paths_sets_the_window_and_must_cover_the_channel():
    assert trace(paths=9).taps.shape[1] == N + 8
    assert quality(paths=1) < quality() - 1


def test_modulation():
    run = crowd(2001, modulation="8psk")
    assert (
        sinr_db(trace(run.samples, modulation="8psk").symbols[1000:], run.symbols[1000:2000, 0])
        > 17
    )
    assert (
        sinr_db(trace(run.samples, modulation="bpsk").symbols[1000:], run.symbols[1000:2000, 0])
        < 15
    )


def test_bounds_and_their_constants():
    assert trace(bound="none").updated.all()
    assert late_bound(bound="fixed", gamma=0.3) == pytest.approx(0.3)
    assert trace(bound="fixed", gamma=0.3).updated.sum() > 2 * trace(bound="fixed").updated.sum()
    pdb = late_bound(bound="pdb")
    assert late_bound(bound="pdb", alpha=2) == pytest.approx(pdb / 2, rel=0.1)
    assert late_bound(bound="pdb", noise_power=RUN.scenario.noise_power) == pytest.approx(
        pdb, rel=0.1
    )
    assert late_bound(bound="pdb", noise_power=4 * RUN.scenario.noise_power) > 1.8 * pdb
    assert late_bound(bound="pidb", tau=0) == pytest.approx(pdb, rel=0.02)
    assert late_bound(bound="pidb", tau=1) > late_bound(bound="pidb") > 1.2 * pdb
    assert (
        trace(bound="pidb", beta=0.9).bound[1000:].std()
        > 3 * trace(bound="pidb").bound[1000:].std()
    )


def test_large_steps_and_short_memories_add_noise():
    assert quality(algorithm="sm-ccm-sg", step_size=1.9) < quality(algorithm="sm-ccm-sg") - 0.3
    assert quality(algorithm="ccm-sg", step_size=0.5) < quality(algorithm="ccm-sg") - 0.3
    assert quality(forgetting=0.9) < quality() - 0.3
    assert quality(**PAPER, gamma=0.2) < quality(**PAPER, gamma=0.2, weight_limit=0.1) - 0.3


def test_refinement_keeps_bpsk_users_apart():
    run = crowd(4001, 12, 0, modulation="bpsk", doppler_cycles_per_symbol=2e-5)
    sinrs = [
        run.sinr(trace(run.samples, modulation="bpsk", refine=refine).taps[-1], 3999)[0]
        for refine in (True, False)
    ]
    assert sinrs[0] > 1.1 * sinrs[1]


def test_track_phase_removes_a_small_carrier_offset():
    turning = RUN.samples * np.exp(2j * np.pi * 0.01 / N * np.arange(len(RUN.samples)))
    despreader = smccm.Despreader(CODE)
    assert sinr_db(despreader.process(turning)[1000:], SENT) > 15
    assert despreader.status().carrier_cycles_per_symbol == pytest.approx(0.01, abs=5e-4)
    assert sinr_db(trace(turning, track_phase=False).symbols[1000:], SENT) < 0


def test_nu_and_amplitude_set_the_gain():
    def size(**settings):
        symbols = trace(algorithm="ccm-rls", channel=RUN.channels[0, 0], **settings).symbols
        return abs(np.mean(symbols[1000:] * SENT.conj()))

    assert size(amplitude=1, start_symbols=0) == pytest.approx(1, abs=0.02)
    assert size(amplitude=1, start_symbols=0, nu=0.8) == pytest.approx(0.8, abs=0.02)
    assert size(amplitude=1.25, start_symbols=0) == pytest.approx(0.8, abs=0.02)


def test_channel_methods_differ_and_all_find_the_channel():
    channels = [
        trace(algorithm="cmv-rls", channel_method=method).channel[-1]
        for method in ("power", "inverse", "subspace")
    ]
    assert len({channel.tobytes() for channel in channels}) == 3
    assert all(channel_error(channel, RUN.channels[0, 0]) < 0.03 for channel in channels)


def test_start_symbols_sets_when_the_lock_comes():
    for count in (80, 300):
        despreader = smccm.Despreader(CODE, start_symbols=count)
        despreader.process(RUN.samples[: count * N])
        assert not despreader.status().locked
        despreader.process(RUN.samples[count * N : (count + 1) * N])
        assert despreader.status().locked


def test_training_fixes_the_phase():
    for turn in (1, 1j):
        symbols = trace(algorithm="beacon", training=(turn * RUN.symbols[:200, 0]).tolist()).symbols
        assert np.mean(symbols[1000:] * SENT.conj()) == pytest.approx(turn, abs=0.15)


def test_a_given_channel_replaces_the_estimate():
    truth = RUN.channels[0, 0]
    for algorithm in ("sm-ccm-rls", "sm-ccm-sg", "paper-sm-ccm-sg", "rake"):
        assert channel_error(trace(algorithm=algorithm, channel=truth).channel[-1], truth) < 1e-6


@pytest.mark.parametrize(
    ("code", "settings", "advice"),
    [
        ([], {}, "between 2 and 16384"),
        ([1] * 20_000, {}, "between 2 and 16384"),
        ([0] * 31, {}, "all zeros"),
        ([0, 1] * 15, {}, "looks like bits"),
        ([1, np.nan] * 15, {}, "NaN"),
        (CODE, {"paths": 10**9}, "between 1 and 64"),
        (CODE, {"paths": -1}, "between 1 and 64"),
        (CODE, {"paths": 40}, "at most 31"),
        (CODE, {"gamma": np.nan}, "gamma is nan"),
        (CODE, {"update_rate": 15}, "between 0.001 and 1"),
        (CODE, {"modulation": "16qam"}, "choose from bpsk"),
        (CODE, {"start_symbols": 10}, "at least 72"),
        (CODE, {"start_symbols": 0}, "give amplitude"),
        (CODE, {"algorithm": "beacon"}, "training"),
        (CODE, {"nu": 2}, "nu must stay 1"),
        (CODE, {"gama": 1}, "no setting 'gama'"),
        (CODE, {"paths": "six"}, "paths cannot be 'six'"),
        ([1, -1] * 2000, PAPER, "use sm-ccm-rls"),
    ],
)
@pytest.mark.parametrize(
    "make", [smccm.Despreader, smccm.despreader, smccm.pidb_bound_tracker, smccm.cdma_receiver]
)
def test_bad_settings_are_refused_with_advice(make, code, settings, advice):
    with pytest.raises((ValueError, TypeError), match=advice):
        make(code, **settings)


def test_only_live_settings_change_while_running():
    despreader = smccm.Despreader(CODE)
    despreader.configure(update_rate=0.3)
    with pytest.raises(ValueError, match="make a new despreader"):
        despreader.configure(paths=3)
    assert despreader.trace(RUN.samples).updated[500:].mean() == pytest.approx(0.3, abs=0.03)


def test_scenarios_survive_pickling():
    scenario = smccm.scenarios.radio(seed=4)
    assert pickle.loads(pickle.dumps(scenario)) == scenario != smccm.scenarios.radio(seed=5)
