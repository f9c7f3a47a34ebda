"""The packet: a header, one block of samples in any of three codings, and a trailer."""

from dataclasses import asdict, dataclass
from typing import Self

import numpy as np

from ..bitfields import joined, split
from ..bitfields import size as size
from ..errors import CheckFailed
from ..heart_rate.parameters import BPM_BITS
from ..samples import Samples
from ..turning_angle.parameters import INTERVAL_BITS
from .parameters import COMPRESSORS, WIDTH

VERSION = 1
FAULTS = ("lead_off", "clipped", "bad_frame", "overrun", "no_device")
"""From bit 0 up, in a trailer and in the `faults` register."""

PATH = {"compressor": 2, "heart_rate": 1, "canceller": 1, "filter": 1}
"""The registers that choose the blocks for a run, with their widths."""

HEADER = {"sequence": 16, **PATH, "first": 1, "version": 2}
TRAILER = {"bpm": BPM_BITS, "faults": 7, "beats": 8}
"""Fields from bit 0 up. Each of the two goes out as one number, high byte first."""

POINT_BITS = WIDTH + INTERVAL_BITS


@dataclass(frozen=True)
class Packet:
    """`first` marks the start of a run, so time may have passed since the packet before.

    `beats` counts from reset, modulo 256. It and `bpm` are as of the block's last sample.
    """

    sequence: int
    compressor: int
    filter: int
    canceller: int
    heart_rate: int
    first: int
    payload: bytes
    beats: int
    bpm: int
    faults: int

    @property
    def fault_names(self) -> list[str]:
        return [name for bit, name in enumerate(FAULTS) if self.faults >> bit & 1]

    def __bytes__(self) -> bytes:
        fields = asdict(self) | {"version": VERSION}
        return joined(HEADER, fields) + self.payload + joined(TRAILER, fields)

    @classmethod
    def parse(cls, data: bytes) -> Self:
        """Raises `CheckFailed` if these cannot be the bytes of a packet."""
        head, tail = size(HEADER), size(TRAILER)
        if len(data) <= head + tail:
            raise CheckFailed(f"{len(data)} bytes are too few for a packet")
        fields = split(HEADER, data[:head]) | split(TRAILER, data[-tail:])
        if fields.pop("version") != VERSION or fields["compressor"] >= len(COMPRESSORS):
            raise CheckFailed(f"no packet starts with the byte {data[0]:02X}")
        return cls(payload=bytes(data[head:-tail]), **fields)


def pack_words(words: Samples, bits: int) -> bytes:
    """Words in two's complement, high bit first; then a 1, and zeros to the end of the byte."""
    digits = np.asarray(words, dtype=np.int64)[:, None] >> np.arange(bits)[::-1] & 1
    return np.packbits(np.append(digits, 1)).tobytes()


def unpack_words(payload: bytes, bits: int) -> Samples:
    digits = np.trim_zeros(np.unpackbits(np.frombuffer(payload, dtype=np.uint8)), "b")
    if not payload[-1] or (len(digits) - 1) % bits:
        raise CheckFailed("a packet does not end on a whole word")
    weights = 1 << np.arange(bits)[::-1]
    weights[0] *= -1
    return digits[:-1].reshape(-1, bits) @ weights
