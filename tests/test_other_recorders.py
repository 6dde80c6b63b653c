# SPDX-License-Identifier: GPL-3.0-or-later
"""Files from other programs: read right or refused, and never misread."""

import gzip
import io
import json
import os
import struct
import threading
import tracemalloc
import zlib

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.smccm.cli import main
from gnuradio.smccm.files.recordings import open_recording
from numpy.testing import assert_array_equal
from scipy.io import savemat
from signals import tag
from test_recordings import LEVELS, SIGNAL, encode, put, read, samples_of
from third_party import recording_path

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PAIRS = LEVELS.reshape(-1, 2)


def kiwi_wav(stamps_s=range(10, 20)):
    """Ten blocks of 100 samples, at 100 samples a second."""
    blocks_of_bytes = np.frombuffer(encode("<i2"), np.uint8).reshape(10, -1)
    body = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 2, 100, 400, 4, 16)
    for seconds, data in zip(stamps_s, blocks_of_bytes, strict=True):
        body += struct.pack("<4sI2xII4sI", b"kiwi", 10, seconds, 0, b"data", 400) + data.tobytes()
    return struct.pack("<4sI4s", b"RIFF", 92, b"WAVE") + body  # its total is not yet filled in


def sdriq(bits=16):
    header = struct.pack("<IQQII", 100, 433_920_000, 1_700_000_000_000, bits, 0)
    samples = (LEVELS << (bits - 8)).astype("<i2" if bits == 16 else "<i4")
    return header + struct.pack("<I", zlib.crc32(header)) + samples.tobytes()


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def file_meta(path, detached=False, tags=(), shorts=False, relative_rate=1):
    source, kind = (
        blocks.vector_source_c(SIGNAL, False, 1, list(tags)),
        (8, blocks.GR_FILE_FLOAT, True),
    )
    if shorts:
        source, kind = (
            blocks.vector_source_s((LEVELS << 8).tolist(), False, 2),
            (4, blocks.GR_FILE_SHORT, False),
        )
    sink = blocks.file_meta_sink(
        kind[0], str(path), 100, relative_rate, *kind[1:], 300, pmt.make_dict(), detached
    )
    graph = gr.top_block()
    graph.connect(source, sink)
    graph.run()
    sink.close()
    return path


def time_tag(at, seconds):
    made = tag(at, "rx_time")
    made.value = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(0))
    return made


CONTENTS = {
    "kiwi": lambda _: kiwi_wav(),
    "sdriq-16": lambda _: sdriq(16),
    "sdriq-24": lambda _: sdriq(24),
    "mat": lambda _: saved(
        savemat, {"x": SIGNAL, "Fs": 100, "t": np.arange(1000.0)}, do_compression=True
    ),
    "file-meta": lambda folder: file_meta(folder / "made").read_bytes(),
    "file-meta-shorts": lambda folder: file_meta(folder / "made", shorts=True).read_bytes(),
}


@pytest.mark.parametrize("kind", CONTENTS)
@pytest.mark.parametrize("name", ["in.cf32", "in.bin", "in.gz", "pipe"])
def test_a_header_is_known_whatever_the_name(tmp_path, kind, name):
    content, path = CONTENTS[kind](tmp_path), tmp_path / name
    if name == "pipe":
        os.mkfifo(path)
    writer = threading.Thread(target=put, args=(path, content))
    writer.start()
    if name != "pipe":
        writer.join()
    recording = open_recording(str(path))
    assert_array_equal(samples_of(recording), SIGNAL)
    assert recording.sample_rate_hz == 100
    writer.join()


def test_a_kiwi_block_that_was_lost_is_a_gap_but_a_stale_stamp_is_not(tmp_path):
    path = put(tmp_path / "in.wav", kiwi_wav([0, 500, 501, 502, 503, 505, 506, 507, 508, 509]))
    assert [
        n for n, chunk in enumerate(open_recording(str(path)).chunks()) if chunk.follows_gap
    ] == [5]


