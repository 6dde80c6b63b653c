# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole channel at once; benchmarks/channel.py measures it on many seeds."""

import json

import numpy as np
import pytest
from gnuradio import smccm
from gnuradio.smccm import scenarios
from gnuradio.smccm.cli import main
from gnuradio.smccm.study._channel import delivered, delivered_by_correlator, payloads_in, receive
from signals import RADIO, N, messages_of, noise, radio, run_block, sent_for, sinr_db

DELAY_SYMBOLS = 560  # as docs/results/links.md states


def steady(users=31, symbols=1000, spread_db=10, **fields):
    return smccm.simulate(scenarios.traffic(users, None, spread_db, **fields), symbols)


def codes_of(run):
    return [user.code for user in run.scenario.users]


def first_sinr_db(run, decoded):
    return sinr_db(decoded[0].symbols, sent_for(run, decoded[0].first_samples))


@pytest.mark.parametrize("seed", range(4))
def test_31_steady_users_arrive_from_the_first_symbol(seed):
    run = steady(seed=seed)
    decoded = receive(run, cancel=True)
    assert len(run.packets) == 31 * 5 and np.mean(delivered(run, decoded)) >= 0.99
    assert min(len(each.symbols) for each in decoded) >= 997
    assert np.mean(delivered(run, receive(run))) < 0.2


def loss_against_alone_db(run):
    alone = smccm.simulate(run.scenario.replace(users=run.scenario.users[:1]), len(run.symbols))
    return first_sinr_db(alone, receive(alone)) - first_sinr_db(run, receive(run, cancel=True))


def test_one_of_31_is_nearly_as_good_as_alone():
    assert loss_against_alone_db(steady(seed=5, symbols=1500)) < 1


@pytest.mark.parametrize("seed", range(3))
def test_traffic_arrives_and_none_is_invented(seed):
    run = smccm.simulate(scenarios.traffic(seed=seed), 2000)
    decoded = receive(run, cancel=True)
    assert len(run.packets) > 60 and np.mean(delivered(run, decoded)) >= 0.97
    sent = {(each.user, each.payload) for each in scenarios.packets_sent(run.scenario, 2010)}
    got = [(user, data) for user, each in enumerate(decoded) for data in payloads_in(each, "qpsk")]
    assert len(sent.intersection(got)) == len(got)
    assert np.mean(delivered_by_correlator(run)) < 0.3


def test_the_correlator_baseline_delivers_a_lone_user():
    run = steady(1, doppler_cycles_per_symbol=1e-5)
    assert delivered_by_correlator(run) == [True] * 5


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("users", "given", "fields"),
    [
        (16, 8, {}),
        (8, 4, {"spread_db": 20}),
        (8, 8, {"spread_db": 0, "doppler_cycles_per_symbol": 1e-4}),
        (8, 8, {"spread_db": 0, "doppler_cycles_per_symbol": 1e-3}),
        (12, 12, {"tone_db": 20}),
    ],
)
def test_it_does_no_harm(users, given, fields, seed):
    run = steady(users, 2000, seed=seed, **fields)
    without, cancelled = (sum(delivered(run, receive(run, given, cancel=c))) for c in (False, True))
    assert cancelled >= without > 0


@pytest.mark.parametrize("fault", ["carrier-steps", "phase-noise", "gain-steps"])
def test_twenty_users_ride_out_a_radios_faults(fault):
    shares = []
    for seed in (2, 3, 4):  # rounding alone moves one seed's by 0.06 from compiler to compiler
        scenario = scenarios.with_fault(scenarios.traffic(20, None, 10, seed=seed), fault)
        run = smccm.simulate(scenario.replace(step_interval_symbols=1200), 2000)
        shares.append([np.mean(delivered(run, receive(run, cancel=c))) for c in (False, True)])
    without, cancelled = np.mean(shares, axis=0)
    assert cancelled > 0.8 and cancelled > without + 0.15


def test_gain_steps_cost_no_more_than_without():
    counts = []
    for seed in range(4):
        scenario = scenarios.with_fault(scenarios.traffic(12, None, 10, seed=seed), "gain-steps")
        run = smccm.simulate(scenario.replace(step_interval_symbols=1100), 2400)
        counts.append([np.mean(delivered(run, receive(run, cancel=c))) for c in (False, True)])
    without, cancelled = np.mean(counts, axis=0)
    assert cancelled > 0.98 and cancelled > without - 0.005


