"""What configures the detector, the tuner and the engine, and the units of their settings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..errors import BadInput
from ..parameters import Parameters, parameter
from ..samples import DEFAULT_WIDTH, MAX_WIDTH

INTERVAL_BITS = 5
MAX_INTERVAL = (1 << INTERVAL_BITS) - 1
FIFO_DEPTH = MAX_INTERVAL + 1  # a segment with both its ends

CODES_PER_DEGREE = 2
ANGLE_BITS = 8
SLOPE_DIGITS = 6  # significant bits of a slope that select its angle
WINDOW_BITS = 5
MAX_WINDOW = (1 << WINDOW_BITS) - 1
PERIOD_BITS = 8

TARGET_BITS = 16
TARGET_FRACTION_BITS = 20  # the target is (PRD / 100)², so nothing takes a square root
MAX_PRD = 24.9

LEVELS_PER_OCTAVE = 4  # of the guard's logarithms

_PAPER_FS = 360
_PAPER = {"window": 10, "agree": 9, "max_window": 10, "slope_unit": 8, "threshold": 10}


def angle_code(degrees: float) -> int:
    """An angle as the hardware holds it."""
    return round(degrees * CODES_PER_DEGREE)


def target_code(prd: float) -> int:
    """A PRD in per cent as the hardware holds it."""
    return int((prd / 100) ** 2 * (1 << TARGET_FRACTION_BITS))


@dataclass(frozen=True, kw_only=True)
class DetectorParameters(Parameters):
    """A field left at None follows the rate and the width; the properties give its value."""

    PRESETS: ClassVar[Mapping[str, Mapping[str, Any]]] = {"paper": _PAPER}

    width: int = parameter(DEFAULT_WIDTH, "bits in a sample", low=4, high=MAX_WIDTH)
    fs: float = parameter(360.0, "sample rate in Hz", low=1, high=1e6)
    threshold: float = parameter(
        5.0, "a turn of more than this many degrees is kept (steps of 0.5)", low=0, high=90
    )
    window: int | None = parameter(
        None,
        "N, the increments checked on each side of a point; 0 keeps every sample (none: 11 ms)",
        low=0,
        high=MAX_WINDOW,
    )
    agree: int | None = parameter(
        None, "K, how many of the N must share a sign (none: all)", low=1, high=MAX_WINDOW
    )
    max_window: int | None = parameter(
        None,
        "the longest window at run time, and the latency in samples (none: 17 ms, or window)",
        low=1,
        high=MAX_WINDOW,
    )
    slope_unit: float | None = parameter(
        None,
        "counts per sample that make 45 degrees (none: 32 at 12 bits and 360 Hz, in proportion)",
        low=1,
        high=1 << MAX_WIDTH,
    )
    narrow_points: bool = parameter(
        False, "whether a point's value is only as wide as a sample, and not at least 16 bits"
    )

    def check(self) -> None:
        if self.start_window > self.longest_window:
            raise BadInput(
                f"window {self.window} is over max_window {self.max_window}; raise max_window"
            )
        if self.slack < 0:
            raise BadInput(
                f"agree {self.agree} is over the window of {self.start_window}; lower agree"
            )

    @property
    def start_window(self) -> int:
        if self.window is not None:
            return self.window
        return min(self._samples_for(4), self.max_window or MAX_WINDOW)

    @property
    def longest_window(self) -> int:
        return self.max_window or max(self._samples_for(6), self.start_window)

    @property
    def slack(self) -> int:
        """N − K, which stays the same when the window changes at run time."""
        return 0 if self.agree is None else self.start_window - self.agree

    @property
    def unit(self) -> float:
        if self.slope_unit is not None:
            return self.slope_unit
        return max(1.0, 32 * 2.0 ** (self.width - DEFAULT_WIDTH) * _PAPER_FS / self.fs)

    @property
    def slope_shift(self) -> int:
        """Low bits of a slope that are too fine for the angle table."""
        return max(0, int(self.unit).bit_length() - SLOPE_DIGITS - 1)

    @property
    def value_bits(self) -> int:
        return self.width if self.narrow_points else max(16, self.width)

    def angle_table(self) -> NDArray[np.int64]:
        """The angle of each slope, a row for each number of bits dropped to fit `SLOPE_DIGITS`.

        The slope has already lost `slope_shift` bits. An entry serves the middle of its range.
        """
        octaves = max(1, self.width - self.slope_shift - SLOPE_DIGITS + 1)
        spans = 2.0 ** (np.arange(octaves)[:, None] + self.slope_shift)
        slopes = np.arange(1 << SLOPE_DIGITS) * spans + (spans - 1) / 2
        return np.rint(np.degrees(np.arctan(slopes / self.unit)) * CODES_PER_DEGREE).astype(
            np.int64
        )

    def _samples_for(self, at_paper_rate: int) -> int:
        return min(max(round(at_paper_rate * self.fs / _PAPER_FS), 1), MAX_WINDOW)


@dataclass(frozen=True, kw_only=True)
class EngineParameters(DetectorParameters):
    """The detector's parameters and the tuner's. Those with a register give its reset value."""

    PRESETS: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "paper": _PAPER | {"tune": False, "guard": False, "shorten_at": 0, "lengthen_at": 90}
    }

    tune: bool = parameter(True, "whether the tuner holds the target")
    guard: bool = parameter(
        True, "whether the tuner steers a guard on the line, and not the threshold and the window"
    )
    prominence: float = parameter(
        3.5,
        "the guard keeps peaks down to this many octaves under the steepest recent step",
        low=0,
        high=7,
    )
    prd: float = parameter(5.87, "the tuner's target PRD in per cent", low=0, high=MAX_PRD)
    normalised: bool = parameter(
        False, "whether the target is PRDN, against the signal less its mean"
    )
    period: int = parameter(
        1, "the tuner measures one block in this many", low=1, high=(1 << PERIOD_BITS) - 1
    )
    block: int | None = parameter(
        None,
        "samples in one measurement (none: the nearest to 1.4 s)",
        choices=[1 << bits for bits in range(6, 15)],
    )
    shorten_at: float = parameter(
        3.0, "with no guard, the tuner shortens the window at this threshold", low=0, high=90
    )
    lengthen_at: float = parameter(
        10.0, "with no guard, the tuner lengthens the window at this threshold", low=0.5, high=90
    )

    def check(self) -> None:
        super().check()
        if self.shorten_code >= self.lengthen_code:
            raise BadInput(
                f"shorten_at {self.shorten_at} must be under lengthen_at {self.lengthen_at}; "
                "move them apart"
            )

    @property
    def block_length(self) -> int:
        return self.block or 1 << min(max(round(math.log2(512 * self.fs / _PAPER_FS)), 7), 14)

    @property
    def block_bits(self) -> int:
        return self.block_length.bit_length() - 1

    @property
    def prominence_levels(self) -> int:
        return round(LEVELS_PER_OCTAVE * self.prominence)

    @property
    def mean_shift(self) -> int:
        """The running mean for PRDN has a time constant of 2**mean_shift samples: two blocks."""
        return self.block_length.bit_length()

    @property
    def shorten_code(self) -> int:
        return angle_code(self.shorten_at)

    @property
    def lengthen_code(self) -> int:
        return angle_code(self.lengthen_at)

    @property
    def top_code(self) -> int:
        """Where the threshold stops rising: past it few points go, and the way back is long."""
        return angle_code(min(3 * self.lengthen_at, 90))

    @property
    def energy_bits(self) -> int:
        """Unsigned bits that hold a block's sum of squares."""
        return 2 * (self.width - 1) + self.block_bits
