# SPDX-License-Identifier: GPL-3.0-or-later
"""`smccm.scan`, judged by the chips that were sent."""

import numpy as np
import pytest
from gnuradio import smccm
from gnuradio.smccm import codes, scenarios
from gnuradio.smccm.scanner._names import name_of, register_of
from gnuradio.smccm.scanner._registers import mended
from scipy import signal
from signals import noise, radio
from third_party import recording_path


def random_code(length, seed=0):
    return np.random.default_rng(seed).choice([-1.0, 1.0], length)


def unsigned(code):
    chips = np.array(codes.load(code))
    return tuple(chips * chips[0])


def codes_read(samples, **options):
    return sorted(unsigned(each.chips) for each in smccm.scan(samples, **options).signals)


def codes_sent(run):
    return sorted(unsigned(user.code) for user in run.scenario.users)


@pytest.mark.parametrize(
    ("length", "fields"),
    [
        (7, {"modulation": "bpsk", "path_powers_db": [0], "paths": 1}),
        (20, {"modulation": "8psk", "ebn0_db": 20, "samples_per_chip": 5.3, "rolloff": 0.8}),
        (31, {"samples_per_chip": 1, "rolloff": None, "clock_ppm": 0}),
        (100, {"samples_per_chip": 4, "rolloff": None}),
        (2047, {"ebn0_db": 25, "samples_per_chip": 2, "rolloff": 0.5, "clock_ppm": 3}),
    ],
)
def test_a_lone_user_is_read_and_described(length, fields):
    code = codes.m_sequence(3) if length == 7 else random_code(length, 1)
    run = radio(600 if length < 1000 else 120, users=1, code=code, **fields)
    scenario, user = run.scenario, run.scenario.users[0]
    found = smccm.scan(run.samples)
    (read,) = found.signals
    assert unsigned(read.chips) == unsigned(code) and not found.unread
    assert read.modulation == scenario.modulation
    assert read.samples_per_chip == pytest.approx(scenario.samples_per_chip, rel=1e-4)
    cycles = read.offset_cycles_per_sample * length * read.samples_per_chip
    assert cycles == pytest.approx(user.carrier_cycles_per_symbol, abs=0.01)
    if scenario.rolloff and length > 7:
        assert read.rolloff == pytest.approx(scenario.rolloff, abs=0.16)
    ((first, last),) = read.spans
    assert last - first > 0.97 * len(run.samples)
    receiver = smccm.Receiver(codes.load(read.chips), **read.settings)
    assert len(receiver.process(run.samples, final=True)[0].symbols) > 0.97 * len(run.symbols)


def test_a_code_too_smooth_to_read_is_not_misread():
    code = "+++------+++++++++++"
    run = radio(600, users=1, code=code, ebn0_db=20, samples_per_chip=5.3, rolloff=0.8)
    assert codes_read(run.samples) in ([], [unsigned(code)])


def test_a_real_signal_on_a_carrier():
    run = radio(500, users=2, samples_per_chip=12)
    sound = (run.samples * np.exp(2j * np.pi * 0.21 * np.arange(len(run.samples)))).real
    found = smccm.scan(sound).signals
    assert sorted(unsigned(each.chips) for each in found) == codes_sent(run)
    assert found[0].offset_cycles_per_sample == pytest.approx(0.21, abs=0.002)


@pytest.mark.parametrize(("modulation", "ebn0_db"), [("bpsk", 3), ("qpsk", 0)])
def test_a_user_at_3_db(modulation, ebn0_db):
    run = radio(3000, users=1, code=random_code(31), modulation=modulation, ebn0_db=ebn0_db)
    assert codes_read(run.samples) == codes_sent(run)


def test_users_under_each_other():
    run = radio(1000, users=6, seed=5)
    assert codes_read(run.samples) == codes_sent(run)


def test_antennas_under_a_noise_jammer():
    run = radio(700, users=2, antennas=3, jammer="noise", tone_db=30)
    assert codes_read(run.samples) == codes_sent(run)


def test_bursts_are_read_and_dated():
    run = smccm.simulate(scenarios.traffic(6, load=1.5, seed=2), 1200)
    found = {each.name: each.spans for each in smccm.scan(run.samples).signals}
    assert len(run.packets) >= 5
    for packet in run.packets:
        name = name_of(np.array(run.scenario.users[packet.user].code))[0]
        middle = 77.5 * (packet.first_symbol + packet.symbols / 2)
        assert any(first < middle < last for first, last in found[name])
    on_samples = sum(last - first for spans in found.values() for first, last in spans)
    assert on_samples < 1.5 * 77.5 * sum(packet.symbols for packet in run.packets)


