"""Packets cut into frames that fit a radio. Each frame marks its own end, and has a checksum."""

import binascii
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

START = 0xD4
"""1101, then version 1 in two bits. The two below are the compressor and `first`."""

ESCAPE = 0xE5
"""Twice over it is a byte of data. Before a byte under 0x80 it ends the data."""

NUMBER_BITS = 6
CRC_START = 0xFFFF
HEAD_BYTES, TAIL_BYTES = 1, 4
LONGEST = 255

OPENING = re.compile(rb"[\xd4-\xd7]")
_FRAME = re.compile(rb"[\xd4-\xd7]((?:[^\xe5]|\xe5\xe5)++)\xe5([\x00-\x7f])..", re.DOTALL)
_SINGLE, _DOUBLE = bytes([ESCAPE]), bytes([ESCAPE, ESCAPE])


@dataclass(frozen=True)
class Frame:
    """`first` and `final` mark the two ends of a packet. No frame holds parts of two."""

    compressor: int
    first: bool
    final: bool
    number: int
    data: bytes

    def __bytes__(self) -> bytes:
        head = bytes([START | self.compressor << 1 | self.first])
        tail = bytes([ESCAPE, self.final << NUMBER_BITS | self.number])
        checked = head + self.data.replace(_SINGLE, _DOUBLE) + tail
        return checked + binascii.crc_hqx(checked, CRC_START).to_bytes(2, "big")

    @classmethod
    def at(cls, data: bytes, start: int) -> tuple[Self, int] | None:
        """The sound frame that begins at `start`, and where it stops."""
        match = _FRAME.match(data, start, start + LONGEST)
        if not match or binascii.crc_hqx(match[0], CRC_START):
            return None
        final, number = divmod(match[2][0], 1 << NUMBER_BITS)
        head, body = data[start], match[1].replace(_DOUBLE, _SINGLE)
        return cls(head >> 1 & 1, bool(head & 1), bool(final), number, body), match.end()


def could_grow(data: bytes, start: int) -> bool:
    """Whether more bytes could still make a frame of those from `start`."""
    return len(data) - start < LONGEST and not _FRAME.match(data, start)


def framed(packets: Iterable[bytes], payload: int, compressor: int = 0) -> list[bytes]:
    """The frames for packets sent from reset, each of at most `payload` bytes."""
    frames: list[bytes] = []
    for packet in packets:
        pieces = list(_pieces(packet, payload - HEAD_BYTES - TAIL_BYTES))
        for index, piece in enumerate(pieces):
            number = len(frames) % (1 << NUMBER_BITS)
            frame = Frame(compressor, index == 0, index == len(pieces) - 1, number, piece)
            frames.append(bytes(frame))
    return frames


def _pieces(packet: bytes, room: int) -> Iterator[bytes]:
    start = used = 0
    for at, byte in enumerate(packet):
        needed = 1 + (byte == ESCAPE)
        if used + needed > room:
            yield packet[start:at]
            start, used = at, 0
        used += needed
    yield packet[start:]
