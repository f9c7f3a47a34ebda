"""Wavelet packets, which mark their own ends and carry a checksum."""

import re
import zlib
from collections.abc import Iterator

from ...golden.samples import Samples, limits
from ...golden.wavelet import framing
from ...golden.wavelet.decoder import unclipped
from ...golden.wavelet.parameters import PacketParameters
from .events import Block, Event, Reader
from .numbered import Frame, Junk, NumberedReader

LONGEST_PACKET = 16 * framing.MAX_PACKET_SAMPLES  # bytes; full-scale noise takes a third of it

_ENDING = re.compile(rb"\xff[\x40-\x7f]...", re.DOTALL)
_MARKER = re.compile(rb"\xff(?:[\x80-\xbf]|([\x40-\x7f].)..)", re.DOTALL)


def junk(data: bytes) -> Junk:
    """Bytes that hold no sound packet, with those counted that have both their markers."""
    packets = samples = 0
    is_open = False
    for marker in _MARKER.finditer(data):
        if marker[1] and is_open:
            packets += 1
            samples += int.from_bytes(marker[1]) % framing.MAX_PACKET_SAMPLES + 1
        is_open = not marker[1]
    return Junk(len(data), packets, samples)


def fitted(samples: Samples | None, width: int, reader: Reader) -> Samples | None:
    """A packet does not state its core's width, so say when it seems to have been wider."""
    low, high = limits(width)
    if samples is None or abs(samples).max() > high + high // 4:
        cause = f"some packets do not fit {width} bits"
        reader.notes[f"{cause}; if the core was built wider, give --set width=BITS"] = None
    return None if samples is None else samples.clip(low, high)


def samples_of(envelope: framing.Envelope, width: int, reader: Reader) -> Samples | None:
    return fitted(unclipped(envelope, width), width, reader)


class Envelopes:
    """Cuts bytes into sound envelopes, each with its bytes, and the junk between them."""

    def __init__(self, crc_start: int = 0) -> None:
        self._buffer, self._crc_start = bytearray(), crc_start

    def cut(self, data: bytes, final: bool) -> Iterator[tuple[framing.Envelope, bytes] | Junk]:
        unsearched = max(len(self._buffer) - framing.TRAILER_BYTES, 0)
        self._buffer += data
        if _ENDING.search(self._buffer, unsearched):
            whole, done = bytes(self._buffer), 0
            for envelope, start, stop in framing.find(whole, self._crc_start):
                yield junk(whole[done:start])
                yield envelope, whole[start:stop]
                done = stop
            del self._buffer[:done]
        if final or len(self._buffer) > 2 * LONGEST_PACKET:
            stop = len(self._buffer) - (0 if final else LONGEST_PACKET)
            yield junk(bytes(self._buffer[:stop]))
            del self._buffer[:stop]


class PacketReader(NumberedReader):
    """Unless `length_is_stated`, a full packet is as long as the longest so far."""

    def __init__(self, params: PacketParameters, length_is_stated: bool, sequences: int) -> None:
        super().__init__(sequences, params.packet_samples)
        self.width, self._frame = params.width, params.FRAME
        self._longest = params.packet_samples if length_is_stated else 0

    def note_length(self, count: int) -> None:
        if count % self._frame == 0:
            self.full = self._longest = max(self._longest, count)


class WaveletReader(PacketReader):
    def __init__(self, params: PacketParameters, length_is_stated: bool) -> None:
        super().__init__(params, length_is_stated, 1 << framing.SEQUENCE_BITS)
        self._envelopes = Envelopes()

    def frames(self, data: bytes, final: bool) -> Iterator[Frame | Junk]:
        for found in self._envelopes.cut(data, final):
            if isinstance(found, Junk):
                yield found
                continue
            envelope, packet = found
            if (samples := samples_of(envelope, self.width, self)) is None:
                yield junk(packet)
                continue
            self.note_length(envelope.count)
            yield Frame(envelope.sequence, envelope.count, zlib.crc32(packet), samples)

    def events(self, frame: Frame, start: int) -> Iterator[Event]:
        yield Block(start, frame.content)
