# SPDX-License-Identifier: GPL-3.0-or-later
"""Raw, WAV and SigMF input: the same samples from each, and a clear message for each fault."""

import gzip
import io
import json
import os
import struct
import subprocess
import sys
import tarfile
import threading
import tracemalloc
import wave
import zipfile

import numpy as np
import pytest
import sigmf
from gnuradio.smccm.files.recordings import open_recording
from numpy.testing import assert_array_equal
from scipy.io import wavfile
from third_party import recording_path

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

# Eight-bit levels, so that every sample type holds the signal exactly.
LEVELS = np.random.default_rng(7).integers(-128, 128, 2000)
SIGNAL = (LEVELS[::2] + 1j * LEVELS[1::2]) / 128
START, HEADER, INDEX = "core:sample_start", "core:header_bytes", "core:global_index"
FREQUENCY = "core:frequency"
GUID_TAIL = bytes.fromhex("000000001000800000aa00389b71")


def encode(dtype):
    if dtype == "i3":
        return b"".join(bytes([0, 0, level & 0xFF]) for level in LEVELS)
    dtype = np.dtype(dtype)
    scale = 1 if dtype.kind == "f" else 2 ** (8 * dtype.itemsize - 1)
    return ((LEVELS / 128 + (dtype.kind == "u")) * scale).astype(dtype).tobytes()


CI16 = encode("<i2")


def samples_of(recording):
    chunks = [chunk.samples for chunk in recording.chunks()]
    assert all(c.dtype == np.complex64 and c.flags.c_contiguous and c.size for c in chunks)
    samples = np.concatenate(chunks)
    assert recording.sample_count in (None, samples.size)
    return samples


def read(path, **options):
    return samples_of(open_recording(str(path), **options))


def put(path, content):
    path.write_bytes(content)
    return path


def meta_bytes(captures=({START: 0},), encoding="utf-8", **fields):
    fields = {"datatype": "ci16_le", "version": "1.2.0", **fields}
    document = {"global": {f"core:{k}": v for k, v in fields.items()}, "captures": captures}
    return json.dumps(document, ensure_ascii=False).encode(encoding)


def put_sigmf(folder, data=CI16, **fields):
    put(folder / fields.get("dataset", "a.sigmf-data"), data)
    return put(folder / "a.sigmf-meta", meta_bytes(**fields))


def put_archive(path, members):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)
        return path
    with tarfile.open(path, "w:" + path.suffix[1:].replace("sigmf", "")) as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return path


def wav(data=CI16, *, tag=1, bits=16, channels=2, size=None, form="plain", before=b"", after=b""):
    frame = channels * bits // 8
    stated_tag = 0xFFFE if form == "extensible" else tag
    fmt = struct.pack("<HHIIHH", stated_tag, channels, 48000, 48000 * frame, frame, bits)
    if form == "extensible":
        fmt += struct.pack("<HHIH", 22, bits, 3, tag) + GUID_TAIL
    size = len(data) if size is None else size
    body = b"fmt " + struct.pack("<I", len(fmt)) + fmt + before + b"data"
    body += struct.pack("<I", 0xFFFFFFFF if form == "rf64" else size) + data + after
    if form == "rf64":
        ds64 = b"ds64" + struct.pack("<IQQQI", 28, len(body) + 40, size, size // frame, 0)
        return b"RF64\xff\xff\xff\xffWAVE" + ds64 + body
    return (
        b"RIFF" + struct.pack("<I", len(body) + 4 if size == len(data) else size) + b"WAVE" + body
    )


def pipe_in(monkeypatch, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))


@pytest.mark.parametrize("case", [str.lower, str.upper])
@pytest.mark.parametrize(
    ("suffixes", "dtype"),
    [("cf32 cfile fc32", "<f4"), ("ci16 cs16 sc16", "<i2"), ("ci8 cs8 sc8", "i1"), ("cu8", "u1")],
)
def test_raw_by_extension(tmp_path, suffixes, dtype, case):
    for suffix in suffixes.split():
        path = put(tmp_path / f"a.{case(suffix)}", encode(dtype))
        recording = open_recording(str(path))
        assert (recording.sample_rate_hz, recording.sample_count) == (None, 1000)
        assert (recording.files, recording.metadata) == ((path,), {})
        assert_array_equal(samples_of(recording), SIGNAL)


def test_format_overrides_the_extension_and_conjugate_negates_q(tmp_path):
    path = put(tmp_path / "a.cf32", CI16)
    assert_array_equal(read(path, sample_format="ci16", conjugate=True), SIGNAL.conj())


