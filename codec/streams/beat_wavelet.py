"""Beat-wavelet packets, each of which may need the one before it."""

import zlib
from collections.abc import Iterator

from ...golden.beat_wavelet import BeatWaveletParameters, Decoder
from ...golden.beat_wavelet.packets import CRC_START, SEQUENCES, Packet
from .events import Block, Event
from .numbered import Frame, Junk
from .wavelet import Envelopes, PacketReader, fitted

_MOST_ORPHANS = 16


class BeatWaveletReader(PacketReader):
    """A packet whose forerunner is missing counts as damaged, unless that comes soon after."""

    def __init__(self, params: BeatWaveletParameters, length_is_stated: bool) -> None:
        super().__init__(params, length_is_stated, SEQUENCES)
        self._envelopes, self._decoder = Envelopes(CRC_START), Decoder(params.width)
        self._orphans: list[tuple[Packet, int]] = []

    def frames(self, data: bytes, final: bool) -> Iterator[Frame | Junk]:
        for found in self._envelopes.cut(data, final):
            if isinstance(found, Junk):
                yield found
                continue
            packet = Packet.of(found[0])
            self.note_length(packet.samples)
            yield Frame(packet.sequence, packet.samples, zlib.crc32(found[1]), packet)

    def events(self, frame: Frame, start: int) -> Iterator[Event]:
        self._orphans = [*self._orphans[1 - _MOST_ORPHANS :], (frame.content, start)]
        self.tally.good -= 1
        self.tally.damaged += 1
        if not self._decoder.can_follow(frame.content):
            self.notes["some packets could not be decoded without an earlier one"] = None
        while ready := [each for each in self._orphans if self._decoder.can_follow(each[0])]:
            packet, at = ready[0]
            self._orphans.remove(ready[0])
            if (samples := fitted(self._decoder.unclipped(packet), self.width, self)) is not None:
                self.tally.good += 1
                self.tally.damaged -= 1
                yield Block(at, samples)
