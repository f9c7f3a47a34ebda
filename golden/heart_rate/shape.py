"""What the envelope cannot tell: how high a wave is, how long it lasts, and whether it returns."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled import compiled
from .parameters import HeartRateParameters

Integers = NDArray[np.int64]


class Shape(NamedTuple):
    is_wide: bool
    """It is over the smallest QRS for longer than a spike lasts."""
    is_tall: bool
    """It reaches twice the smallest QRS, and swings both ways, which a drift does not."""


@compiled(nogil=True)
def swings(samples: Integers, shift: int) -> Integers:
    """The samples less a baseline that follows them, from 0, with a time constant of 2**shift."""
    out = np.empty_like(samples)
    total = 0
    for n, value in enumerate(samples):
        out[n] = value - (total >> shift)
        total += out[n]
    return out


def shapes(params: HeartRateParameters, samples: Integers, ends: list[int]) -> list[Shape]:
    """For each stretch that follows one of `ends` and stops just short of the next."""
    swing = swings(samples, params.baseline_shift)
    size, least = np.where(swing < 0, ~swing, swing), params.least_swing
    moves = size > least // 2
    stops = np.array(ends, dtype=np.int64)
    starts = np.append(0, stops + 1)[:-1]

    def counts(flags: NDArray[np.bool_]) -> Integers:
        before = np.append(0, np.cumsum(flags))
        return before[stops] - before[starts]

    is_wide = counts(size > least) > params.spike_samples
    both_ways = (counts(moves & (swing < 0)) > 0) & (counts(moves & (swing > 0)) > 0)
    is_tall = both_ways & (counts(size > 2 * least) > 0)
    return list(map(Shape, is_wide.tolist(), is_tall.tolist()))
