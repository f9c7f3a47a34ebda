"""Four levels of integer lifting over one packet, and the order in which it is sent.

Coefficients lie in place, as in `golden.wavelet.transform`, with a fourth band of details.
"""

from functools import lru_cache

import numpy as np

from ..wavelet import transform as lifting
from ..wavelet.transform import Integers, Order

LEVELS = 4
FRAME = 1 << LEVELS
LOW_BAND = LEVELS
CUBIC_LEVELS = 2
"""The finest levels predict from four neighbours, as (−1, 9, 9, −1) / 16, except at the ends."""

LOOKAHEAD = np.array([3, 10, 16, 28, 36])
"""By band: the samples beyond its own position that a coefficient needs."""

BAND_AT = np.array([LOW_BAND, 0, 1, 0, 2, 0, 1, 0, 3, 0, 1, 0, 2, 0, 1, 0])


@lru_cache(maxsize=64)
def order(length: int) -> Order:
    positions = np.arange(length)
    bands = BAND_AT[positions % FRAME]
    due = positions + LOOKAHEAD[bands]
    sent = np.lexsort((bands, due))
    return Order(positions[sent], bands[sent], due[sent])


def forward(samples: Integers) -> Integers:
    """`samples` are whole frames."""
    return lifting.forward(samples, LEVELS, _prediction)


def inverse(coefficients: Integers) -> Integers:
    return lifting.inverse(coefficients, LEVELS, _prediction)


def _prediction(even: Integers, level: int) -> Integers:
    inner = even + np.append(even[1:], even[-1])
    if level < CUBIC_LEVELS:
        inner[1:-2] += (inner[1:-2] - even[:-3] - even[3:] + 4) >> 3
    return inner >> 1
