# SPDX-License-Identifier: GPL-3.0-or-later
"""The C++ and the Python reference give the same outputs, symbol by symbol.

The C++ filters in single precision. A symbol within its rounding of a bound would part the two
runs for good, and these seeds have none.
"""

import ast
import dataclasses
import functools
from pathlib import Path

import numpy as np
import pytest
from gnuradio import smccm
from gnuradio.smccm import reference, scenarios, smccm_python
from gnuradio.smccm.reference import _estimators, _settings
from gnuradio.smccm.reference._model import windows_of
from gnuradio.smccm.reference._source import Source

TOLERANCE = 1e-4  # of a symbol's root mean square size
TRAINED = ("beacon", "mmse")
FAMILIES = ["sm-ccm-rls", "sm-ccm-sg", "paper-sm-ccm-rls", "paper-sm-ccm-sg", "rake", "beacon"]


def assert_close(actual, expected, what="", tolerance=TOLERANCE):
    size = np.sqrt(np.mean(np.abs(expected) ** 2))
    np.testing.assert_allclose(
        actual, expected, rtol=tolerance, atol=tolerance * size, equal_nan=False, err_msg=what
    )


def assert_same_trace(actual, expected):
    np.testing.assert_array_equal(actual.updated, expected.updated)
    for name in ("symbols", "bound", "taps", "channel"):
        assert_close(getattr(actual, name), getattr(expected, name), name)


def with_training(run, settings):
    trained = settings.get("algorithm") in TRAINED
    return {"training": run.symbols[:150, 0], **settings} if trained else settings


def compare(run, samples=None, channel=None, **settings):
    """Returns the reference's trace and status, for a test to check what it has exercised."""
    samples = run.samples if samples is None else samples
    settings = with_training(run, {"modulation": run.scenario.modulation, **settings})
    python = reference.Despreader(run.code, **settings)
    expected = python.trace(samples, channel=channel, final=True)
    traced = smccm.Despreader(run.code, **settings)
    assert_same_trace(traced.trace(samples, channel=channel, final=True), expected)

    untraced = smccm.Despreader(run.code, **settings)  # it filters several windows at once
    assert_close(untraced.process(samples, channel=channel, final=True), expected.symbols)
    status = pytest.approx(dataclasses.asdict(python.status()), rel=1e-3, abs=1e-6)
    assert traced.status().as_dict() == status
    assert untraced.status().as_dict() == status
    return expected, python.status()


def entering(symbols, power_db=10, at=250, users=6, **fields):
    scenario = scenarios.static(users, **fields)
    newcomer = scenario.users[-1].replace(power_db=power_db, enters_at=at)
    return smccm.simulate(scenario.replace(users=[*scenario.users[:-1], newcomer]), symbols)


@pytest.fixture(scope="module")
def entry():
    return entering(400, seed=1)


@pytest.fixture(params=smccm_python.simd_targets())
def simd_target(request):
    before = smccm_python.simd_target()
    smccm_python.force_simd_target(request.param)
    assert smccm_python.simd_target() == request.param
    yield
    smccm_python.force_simd_target(before)


@pytest.mark.parametrize("chips", [2, 7, 10, 11, 31, 255])
def test_settings_have_the_same_names_and_defaults(chips):
    def as_dict(settings):
        return {**dataclasses.asdict(settings), "training": list(settings.training)}

    code = [1.0] * chips
    assert as_dict(_settings.settings_for(code)) == smccm_python.default_settings(code).as_dict()
    estimator = _estimators.estimator_settings_for(code)
    assert as_dict(estimator) == smccm_python.channel_estimator_settings(code).as_dict()
    assert list(_settings.ALGORITHMS) == smccm_python.algorithms


