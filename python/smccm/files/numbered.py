# SPDX-License-Identifier: GPL-3.0-or-later
"""A file as numbered packets, and back. docs/frames.md gives the bytes."""

import hashlib
import struct
from collections.abc import Iterable, Iterator
from typing import BinaryIO

__all__ = ["HEADER_BYTES", "Arrival", "Collector", "numbered_payloads"]

_MARK = b"\xf5NF"
_DIGEST_BYTES = 5
_HEADER = struct.Struct(f">{len(_MARK)}s{_DIGEST_BYTES}sII")  # mark, digest, size, offset
HEADER_BYTES = _HEADER.size
_LARGEST_FILE_BYTES = 2**32 - 1


def _digest(pieces: Iterable[bytes]) -> bytes:
    """Not a CRC-32, which would miss the very errors that a frame's has missed."""
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return digest.digest()[:_DIGEST_BYTES]


def numbered_payloads(file: BinaryIO, data_bytes: int, passes: int) -> Iterator[bytes]:
    """Checks and hashes a seekable file at once, and reads it again as the payloads are taken."""
    size = file.seek(0, 2)
    if size > _LARGEST_FILE_BYTES:
        raise ValueError("--numbered takes files under 4 GiB; split this one")
    file.seek(0)
    digest = _digest(iter(lambda: file.read(1 << 20), b""))

    def payload_at(offset: int) -> bytes:
        file.seek(offset)
        return _HEADER.pack(_MARK, digest, size, offset) + file.read(min(data_bytes, size - offset))

    return (payload_at(at) for _ in range(passes) for at in range(0, max(size, 1), data_bytes))


class Arrival:
    """What has come of one file."""

    def __init__(self, digest: bytes, size_bytes: int) -> None:
        self._digest = digest
        self.size_bytes = size_bytes
        self._pieces: dict[int, bytes] = {}
        self._held_bytes = 0  # more than have come, should pieces overlap
        self.is_whole = False

    def add(self, offset: int, data: bytes) -> None:
        held = self._pieces.get(offset)
        if self.is_whole or (held is not None and held.startswith(data)):
            return
        self._pieces[offset] = data
        self._held_bytes += len(data) - len(held or b"")
        if self._held_bytes >= self.size_bytes and not self.missing():
            self.is_whole = _digest(data for _, data in self.pieces()) == self._digest

    def pieces(self) -> Iterator[tuple[int, bytes]]:
        """Each with its offset, in order and without overlap."""
        end = 0
        for offset, data in sorted(self._pieces.items()):
            if offset + len(data) > end:
                yield max(offset, end), data[max(0, end - offset) :]
                end = offset + len(data)

    def missing(self) -> list[tuple[int, int]]:
        """The first and the last byte of each hole."""
        holes, end = [], 0
        for offset, data in [*self.pieces(), (self.size_bytes, b"")]:
            if offset > end:
                holes.append((end, offset - 1))
            end = offset + len(data)
        return holes

    def missing_bytes(self) -> int:
        return sum(last + 1 - first for first, last in self.missing())


class Collector:
    """Sorts one code's packets by the file that they are part of."""

    def __init__(self) -> None:
        self.arrivals: dict[tuple[bytes, int], Arrival] = {}
        self.whole: Arrival | None = None  # the first to become so

    def add(self, payload: bytes) -> None:
        if len(payload) < HEADER_BYTES or not payload.startswith(_MARK):
            return
        _, digest, size, offset = _HEADER.unpack_from(payload)
        data = payload[HEADER_BYTES:]
        if offset + len(data) > size:
            return
        arrival = self.arrivals.setdefault((digest, size), Arrival(digest, size))
        arrival.add(offset, data)
        if arrival.is_whole and self.whole is None:
            self.whole = arrival

    def best(self) -> Arrival | None:
        """The whole one, or that of which most has come."""
        return self.whole or max(
            self.arrivals.values(),
            key=lambda each: each.size_bytes - each.missing_bytes(),
            default=None,
        )
