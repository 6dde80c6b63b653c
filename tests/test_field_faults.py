# SPDX-License-Identifier: GPL-3.0-or-later
"""Rough input, through every block that takes samples."""

import numpy as np
import pytest
from gnuradio import smccm
from signals import (
    CODE,
    N,
    channel_error,
    crowd,
    data_of,
    noise,
    run_block,
    sinr_db,
    tag,
    tags_of,
    without_wanted_user,
)

BLOCKS = {
    "rls": (smccm.sm_ccm_rls_despreader, 5),
    "sg": (smccm.sm_ccm_sg_despreader, 5),
    "paper": (lambda code: smccm.despreader(code, algorithm="paper-sm-ccm-rls", bound="pdb"), 5),
    "estimator": (smccm.blind_channel_estimator, 2),
    "tracker": (smccm.pidb_bound_tracker, 5),
    "receiver": (smccm.cdma_receiver, 1),
}
RUN = crowd(1500, seed=3)
every_block = pytest.mark.parametrize("name", BLOCKS)


def through(name, samples, code=CODE, **options):
    make, outputs = BLOCKS[name]
    block = make(code)
    return block, run_block(block, samples, outputs, **options)


def assert_works_at_the_end(name, sinks, run=RUN, scale=1.0):
    """All that came out is finite, and the last 400 symbols are right."""
    outputs = [data_of(sink) for sink in sinks]
    assert all(np.isfinite(output).all() for output in outputs)
    if name == "estimator":
        assert channel_error(outputs[0].reshape(-1, 6)[-2], run.channels[-1, 0]) < 0.05
    elif name == "tracker":
        assert outputs[2][-400:-1].mean() == pytest.approx(scale, rel=0.15)
    else:
        # A receiver may keep back a last symbol whose echoes are cut off.
        sent = run.symbols[:, 0]
        assert max(sinr_db(outputs[0][-401:-1], sent[-401 - k : -1 - k]) for k in (0, 1)) > 11


@every_block
def test_long_silence_before_the_signal(name):
    samples = np.concatenate([np.zeros(100_000 * N, np.complex64), RUN.samples])
    make, _ = BLOCKS[name]
    assert_works_at_the_end(name, run_block(make(CODE), samples, 3 if name == "tracker" else 1))


@every_block
@pytest.mark.parametrize("level", [0, 0.3 - 0.2j, 1e4])
def test_silence_or_a_constant_in_the_middle(name, level):
    samples = np.concatenate([RUN.samples, np.full(3000 * N, level, np.complex64), RUN.samples])
    assert_works_at_the_end(name, through(name, samples)[1])


@every_block
def test_long_noise_and_then_a_burst(name):
    samples = np.concatenate([noise(10_000 * N, power=RUN.scenario.noise_power), RUN.samples])
    block, sinks = through(name, samples)
    assert_works_at_the_end(name, sinks)
    if name == "receiver":
        assert block.status().locks == 1
        assert abs(len(sinks[0].data()) - 1500) <= 2


@every_block
def test_the_scale_changes_no_decision(name):
    plain = data_of(through(name, RUN.samples)[1][0])
    for scale in (1e-6, 32768):
        sinks = through(name, RUN.samples * np.float32(scale))[1]
        assert_works_at_the_end(name, sinks, scale=scale)
        np.testing.assert_allclose(data_of(sinks[0]), plain, atol=0.02)


@every_block
@pytest.mark.parametrize("step_db", [30, -30, 210])
def test_recovery_after_a_gain_step(name, step_db):
    before = RUN.samples * np.float32(10 ** (-step_db / 20))
    assert_works_at_the_end(name, through(name, np.concatenate([before, RUN.samples]))[1])