def test_no_search_budget_harms_nobody_in_lock():
    run = steady(24, 2000, seed=1)
    first, rest = np.split(run.samples, [int(600 * N * 2.5)])
    outputs = []
    for budget in (1, 0):
        receiver = smccm.Receiver(codes_of(run), **RADIO, cancel=True)
        receiver.process(first)
        receiver.configure(search_budget=budget)
        outputs.append(
            np.concatenate([each.symbols for each in receiver.process(rest, final=True)])
        )
    assert len(outputs[0]) > 24 * 1400
    np.testing.assert_array_equal(*outputs)


def test_a_gap_ends_every_track_and_they_all_begin_again():
    run, cut, lost = steady(24, 1600, seed=2), int(800 * N * 2.5), 1000
    receiver = smccm.Receiver(codes_of(run), **RADIO, cancel=True)
    receiver.process(run.samples[:cut])
    decoded = receiver.process(run.samples[cut + lost :], follows_gap=True, final=True)
    for each in decoded:
        unlock, lock = [event for event in each.events if event.kind != "status"][:2]
        assert (unlock.kind, lock.kind) == ("unlock", "lock")
        assert [unlock.sample, lock.sample] == pytest.approx([cut, cut], abs=4 * N * 2.5)
    after = decoded[0].first_samples > cut
    sent = sent_for(run, decoded[0].first_samples[after] + lost)
    assert sinr_db(decoded[0].symbols[after], sent) > 15


def test_absent_codes_and_a_user_who_leaves_harm_nobody():
    scenario = scenarios.radio(8, 15, seed=2)
    users = [scenario.users[0], scenario.users[1].replace(leaves_at=700), *scenario.users[2:]]
    run = smccm.simulate(scenario.replace(users=users), 1500)
    absent = [code for code in smccm.codes.load_all("gold31:0-32") if code not in codes_of(run)]
    decoded = smccm.Receiver(codes_of(run)[:5] + absent, **RADIO, cancel=True).process(
        run.samples, final=True
    )
    assert [len(each.symbols) for each in decoded[5:]] == [0] * 25
    assert len(decoded[1].symbols) == pytest.approx(700, abs=2)
    assert first_sinr_db(run, decoded) > first_sinr_db(run, receive(run, 1)) + 0.5


def test_with_nobody_else_to_cancel_a_user_fares_the_same():
    run = radio(900, users=3, seed=4)
    absent = [code for code in smccm.codes.load_all("gold31:0-9") if code not in codes_of(run)]
    got = smccm.Receiver([run.code, absent[0]], **RADIO, cancel=True).process(
        run.samples, final=True
    )
    assert first_sinr_db(run, got) == pytest.approx(first_sinr_db(run, receive(run, 1)), abs=0.3)


@pytest.mark.parametrize("seed", range(2))
def test_a_weak_long_code_comes_out_from_under_strong_ones(seed):
    fields = {"modulation": "bpsk", "ebn0_db": 12, "clock_ppm": 3, "interferer_db": 25}
    run = radio(200, users=3, code="gps:3", seed=seed, **fields)
    for cancel in (False, True):
        decoded = receive(run, cancel=cancel)
        assert len(decoded[0].symbols) >= 198 and first_sinr_db(run, decoded) > 10.5


def test_it_follows_clocks_past_many_chips():
    run = radio(4000, users=14, interferer_db=6, clock_ppm=80, seed=1)
    assert loss_against_alone_db(run) < 1


@pytest.mark.parametrize("timing", [{}, {"start_sample": 0}])
def test_28_synchronous_users_at_one_sample_a_chip(timing):
    run = smccm.simulate(scenarios.static(28, 5), 1000)
    assert first_sinr_db(run, receive(run, cancel=True, **timing)) > 16


def test_codes_of_other_lengths_and_twins_may_be_given():
    run = steady(14)
    codes = [*codes_of(run), smccm.codes.barker(11), smccm.codes.gps_ca(1), run.code]
    with pytest.warns(UserWarning, match="codes 0 and 16 cannot be told apart"):
        receiver = smccm.Receiver(codes, **RADIO, cancel=True)
    decoded = receiver.process(run.samples, final=True)
    assert all(delivered(run, decoded[:14]))
    np.testing.assert_array_equal(decoded[0].symbols, decoded[-1].symbols)


@pytest.mark.parametrize("samples", [0, 10, 3000, 40_000])
def test_noise_silence_and_nan_give_nothing(samples):
    for values in (noise(samples), np.zeros(samples), np.full(samples, np.nan)):
        receiver = smccm.Receiver(smccm.codes.load_all("gold31:0-5"), **RADIO, cancel=True)
        assert [len(each.symbols) for each in receiver.process(values, final=True)] == [0] * 6