def unspread(kind, count=60_000):
    random = np.random.default_rng(1)
    points = 1j ** random.integers(4, size=count)
    if kind == "psk":
        return np.repeat(points, 12)[:count]
    if kind == "fsk":
        return np.exp(0.2j * np.cumsum(np.repeat(random.choice([-1, 1], count), 20)[:count]))
    if kind == "ofdm":
        symbols = 8 * np.fft.ifft(points[: 48 * (count // 80)].reshape(-1, 48), 64)
        return np.hstack([symbols[:, -16:], symbols]).ravel()
    return np.zeros(count) if kind == "noise" else np.exp(0.3j * np.arange(count))


@pytest.mark.parametrize("kind", ["noise", "tone", "psk", "fsk", "ofdm"])
def test_what_is_not_spread_gives_no_code(kind):
    samples = unspread(kind)
    assert not smccm.scan(samples + noise(len(samples), power=0.01)).signals


@pytest.mark.parametrize(
    "samples", [[], np.zeros(5000), np.ones(5000), np.full(5000, np.nan), [1j]]
)
def test_nothing_gives_nothing(samples):
    found = smccm.scan(samples)
    assert not (found.signals or found.unread)


def test_an_array_of_the_wrong_shape_is_explained():
    with pytest.raises(ValueError, match="samples by antennas"):
        smccm.scan(np.ones((2, 5000)))


def test_a_period_without_chips_is_reported_as_that():
    waveform = noise(90, seed=3)  # no binary code makes this
    samples = np.kron(1j ** np.random.default_rng(0).integers(4, size=500), waveform)
    found = smccm.scan(signal.resample_poly(samples, 2, 1) + noise(90_000, power=0.1))
    assert not found.signals
    assert found.unread[0].period_samples == pytest.approx(180, abs=0.05)


def test_only_an_excerpt_of_a_long_recording_is_scanned():
    run = radio(700, users=1)
    samples = noise(1_500_000, power=run.scenario.noise_power / 4)
    samples[1_000_000 : 1_000_000 + len(run.samples)] += 4 * run.samples
    found = smccm.scan(samples)
    assert found.end_sample - found.first_sample < 400_000
    ((first, last),) = found.signals[0].spans
    assert (first, last) == pytest.approx((1_000_000, 1_000_000 + len(run.samples)), abs=300)


@pytest.mark.parametrize("name", ["barker13", "mseq63", "gold127:9", "kasami255:3", "gps:27"])
def test_names_with_any_shift_and_reversal(name):
    code = np.array(codes.load(name))
    assert name_of(-code) == (name, (0, False, -1))
    assert name_of(np.roll(code, -5)) == (name, (5, False, 1))
    if name != "mseq63":  # whose reversal has a name of its own
        assert name_of(np.roll(code[::-1], -3)) == (name, (3, True, 1))
    assert name_of(random_code(len(code))) is None


def test_a_code_with_no_name_gets_its_shift_register():
    bits = [1, 0, 0, 1, 0, 1, 1, 0]
    while len(bits) < 200:
        bits.append((bits[-2] + bits[-3] + bits[-4] + bits[-8]) % 2)
    register, sign = register_of(2.0 * np.array(bits) - 1)
    assert (str(register), sign) == ("shift register 1 + x^2 + x^3 + x^4 + x^8, from 10010110", -1)
    assert register_of(random_code(200)) is None


def test_a_register_mends_only_chips_that_are_in_doubt():
    code = np.array(codes.gps_ca(5))
    soft = 20 * code
    soft[[3, 400, 1020]] *= -0.1
    np.testing.assert_array_equal(mended(soft), code)
    soft[700] *= -1
    assert mended(soft) is None


@pytest.mark.parametrize("name", ["1long44", "2long44", "2short44"])
def test_barker_from_sora(name):
    samples = np.fromfile(recording_path(f"wifi/{name}.mf.bin"), np.int8).astype(np.float32)
    assert codes_read(samples.view(np.complex64), names=False) == [unsigned("barker11")]


def test_three_satellites_from_the_air():
    samples = np.fromfile(recording_path("gps-bladerf/20170911_1118Z.dat"), np.int16, 600_000)
    found = smccm.scan(samples.astype(np.float32).view(np.complex64), names=False).signals
    names = [name_of(np.array(codes.load(each.chips)))[0] for each in found]
    assert "gps:27" in names and len(set(names)) >= 3
    assert all(each.name is None and "shift register" in each.description for each in found)
