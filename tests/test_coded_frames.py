# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames with error correction; benchmarks/packet_loss.py measures them on many seeds."""

import binascii
import runpy
import zlib
from pathlib import Path

import numpy as np
import pytest
from gnuradio import smccm
from gnuradio.smccm.radio.packets import PacketDecoder
from gnuradio.smccm.radio.receiver import Decoded
from gnuradio.smccm.study._channel import payloads_in
from signals import CODE, RADIO, noise

bench = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "packet_loss.py"))
Link, transmit = bench["Link"], bench["transmit"]
ORDERS = {"bpsk": 2, "qpsk": 4, "8psk": 8}
PAYLOAD = bytes(range(64))


def coded_block(data):
    bits = np.unpackbits(np.frombuffer(data + b"\0", np.uint8))
    taps = [list(map(int, f"{generator:07b}")) for generator in (0o171, 0o133)]
    coded = np.transpose([np.convolve(bits, each)[: len(bits)] % 2 for each in taps]).ravel()
    return np.concatenate([coded[int(f"{turn:05b}"[::-1], 2) :: 32] for turn in range(32)])


def with_pilots(indices):
    return [index for at in range(0, len(indices), 16) for index in [*indices[at : at + 16], 0]]


def in_groups(bits, order):
    width = order.bit_length() - 1
    return np.pad(bits, (0, -len(bits) % width)).reshape(-1, width) @ 2 ** np.arange(width)[::-1]


def turned(indices, state, order):
    x = list(map(int, f"{state:016b}"))
    for _ in range(3 * len(indices)):
        x.append(x[-11] ^ x[-13] ^ x[-14] ^ x[-16])
    turns = in_groups(x[16:], order)[: len(indices)]
    return np.exp(2j * np.pi * (indices + turns + (order == 4) / 2) / order)