def test_the_reference_imports_no_cpp():
    imported = set()
    for file in Path(reference.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom):
                prefix = "." * node.level + (node.module or "")
                imported |= {f"{prefix}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
    assert "numpy" in imported
    assert not [name for name in imported if name.startswith("..") or "smccm" in name]


@pytest.mark.parametrize(
    "settings",
    [
        {"algorithm": "lms"},
        {"bound": "tight"},
        {"paths": 32},
        {"forgetting": 0.5},
        {"nu": 2},
        {"start_symbols": 10},
        {"start_symbols": 0},
        {"algorithm": "mmse"},
        {"algorithm": "mmse", "training": [2]},
        {"training": [1]},
    ],
    ids=str,
)
def test_bad_settings_get_the_same_message(entry, settings):
    with pytest.raises(ValueError) as cpp:
        smccm.Despreader(entry.code, **settings)
    with pytest.raises(ValueError) as python:
        reference.Despreader(entry.code, **settings)
    assert str(python.value) == str(cpp.value)


@pytest.mark.parametrize("bound", smccm_python.bounds)
@pytest.mark.parametrize("algorithm", smccm_python.algorithms)
def test_every_algorithm_and_bound_through_an_entry(entry, algorithm, bound):
    trace, _ = compare(entry, algorithm=algorithm, bound=bound)
    assert trace.updated[250:].any()


@pytest.mark.parametrize(
    "settings",
    [
        {"refine": False},
        {"forgetting": 0.99},
        {"update_rate": 0.3},
        {"track_phase": False},
        {"paths": 1},
        {"paths": 9, "start_symbols": 101},
        {"start_symbols": 0, "amplitude": 1},
        {"algorithm": "sm-ccm-sg", "step_size": 0.4, "refine": False},
        {"algorithm": "sm-ccm-sg", "start_symbols": 0, "amplitude": 1},
        {"algorithm": "paper-sm-ccm-rls", "start_symbols": 0, "amplitude": 1, "weight_limit": 0.3},
        {"algorithm": "paper-sm-ccm-rls", "nu": 1.1, "gamma": 0.4},
        {"algorithm": "paper-sm-ccm-sg", "bound": "pidb", "alpha": 4, "beta": 0.2, "tau": 0.1},
        {"algorithm": "paper-sm-ccm-sg", "bound": "pdb", "noise_power": 0.02},
        {"algorithm": "ccm-rls", "channel_method": "inverse"},
        {"algorithm": "ccm-rls", "paths": 1},
        {"algorithm": "cmv-rls", "channel_method": "subspace"},
        {"algorithm": "sm-cmv-rls", "nu": 0.8, "bound": "pdb", "amplitude": 1},
        {"algorithm": "beacon", "amplitude": 1},
    ],
    ids=str,
)
def test_other_settings(entry, settings):
    compare(entry, **settings)


@pytest.mark.parametrize("algorithm", FAMILIES)
def test_a_given_channel(entry, algorithm):
    compare(entry, channel=entry.channels[:, 0] * 1j, algorithm=algorithm)


@pytest.mark.parametrize("modulation", ["bpsk", "8psk"])
@pytest.mark.parametrize("algorithm", FAMILIES)
def test_other_modulations(algorithm, modulation):
    compare(entering(400, modulation=modulation, seed=2), algorithm=algorithm)


@pytest.mark.parametrize("algorithm", ["sm-ccm-rls", "sm-ccm-sg"])
def test_the_dynamic_scenario(algorithm):
    _, status = compare(smccm.simulate(scenarios.dynamic(seed=3), 3000), algorithm=algorithm)
    assert status.locked


@pytest.mark.parametrize("algorithm", FAMILIES)
def test_fading(algorithm):
    scenario = scenarios.fading(doppler_cycles_per_symbol=4e-4, seed=14)
    trace, _ = compare(smccm.simulate(scenario, 900), algorithm=algorithm)
    if algorithm == "sm-ccm-rls":
        assert trace.updated[500:].mean() > 0.15, "it should have seen the fading"


@pytest.mark.parametrize("algorithm", FAMILIES[:4])
def test_a_restart_on_a_new_channel(algorithm):
    first, second = (smccm.simulate(scenarios.static(6, seed=seed), 400) for seed in (5, 6))
    samples = np.concatenate([first.samples, 10 * second.samples])
    # Without a limit, the paper's RLS magnifies rounding ten-thousandfold while it is lost.
    _, status = compare(first, samples, algorithm=algorithm, weight_limit=0.1)
    assert status.starts >= 2
    assert status.locked


def test_a_carrier_offset_at_a_low_level():
    scenario = scenarios.static(5, seed=7)
    wanted = scenario.users[0].replace(carrier_cycles_per_symbol=0.02)
    run = smccm.simulate(scenario.replace(users=[wanted, *scenario.users[1:]]), 500)
    _, status = compare(run, 1e-5 * run.samples, start_symbols=131)
    assert status.carrier_cycles_per_symbol == pytest.approx(0.02, abs=1e-3)


def test_silence_and_spoilt_samples(entry):
    samples = entry.samples.copy()
    samples[: 31 * 20] = samples[31 * 200 : 31 * 203] = 0
    samples[31 * 60 + 10] = samples[31 * 180 + 10] = np.nan
    _, status = compare(entry, samples)
    assert status.invalid_symbols == 2


@pytest.mark.parametrize("algorithm", FAMILIES)
def test_antennas_with_unequal_gains(algorithm):
    run = entering(500, at=400, antennas=2, seed=4)
    compare(run, run.samples * np.complex64([1, 3j]), algorithm=algorithm, antennas=2)


def test_antennas_at_reduced_rank():
    run = smccm.simulate(scenarios.static(4, 10, code="gold127:3", antennas=3), 200)
    assert compare(run, antennas=3)[1].locked


def test_no_wanted_user():
    scenario = scenarios.static(5, seed=8)
    absent = scenario.users[0].replace(enters_at=10**6)
    _, status = compare(smccm.simulate(scenario.replace(users=[absent, *scenario.users[1:]]), 400))
    assert not status.locked


@pytest.mark.parametrize("bound", ["auto", "pdb"])
def test_the_long_code_path(bound):
    trace, status = compare(entering(400, code="mseq255", seed=9), bound=bound)
    assert status.locked
    assert trace.updated[64:].any()


@pytest.mark.parametrize(("users", "starts"), [(5, 1), (26, 2)])
def test_a_long_code_under_strong_users(users, starts):
    run = smccm.simulate(scenarios.static(users, 20, code="gold511:7", seed=2), 600)
    trace, status = compare(run)
    assert (status.locked, status.starts) == (True, starts)
    assert trace.updated[192:].sum() > 28  # enough for the rule to have solved


@pytest.mark.parametrize(("users", "is_early"), [(5, True), (30, False)])
def test_the_early_start(users, is_early):
    run = smccm.simulate(scenarios.static(users, 15, code="gold127:7", seed=1), 600)
    trace, status = compare(run)
    assert (status.locked, status.starts) == (True, 1)
    errors = np.abs(np.abs(trace.symbols[64:400]) - 1)
    assert (errors.mean() < 0.1, trace.updated[64:400].all()) == (is_early, not is_early)


def test_a_long_codes_start_on_many_windows():
    run = smccm.simulate(scenarios.static(5, 20, code="mseq255", seed=3), 400)
    assert compare(run, start_symbols=300)[1].locked


def test_the_reference_takes_a_stream_in_any_pieces(entry):
    despreader = reference.Despreader(entry.code)
    parts = [despreader.process(part) for part in np.split(entry.samples, [0, 3, 35, 36, 5000])]
    parts.append(despreader.process([], final=True))
    whole = reference.Despreader(entry.code).process(entry.samples, final=True)
    assert len(whole) == 400
    np.testing.assert_array_equal(np.concatenate(parts), whole)


@pytest.mark.parametrize("wired", [False, True])
def test_the_bound_tracker(entry, wired):
    trace = smccm.Despreader(entry.code, algorithm="sm-ccm-sg").trace(entry.samples)
    given = {"taps": trace.taps, "channel": trace.channel * 1j} if wired else {}
    tracker = _estimators.BoundTracker(entry.code, _settings.Settings())
    inputs = zip(windows_of(entry.samples, 31, 6), *given.values(), strict=True)
    expected = zip(*(tracker.step(*each) for each in inputs), strict=True)
    actual = smccm.track_bounds(entry.samples[: 399 * 31 + 5], entry.code, **given)
    for name, values in zip(actual._fields, expected, strict=True):
        assert_close(getattr(actual, name), values, name)


@pytest.mark.parametrize("method", ["power", "inverse", "subspace"])
def test_the_channel_estimator(entry, method):
    settings = _settings.Settings(**_estimators.SM_BCE, channel_method=method)
    estimator = _estimators.ChannelEstimator(entry.code, settings)
    expected = [estimator.step(r)[0] for r in windows_of(entry.samples, 31, 6)]
    actual = smccm.estimate_channel(entry.samples, entry.code, channel_method=method)
    assert_close(actual[:-1], expected)


@functools.cache
def reference_run(code, paths, algorithm):
    users = 2 if code.startswith("barker") else 5
    run = entering(320, 6, 200, users, code=code, paths=paths, path_powers_db=[0, -3], seed=10)
    settings = with_training(run, {"paths": paths, "algorithm": algorithm, "bound": "budget"})
    return run, settings, reference.Despreader(run.code, **settings).trace(run.samples)


# Windows of 6 chips (less than the widest vector), 16 and 32 (multiples of all), 37 and 67 (none).
@pytest.mark.parametrize(
    ("code", "paths"),
    [("barker5", 2), ("barker13", 4), ("gold31:7", 2), ("gold31:7", 7), ("gold63:3", 5)],
)
@pytest.mark.parametrize("algorithm", ["sm-ccm-rls", "sm-ccm-sg", "paper-sm-ccm-rls"])
def test_each_simd_target_despreads_alike(simd_target, algorithm, code, paths):
    run, settings, expected = reference_run(code, paths, algorithm)
    assert_same_trace(smccm.Despreader(run.code, **settings).trace(run.samples), expected)
    assert_close(smccm.Despreader(run.code, **settings).process(run.samples), expected.symbols)


def scheduled():
    code = smccm.codes.load("barker11")
    users = [
        smccm.User(code=code, channel=[0, 0.5j, 0, -1], leaves_at=70),
        smccm.User(code=code[::-1], power_db=6, enters_at=20, leaves_at=41),
    ]
    return smccm.Scenario(users=users, paths=4, modulation="8psk", seed=2**64 - 1)


SOURCES = {
    "static": scenarios.static(seed=1),
    "noiseless BPSK": scenarios.static(3, modulation="bpsk", ebn0_db=np.inf),
    "scheduled": scheduled(),
    "slow fading": scenarios.fading(3, seed=2),
    "fast fading": scenarios.fading(3, doppler_cycles_per_symbol=0.02, normalize_fading=True),
    "antennas": scenarios.fading(3, antennas=3, tone_db=5),
    "antennas of a radio": scenarios.radio(2, antennas=2, tone_db=3, jammer_direction_deg=10),
    "tone": scenarios.static(2, tone_db=10, tone_cycles_per_chip=-0.23),
    "root raised cosine": scenarios.radio(3, doppler_cycles_per_symbol=1e-3, tone_db=3),
    "narrow root raised cosine": scenarios.radio(2, rolloff=0.05, samples_per_chip=2),
    "rectangular": scenarios.radio(2, rolloff=None, samples_per_chip=3.3, clock_ppm=500),
    "offsets at the chip rate": scenarios.radio(2, samples_per_chip=1),
}


@functools.cache
def reference_source(name):
    source, i = Source(SOURCES[name]), np.arange(100)
    symbols = np.column_stack([user.symbols(i) for user in source.users])
    return source.samples(0, source.first_sample(100)), symbols, source.channels(i)


@pytest.mark.parametrize("name", SOURCES)
def test_each_simd_target_sends_the_same_samples(simd_target, name):
    run = smccm.simulate(SOURCES[name], 100)
    actual = (run.samples, run.symbols, run.channels)
    for values, expected in zip(actual, reference_source(name), strict=True):
        assert_close(values, expected, tolerance=1e-5)
