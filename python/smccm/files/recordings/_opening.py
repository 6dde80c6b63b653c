# SPDX-License-Identifier: GPL-3.0-or-later
"""Picks the container for an input, and checks the options against it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

from ._file_meta import detached_pair, file_meta_layout, is_file_meta
from ._file_names import portapack_notes
from ._matlab import is_mat, mat_layout, refuse_octave
from ._numpy import is_npy, is_npz, npy_layout, npz_layout
from ._raw import raw_layout, warn_if_not_floats
from ._recording import Layout, Recording
from ._sample_types import FORMAT_OPTION, RAW_FORMATS
from ._sdriq import is_sdriq, sdriq_layout
from ._sigmf_archives import ARCHIVE_SUFFIXES, archive_layout, is_archive
from ._sigmf_files import META_SUFFIX, complete_base_name, metadata_describing, pair_layout
from ._sources import Source, explained_read_errors, path_source, standard_input
from ._wav import is_wav, wav_layout

_HEAD_BYTES = 262  # up to the end of tar's magic number
_SIGMF_JSON = re.compile(rb'(\xef\xbb\xbf)?\s*\{\s*"(global|captures|annotations)"\s*:')

Channels = int | Sequence[int] | Literal["all"] | None


class _Wishes(NamedTuple):
    sample_format: str | None
    variable: str | None


def open_recording(
    path: str,
    *,
    sample_format: str | None = None,
    channel: Channels = None,
    conjugate: bool = False,
    variable: str | None = None,
    real: bool = False,
) -> Recording:
    """Open a recording, by its header if it has a known one, and otherwise by its name.

    Args:
        path: a file, a FIFO, a SigMF base name, or "-" for standard input. On a pipe, this call
            waits for the first few hundred bytes.
        sample_format: such as cf32 or ri8. Overrides an extension; must agree with a header.
        channel: which of several to read, counting from 0; a list or "all" reads one column each.
        conjugate: negate Q, for a recording whose spectrum is inverted.
        variable: which array of a MATLAB or .npz file.
        real: each channel of a WAV or an array is a real signal, and not I or Q.

    Raises:
        ValueError: the input cannot be read as samples; the message says why and what helps.
    """
    if sample_format is not None:
        sample_format = sample_format.lower()
        if sample_format not in RAW_FORMATS:
            raise ValueError(f"unknown sample format {sample_format!r}; give {FORMAT_OPTION}")
    wishes = _Wishes(sample_format, variable)
    if path == "-":
        source, files = standard_input()
        layout = _single_file_layout(source, _head(source), Path(), wishes)
    else:
        with explained_read_errors(path):
            layout, files = _path_layout(_existing_path(path), wishes)
    if variable and not layout.source.name.startswith(f"{variable} in "):
        raise ValueError(f"{layout.source.name} has no named arrays; leave --variable out")
    layout = _in_format(_as_real(layout) if real else layout, sample_format)
    recording = Recording(layout, files, _chosen_channels(layout, channel), conjugate)
    if recording.sample_count == 0 or (recording.sample_count is None and _pipe_is_dry(layout)):
        raise ValueError(f"{layout.source.name} is empty: it holds not one whole sample")
    warn_if_not_floats(layout)
    return recording


def _existing_path(name: str) -> Path:
    if not name:
        raise ValueError("the recording's name is empty; name a file, or - for standard input")
    path = Path(name)
    if path.exists() and not path.is_dir():
        return path
    if completed := complete_base_name(path):
        return completed
    if path.is_dir():
        raise ValueError(f"{path} is a folder; name a recording inside it")
    raise ValueError(f"{path} does not exist, as a file or as the base name of a SigMF recording")


def _path_layout(path: Path, wishes: _Wishes) -> tuple[Layout, tuple[Path, ...]]:
    suffix = path.suffix.lower()
    if suffix == META_SUFFIX:
        return pair_layout(path)
    if suffix == ".sigmf-collection":
        raise ValueError(f"{path} is a SigMF collection; name one of its recordings")
    # A WAV describes itself, whereas SigMF metadata for one calls it two real channels.
    if suffix != ".wav" and (meta_path := metadata_describing(path)):
        return pair_layout(meta_path)
    if pair := detached_pair(path):
        return file_meta_layout(path_source(pair[1]), pair[0]), pair
    source = path_source(path)
    head = _head(source)
    if path.is_file():
        if _SIGMF_JSON.match(head):
            return pair_layout(path)
        if is_npz(path, head):
            return npz_layout(path, wishes.variable), (path,)
        if is_archive(head) or (suffix in ARCHIVE_SUFFIXES and not _has_known_header(head)):
            return archive_layout(path, head), (path,)
    layout = _single_file_layout(source, head, path, wishes)
    return layout, tuple(filter(None, [path, portapack_notes(path)]))


def _has_known_header(head: bytes) -> bool:
    return any(test(head) for test in (is_wav, is_npy, is_mat, is_sdriq, is_file_meta))


def _head(source: Source) -> bytes:
    with source.reading() as reader:
        head = reader.peek(_HEAD_BYTES)
    if not head:
        raise ValueError(f"{source.name} is empty: it holds no samples")
    refuse_octave(source.name, head)
    return head


def _single_file_layout(source: Source, head: bytes, path: Path, wishes: _Wishes) -> Layout:
    suffix = "" if _has_known_header(head) else path.suffix.lower()
    if is_wav(head):
        return wav_layout(source)
    if is_npy(head):
        return npy_layout(source, path)
    if is_file_meta(head):
        return file_meta_layout(source)
    if is_sdriq(head) or suffix == ".sdriq":
        return sdriq_layout(source, head)
    if is_mat(head) or suffix == ".mat":
        return mat_layout(source, wishes.variable)
    if is_archive(head) or suffix in ARCHIVE_SUFFIXES:
        raise ValueError(
            f"{source.name} is an archive, which cannot be read as a stream; "
            "name its file, or unpack it"
        )
    return raw_layout(source, head, path, wishes.sample_format)


def _in_format(layout: Layout, sample_format: str | None) -> Layout:
    stored = layout.sample_type
    if sample_format in (None, stored.name):
        return layout
    paired = replace(stored, real=False)
    if layout.may_be_pairs and layout.channel_count == 1 and sample_format == paired.name:
        return replace(layout, sample_type=paired)
    raise ValueError(
        f"--format {sample_format} contradicts {layout.source.name}, which is declared as "
        f"{stored.name}; leave --format out"
    )


def _as_real(layout: Layout) -> Layout:
    if layout.sample_type.real:
        return replace(layout, may_be_pairs=False)
    if not layout.may_be_split:
        raise ValueError(
            f"--real contradicts {layout.source.name}, which holds complex samples "
            f"({layout.sample_type.name}); leave --real out"
        )
    sample_type = replace(layout.sample_type, real=True)
    return replace(
        layout, sample_type=sample_type, channel_count=2 * layout.channel_count, may_be_pairs=False
    )


def _chosen_channels(layout: Layout, channel: Channels) -> list[int]:
    name, count = layout.source.name, layout.channel_count
    if channel == "all" or (channel is None and count == 1):
        return list(range(count))
    chosen = [channel] if isinstance(channel, int) else list(map(int, channel or []))
    absent = [each for each in chosen if not 0 <= each < count]
    if chosen and not absent:
        return chosen
    held, split = f"{count} channels", ""
    if layout.may_be_split and not layout.sample_type.real:
        held = f"{2 * count} channels, read as {count} pairs of I and Q"
        split = f", or if it holds {2 * count} real signals, add --real"
    if count == 1 and absent:
        kind = "real" if layout.sample_type.real else "IQ"
        raise ValueError(
            f"{name} has one {kind} channel, so no channel {absent[0]}; leave --channel out{split}"
        )
    raise ValueError(
        f"{name} has {held}; choose one with --channel 0 to {count - 1}, "
        f"or use them as antennas with --channel all{split}"
    )


def _pipe_is_dry(layout: Layout) -> bool:
    if not layout.segments:
        return False
    first = layout.segments[0]
    with layout.source.reading() as reader:
        reader.skip_to(first.start_byte)
        return first.size_bytes == 0 or len(reader.peek(layout.frame_bytes)) < layout.frame_bytes