def test_it_streams_within_its_delay_on_any_threads():
    run = smccm.simulate(scenarios.traffic(16, 6, seed=3), 1800)
    expected = receive(run, cancel=True, threads=1)
    receiver = smccm.Receiver(codes_of(run), **RADIO, cancel=True, threads=3)
    pieces = []
    for first in range(0, len(run.samples), 777):
        pieces.append(receiver.process(run.samples[first : first + 777]))
        for each in pieces[-1]:
            assert np.all(first - each.first_samples < DELAY_SYMBOLS * N * 2.5)
    pieces.append(receiver.process([], final=True))
    for index, each in enumerate(expected):
        symbols = np.concatenate([piece[index].symbols for piece in pieces])
        np.testing.assert_array_equal(symbols, each.symbols)


def test_the_block_delivers_every_users_packets():
    run = steady(16)
    receiver = smccm.cdma_receiver(codes_of(run), **RADIO, cancel=True)
    _, packets = run_block(receiver, run.samples, messages=["packets"])
    got = {(metadata["code"], bytes(data)) for metadata, data in messages_of(packets)}
    assert got == {(each.user, each.payload) for each in run.packets}


def test_traffic_has_the_load_and_powers_asked_for():
    run = smccm.simulate(scenarios.traffic(12, 4, seed=1), 8000)
    powers = np.sum(np.abs(run.channels) ** 2, axis=2)
    assert np.mean(np.sum(powers > 0, axis=1)) == pytest.approx(4, rel=0.15)
    for packet in run.packets:
        around = powers[packet.first_symbol :, packet.user][: packet.symbols + 1]
        assert 10 * np.log10(around[:-1]) == pytest.approx(packet.power_db, abs=1e-3)
        assert (packet.symbols, around[-1], len(packet.payload)) == (208, 0, 32)
    assert np.ptp([packet.power_db for packet in run.packets]) == pytest.approx(20, abs=1)


def test_decode_reports_a_range_of_codes_and_logs_their_packets(tmp_path, capsys):
    name, log, locks = (str(tmp_path / each) for each in ("air", "packets.jsonl", "locks.jsonl"))
    assert main(["generate", name, "--scenario", "traffic", "--length", "1200"]) == 0
    assert "--code=gold31:0-30" in capsys.readouterr().out
    metadata = json.loads((tmp_path / "air.sigmf-meta").read_text())["global"]
    assert metadata["core:extensions"][0]["version"] == "1.2.0"
    command = ["decode", f"{name}.sigmf-meta", "--code", "gold31:0-32", "--chip-rate", "1e6"]
    command += ["--rolloff", "0.35", "--packet-log", log, "--lock-log", locks]
    scenario = scenarios.traffic()
    sent = {each.payload.hex(): each for each in scenarios.packets_sent(scenario, 1200)}

    assert main(command) == 0
    heading, *rows, total = capsys.readouterr().out.splitlines()
    lines = list(map(json.loads, (tmp_path / "packets.jsonl").read_text().splitlines()))
    assert {line["payload"] for line in lines} == set(sent)
    assert "SINR" in heading and total == f"{len(rows)} of 33 codes heard, {len(sent)} packets"
    assert sum(int(row.split()[-2]) for row in rows) == len(sent)
    for line in lines:
        packet = sent[line["payload"]]
        user = scenario.users[packet.user]
        assert line["code"] == f"gold31:{packet.user}"
        assert line["sample"] / 2.5 == pytest.approx(
            (packet.first_symbol + 32) * N + user.delay_chips, abs=4
        )
        assert line["sinr_db"] == pytest.approx(18 + packet.power_db, abs=5)
        assert line["carrier_offset_hz"] == pytest.approx(
            user.carrier_cycles_per_symbol * 1e6 / N, abs=30
        )
    bursts = [
        json.loads(line)["symbols"] for line in (tmp_path / "locks.jsonl").read_text().splitlines()
    ]
    assert sum(abs(symbols - 208) <= 1 for symbols in bursts) >= len(sent)

    assert main([*command, "--no-cancel"]) == 0
    assert len((tmp_path / "packets.jsonl").read_text().splitlines()) < 0.9 * len(sent)


@pytest.mark.parametrize(
    ("code", "named"), [("gold31:9-2", "gold31:2-9"), ("gold31:30-40", "33"), ("gps:0-3", "0")]
)
def test_a_bad_range_gets_one_message(code, named, tmp_path, capsys):
    noise(100).tofile(tmp_path / "air.cf32")
    assert main(["decode", str(tmp_path / "air.cf32"), "--code", code]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert named in message


def test_the_channel_demo(tmp_path, capsys):
    assert main(["demo", "--channel", "--plot", str(tmp_path / "out.png")]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines() if line.endswith("%)")]
    correlator, alone, cancelling = (int(row[-4]) / int(row[-2]) for row in rows)
    assert correlator < alone < 0.97 < cancelling
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
