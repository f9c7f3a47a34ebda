"""Three levels of integer 5/3 lifting over one packet, and the order in which it is sent.

Coefficients lie in place: the finest details at odd positions, the next at 2, 6, 10..., the
coarsest at 4, 12, 20... and the low band at 0, 8, 16...
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]

LEVELS = 3
FRAME = 1 << LEVELS
LOW_BAND = LEVELS
"""Bands 0, 1 and 2 are the details, from fine to coarse."""

_LOOKAHEAD = np.array([1, 4, 10, 14])  # samples beyond its own position that each band needs
_BAND_AT = np.array([LOW_BAND, 0, 1, 0, 2, 0, 1, 0])


class Order(NamedTuple):
    """For each coefficient as sent: its position, its band, and the sample that completes it."""

    positions: Integers
    bands: Integers
    due: Integers


@lru_cache(maxsize=8)
def order(length: int) -> Order:
    positions = np.arange(length)
    bands = _BAND_AT[positions % FRAME]
    due = np.minimum(positions + _LOOKAHEAD[bands], length - 1)
    sent = np.lexsort((bands, due))
    return Order(positions[sent], bands[sent], due[sent])


def whole_frames(count: int) -> int:
    return count + -count % FRAME


def _prediction(even: Integers, level: int) -> Integers:
    return np.append((even[:-1] + even[1:]) >> 1, even[-1])


Prediction = Callable[[Integers, int], Integers]
"""The guess at each odd value of a level, from the even ones."""


def forward(
    samples: Integers, levels: int = LEVELS, prediction: Prediction = _prediction
) -> Integers:
    """`samples` are whole frames."""
    values = samples.copy()
    for level in range(levels):
        even, odd = _halves(values, level)
        odd -= prediction(even, level)
        even += _update(odd)
    return values


def inverse(
    coefficients: Integers, levels: int = LEVELS, prediction: Prediction = _prediction
) -> Integers:
    values = coefficients.copy()
    for level in reversed(range(levels)):
        even, odd = _halves(values, level)
        even -= _update(odd)
        odd += prediction(even, level)
    return values


def _halves(values: Integers, level: int) -> tuple[Integers, Integers]:
    return values[:: 2 << level], values[1 << level :: 2 << level]


def _update(details: Integers) -> Integers:
    # Adding 1, where JPEG 2000 adds 2, leaves no offset in the low band when details are dropped.
    return (details + np.append(0, details[:-1]) + 1) >> 2