def head_of(payload, modulation, seed):
    header = len(payload).to_bytes(2, "big") + bytes([seed])
    bits = coded_block(header + binascii.crc_hqx(header, 0xFFFF).to_bytes(2, "big"))
    order = ORDERS[modulation]
    return turned([0] * 32 + with_pilots(bits * (order // 2)), 0xACE1, order)


def frame_by_the_manual(payload, modulation="qpsk", seed=7):
    order = ORDERS[modulation]
    values = in_groups(coded_block(payload + zlib.crc32(payload).to_bytes(4, "big")), order)
    body = with_pilots(np.array([0, 1, 3, 2, 7, 6, 4, 5])[values])
    return np.concatenate(
        [head_of(payload, modulation, seed), turned(body, seed << 8 | 0x5B, order)]
    )


def deframe(symbols, modulation="qpsk", places=None):
    decoder = PacketDecoder(modulation, 1)
    places = np.arange(len(symbols)) if places is None else places
    packets = decoder.process(Decoded(symbols, places, []), final=True)
    return [packet.payload for packet in packets], decoder.damaged()


@pytest.mark.parametrize("modulation", ORDERS)
@pytest.mark.parametrize("payload", [b"", b"a", PAYLOAD, bytes(3000)], ids=len)
def test_the_frame_is_the_manuals(modulation, payload):
    assert deframe(frame_by_the_manual(payload, modulation), modulation) == ([payload], 0)
    sent = transmit([1, 1], [payload], modulation=modulation, amplitude=1, fec="convolutional")[
        960::2
    ]
    (seed,) = (
        n for n in range(256) if np.allclose(head_of(payload, modulation, n), sent[:134], atol=1e-5)
    )
    frame = frame_by_the_manual(payload, modulation, seed)
    np.testing.assert_allclose(sent[: len(frame)], frame, atol=1e-5)


@pytest.mark.parametrize(("modulation", "sinr_db"), [("bpsk", 4), ("qpsk", 6), ("8psk", 11)])
def test_a_slip_anywhere_is_survived(modulation, sinr_db):
    frame, order = frame_by_the_manual(PAYLOAD, modulation), ORDERS[modulation]
    arrived = []
    for at in range(0, len(frame), 5):
        slip = np.exp(2j * np.pi * (1 + at % (order - 1)) / order * (np.arange(len(frame)) >= at))
        heard = frame * slip + noise(len(frame), at, 10 ** (-sinr_db / 10))
        arrived.append(deframe(heard, modulation)[0] == [PAYLOAD])
    assert np.mean(arrived) > 0.97


def test_decoding_is_soft():
    """Hard decisions would lose most frames here."""
    frames = np.tile(frame_by_the_manual(PAYLOAD), 200)
    got, damaged = deframe(frames + noise(len(frames), power=0.5))
    assert len(got) > 180 and len(got) + damaged == 200


@pytest.mark.parametrize("lost", [np.s_[300:420], np.s_[600:]])
def test_a_frame_outlives_a_break_in_the_lock(lost):
    frame = frame_by_the_manual(PAYLOAD)
    kept = np.delete(np.arange(len(frame)), lost)
    heard = frame[kept] * 1j ** (kept > 300) + noise(len(kept), power=0.1)
    assert deframe(heard, places=kept) == ([PAYLOAD], 0)


def test_a_frame_that_is_cut_short_is_counted_and_hides_no_other():
    long, empty = frame_by_the_manual(bytes(5000)), frame_by_the_manual(b"")
    heard = np.concatenate([long[:400], frame_by_the_manual(PAYLOAD), empty[:134]])
    assert deframe(heard) == ([PAYLOAD], 2)


@pytest.mark.parametrize("modulation", ORDERS)
def test_random_symbols_give_no_frame(modulation):
    symbols = transmit([1, 1], [bytes(60_000)], modulation=modulation, amplitude=1)[::2]
    assert deframe(symbols, modulation) == ([bytes(60_000)], 0)
    assert deframe(noise(200_000), modulation) == ([], 0)


@pytest.mark.parametrize(
    "link",
    [
        Link(6),
        Link(5),
        Link(7, burst=True),
        Link(6, burst=True),
        Link(7, jump_deg=135),
        Link(9, strangers=3, burst=True),
    ],
    ids=repr,
)
def test_nine_in_ten_arrive_with_unknown_timing_and_carrier(link):
    assert np.mean([bench["trial"](link, seed) for seed in range(8)]) >= 0.9


def test_one_receiver_takes_both_types():
    parts = [
        transmit(CODE, [fec.encode()], fec=fec, **RADIO) for fec in ("none", "convolutional") * 2
    ]
    samples = np.concatenate(parts)
    (decoded,) = smccm.Receiver(CODE, **RADIO).process(
        samples + noise(len(samples), power=0.1), final=True
    )
    assert payloads_in(decoded, "qpsk") == [b"none", b"convolutional"] * 2


@pytest.mark.parametrize("burst", [False, True])
def test_coded_frames_arrive_through_cancellation(burst):
    """Twenty users at Es/N0 8 to 23 dB, more than a linear filter has room for."""
    random = np.random.default_rng(5)
    codes = smccm.codes.load_all("gold31:0-19")
    sent = [[random.bytes(64) for _ in range(4)] for _ in codes]
    signals = [
        bench["on_the_air"](Link(0, burst=burst), code, payloads, random)
        * 10 ** (random.uniform(0, 15) / 20)
        for code, payloads in zip(codes, sent, strict=True)
    ]
    samples = bench["noise"](max(map(len, signals)), 8, random)
    for each in signals:
        samples[: len(each)] += each
    arrived = {}
    for cancel in (False, True):
        decoded = smccm.Receiver(codes, cancel=cancel, **RADIO).process(samples, final=True)
        got = [set(payloads_in(each, "qpsk")) for each in decoded]
        assert all(mine <= set(payloads) for mine, payloads in zip(got, sent, strict=True))
        arrived[cancel] = sum(map(len, got)) / 80
    assert arrived[True] >= 0.95 and arrived[False] < arrived[True] - 0.1, arrived
