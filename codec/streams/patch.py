"""The patch's frames, put together into packets that state their own place in time."""

import zlib
from collections import deque
from collections.abc import Iterator

from ...golden.beat_wavelet import Decoder
from ...golden.beat_wavelet import packets as beats
from ...golden.bitfields import size, split
from ...golden.errors import CheckFailed
from ...golden.patch import Frame, Packet, State, frames
from ...golden.patch.packets import BEAT_DELAY, TRAILER
from ...golden.patch.parameters import COMPRESSORS, WIDTH
from ...golden.samples import Samples, limits
from ...golden.wavelet import framing
from ...golden.wavelet.decoder import unclipped
from .events import Block, Event, Reader, Reset, Status
from .wavelet import LONGEST_PACKET

_COUNTS = 1 << TRAILER["stop"]
_SEQUENCES = beats.SEQUENCES  # the fewer of the two compressors'
_NUMBERS = 1 << frames.NUMBER_BITS
_REMEMBERED = 256  # packets, within which a repeat or a late arrival is known for what it is
_NEAR_WRAP = 1 << 24  # samples, or 18 hours; a fall from further below the top is a reset


class _Frames:
    """Cuts bytes into sound frames, and counts those that belong to none."""

    def __init__(self) -> None:
        self._data = b""

    def cut(self, data: bytes, final: bool) -> Iterator[Frame | int]:
        data, done, at = self._data + data, 0, 0
        while opening := frames.OPENING.search(data, at):
            at = opening.start()
            if found := Frame.at(data, at):
                yield at - done
                yield found[0]
                done = at = found[1]
            elif not final and frames.could_grow(data, at):
                break
            else:
                at += 1
        else:
            at = len(data)
        yield at - done
        self._data = data[at:]


class PatchReader(Reader):
    """A packet with a frame missing counts as damaged. Its last frame may still raise the alarm."""

    def __init__(self) -> None:
        super().__init__()
        self._frames = _Frames()
        self._gathered = bytearray()
        self._previous: Frame | None = None
        self._is_open = self._is_whole = False
        self._broken = 0  # packets seen in part since the last sound one
        self._latest: tuple[int, int] | None = None  # its number, and the chip's count after it
        self._end = 0  # where that count lies in the recording
        self._seen: deque[int] = deque(maxlen=_REMEMBERED)
        self._holes: deque[tuple[int, int]] = deque(maxlen=_REMEMBERED)

    def read(self, data: bytes, final: bool) -> Iterator[Event]:
        for found in self._frames.cut(data, final):
            if isinstance(found, int):
                self.tally.skipped_bytes += found
            else:
                yield from self._gather(found)
        if final:
            self.tally.damaged += self._broken
            self._broken = 0

    def _gather(self, frame: Frame) -> Iterator[Event]:
        previous, self._previous = self._previous, frame
        if frame == previous:  # the radio missed an acknowledgement, and sent it again
            self.tally.repeated += frame.final
            return
        follows = previous is not None and frame.number == (previous.number + 1) % _NUMBERS
        if frame.first or not (self._is_open and follows) or len(self._gathered) > LONGEST_PACKET:
            self._broken += frame.first and self._is_open
            self._gathered.clear()
            self._is_whole = frame.first
        self._gathered += frame.data
        self._is_open = not frame.final
        if not frame.final:
            return
        data = bytes(self._gathered)
        if self._is_whole and (decoded := _decoded(data, frame.compressor)):
            yield from self._place(*decoded, zlib.crc32(data))
        elif self._latest:  # before that, the capture merely began in mid-packet
            self._broken += 1
            yield from self._salvage(data)

    def _place(
        self, packet: Packet, sequence: int, samples: Samples, fingerprint: int
    ) -> Iterator[Event]:
        first = (packet.stop - len(samples)) % _COUNTS
        number, count = self._latest or (sequence - 1, first)
        ahead = self._ahead(first, count)
        start = self._end + ahead
        if ahead < 0:
            # A flat line gives the same packets after every reset, and they count up from 0.
            if fingerprint in self._seen and (first or count == packet.stop):
                self.tally.repeated += 1
                return
            if any(low <= start and start + len(samples) <= high for low, high in self._holes):
                self.tally.lost -= self.tally.lost > 0
                yield from self._events(packet, samples, start, fingerprint)
                return
            self.tally.resets += 1
            self._seen.clear()
            self._holes.clear()
            yield Reset(self.length)
            number, start, ahead = -1, self.length + first, first
        missing = (sequence - number - 1) % _SEQUENCES if ahead else 0
        damaged, self._broken = min(self._broken, missing), 0
        self.tally.damaged += damaged
        self.tally.lost += missing - damaged
        if ahead:
            self._holes.append((start - ahead, start))
        self._latest, self._end = (sequence, packet.stop), start + len(samples)
        self.length = self._end
        yield from self._events(packet, samples, start, fingerprint)

    @staticmethod
    def _ahead(count: int, latest: int) -> int:
        has_wrapped = (count - latest) % _COUNTS < _NEAR_WRAP
        return (count - latest) % _COUNTS if has_wrapped else count - latest

    def _events(
        self, packet: Packet, samples: Samples, start: int, fingerprint: int
    ) -> Iterator[Event]:
        self._seen.append(fingerprint)
        self.tally.good += 1
        stop = start + len(samples)
        low = 0 if packet.earlier_state.has_ecg else len(samples) - 1
        high = len(samples) - (not packet.state.has_ecg)
        if low < high:
            yield Block(start + low, samples[low:high])
        peaks = tuple(max(start + place - BEAT_DELAY, 0) for place in packet.beats)
        # The last sample alone has the new state, and the next packet goes on with it.
        states = [packet.earlier_state] * (len(samples) > 1) + [packet.state]
        faults = (*_labels(*states), *["clipped"] * packet.clipped)
        yield Status(start, stop, packet.bpm, faults, peaks, packet.state == State.ASYSTOLE)

    def _salvage(self, tail: bytes) -> Iterator[Event]:
        if len(tail) < size(TRAILER) or not self._latest:
            return
        fields = split(TRAILER, tail[-size(TRAILER) :])
        ahead = self._ahead(fields["stop"], self._latest[1])
        if 0 < ahead < _NEAR_WRAP and fields["state"] < len(State):
            stop = self._end + ahead
            self.length = max(self.length, stop)
            state = State(fields["state"])
            yield Status(stop - 1, stop, fields["bpm"], _labels(state), (), state == State.ASYSTOLE)


def _labels(*states: State) -> tuple[str, ...]:
    return tuple(state.label for state in dict.fromkeys(states) if state != State.GOOD)


def _decoded(data: bytes, compressor: int) -> tuple[Packet, int, Samples] | None:
    try:
        packet = Packet.parse(data)
    except CheckFailed:
        return None
    is_plain = COMPRESSORS[compressor] == "wavelet"
    for envelope, start, stop in framing.find(packet.coded, 0 if is_plain else beats.CRC_START):
        if is_plain:
            samples = unclipped(envelope, WIDTH)
        else:
            samples = Decoder(WIDTH).unclipped(beats.Packet.of(envelope))
        if samples is not None and (start, stop) == (0, len(packet.coded)):
            return packet, envelope.sequence % _SEQUENCES, samples.clip(*limits(WIDTH))
    return None
