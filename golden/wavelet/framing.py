"""The bytes around a packet's coded body."""

import binascii
import re
from collections.abc import Iterator
from dataclasses import dataclass

ESCAPE = 0xFF
"""Opens a marker. In a body it is followed by 0 or 1, so no marker can arise there."""

START, PREDICTIVE, END = 0x80, 0x20, 0x40
SEQUENCE_BITS = 13
COUNT_BITS = 14
MAX_PACKET_SAMPLES = 1 << COUNT_BITS
HEADER_BYTES, TRAILER_BYTES = 4, 5
CRC_POLYNOMIAL = 0x1021

_START_MARKER = re.compile(rb"\xff[\x80-\xbf]")
_ANY_MARKER = re.compile(rb"\xff[^\x00\x01]")


@dataclass(frozen=True)
class Envelope:
    """`code` is the step code at the packet's start, and `count` its number of samples."""

    sequence: int
    predictive: bool
    code: int
    count: int
    body: bytes


def seal(envelope: Envelope, crc_start: int = 0) -> bytes:
    sequence = envelope.sequence % (1 << SEQUENCE_BITS)
    kind = START | PREDICTIVE * envelope.predictive | sequence >> 8
    header = bytes([ESCAPE, kind, sequence & 0xFF, envelope.code])
    trailer = bytes([ESCAPE]) + (END << 8 | envelope.count - 1).to_bytes(2)
    checked = header + envelope.body + trailer
    return checked + binascii.crc_hqx(checked, crc_start).to_bytes(2)


def find(data: bytes, crc_start: int = 0) -> Iterator[tuple[Envelope, int, int]]:
    """Every packet in `data` whose checksum holds, with its first byte and the one after it."""
    start = marker_at = 0
    while opening := _START_MARKER.search(data, start):
        start = opening.start()
        body_at = start + HEADER_BYTES
        if marker_at < body_at:
            if not (marker := _ANY_MARKER.search(data, body_at)):
                return
            marker_at = marker.start()
        stop = marker_at + TRAILER_BYTES
        ends = stop <= len(data) and data[marker_at + 1] & 0xC0 == END
        if not ends or binascii.crc_hqx(data[start:stop], crc_start):
            start += 1
            continue
        sequence = int.from_bytes(data[start + 1 : start + 3]) % (1 << SEQUENCE_BITS)
        count = int.from_bytes(data[marker_at + 1 : marker_at + 3]) % MAX_PACKET_SAMPLES + 1
        predictive, code = bool(data[start + 1] & PREDICTIVE), data[start + 3]
        yield Envelope(sequence, predictive, code, count, data[body_at:marker_at]), start, stop
        start = stop
