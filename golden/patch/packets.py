"""The packet: the compressor's own packet, the times of the beats, and a trailer."""

import enum
from dataclasses import dataclass
from typing import Self

from ..bitfields import joined, size, split
from ..errors import CheckFailed
from ..heart_rate.parameters import BPM_BITS

TRAILER = {
    "stop": 32,
    "bpm": BPM_BITS,
    "beats": 7,
    "state": 3,
    "earlier_state": 3,
    "clipped": 2,
}
"""Fields from bit 0 up. They go out as one number, high byte first."""

BEAT_BYTES = 2
BEAT_DELAY = 79
"""Samples from a typical R peak to the one at which the chip notes the beat."""


class State(enum.IntEnum):
    """The front end's condition, or else what the heart does."""

    GOOD = 0
    LEAD_OFF = 1
    RECOVERING = 2
    OVERRUN = 3
    NO_DEVICE = 4
    ASYSTOLE = 5

    @property
    def label(self) -> str:
        return self.name.lower()

    @property
    def has_ecg(self) -> bool:
        return self in (State.GOOD, State.ASYSTOLE)


@dataclass(frozen=True)
class Packet:
    """`stop` counts the samples since reset, this packet's included, modulo 2**32.

    A change of state ends a packet, so its last sample has `state` and any others have
    `earlier_state`. `beats` are the places in it at which a beat was noted.
    """

    coded: bytes
    beats: tuple[int, ...]
    stop: int
    bpm: int
    state: State
    earlier_state: State
    clipped: bool

    def __bytes__(self) -> bytes:
        places = b"".join(place.to_bytes(BEAT_BYTES, "big") for place in self.beats)
        return self.coded + places + joined(TRAILER, vars(self) | {"beats": len(self.beats)})

    @classmethod
    def parse(cls, data: bytes) -> Self:
        """Raises `CheckFailed` if these cannot be the bytes of a packet."""
        stop = len(data) - size(TRAILER)
        fields = split(TRAILER, data[stop:])
        start = stop - BEAT_BYTES * fields["beats"]
        if start <= 0 or max(fields["state"], fields["earlier_state"]) >= len(State):
            raise CheckFailed("a packet's trailer does not fit it")
        places = range(start, stop, BEAT_BYTES)
        return cls(
            bytes(data[:start]),
            tuple(int.from_bytes(data[at : at + BEAT_BYTES], "big") for at in places),
            fields["stop"],
            fields["bpm"],
            State(fields["state"]),
            State(fields["earlier_state"]),
            bool(fields["clipped"]),
        )
