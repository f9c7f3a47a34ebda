"""The node's packets, found in a capture that no longer shows where the radio framed them.

A wavelet payload vouches for itself. The other two have no checksum, so a packet of theirs must
end as its coding says, and where a header that fits it begins.
"""

import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...golden.compiled import compiled
from ...golden.errors import CheckFailed
from ...golden.node import NodeParameters, Packet
from ...golden.node.packets import FAULTS, HEADER, POINT_BITS, TRAILER, size, unpack_words
from ...golden.node.parameters import FS, RAW, TURNING_ANGLE, WAVELET, WIDTH
from ...golden.samples import Samples
from ...golden.turning_angle import Points, reconstruct
from ...golden.turning_angle.parameters import INTERVAL_BITS, MAX_INTERVAL
from ...golden.wavelet import framing
from .events import Block, Event, Status
from .numbered import Frame, Junk, NumberedReader
from .wavelet import LONGEST_PACKET, junk, samples_of

_HEAD, _TAIL = size(HEADER), size(TRAILER)
_SEQUENCES = 1 << HEADER["sequence"]
_FIRST, _COMPRESSOR = 0x20, 0x03  # in a header's first byte
_NEAR = 64  # packets
_SHORTEST_BEAT = FS // 6  # samples
_FLAGS = re.compile(b"[%s]" % re.escape(bytes(b for b in range(0x40, 0x80) if b & 3 != 3)))
_MARKER = re.compile(rb"\xff[^\x00\x01]")


class _Incomplete(Exception):
    """The bytes so far do not decide."""


@dataclass(frozen=True)
class _Found:
    stop: int
    is_confirmed: bool


