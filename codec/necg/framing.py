"""The bytes of a `.necg` file: a header, marked segments, and the header once more.

The second header and the marks let a reader find its way past flipped, lost or inserted bytes.
"""

import bisect
import itertools
import os
import struct
import zlib
from collections.abc import Iterable
from typing import BinaryIO

from ...golden.errors import BadInput, CheckFailed
from .header import MAX_HEADER, MAX_PAYLOAD, Header, Segment

VERSION = 2
"""The newest. A file gets the oldest version that holds it, so that older releases open it."""

_VERSIONS = range(1, VERSION + 1)
_MAGIC, _END_MAGIC, _SYNC = b"NECG", b"GCEN", b"\xa7SEG"
_FRONT = struct.Struct("<4sBII")  # magic, version, size of the header, its CRC
_BACK = struct.Struct("<IIB4s")  # the same, but the version and the magic come last
_MARK = struct.Struct("<4sII")  # sync, number of the segment, CRC of its payload
_SCAN = 1 << 20  # bytes


def write(file: BinaryIO, header: Header, payloads: Iterable[bytes]) -> int:
    """Write a file whose segments hold `payloads`, track after track. Returns its size."""
    data, version = header.to_bytes(), header.version
    crc = zlib.crc32(bytes([version]) + data)
    size = file.write(_FRONT.pack(_MAGIC, version, len(data), crc) + data)
    for number, (segment, payload) in enumerate(zip(_segments(header), payloads, strict=True)):
        size += file.write(_mark(number, segment) + _masked(payload, number))
    return size + file.write(data + _BACK.pack(len(data), crc, version, _END_MAGIC))


def is_necg(path: str | os.PathLike[str]) -> bool:
    """Whether a path is named like a `.necg` file, or is a file that begins like one."""
    if os.fspath(path).lower().endswith(".necg"):
        return True
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return file.read(len(_MAGIC) + 1) in [_MAGIC + bytes([known]) for known in _VERSIONS]


class Reader:
    """The header and payloads of an open file. `faults` says what is wrong with its framing.

    Raises `BadInput` if it is not a `.necg` file, and `CheckFailed` if both headers are lost.
    """

    def __init__(self, file: BinaryIO, name: str) -> None:
        self._file = file
        self.size = file.seek(0, os.SEEK_END)
        front, back = self._headers(name)
        data = front or back
        try:
            self.header = Header.from_bytes(data)
        except CheckFailed as error:
            raise CheckFailed(f"{name} is damaged: {error}") from None
        self._segments = _segments(self.header)
        counts = [len(track.segments) for track in self.header.tracks]
        self._first_of_track = [0, *itertools.accumulate(counts)]
        spans = (_MARK.size + segment.size for segment in self._segments)
        self._due = list(itertools.accumulate(spans, initial=_FRONT.size + len(data)))

        self.faults = [] if front else ["its first header is damaged"]
        surplus = self.size - (self._due[-1] + len(data) + _BACK.size)
        if surplus:
            self.faults.append(
                f"it is {abs(surplus):,} bytes too {'long' if surplus > 0 else 'short'}"
            )
        elif back != data:
            self.faults.append("its second header is damaged")

        self._found = self._find_marks()
        if not surplus and len(self._found) < len(self._segments):
            self.faults.append("the mark before a segment is damaged")
        self._found.setdefault(0, self._due[0])
        if back == data:
            self._found[len(self._segments)] = self.size - _BACK.size - len(data)
        self._anchors = sorted(self._found)

    def payload(self, track: int, index: int) -> tuple[bytes, bool]:
        """A segment's bytes, and whether they are intact.

        If they are not, any of another segment's that have strayed in come out scrambled.
        """
        number = self._first_of_track[track] + index
        size, crc, _ = self._segments[number]
        place = bisect.bisect_right(self._anchors, number)
        anchors = self._anchors[place - 1 : place + 1]  # the one before, and any after
        starts = [self._due[number] + _MARK.size + self._found[a] - self._due[a] for a in anchors]
        for start in starts:
            data = _masked(self._read(start, size), number)
            if len(data) == size and zlib.crc32(data) == crc:
                return data, True
        if anchors == [number, number + 1]:
            size = min(self._found[number + 1] - starts[0], 2 * MAX_PAYLOAD)
        elif anchors != [number] and starts[1:] != starts[:1]:
            size = 0  # a mark is lost and bytes have moved, so its place is unknown
        return _masked(self._read(starts[0], size), number), False

    def _read(self, offset: int, size: int) -> bytes:
        if offset < 0 or size <= 0:
            return b""
        self._file.seek(offset)
        return self._file.read(min(size, max(self.size - offset, 0)))

    def _headers(self, name: str) -> tuple[bytes, bytes]:
        """The two copies. One that fails its checksum is empty."""

        def checked(offset: int, size: int, version: int, crc: int) -> bytes:
            data = self._read(offset, size) if size <= MAX_HEADER and version in _VERSIONS else b""
            return data if zlib.crc32(bytes([version]) + data) == crc else b""

        head = self._read(0, _FRONT.size).ljust(_FRONT.size, b"\0")
        magic, version, size, crc = _FRONT.unpack(head)
        front = checked(_FRONT.size, size, version, crc) if magic == _MAGIC else b""
        tail = self.size - _BACK.size
        size, crc, end_version, end = _BACK.unpack(
            self._read(tail, _BACK.size) or bytes(_BACK.size)
        )
        back = checked(tail - size, size, end_version, crc) if end == _END_MAGIC else b""
        if front or back:
            return front, back
        if magic != _MAGIC and end != _END_MAGIC:
            cause = "is not a .necg file" if self.size else "is empty"
            raise BadInput(f"{name} {cause}; give one that `nanoecg compress` wrote")
        if magic == _MAGIC and version > VERSION:
            raise BadInput(
                f"{name} has format version {version} and this nanoecg reads up to {VERSION}; "
                "upgrade nanoecg"
            )
        raise CheckFailed(f"{name} is damaged: both copies of its header are lost")

    def _find_marks(self) -> dict[int, int]:
        """The offset of each segment's mark, where it survives."""
        marks = {_mark(number, segment): number for number, segment in enumerate(self._segments)}
        found = {
            number: self._due[number]
            for mark, number in marks.items()
            if self._read(self._due[number], _MARK.size) == mark
        }
        for offset in range(0, self.size, _SCAN):
            if len(found) == len(marks):
                break
            data = self._read(offset, _SCAN + _MARK.size)
            at = -1
            while (at := data.find(_SYNC, at + 1)) >= 0:
                if (number := marks.get(data[at : at + _MARK.size])) is not None:
                    found.setdefault(number, offset + at)
        return found


def _segments(header: Header) -> list[Segment]:
    return [segment for track in header.tracks for segment in track.segments]


def _masked(payload: bytes, number: int) -> bytes:
    """Its own inverse. Each segment counts packets from 0, so only this tells theirs apart."""
    return payload.translate(bytes(byte ^ number & 0xFF for byte in range(256)))


def _mark(number: int, segment: Segment) -> bytes:
    return _MARK.pack(_SYNC, number, segment.payload_crc)