def test_dcf77_from_a_kiwi_gives_its_bits(tmp_path):
    state, chips = 0, ""
    for _ in range(512):
        bit = state & 1
        chips += "+-"[bit]
        state = state >> 1 ^ (0x110 if bit or not state >> 1 else 0)
    path = recording_path("dcf77/20200813T065220Z_77500_pa0rdt_iq.wav")
    assert open_recording(str(path)).sample_count == (path.stat().st_size - 36) // 2074 * 512
    options = ["--chip-rate", "646", "--modulation", "bpsk", "--symbols", str(tmp_path / "out")]
    assert main(["decode", str(path), f"--code={chips}{'+-' * 67}", *options]) == 0
    bits = np.fromfile(tmp_path / "out", np.complex64).real > 0
    assert any(
        "00110101111011000110111011101" in "".join(map(str, b.astype(int))) for b in (bits, ~bits)
    )


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_marks_only_real_gaps_and_retunes(tmp_path, detached):
    tags = [
        time_tag(0, 50),
        tag(0, "rx_freq", 1e6),
        tag(150, "note"),
        time_tag(200, 52),  # on time, though the sink's own count has fallen behind
        time_tag(500, 70),
        tag(900, "rx_freq", 1e6 + 5),
    ]
    path = file_meta(tmp_path / "in.dat", detached, tags)
    for named in [path, *([tmp_path / "in.dat.hdr"] * detached)]:
        recording = open_recording(str(named))
        assert_array_equal(samples_of(recording), SIGNAL)
        chunks = list(recording.chunks())
        starts = np.cumsum([0, *(len(chunk.samples) for chunk in chunks)])
        marks = [
            (at, c.follows_gap, round(c.retune_hz, 6))
            for at, c in zip(starts, chunks, strict=False)
            if c.follows_gap or c.retune_hz
        ]
        assert marks == [(500, True, 0), (900, False, 5)] and len(recording.files) == 1 + detached


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_with_a_relative_rate_has_that_rate_and_no_gaps(tmp_path, detached):
    path = file_meta(tmp_path / "in.dat", detached, relative_rate=0.25)
    with pytest.warns(UserWarning, match="relative rate of 0.25"):
        recording = open_recording(str(path))
    assert recording.sample_rate_hz == 25
    assert not any(chunk.follows_gap for chunk in recording.chunks())


def test_file_meta_with_too_few_detached_headers_is_read_whole(tmp_path):
    path, headers = file_meta(tmp_path / "in.dat", detached=True), tmp_path / "in.dat.hdr"
    put(headers, headers.read_bytes()[:400])
    with pytest.warns(UserWarning, match="describes only"):
        assert_array_equal(read(path), SIGNAL)


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_from_a_flowgraph_that_was_killed(tmp_path, detached):
    path = file_meta(tmp_path / "in.dat", detached)
    headers = tmp_path / "in.dat.hdr" if detached else path
    last_size = b"bytes\x0b" + struct.pack(">Q", 800)
    assert headers.read_bytes().count(last_size) == 1
    put(headers, headers.read_bytes().replace(last_size, last_size[:6] + bytes(8)))
    assert_array_equal(read(path), SIGNAL)


@pytest.mark.parametrize(
    ("array", "options"),
    [
        (SIGNAL.astype("<c8"), {}),
        (SIGNAL.astype(">c16")[None, :], {}),
        (PAIRS.astype("i1"), {}),
        (np.ascontiguousarray(PAIRS.T / 128), {}),
        (np.asfortranarray(PAIRS / 128, "f2"), {}),
        ((PAIRS << 8).astype("<i2").view([("re", "<i2"), ("im", "<i2")]), {}),
        (LEVELS.astype("f4") / 128, {"sample_format": "cf32"}),
        (np.stack([0 * SIGNAL, SIGNAL, 0 * SIGNAL]), {"channel": 1}),
        (np.stack([0 * SIGNAL, SIGNAL], axis=1), {"channel": 1}),
    ],
)
def test_npy_in_each_shape(tmp_path, array, options):
    assert_array_equal(read(put(tmp_path / "in.iq", saved(np.save, array)), **options), SIGNAL)


@pytest.mark.parametrize("kind", ["npy", "file-meta", "sdriq"])
def test_memory_does_not_grow_with_the_file(tmp_path, kind):
    path = tmp_path / "in"
    if kind == "npy":
        put(path, saved(np.save, np.zeros((2, 4_000_000), "f4")))
    elif kind == "sdriq":
        put(path, sdriq() + bytes(32_000_000))
    else:
        put(path, file_meta(path).read_bytes() * 500)
    tracemalloc.start()
    count = sum(len(chunk.samples) for chunk in open_recording(str(path)).chunks())
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count >= 500_000 and peak_bytes < (1e6 if kind == "file-meta" else 8e6)


