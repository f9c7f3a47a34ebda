"""What every compressor is asked for, and what its decoder gives back."""

from dataclasses import dataclass
from typing import Literal

from .samples import Samples


@dataclass(frozen=True)
class Goal:
    """A quality to hold: PRD or PRDN in per cent, an RMS or peak error in counts, or no loss."""

    measure: Literal["prd", "prdn", "rms", "max-error", "lossless"]
    value: float = 0


@dataclass(frozen=True)
class Decoded:
    """Reconstructed samples. Each `(start, stop)` in `lost` could not be recovered and reads 0."""

    samples: Samples
    lost: tuple[tuple[int, int], ...] = ()
