"""What is fixed when the core is built, and what its ports choose while it runs."""

import enum
import math
from dataclasses import dataclass
from typing import ClassVar

from ..errors import BadInput
from ..parameters import Parameters, parameter
from ..samples import DEFAULT_WIDTH, MAX_WIDTH
from .framing import MAX_PACKET_SAMPLES
from .transform import FRAME

BACKLOG = 6
"""Samples that the hardware can queue."""

MIN_PRD, MAX_PRD = 0.01, 50
MIN_PACKET_SAMPLES = 64
TARGET_BITS = 11
TARGET_CODES_PER_OCTAVE = 128


class Mode(enum.IntEnum):
    """The values of port `mode`."""

    PRD = 0
    PRDN = 1
    MAX_ERROR = 2
    LOSSLESS = 3

    @property
    def predictive(self) -> bool:
        """Whether the transform is bypassed."""
        return self >= Mode.MAX_ERROR


MODE_NAMES = {mode.name.lower().replace("_", "-"): mode for mode in Mode}


@dataclass(frozen=True)
class Setting:
    """The values on the core's three quality ports."""

    mode: int
    target: int = 0
    max_error: int = 0


@dataclass(frozen=True, kw_only=True)
class PacketParameters(Parameters):
    """What the two wavelet compressors have in common."""

    FRAME: ClassVar[int] = FRAME

    width: int = parameter(DEFAULT_WIDTH, "bits in a sample", low=8, high=MAX_WIDTH)
    fs: float = parameter(360.0, "sample rate in Hz", low=1, high=1e6)
    mode: str = parameter("prd", "what the core holds", choices=tuple(MODE_NAMES))
    prd: float = parameter(5.87, "the PRD or PRDN to hold, in per cent", low=MIN_PRD, high=MAX_PRD)
    max_error: int = parameter(4, "the largest error in counts, in mode max-error", low=0)
    packet_seconds: float = parameter(
        10.0, "the longest span of a packet, which is what its loss costs", low=0, high=3600
    )

    def check(self) -> None:
        if self.packet_samples < MIN_PACKET_SAMPLES:
            raise BadInput(
                f"a packet needs {MIN_PACKET_SAMPLES} samples, and {self.packet_seconds:g} s at "
                f"{self.fs:g} Hz has fewer; set "
                f"packet_seconds={math.ceil(1000 * MIN_PACKET_SAMPLES / self.fs) / 1000:g} or more"
            )

    @property
    def packet_samples(self) -> int:
        """Samples in a full packet: whole frames, and no more than its trailer can count."""
        samples = math.floor(round(self.packet_seconds * self.fs, 6))
        return min(samples - samples % self.FRAME, MAX_PACKET_SAMPLES)

    @property
    def max_error_bits(self) -> int:
        return self.width - 4


@dataclass(frozen=True, kw_only=True)
class WaveletParameters(PacketParameters):
    """`mode`, `prd` and `max_error` only give values for the ports; the hardware has all modes."""

    @property
    def clocks_per_sample(self) -> int:
        return 3 * self.width // 2 + 12

    @property
    def setting(self) -> Setting:
        """An error bound too large for its port becomes the largest that fits, which is tighter."""
        return Setting(
            MODE_NAMES[self.mode],
            round(TARGET_CODES_PER_OCTAVE * math.log2(100 / self.prd)),
            min(self.max_error, (1 << self.max_error_bits) - 1),
        )
