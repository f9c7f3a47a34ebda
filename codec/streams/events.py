"""What a reader makes of a stream. Positions count samples from the first that was received."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field

from ...golden.samples import Samples


@dataclass(frozen=True)
class Block:
    """Decoded samples. A packet that comes late gives a block inside an earlier `Gap`."""

    start: int
    samples: Samples


@dataclass(frozen=True)
class Gap:
    start: int
    stop: int


@dataclass(frozen=True)
class Reset:
    """The chip started afresh before sample `at`, and the stream does not say how long it took."""

    at: int


@dataclass(frozen=True)
class Status:
    """What a packet says beside its samples. A `bpm` of 0 is no rate.

    `beats` are the samples of R peaks, which may lie a little before `start`. `alarm` says that
    the heart is in asystole at `stop`.
    """

    start: int
    stop: int
    bpm: int
    faults: tuple[str, ...]
    beats: tuple[int, ...] = ()
    alarm: bool = False


Event = Block | Gap | Reset | Status


@dataclass
class Tally:
    """Packets, or points where a stream has no packets.

    One that is `lost` never arrived, and one that is `damaged` arrived and could not be used.
    """

    good: int = 0
    lost: int = 0
    damaged: int = 0
    repeated: int = 0
    resets: int = 0
    skipped_bytes: int = 0


@dataclass
class Reader(ABC):
    """`length` is the samples so far, gaps included. `notes` holds each warning once."""

    tally: Tally = field(default_factory=Tally)
    notes: dict[str, None] = field(default_factory=dict)
    length: int = 0
    unit: str = "packet"

    @abstractmethod
    def read(self, data: bytes, final: bool) -> Iterator[Event]:
        """Take the next bytes. `final` says that no more will come."""
