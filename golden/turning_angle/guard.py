"""The guard's model: it holds each line near the signal, as near as the tuner's credit demands.

Sizes are compared as levels, in quarters of an octave, so the signal's gain drops out.
"""

import numpy as np
from numpy.typing import NDArray

from ..compiled import compiled
from .parameters import FIFO_DEPTH, LEVELS_PER_OCTAVE, MAX_INTERVAL, EngineParameters

BIAS = 20
"""Keeps a level positive after the division by a line's length."""

PER_LENGTH = BIAS - np.rint(LEVELS_PER_OCTAVE * np.log2(np.arange(MAX_INTERVAL + 1) + 1)).astype(
    np.int64
)
"""By interval: what turns the level of twice an area into that of a distance, plus `BIAS`."""

TURN_MARGIN = 2  # levels: a turn is kept this much before the line would be cut anyway
CEILING = BIAS + 1  # levels over the steepest recent step, past which no line may stray
AGEINGS_PER_BLOCK = 8  # of a level each, so the steepest step is forgotten by 2 octaves a block


@compiled(nogil=True)
def level(value: int | np.int64) -> int:
    """Of twice the size, less one if negative: its length in bits, and the two bits after the 1."""
    doubled, length = 2 * abs(int(value)) - int(value < 0), 0
    while doubled >> length:
        length += 1
    return LEVELS_PER_OCTAVE * length + (doubled << 3 >> length & 3)


def allowed_level(params: EngineParameters, credit: int) -> int:
    """The line may stray by the root of the credit for each sample of a block, times about 3."""
    return 2 * (max(credit, 0).bit_length() - params.block_bits) + BIAS + 15


@compiled(nogil=True)
def guard(
    samples: NDArray[np.int64],
    increments: NDArray[np.int32],
    keep: NDArray[np.bool_],
    start: int,
    stop: int,
    latency: int,
    allowed: int,
    prominence: int,
    first: int,
    block: int,
    steepest: int,
) -> tuple[int, bool]:
    """Decide on the samples from `start` to `stop`, of which `keep` marks the turns.

    Returns the level of the steepest recent step, and whether `allowed` was ever the tighter limit.
    The start of a block, in which the tuner weighs the one before, does not count for that.
    """
    anchor, binds = max(start - 1, 0), False
    while anchor > 0 and not keep[anchor]:
        anchor -= 1
    total = (samples[anchor + 1 : start] - samples[anchor]).sum()
    for point in range(start, stop):
        limit = min(allowed, steepest + CEILING)
        binds |= allowed <= steepest + CEILING and (point - first) % block >= FIFO_DEPTH
        if 0 < point < len(samples) - 1:
            interval, rise = point - anchor, samples[point] - samples[anchor]
            total += rise
            # Twice the area between the signal and a line that went on to the next sample.
            area = 2 * total - interval * (samples[point + 1] - samples[anchor])
            margin = TURN_MARGIN if keep[point] else 0
            strays = area != 0 and level(area) + PER_LENGTH[interval] + margin >= limit
            turns_back = rise * increments[point + 1] < 0
            stands_out = turns_back and level(rise) + prominence >= steepest
            keep[point] = strays or stands_out or interval == MAX_INTERVAL
            if keep[point]:
                anchor, total = point, 0
        step = level(abs(increments[point + latency]))
        if step > steepest:
            steepest = step
        elif (point - first + 1) % (block // AGEINGS_PER_BLOCK) == 0 and steepest:
            steepest -= 1
    return steepest, binds


class Guard:
    """One run of the guard, which begins with the decision on sample `first`."""

    def __init__(self, params: EngineParameters, first: int) -> None:
        self._params, self._first = params, first
        self._steepest = 0
        self.credit = 0
        self.binds = False

    def decide(
        self,
        samples: NDArray[np.int64],
        increments: NDArray[np.int32],
        keep: NDArray[np.bool_],
        start: int,
        stop: int,
    ) -> None:
        params = self._params
        self._steepest, binds = guard(
            *(samples, increments, keep, start, stop, params.longest_window),
            *(allowed_level(params, self.credit), params.prominence_levels, self._first),
            *(params.block_length, self._steepest),
        )
        self.binds |= binds