@compiled(nogil=True)
def _point_ends(data: NDArray[np.uint8], first: int, length: int) -> tuple[list[int], bool]:
    """Each byte at which the points from byte `first` could end, and whether data ran out."""
    ends = [0][:0]
    bit, covered = 8 * first, 0
    while (bit + POINT_BITS) // 8 < len(data):
        bit += POINT_BITS
        pair = np.int64(data[bit // 8 - 1]) << 8 | np.int64(data[bit // 8])
        interval = pair >> 8 - bit % 8 & MAX_INTERVAL
        covered += int(interval)
        if covered >= length or (interval == 0 and bit > 8 * first + POINT_BITS):
            return ends, False
        if covered >= length - MAX_INTERVAL and pair & 0xFF >> bit % 8 == 0x80 >> bit % 8:
            ends.append(bit // 8 + 1)
    return ends, True


def _could_follow(header: bytes, before: bytes, least_step: int) -> bool:
    if len(header) < _HEAD or not _FLAGS.match(header):
        return False
    sequence = int.from_bytes(header[1:])
    step = (sequence - int.from_bytes(before[1:])) % _SEQUENCES
    if header[0] & _FIRST:
        return sequence == 0 or least_step <= step <= _NEAR
    return header[0] == before[0] & ~_FIRST and least_step <= step <= _NEAR


def _junk(data: bytes, header: bytes | None) -> Junk:
    """Only wavelet payloads can be counted, and a sound one was merely cut from its packet."""
    if header and header[0] & _COMPRESSOR == WAVELET and not any(framing.find(data)):
        return junk(data)
    return Junk(len(data))


class NodeReader(NumberedReader):
    def __init__(self, params: NodeParameters) -> None:
        super().__init__(_SEQUENCES, params.packet_samples, numbers_are_checked=False)
        self._data, self._final = b"", False
        self._header: bytes | None = None
        self._is_in_step = True  # the data begin where a packet ended, or the capture began
        self._searched = self._beats = 0
        self._last_point: tuple[int, int, int] | None = None  # its packet's end, position, value

    def frames(self, data: bytes, final: bool) -> Iterator[Frame | Junk]:
        self._data, self._final = self._data + data, final
        done, at = 0, self._searched
        try:
            while flags := _FLAGS.search(self._data, at):
                at = flags.start()
                stop = self._accepted(at, self._is_in_step and at == done)
                if stop and (frame := self._frame(self._data[at:stop])):
                    yield _junk(self._data[done:at], self._data[at:stop])
                    yield frame
                    self._header, self._is_in_step = self._data[at : at + _HEAD], True
                    self._beats = self._data[stop - _TAIL]
                    done = at = stop
                else:
                    at += 1
            at = len(self._data)
        except _Incomplete:
            pass
        if final or at - done > LONGEST_PACKET:
            yield _junk(self._data[done:at], self._header)
            done, self._is_in_step = at, False
        self._data, self._searched = self._data[done:], at - done

    def _accepted(self, at: int, is_in_step: bool) -> int | None:
        """Where the packet that begins at `at` ends, if one does."""
        found = self._found(at, is_in_step)
        if found is None or self._overlaps(found.stop - _TAIL, found.stop, WAVELET):
            return None
        if found.is_confirmed:
            return found.stop
        # What follows is damaged, or else this packet is, and runs on into the next.
        header = self._data[at : at + _HEAD]
        if self._header:
            is_expected = _could_follow(header, self._header, 0)
        else:
            is_expected = is_in_step and bool(header[0] & _FIRST) and not any(header[1:])
        if not is_expected:
            return None
        if self._overlaps(at + 1, found.stop, RAW, TURNING_ANGLE, WAVELET):
            return None
        if header[0] & _COMPRESSOR == TURNING_ANGLE:
            words = unpack_words(self._data[at + _HEAD : found.stop - _TAIL], POINT_BITS)
            jumps = np.abs(np.diff(words[-8:] >> INTERVAL_BITS))
            if np.median(jumps) > 1 << WIDTH - 4:  # bits out of step read as full-scale noise
                return None
            # The very next packet close behind shows that this one's end was misread.
            number = ((int.from_bytes(header[1:]) + 1) % _SEQUENCES).to_bytes(2)
            if bytes([header[0] & ~_FIRST]) + number in self._take(found.stop, found.stop + _NEAR):
                return None
        return found.stop

    def _overlaps(self, start: int, stop: int, *compressors: int) -> bool:
        """Whether a confirmed packet in one of these codings begins within these bytes."""
        places = (flags.start() for flags in _FLAGS.finditer(self._data, start, stop))
        others = (
            self._found(at, False) for at in places if self._data[at] & _COMPRESSOR in compressors
        )
        return any(other and other.is_confirmed for other in others)

    def _found(self, at: int, is_in_step: bool) -> _Found | None:
        header = self._take(at, at + _HEAD)
        stops = [end + _TAIL for end in self._payload_ends(at + _HEAD, header[0] & _COMPRESSOR)]
        stops = [stop for stop in stops if len(self._take(stop - _TAIL, stop)) == _TAIL]
        if header[0] & _COMPRESSOR == WAVELET:
            return _Found(stops[0], True) if stops else None
        stops = [stop for stop in stops if not self._data[stop - 2] >> 1 + len(FAULTS)]
        is_known = is_in_step or bool(self._header and _could_follow(header, self._header, 0))
        likely = [stop for stop in stops if self._could_count(header, self._data[stop - _TAIL])]
        for stop in stops:
            following = self._take(stop, stop + _HEAD)
            is_last = not following and (is_known or (header[0] & _FIRST and not any(header[1:])))
            if (is_last and stop in likely) or _could_follow(
                following, header, 0 if is_known else 1
            ):
                return _Found(stop, True)
        # With nothing to confirm an end, the likeliest is the one before a header of any number.
        likely.sort(key=lambda stop: not _FLAGS.match(self._data, stop))
        return _Found(likely[0], False) if likely else None

    def _could_count(self, header: bytes, beats: int) -> bool:
        """Whether a heart could have brought the trailer's count to `beats` since the last."""
        most_beats = 255
        if self._header and _could_follow(header, self._header, 1) and not header[0] & _FIRST:
            packets = (int.from_bytes(header[1:]) - int.from_bytes(self._header[1:])) % _SEQUENCES
            most_beats = packets * self.full // _SHORTEST_BEAT + 1
        return (beats - self._beats) % 256 <= most_beats

    def _payload_ends(self, first: int, compressor: int) -> list[int]:
        if compressor == RAW:
            end = first + self.full * WIDTH // 8 + 1
            return [end] if self._take(end - 1, end) == b"\x80" else []
        if compressor == TURNING_ANGLE:
            ends, ran_out = _point_ends(np.frombuffer(self._data, np.uint8), first, self.full)
            if ran_out and not self._final:
                raise _Incomplete
            return ends
        opening = self._take(first, first + 2)
        if len(opening) < 2 or opening[0] != framing.ESCAPE or opening[1] >> 6 != 2:
            return []
        marker = _MARKER.search(self._data, first + framing.HEADER_BYTES, first + LONGEST_PACKET)
        if not marker:
            self._take(first, first + LONGEST_PACKET)
            return []
        payload = self._take(first, marker.start() + framing.TRAILER_BYTES)
        return [first + stop for _, start, stop in framing.find(payload) if start == 0]

    def _take(self, start: int, stop: int) -> bytes:
        if stop > len(self._data) and not self._final:
            raise _Incomplete
        return self._data[start:stop]

    def _frame(self, data: bytes) -> Frame | None:
        try:
            packet = Packet.parse(data)
        except CheckFailed:
            return None
        if packet.compressor == WAVELET:
            envelope = next(framing.find(packet.payload))[0]
            if (words := samples_of(envelope, WIDTH, self)) is None:
                return None
            self.full = envelope.count
        else:
            words = unpack_words(packet.payload, WIDTH if packet.compressor == RAW else POINT_BITS)
        return Frame(packet.sequence, self.full, zlib.crc32(data), (packet, words))

    def events(self, frame: Frame, start: int) -> Iterator[Event]:
        packet, words = frame.content
        if packet.first and packet.sequence:
            self.notes["the host began a new run, so time may have passed between packets"] = None
        if packet.compressor == TURNING_ANGLE:
            yield self._joined(words, start, start + frame.count, bool(packet.first))
        else:
            yield Block(start, words)
        yield Status(start, start + frame.count, packet.bpm, tuple(packet.fault_names))

    def _joined(self, words: Samples, start: int, stop: int, is_first: bool) -> Block:
        positions, values = start + np.cumsum(words & MAX_INTERVAL), words >> INTERVAL_BITS
        before, self._last_point = self._last_point, (stop, positions[-1], values[-1])
        continues = before is not None and before[0] == start and not is_first
        if before and continues:
            positions, values = np.append(before[1], positions), np.append(before[2], values)
        samples = reconstruct(Points(positions - positions[0], values))
        return Block(int(positions[0]) + continues, samples[int(continues) :])