def test_gqrx_name_gives_the_rate_and_another_raw_warns(tmp_path):
    path = put(tmp_path / "gqrx_20240131_235959_433920000_1800000_fc.raw", encode("<f4"))
    assert open_recording(str(path)).sample_rate_hz == 1.8e6
    assert_array_equal(read(path), SIGNAL)
    with pytest.warns(UserWarning, match="--format"):
        assert_array_equal(read(path.rename(tmp_path / "a.raw")), SIGNAL)


def test_cut_sample_warns_in_every_container(tmp_path, monkeypatch):
    cut = CI16[:-1]
    pipe_in(monkeypatch, cut)
    files = put(tmp_path / "r.ci16", cut), put(tmp_path / "w.wav", wav(cut, size=0))
    for path in (*files, put_sigmf(tmp_path, cut), "-"):
        with pytest.warns(UserWarning, match=r"cut short \(3 of 4 bytes\)"):
            assert_array_equal(read(path, sample_format="ci16"), SIGNAL[:-1])


@pytest.mark.parametrize("form", ["plain", "extensible", "rf64"])
@pytest.mark.parametrize("dtype", ["u1", "<i2", "i3", "<i4", "<f4", "<f8"])
def test_wav_encodings_with_extra_chunks(tmp_path, monkeypatch, dtype, form):
    content = wav(
        encode(dtype),
        tag=3 if "f" in dtype else 1,
        bits=8 * int(dtype[-1]),
        form=form,
        before=b"auxi\x03\0\0\0abc\0",
        after=b"LIST\x04\0\0\0INFO",
    )
    pipe_in(monkeypatch, content)
    for path in (put(tmp_path / "a.WAV", content), "-"):
        recording = open_recording(str(path))
        assert recording.sample_rate_hz == 48000
        assert_array_equal(samples_of(recording), SIGNAL)


def test_wav_from_other_writers(tmp_path):
    wavfile.write(tmp_path / "a.wav", 8000, (LEVELS / 128).astype("f4").reshape(-1, 2))
    assert_array_equal(read(tmp_path / "a.wav"), SIGNAL)
    with wave.open(str(tmp_path / "b.wav"), "wb") as file:
        file.setparams((2, 3, 8000, 0, "NONE", ""))
        file.writeframes(b"\x01\x00\x00\xff\xff\xff" * 100_000)  # samples straddle the chunks
    assert_array_equal(read(tmp_path / "b.wav"), np.full(100_000, (1 - 1j) / 2**23))


@pytest.mark.parametrize(
    ("form", "size"), [("plain", 0), ("plain", 0x7FFFF000), ("plain", 0xFFFFFFFF), ("rf64", 0)]
)
def test_wav_size_never_filled_in(tmp_path, monkeypatch, form, size):
    pipe_in(monkeypatch, wav(size=size, form=form))
    for path in (put(tmp_path / "a.wav", wav(size=size, form=form)), "-"):
        assert_array_equal(read(path), SIGNAL)


