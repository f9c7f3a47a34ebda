"""The envelope is the `wavelet` core's, with another checksum and two fields put to new uses."""

from collections.abc import Iterator
from typing import NamedTuple

from ..wavelet import framing

CRC_START = 0xBEA7
"""So that neither core's decoder takes the other's packets for its own."""

SEQUENCE_BITS = framing.SEQUENCE_BITS - 1
SEQUENCES = 1 << SEQUENCE_BITS


class Packet(NamedTuple):
    """A fresh packet stands alone, and its `key` is the step's code.

    Any other needs the one before it, and its `key` is that one's last byte.
    """

    sequence: int
    is_fresh: bool
    is_predictive: bool
    key: int
    samples: int
    body: bytes

    @classmethod
    def of(cls, envelope: framing.Envelope) -> "Packet":
        is_fresh, sequence = divmod(envelope.sequence, SEQUENCES)
        fields = envelope.predictive, envelope.code, envelope.count, envelope.body
        return cls(sequence, bool(is_fresh), *fields)

    def __bytes__(self) -> bytes:
        number = self.is_fresh * SEQUENCES + self.sequence % SEQUENCES
        fields = self.is_predictive, self.key, self.samples, self.body
        return framing.seal(framing.Envelope(number, *fields), CRC_START)


def find(data: bytes) -> Iterator[Packet]:
    """Every packet in `data` whose checksum holds."""
    return (Packet.of(envelope) for envelope, _, _ in framing.find(bytes(data), CRC_START))
