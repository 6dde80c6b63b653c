# SPDX-License-Identifier: GPL-3.0-or-later
"""What must hold for any cutting of the stream, any scale and any valid settings."""

import numpy as np
from gnuradio import smccm
from gnuradio.smccm import smccm_python as core
from hypothesis import example, given, settings
from hypothesis import strategies as st
from signals import CODE, RADIO, N, crowd, noise, radio

seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)
RUN = smccm.simulate(smccm.scenarios.dynamic(seed=1), 1300)
ON_AIR = radio(900, seed=2)
DIVERGING = {"algorithm": "paper-sm-ccm-rls", "paths": 2, "modulation": "bpsk", "bound": "pdb"}
DIVERGING |= {"alpha": 0, "beta": 1, "track_phase": False}


def optional(low, high):
    return st.none() | st.floats(low, high)


@st.composite
def valid_settings(draw):
    algorithm = draw(st.sampled_from(core.algorithms))
    chosen = {
        "algorithm": algorithm,
        "paths": draw(st.integers(1, 12)),
        "modulation": draw(st.sampled_from(core.modulations)),
        "bound": draw(st.sampled_from(core.bounds)),
        "update_rate": draw(optional(0.001, 1)),
        "gamma": draw(optional(1e-6, 1e3)),
        "alpha": draw(st.floats(0, 1e3)),
        "beta": draw(st.floats(1e-6, 1)),
        "tau": draw(st.floats(0, 1e3)),
        "step_size": draw(optional(1e-6, 1.9)),
        "forgetting": draw(optional(0.9, 1)),
        "refine": draw(st.booleans()),
        "track_phase": draw(st.booleans()),
        "weight_limit": draw(optional(1e-6, 1e6)),
        "channel_method": draw(st.sampled_from(["power", "inverse", "subspace"])),
    }
    if algorithm not in ("sm-ccm-rls", "sm-ccm-sg", "beacon", "mmse"):
        chosen["nu"] = draw(st.floats(0.1, 10))
    if algorithm in ("beacon", "mmse"):
        chosen["training"] = RUN.symbols[:200, 0].tolist()
    elif draw(st.booleans()):
        chosen |= {"amplitude": 1.0, "start_symbols": 0}
    return chosen


def pieces_of(samples, cuts):
    return np.split(samples, sorted(int(cut * len(samples)) for cut in cuts))


@seeded
@example(DIVERGING, 0, "clean")
@given(
    valid_settings(), st.floats(-9, 9), st.sampled_from(["signal", "noise", "constant", "clean"])
)
def test_output_is_finite_and_the_constraint_holds(chosen, exponent, kind):
    samples = {
        "signal": lambda: RUN.samples,
        "noise": lambda: noise(600 * N),
        "constant": lambda: np.ones(600 * N, np.complex64),
        "clean": lambda: crowd(600, 1, ebn0_db=np.inf).samples,
    }[kind]()
    trace = smccm.Despreader(CODE, **chosen).trace(samples * np.float32(10**exponent))
    assert all(np.isfinite(column).all() for column in trace)
    if "training" not in chosen:
        unit = np.array(CODE) / np.sqrt(N)
        for taps, channel in zip(trace.taps[::50], trace.channel[::50], strict=True):
            signature = np.convolve(unit, channel.astype(complex))
            rounding = 1e-5 * np.linalg.norm(taps.astype(complex)) * np.linalg.norm(signature)
            assert abs(np.vdot(taps, signature) - chosen.get("nu", 1)) < 1e-3 + rounding


@seeded
@given(valid_settings(), st.lists(st.floats(0, 1), max_size=30))
def test_cutting_and_tracing_change_no_symbol(chosen, cuts):
    whole = smccm.Despreader(CODE, **chosen).trace(RUN.samples, final=True).symbols
    despreader = smccm.Despreader(CODE, **chosen)
    parts = [despreader.process(piece) for piece in pieces_of(RUN.samples, cuts)]
    parts.append(despreader.process([], final=True))
    assert len(whole) == 1300
    np.testing.assert_array_equal(np.concatenate(parts), whole)


@settings(seeded, max_examples=20)
@given(st.lists(st.floats(0, 1), max_size=30), st.none() | st.floats(0, 500))
def test_cutting_changes_nothing_in_the_receiver(cuts, start_sample):
    def receive(pieces):
        receiver = smccm.Receiver(CODE, **RADIO, start_sample=start_sample)
        parts = [receiver.process(piece)[0] for piece in pieces] + receiver.process([], final=True)
        events = [event for part in parts for event in part.events]
        return np.concatenate([part.symbols for part in parts]).tolist(), events

    whole = receive([ON_AIR.samples])
    assert len(whole[0]) > 880
    assert receive(pieces_of(ON_AIR.samples, cuts)) == whole


@settings(seeded, max_examples=60)
@given(
    st.sampled_from(["+-", "+-++-", "barker11", "gold31:7", "gold511:3"]),
    st.floats(1, 9),
    optional(0.01, 1),
    optional(0, 3000),
    st.lists(st.integers(0, 30_000), max_size=4),
    st.floats(-9, 9),
)
def test_the_receiver_takes_any_front_end_and_length(code, rate, rolloff, start, lengths, exponent):
    front_end = {"samples_per_chip": rate, "rolloff": rolloff}
    run = smccm.simulate(
        smccm.scenarios.static(1, code=code, paths=1, path_powers_db=[0], **front_end), 400
    )
    samples = np.resize(run.samples, sum(lengths)) * np.float32(10**exponent)
    receiver = smccm.Receiver(run.code, start_sample=start, **front_end)
    pieces = np.split(samples, np.cumsum(lengths, dtype=int))
    parts = [receiver.process(piece, follows_gap=True)[0] for piece in pieces]
    parts += receiver.process([], final=True)
    assert all(np.isfinite(part.symbols).all() for part in parts)
    assert np.all(np.diff(np.concatenate([part.first_samples for part in parts])) > 0)