@pytest.mark.parametrize(("size", "text"), [(8000, "4000 of the 8000"), (400, "last 3600 bytes")])
def test_wav_size_that_is_wrong_warns(tmp_path, size, text):
    with pytest.warns(UserWarning, match=text):
        assert_array_equal(read(put(tmp_path / "a.wav", wav(size=size))), SIGNAL[: size // 4])


def test_wav_size_that_wrapped_past_4_gib(tmp_path):
    path = put(tmp_path / "a.wav", wav())
    os.truncate(path, path.stat().st_size + 2**32)
    assert open_recording(str(path)).sample_count == 1000 + 2**30


@pytest.mark.parametrize("order", ["le", "be"])
@pytest.mark.parametrize("kind", ["f32", "f64", "i32", "i16", "i8", "u32", "u16", "u8"])
def test_sigmf_datatypes(tmp_path, kind, order):
    data = encode(f"{'<' if order == 'le' else '>'}{kind[0]}{int(kind[1:]) // 8}")
    assert_array_equal(read(put_sigmf(tmp_path, data, datatype=f"c{kind}_{order}")), SIGNAL)


@pytest.mark.parametrize("name", ["v1.2", "v1.2.sigmf-", "v1.2.sigmf-meta", "v1.2.sigmf-data"])
def test_sigmf_by_any_name(tmp_path, name):
    meta = put(tmp_path / "v1.2.sigmf-meta", meta_bytes(sample_rate=2e6))
    data = put(tmp_path / "v1.2.sigmf-data", CI16)
    recording = open_recording(str(tmp_path / name))
    assert (recording.files, recording.sample_rate_hz) == ((meta, data), 2e6)
    assert recording.metadata["core:datatype"] == "ci16_le"
    assert_array_equal(samples_of(recording), SIGNAL)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_sigmf_metadata_encodings(tmp_path, encoding):
    assert_array_equal(read(put_sigmf(tmp_path, encoding=encoding, hw="5 µs")), SIGNAL)


@pytest.mark.parametrize(("offset", "first"), [(0, 0), (5000, 5000), (5000, 0)])
def test_sigmf_headers_trailer_and_offset(tmp_path, offset, first):
    data = b"abc" + CI16[:1200] + b"defgh" + CI16[1200:] + b"trailer"
    captures = [{START: first, HEADER: 3}, {START: first + 3e2, HEADER: 5}]
    meta = put_sigmf(
        tmp_path, data, captures=captures, dataset="a.dat", trailing_bytes=7, offset=offset
    )
    archive = put_archive(tmp_path / "b.sigmf", {"b.sigmf-meta": meta.read_bytes(), "a.dat": data})
    for path in (meta, tmp_path / "a.dat", archive):
        assert_array_equal(read(path), SIGNAL)


@pytest.mark.parametrize(
    ("captures", "gaps"),
    [
        ([], []),
        ([{START: 100}], []),
        ([{START: 0, FREQUENCY: 1e9}, {START: 300, FREQUENCY: 1e9}, {START: 500}], []),
        ([{START: 0, INDEX: 50}, {START: 300, INDEX: 350}, {START: 500}], []),
        ([{START: 0}, {START: 300, INDEX: 301}, {START: 500, INDEX: 501}], [300]),
        ([{START: 0, FREQUENCY: 1e9}, {START: 300}, {START: 500, FREQUENCY: 2e9}], [500]),
        ([{START: 0}, {START: 300, INDEX: 400}, {START: 300, INDEX: 400}], [300]),
        ([{START: 0, FREQUENCY: 1e9}, {START: 0, FREQUENCY: 2e9}], []),
    ],
)
def test_sigmf_gaps(tmp_path, captures, gaps):
    recording = open_recording(str(put_sigmf(tmp_path, captures=captures)))
    chunks = list(recording.chunks())
    starts = np.cumsum([0] + [chunk.samples.size for chunk in chunks])
    assert [starts[i] for i, chunk in enumerate(chunks) if chunk.follows_gap] == gaps
    assert_array_equal(samples_of(recording), SIGNAL)


def test_sigmf_data_shorter_than_its_captures_warns(tmp_path):
    with pytest.warns(UserWarning, match="before its last capture"):
        samples = read(put_sigmf(tmp_path, captures=[{START: 0}, {START: 5000}]))
    assert_array_equal(samples, SIGNAL)


def test_sigmf_channels(tmp_path):
    path = put_sigmf(tmp_path, num_channels=4)
    for channel in range(4):
        assert_array_equal(read(path, channel=channel), SIGNAL[channel::4])
    for channel in (None, -1, 4):
        with pytest.raises(ValueError, match="--channel 0 to 3"):
            read(path, channel=channel)


@pytest.mark.parametrize("suffix", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
def test_archives_whole_and_damaged(tmp_path, suffix):
    members = {"a/._a.sigmf-meta": b"\0", "a/a.sigmf-data": CI16, "a/a.sigmf-meta": meta_bytes()}
    path = put_archive(tmp_path / f"a{suffix}", members)
    assert open_recording(str(tmp_path / "a")).files == (path,)
    assert_array_equal(read(path), SIGNAL)
    with pytest.raises(ValueError, match="damaged"):
        read(put(path, path.read_bytes()[:2000]))


def test_archive_written_by_the_sigmf_package(tmp_path):
    data = put(tmp_path / "a.sigmf-data", CI16)
    written = sigmf.SigMFFile(data_file=data, global_info={"core:datatype": "ci16_le"})
    written.add_capture(0)
    written.archive(str(tmp_path / "b.sigmf"))
    assert_array_equal(read(tmp_path / "b.sigmf"), SIGNAL)


@pytest.mark.parametrize(
    ("names", "text"),
    [
        (["a.sigmf-meta"], "metadata without data"),
        (["a.sigmf-data"], "no .sigmf-meta"),
        (["a.sigmf-meta", "b.sigmf-meta"], r"2 recordings \(a, b\)"),
    ],
)
def test_archive_without_one_recording(tmp_path, names, text):
    with pytest.raises(ValueError, match=text):
        read(put_archive(tmp_path / "a.sigmf", dict.fromkeys(names, meta_bytes())))


@pytest.mark.parametrize("name", ["a.ci16", "a.wav", "a.sigmf-data", "a.sigmf", "a.gz", "a.zip"])
def test_memory_stays_far_below_the_size_of_the_file(tmp_path, name):
    data, path = bytes(32 << 20), tmp_path / name
    if name == "a.sigmf-data":
        put_sigmf(tmp_path, data)
    elif name in ("a.ci16", "a.wav"):
        put(path, wav(data) if name == "a.wav" else data)
    else:
        put_archive(path, {"a.sigmf-data": data, "a.sigmf-meta": meta_bytes()})
    tracemalloc.start()
    try:
        count = sum(chunk.samples.size for chunk in open_recording(str(path)).chunks())
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert count == 8 << 20
    assert peak_bytes < 8 << 20


@pytest.mark.parametrize("name", ["-", "/dev/stdin"])
def test_a_real_pipe(name):
    script = (
        "import sys; from gnuradio.smccm.files.recordings import open_recording\n"
        "for chunk in open_recording(sys.argv[1], sample_format='ci16').chunks():\n"
        "    sys.stdout.buffer.write(chunk.samples.tobytes())"
    )
    output = subprocess.check_output([sys.executable, "-c", script, name], input=CI16 * 50)
    assert_array_equal(np.frombuffer(output, np.complex64), np.tile(SIGNAL, 50))


def test_fifo_yields_samples_before_its_writer_ends(tmp_path):
    path, first_chunk_seen, waits = tmp_path / "live.ci16", threading.Event(), []
    os.mkfifo(path)

    def feed():
        with path.open("wb", buffering=0) as fifo:
            fifo.write(CI16[:1001])
            waits.append(first_chunk_seen.wait(30))
            fifo.write(CI16[1001:])

    threading.Thread(target=feed, daemon=True).start()
    recording, pieces = open_recording(str(path)), []
    for chunk in recording.chunks():
        pieces.append(chunk.samples)
        if sum(map(len, pieces)) >= 250:
            first_chunk_seen.set()
    assert (waits, recording.sample_count) == ([True], None)
    assert_array_equal(np.concatenate(pieces), SIGNAL)
    with pytest.raises(ValueError, match="only once"):
        samples_of(recording)


def test_redirected_standard_input_counts_as_an_input_file(tmp_path, monkeypatch):
    with put(tmp_path / "a", CI16).open() as file:
        monkeypatch.setattr(sys, "stdin", file)
        recording = open_recording("-", sample_format="ci16")
        assert recording.files[0].samefile(tmp_path / "a")
        assert recording.sample_count == 1000
        assert_array_equal(samples_of(recording), SIGNAL)


FAULTS = [
    *[(name, CI16, {}, "ambiguous.*--format") for name in ("a.bin", "a.iq", "a.dat", "a", "-")],
    *[(name, b"", {}, "empty") for name in ("a.cf32", "a.wav", "a.sigmf", "a.sigmf-meta", "-")],
    *[(name, b"abc", {"sample_format": "cf32"}, "whole sample") for name in ("a", "-")],
    *[(name, wav(b"", after=b"LIST\4\0\0\0INFO"), {}, "empty") for name in ("a.wav", "-")],
    ("a.cf32", CI16, {"sample_format": "f32"}, "unknown sample format"),
    ("a.cf32", CI16, {"channel": 1}, "leave --channel out"),
    ("a.cf32.gz", gzip.compress(CI16), {"sample_format": "cf32"}, "unpack it"),
    ("-", tarfile.TarInfo("a").tobuf(), {"sample_format": "cf32"}, "archive"),
    ("a.wav", CI16, {}, "no WAV header"),
    ("a.wav", wav()[:30], {}, "cut short"),
    ("a.wav", b"RIFX" + wav()[4:], {}, "big-endian"),
    ("a.wav", wav(channels=4), {}, "4 channels"),
    ("a.wav", wav(tag=7, bits=8), {}, "unsupported"),
    ("a.bin", wav(), {"sample_format": "cf32"}, "--format cf32 contradicts.*ci16"),
    ("a.sigmf-data", CI16, {}, "a.sigmf-meta is missing.*--format"),
    ("a.sigmf-meta", meta_bytes(), {}, "without data: a.sigmf-data is missing"),
    ("a.sigmf-meta", meta_bytes(dataset="../b.dat"), {}, "core:dataset"),
    ("a.sigmf-meta", b'{\n"global": }', {}, "not valid JSON.*line 2"),
    ("a.sigmf-meta", b"[]", {}, "global"),
    ("a.sigmf-collection", b"{}", {}, "name one of its recordings"),
]


@pytest.mark.parametrize(
    ("name", "content", "options", "text"), FAULTS, ids=[f"{f[0]} {f[3]}" for f in FAULTS]
)
def test_faults_are_refused_on_opening(tmp_path, monkeypatch, name, content, options, text):
    monkeypatch.chdir(tmp_path)  # its name holds the test's, which would match the text
    pipe_in(monkeypatch, content)
    put(tmp_path / name, content)
    with pytest.raises(ValueError, match=text):
        open_recording(name, **options)


@pytest.mark.parametrize(
    ("fields", "text"),
    [
        ({"datatype": "ci128"}, "core:datatype"),
        ({"datatype": None}, "core:datatype is missing"),
        ({"sample_rate": float("nan")}, "core:sample_rate"),
        ({"sample_rate": "fast"}, "core:sample_rate"),
        ({"num_channels": 0}, "core:num_channels"),
        ({"trailing_bytes": 9000}, "is empty"),
        ({"captures": [{HEADER: -1}]}, HEADER),
        ({"captures": [{START: 5}, {START: 1}]}, "in order"),
        ({"captures": [3]}, "list of objects"),
    ],
)
def test_bad_sigmf_fields(tmp_path, fields, text):
    with pytest.raises(ValueError, match=text):
        open_recording(str(put_sigmf(tmp_path, **fields)))


def test_paths_that_are_no_file(tmp_path):
    for path, text in ((tmp_path, "is a folder"), (tmp_path / "a.cf32", "does not exist")):
        with pytest.raises(ValueError, match=text):
            read(path)


@pytest.mark.parametrize(
    "name",
    [
        "ci8.sigmf-meta",
        "cu8.sigmf-data",
        "ci16be-two-captures.sigmf-meta",
        "two-channel.sigmf-meta",
        "ci8-archive.sigmf",
    ],
)
def test_third_party_wrappings_of_one_signal(name):
    expected = np.fromfile(recording_path("wifi/2long44.mf.bin"), np.int8) / 128
    path = recording_path(f"sigmf/sora_wrapped/{name}")
    recording = open_recording(str(path), channel=1 if "two-channel" in name else None)
    assert recording.sample_rate_hz == 44e6
    assert not any(chunk.follows_gap for chunk in recording.chunks())
    assert_array_equal(samples_of(recording), expected.view(complex))


def test_third_party_capture_agrees_with_the_sigmf_package():
    path = recording_path("sigmf/nbiot/V16-beacon-NB-IoT-uplink.sigmf-meta")
    assert_array_equal(read(path), sigmf.sigmffile.fromfile(str(path)).read_samples())


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("logo/sigmf_logo.sigmf-data", "2 channels"),
        ("libsigmf_meta_only/example.sigmf-meta", "metadata without data"),
        ("libsigmf_meta_only/example2.sigmf-meta", "metadata without data"),
    ],
)
def test_third_party_refusals(name, text):
    with pytest.raises(ValueError, match=text):
        read(recording_path(f"sigmf/{name}"))


@pytest.mark.parametrize(
    ("name", "dtype"), [("rf32", "<f4"), ("ri16", "<i2"), ("ri8", "i1"), ("ru8", "u1")]
)
def test_real_raw_samples(tmp_path, name, dtype):
    assert_array_equal(read(put(tmp_path / "a", encode(dtype)), sample_format=name), LEVELS / 128)


def test_mono_wav_and_real_sigmf(tmp_path):
    for path in (put(tmp_path / "a.wav", wav(channels=1)), put_sigmf(tmp_path, datatype="ri16_le")):
        assert open_recording(str(path)).real
        assert_array_equal(read(path), LEVELS / 128)


def test_a_retune_of_known_size_is_no_gap(tmp_path):
    captures = [{START: 0, FREQUENCY: 1e6}, {START: 400, FREQUENCY: 0.99e6}]
    chunks = open_recording(str(put_sigmf(tmp_path, captures=captures, sample_rate=1e5))).chunks()
    assert [(each.follows_gap, each.retune_hz) for each in chunks] == [(False, 0), (False, -1e4)]
