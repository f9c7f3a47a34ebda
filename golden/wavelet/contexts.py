"""How likely the coder takes each decision to be.

A skew of s says that a 1 has probability 2**-s, and a skew of -s says that of a 0. `THIRD`
fills the gap between a half and a quarter, and `SIXTH` that between a quarter and an eighth.
"""

import numpy as np

from ..compiled import compiled
from .transform import LOW_BAND, Integers

EVEN = -1
THIRD, SIXTH = 8, 9
MOVE_SKEW = 7
NEIGHBOURS = (1, 0, 1, 2)
"""For each band, the one whose level is added to its own to give the activity."""

PREDICTED = LOW_BAND + 1
"""Stands for a band in packets that bypass the transform."""

ROWS = (0, 1, 1, 2, 3)
_T = THIRD

SKEWS = (
    (  # is the index other than zero?
        (7, 4, _T, -_T, -2, -2, -2, -2, -2, -2),
        (5, _T, -_T, -2, -3, -3, -4, -4, -4, -4),
        (2, -1, -2, -3, -4, -4, -4, -4, -4, -4),
        (2, 2, -1, -3, -3, -3, -3, -4, -4, -4),
    ),
    (  # is it beyond the first class?
        (3, 3, _T, -1, -1, -1, -1, -1, -1, -1),
        (2, _T, -1, -2, -2, -2, -2, -2, -2, -2),
        (2, _T, -1, -2, -2, -2, -2, -2, -2, -2),
        (4, 4, _T, -_T, -_T, -2, -_T, -2, -1, -_T),
    ),
    (  # beyond the second?
        (3, 3, 3, 3, 3, 3, 3, 3, 3, 3),
        (3, 3, _T, -1, -1, -1, -1, -1, -1, -1),
        (2, 2, _T, -_T, -_T, -_T, -_T, -_T, -_T, -_T),
        (2, 2, 2, 2, _T, _T, 2, _T, 2, _T),
    ),
    (  # beyond the third?
        (3, 3, 3, 3, 3, 3, 3, 3, 3, 3),
        (2, 2, 2, 2, 2, 2, 2, 2, 2, 2),
        (-1, -1, -1, -1, -1, -1, -1, -1, -1, -1),
        (3, 3, 3, 3, 3, 3, 3, 3, 3, 3),
    ),
)
"""By decision, row and column. Fitted on the second leads of MIT-BIH, which no figure uses."""

MOST_ACTIVITY = 127


def column(active: int) -> int:
    """From 14 up, a column only says whether the first class is about to double."""
    if active < 2:
        return active
    return 1 + active // 2 if active < 14 else 9 - active // 2 % 2


_SKEWS = np.array(SKEWS)[:, ROWS][:, :, list(map(column, range(MOST_ACTIVITY + 1)))].copy()
_NEIGHBOURS = np.array([*NEIGHBOURS, PREDICTED])


@compiled(inline="always")
def share(span: int, odds: int) -> int:
    """The part of the coder's span, which is 128 to 255, that the unlikely outcome gets."""
    if abs(odds) >= THIRD:
        return 24 + 8 * (span >> 5) >> abs(odds) - THIRD
    return span >> abs(odds)


@compiled(inline="always")
def activity(levels: Integers, band: int) -> int:
    return levels[band] + levels[_NEIGHBOURS[band]]


@compiled(inline="always")
def first_class_bits(active: int) -> int:
    return max(active - 6, 0) >> 2


@compiled(inline="always")
def skew(decision: int, band: int, active: int) -> int:
    if decision >= _SKEWS.shape[0]:
        return EVEN
    return _SKEWS[decision, band, active]


@compiled(inline="always")
def adapt(levels: Integers, band: int, size: int) -> None:
    """`size` is the first class's bits, plus one for each decision that was a 1."""
    levels[band] = (levels[band] >> 1) + size