@pytest.mark.parametrize("name", ["in.mat", "in.npz"])
def test_named_arrays(tmp_path, name):
    def holding(**arrays):
        is_mat = name == "in.mat"
        return put(
            tmp_path / name,
            saved(savemat, arrays, format="4") if is_mat else saved(np.savez, **arrays),
        )

    assert_array_equal(read(holding(I=SIGNAL.real, Q=SIGNAL.imag)), SIGNAL)
    both = holding(sent=SIGNAL[::-1], heard=SIGNAL, samp_rate=2e6)
    with pytest.raises(ValueError, match="sent, heard; choose one with --variable"):
        read(both)
    assert_array_equal(read(both, variable="heard"), SIGNAL)
    assert open_recording(str(both), variable="sent").sample_rate_hz == 2e6


@pytest.mark.parametrize(
    ("name", "dtype", "rate_hz"),
    [
        ("HackRF-20240101_120000-433_92MHz-2_4MSps-1MHz.complex16s", "i1", 2.4e6),
        ("RTL-SDR-20240101_120000-868MHz-250KSps-250KHz.complex16u", "u1", 250e3),
        ("USRP-433MHz-1MSps.complex32s", "<i2", 1e6),
        ("a.complex32u", "<u2", None),
        ("a.complex", "<f4", None),
        ("g001_433.92M_250k.cu8", "u1", 250e3),
        ("g012_868.3M_1024K.cs16", "<i2", 1024e3),
        ("try_10k_2.048Msps.cs8", "i1", 2.048e6),
        ("link_433.92M_4sps_500kHz_v2k.cf32", "<f4", None),
        ("BBD_0001.C16", "<i2", 500e3),
        ("BBD_0001.C8", "i1", 500e3),
        ("BBD_0002.C16", "<i2", None),
    ],
)
def test_names_give_the_type_and_the_rate(tmp_path, name, dtype, rate_hz):
    put(tmp_path / "BBD_0001.TXT", b"center_frequency=433920000\r\nsample_rate=500000\r\n")
    recording = open_recording(str(put(tmp_path / name, encode(dtype))))
    assert_array_equal(samples_of(recording), SIGNAL)
    assert recording.sample_rate_hz == rate_hz


def test_sigmf_metadata_under_another_name(tmp_path):
    put(tmp_path / "in.sigmf-data", encode("i1"))
    document = {"global": {"core:datatype": "ci8"}}
    assert_array_equal(read(put(tmp_path / "in.json", json.dumps(document).encode())), SIGNAL)


@pytest.mark.parametrize(
    ("name", "content", "named"),
    [
        ("in.cf32", gzip.compress(encode("<f4")), "unpack"),
        ("in.cf32", b"fLaC" + bytes(999), "WAV"),
        ("in.cf32", b"\x89HDF\r\n\x1a\n" + bytes(999), "HDF5"),
        ("in.cf32", b"MATLAB 7.3 MAT-file".ljust(126) + b"IM" + bytes(999), "-v7"),
        ("in.mat", b"# Created by Octave 7.3.0\n" * 9, "-v7"),
        ("in.mat", saved(savemat, {"x": SIGNAL})[:999], "damaged"),
        ("in.mat", saved(savemat, {"s": {"x": SIGNAL}}), "structure"),
        ("in.sdriq", b"\1" + sdriq()[1:], "damaged"),
        ("in.npy", saved(np.save, np.array([{}, []], object)), "not samples"),
        ("in.npy", saved(np.save, np.zeros((9, 9, 9))), "shape"),
        ("in.npy", saved(np.save, SIGNAL)[:40], "damaged"),
        ("in.npy", saved(np.save, SIGNAL[:0]), "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_refused_even_with_a_format(tmp_path, name, content, named):
    path = put(tmp_path / name, content)
    for sample_format in (None, "cf64"):
        with pytest.raises(ValueError, match=named):
            read(path, sample_format=sample_format)


def test_a_file_cut_short_gives_what_it_has_with_a_warning(tmp_path):
    for content in (saved(np.save, SIGNAL), kiwi_wav(), file_meta(tmp_path / "made").read_bytes()):
        with pytest.warns(UserWarning, match="reading those"):
            got = read(put(tmp_path / "in", content[:-160]))
        assert len(got) > 900
        assert_array_equal(got, SIGNAL[: len(got)])