@every_block
def test_nan_and_infinity_are_skipped_and_logged_once(name, capfd):
    samples = RUN.samples.copy()
    samples[[50 * N + 10, 500 * N + 10, 900 * N + 10]] = [np.nan, np.inf, complex(0, -np.inf)]
    block, sinks = through(name, samples)
    assert_works_at_the_end(name, sinks)
    assert "".join(capfd.readouterr()).count("NaN") == 1
    if name == "receiver":
        assert (block.status().invalid_samples, block.status().locks) == (3, 1)
    elif name in ("rls", "sg", "paper"):
        assert (block.status().invalid_symbols, block.status().starts) == (3, 1)


@every_block
@pytest.mark.parametrize("size", [1e3, 1e12, 3e38])
def test_one_wild_sample(name, size):
    samples = RUN.samples.copy()
    samples[300 * N + 10] = size
    assert_works_at_the_end(name, through(name, samples)[1])


@pytest.mark.parametrize("name", ["rls", "sg", "estimator", "tracker", "receiver"])
def test_complex_echoes_do_as_well_as_real_ones(name):
    for channel in ([0.8, 0, -0.5, 0.33], [0.8j, 0, 0.3 - 0.4j, 0.33 * np.exp(1j)]):
        wanted, *others = RUN.scenario.users
        run = smccm.simulate(
            RUN.scenario.replace(users=[wanted.replace(channel=channel), *others]), 1500
        )
        assert_works_at_the_end(name, through(name, run.samples)[1], run)


@pytest.mark.parametrize("name", ["rls", "sg", "paper", "receiver"])
def test_no_lock_on_a_stronger_user_when_the_wanted_one_is_absent(name):
    for seed in range(5):
        run = crowd(2000, 2 + 2 * seed, 20, seed=seed)
        block, sinks = through(name, without_wanted_user(run))
        assert not block.status().locked
        assert name != "receiver" or (block.status().locks, len(sinks[0].data())) == (0, 0)


@pytest.mark.parametrize("name", ["rls", "sg", "paper", "receiver"])
def test_the_lock_goes_when_the_wanted_user_does(name):
    for seed in range(12):
        scenario = smccm.scenarios.static(2 + seed % 5, 5 * (seed % 4), seed=seed)
        wanted = scenario.users[0].replace(leaves_at=500)
        run = smccm.simulate(scenario.replace(users=[wanted, *scenario.users[1:]]), 850)
        assert not through(name, run.samples)[0].status().locked


@every_block
def test_a_tag_on_every_chip_lands_on_its_symbol(name):
    run = crowd(400, 3, paths=1, path_powers_db=[0])
    tags = [tag(chip, "chip", chip) for chip in range(100 * N)] + [tag(5, "phase_est", 1.0)]
    moved = tags_of(through(name, run.samples, tags=tags)[1][0])
    assert [(at, chip) for at, key, chip in moved if key == "chip"] == [
        (chip // N, chip) for chip in range(100 * N)
    ]
    assert "phase_est" not in [key for _, key, _ in moved]


@every_block
def test_the_scheduler_changes_neither_samples_nor_tags(name):
    tags = [tag(chip, "mark", chip) for chip in range(0, 600 * N, 777)]
    results = []
    for most_items in (1, 16, 10**7):
        sinks = through(name, RUN.samples[: 600 * N], tags=tags, most_items=most_items)[1]
        marks = sorted((at, key) for at, key, _ in tags_of(sinks[0]))
        results.append(([sink.data() for sink in sinks], marks))
    assert len(results[0][0][0]) >= 599
    assert results[0] == results[1] == results[2]


@pytest.mark.parametrize("name", ["rls", "sg", "estimator", "tracker", "receiver"])
def test_a_symbol_longer_than_the_default_buffer(name):
    run = crowd(150, 1, code="mseq16383")
    make, _ = BLOCKS[name]
    (sink,) = run_block(make(run.code), run.samples)
    if name == "estimator":
        assert channel_error(data_of(sink, 6)[-1], run.channels[-1, 0]) < 0.05
    else:
        assert sinr_db(data_of(sink)[70:149], run.symbols[70:149, 0]) > 15
