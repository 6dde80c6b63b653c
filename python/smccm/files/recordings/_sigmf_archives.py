# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF archives, tar or zip, streamed without unpacking them."""

import re
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath

from ._recording import Layout
from ._sample_types import FORMAT_OPTION
from ._sigmf_files import DATA_SUFFIX, META_SUFFIX
from ._sigmf_metadata import read_metadata, sigmf_layout
from ._sources import ByteReader, Source, explained_read_errors

ARCHIVE_SUFFIXES = (".sigmf", ".tar", ".tgz", ".gz", ".xz", ".bz2", ".zip")
_Members = dict[PurePosixPath, Source]


def is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar"


def is_archive(head: bytes) -> bool:
    """Tar, zip, or any of the compressions that tar may have."""
    return is_tar(head) or bool(
        re.match(rb"PK\x03\x04|\x1f\x8b\x08[\x00-\x1f]|\xfd7zXZ\x00|BZh.1AY&SY", head)
    )


def archive_layout(path: Path, head: bytes) -> Layout:
    """The layout of the one recording in the archive that starts with the bytes `head`."""
    with explained_read_errors(str(path)):
        is_zip = head.startswith(b"PK") and not is_tar(head)
        members = _zip_members(path) if is_zip else _tar_members(path)
    # macOS adds a "._" companion to each file that it archives.
    meta_paths = [
        member
        for member in members
        if member.suffix.lower() == META_SUFFIX and not member.name.startswith("._")
    ]
    if not meta_paths:
        raise _not_an_archive(path, f"it holds no {META_SUFFIX} file")
    if len(meta_paths) > 1:
        names = ", ".join(member.stem for member in meta_paths[:5])
        raise ValueError(
            f"{path} holds {len(meta_paths)} recordings ({names}); unpack it and name one"
        )
    (meta_path,) = meta_paths
    metadata = read_metadata(members[meta_path])
    # Archiving may give the data its usual name and leave core:dataset as it was.
    names_to_try = [meta_path.stem + DATA_SUFFIX, meta_path.stem + DATA_SUFFIX.upper()]
    if metadata.dataset_name:
        names_to_try.insert(0, metadata.dataset_name)
    for name in names_to_try:
        if meta_path.parent / name in members:
            return sigmf_layout(metadata, members[meta_path.parent / name])
    raise metadata.missing_data(names_to_try[0])


def _not_an_archive(path: Path, cause: str) -> ValueError:
    return ValueError(
        f"{path} is not a SigMF archive: {cause}. If it holds raw samples, unpack it, "
        f"or pipe them to standard input with {FORMAT_OPTION}"
    )


def _tar_members(path: Path) -> _Members:
    @contextmanager
    def open_member(member: tarfile.TarInfo) -> Iterator[ByteReader]:
        with tarfile.open(path) as archive:
            yield ByteReader(archive.extractfile(member), seekable=True)

    if not tarfile.is_tarfile(path):
        raise _not_an_archive(path, "it is neither tar nor zip, or is damaged")
    with tarfile.open(path) as archive:
        # A tar has no index, so listing a compressed one decompresses it, keeping nothing.
        members = archive.getmembers()
        # Only a few bytes of padding are left, and reaching the end makes gzip test its CRC.
        while archive.fileobj is not None and archive.fileobj.read(1 << 20):
            pass
    return {
        PurePosixPath(member.name): Source(
            f"{member.name} in {path}", member.size, partial(open_member, member)
        )
        for member in members
        if member.isfile()
    }


def _zip_members(path: Path) -> _Members:
    @contextmanager
    def open_member(member: zipfile.ZipInfo) -> Iterator[ByteReader]:
        with zipfile.ZipFile(path) as archive:
            try:
                stream = archive.open(member.filename)
            except RuntimeError as error:  # encrypted, or an unknown compression method
                raise ValueError(f"cannot read {path}: {error}; unpack it first") from error
            with stream:
                yield ByteReader(stream, seekable=True)

    with zipfile.ZipFile(path) as archive:
        return {
            PurePosixPath(member.filename): Source(
                f"{member.filename} in {path}", member.file_size, partial(open_member, member)
            )
            for member in archive.infolist()
            if not member.is_dir()
        }
