"""What is fixed when the core is built, and what its ports choose while it runs."""

import enum
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from ..errors import BadInput
from ..parameters import parameter
from ..wavelet.parameters import TARGET_CODES_PER_OCTAVE, PacketParameters, Setting
from .transform import FRAME

__all__ = ["Setting"]

BACKLOG = 6
"""Samples that the hardware can queue."""

TARGET_BITS = 12
MIN_RMS = 0.01
MOST_MAINS_PHASES = 25
_WIDE_FROM_HZ = 560
_DETECTOR_HZ = 360  # the rate at which the detector's spans are given


class Mode(enum.IntEnum):
    """The values of port `mode`. The first four are the `wavelet` core's."""

    PRD = 0
    PRDN = 1
    MAX_ERROR = 2
    LOSSLESS = 3
    RMS = 4

    @property
    def predictive(self) -> bool:
        """Whether the transform is bypassed."""
        return self in (Mode.MAX_ERROR, Mode.LOSSLESS)


MODE_NAMES = {mode.name.lower().replace("_", "-"): mode for mode in Mode}


@dataclass(frozen=True, kw_only=True)
class BeatWaveletParameters(PacketParameters):
    """`mode`, `prd`, `rms` and `max_error` only give values for the ports."""

    PRESETS: ClassVar[Mapping[str, Mapping[str, Any]]] = {"lossy": {"exact_modes": False}}
    FRAME: ClassVar[int] = FRAME

    mode: str = parameter("prd", "what the core holds", choices=tuple(MODE_NAMES))
    rms: float = parameter(2.0, "the RMS error in counts, in mode rms", low=MIN_RMS)
    refresh_seconds: float = parameter(
        60.0,
        "how often the template starts afresh, and so the most that a lost packet costs; "
        "0 makes every packet stand alone",
        low=0,
        high=86400,
    )
    exact_modes: bool = parameter(True, "build the modes max-error and lossless")
    mains: int | None = parameter(
        60, "the hum in Hz that those modes learn, or none", choices=(50, 60)
    )

    def check(self) -> None:
        super().check()
        if MODE_NAMES[self.mode].predictive and not self.exact_modes:
            raise BadInput(f"mode {self.mode} is not built; set exact_modes=true")

    @property
    def refresh_packets(self) -> int:
        return max(math.floor(round(self.refresh_seconds * self.fs / self.packet_samples, 6)), 1)

    @property
    def scale(self) -> int:
        """1 at high rates, where the template spans twice the samples."""
        return int(self.fs > _WIDE_FROM_HZ)

    @property
    def lead(self) -> int:
        """Samples from a beat's flag to its peak."""
        return FRAME << self.scale

    @property
    def span(self) -> int:
        """Samples to each side with which the detector compares a peak."""
        return min(max(round(6 * self.fs / _DETECTOR_HZ), 2), self.lead // 2)

    @property
    def delay(self) -> int:
        """Samples in the delay line: a peak is known once its bend has begun to fall."""
        return self.lead + self.span + 1

    @property
    def rest_bits(self) -> int:
        """After a beat the detector rests for about 180 ms, or 2**rest_bits samples."""
        return min(max(round(math.log2(64 * self.fs / _DETECTOR_HZ)), 5), 8)

    @property
    def mains_phases(self) -> int:
        """Samples after which the hum repeats, or 0 if that takes too many to be worth storing."""
        if self.mains is None or self.fs != int(self.fs):
            return 0
        phases = int(self.fs) // math.gcd(int(self.fs), self.mains)
        return phases if 1 < phases <= MOST_MAINS_PHASES else 0

    @property
    def clocks_per_sample(self) -> int:
        return 3 * self.width + 46

    @property
    def setting(self) -> Setting:
        """A value too large for its port becomes the largest that fits."""
        ratio = 2**self.width / self.rms if self.mode == "rms" else 100 / self.prd
        target = round(TARGET_CODES_PER_OCTAVE * math.log2(max(ratio, 1)))
        return Setting(
            MODE_NAMES[self.mode],
            min(target, (1 << TARGET_BITS) - 1),
            min(self.max_error, (1 << self.max_error_bits) - 1),
        )
