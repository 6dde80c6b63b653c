# SPDX-License-Identifier: GPL-3.0-or-later
"""Short bursts; benchmarks/bursts.py, whose signals these are, measures them on many seeds."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from gnuradio import smccm
from signals import CODE, RADIO, N, data_of, noise, radio, run_block, tags_of

bench = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "bursts.py"))


@pytest.mark.parametrize("case", bench["CASES"])
@pytest.mark.parametrize("symbols", [64, 128])
@pytest.mark.parametrize("others", [0, 5])
def test_bursts_come_whole(case, symbols, others):
    shares, strays = np.transpose([bench["trial"](case, symbols, others, n) for n in range(10)])
    assert shares.mean() >= 0.9
    assert strays.mean() <= 2


def test_a_strong_long_code_locks_on_ten_periods():
    fields = {"code": "gps:3", "ebn0_db": 20}
    assert [bench["trial"]("single", 10, 0, seed, **fields)[0] for seed in range(3)] == [1, 1, 1]


@pytest.mark.parametrize("case", ["train", "last"])
@pytest.mark.parametrize("most_items", [7, 10**6])
def test_the_block_tags_both_ends(case, most_items):
    samples, code, bursts = bench["recording"](case, 64, 0, 1)
    (sink,) = run_block(smccm.cdma_receiver(code, **RADIO), samples, most_items=most_items)
    decoded = smccm.Receiver(code, **RADIO).process(samples, final=True)[0]
    np.testing.assert_array_equal(data_of(sink), decoded.symbols)
    firsts, lasts = (
        np.array([offset for offset, key, _ in tags_of(sink) if key == name])
        for name in ("lock", "lock_end")
    )
    sent_from = np.array([burst.first_chip for burst in bursts])
    assert decoded.first_samples[firsts] / 2.5 == pytest.approx(sent_from, abs=3)
    assert decoded.first_samples[lasts] / 2.5 == pytest.approx(sent_from + 63 * N, abs=N + 3)


def test_results_do_not_depend_on_threads_or_pieces():
    samples, code, _ = bench["recording"]("train", 64, 5, 2)
    codes = [code, *(smccm.codes.gold(5, index) for index in range(3, 33, 2))]
    expected = smccm.Receiver(codes, **RADIO, threads=1).process(samples, final=True)
    assert sum(len(each.symbols) > 0 for each in expected) > 1
    for threads in (2, 7):
        receiver = smccm.Receiver(codes, **RADIO, threads=threads)
        pieces = [receiver.process(piece) for piece in np.array_split(samples, 11 * threads)]
        pieces.append(receiver.process([], final=True))
        for index, each in enumerate(expected):
            symbols = np.concatenate([piece[index].symbols for piece in pieces])
            np.testing.assert_array_equal(symbols, each.symbols)


def test_no_search_budget_finds_nobody_and_keeps_a_lock():
    first, second, third = np.array_split(radio(2400, seed=4).samples, 3)
    receiver = smccm.Receiver(CODE, **RADIO, search_budget=0)
    assert len(receiver.process(first)[0].symbols) == 0
    receiver.configure(search_budget=1)
    receiver.process(second)
    assert receiver.status().locked
    receiver.configure(search_budget=0)
    assert len(receiver.process(third, final=True)[0].symbols) >= 800
    assert receiver.status().locks == 1


@pytest.mark.parametrize("seed", range(4))
def test_a_faint_user_who_comes_late_is_found(seed):
    run = radio(1500, users=1, ebn0_db=6, seed=seed)
    quiet = noise(int(2.5 * N * 3000), seed, power=0.5 / 10**0.6)
    decoded = smccm.Receiver(CODE, **RADIO).process(
        np.concatenate([quiet, run.samples]), final=True
    )[0]
    assert len(quiet) - 2.5 * N * 16 < decoded.first_samples[0] < len(quiet) + 2.5 * N * 200
