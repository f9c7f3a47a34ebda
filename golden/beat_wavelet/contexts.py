"""Which odds each decision is coded with. A context is an index into `odds.SKEWS`."""

from typing import Any

from ..compiled import compiled
from .transform import LOW_BAND

QUESTIONS = 5
"""Whether an index is not 0, and whether it is beyond each of four classes. The rest are plain."""

PREDICTED = LOW_BAND + 1
"""Stands for a band in packets that bypass the transform."""

ROWS, COLUMNS = 2 * PREDICTED + 1, 16
FLAG_CONTEXTS = 9
PLAIN, MOVE, FLAGS = 0, 1, 2
INDICES = FLAGS + FLAG_CONTEXTS
CONTEXTS = INDICES + ROWS * COLUMNS * QUESTIONS

COLUMN_STARTS = (0, 1, 2, 3, 4, 6, 8, 12, 16)
"""The activity at which each column begins, while the first class is of one value."""

WIDE_LEVEL = 9
"""From this level up, the first class doubles with every two."""

WIDE_SPREAD = 12
FINER = (1, 0, 1, 2, 3)
"""For each band, the one whose latest sizes add to its activity."""


@compiled(nogil=True)
def longest_gap(scale: int) -> int:
    """In frames: where the count since the last beat stops."""
    return (64 << scale) - 1


@compiled(nogil=True)
def flag_context(state: Any) -> int:
    """By how the gap so far compares with the one between the last two beats."""
    if state.gap == longest_gap(state.scale):
        return FLAGS + FLAG_CONTEXTS - 1
    return FLAGS + 4 + min(max(state.gap - state.last_gap, -4), 3)


@compiled(nogil=True)
def index_context(state: Any, band: int, is_guessed: bool) -> tuple[int, int]:
    """The context of an index's first question, and the bits of its first class."""
    if band == PREDICTED:
        length = 0
        while state.spread >> length:
            length += 1
        activity = max(2 * length + (state.spread << 2 >> length & 1) - (state.code >> 2), 0)
        bits, column = max(activity - WIDE_SPREAD, 0) >> 1, activity
        if bits:
            column = WIDE_SPREAD + 2 + activity % 2
    elif state.levels[band] >= WIDE_LEVEL:
        level = state.levels[band]
        bits, column = (level - WIDE_LEVEL >> 1) + 1, len(COLUMN_STARTS) + level % 2
    else:
        sizes = state.sizes[FINER[band]]
        activity = state.levels[band] + sizes[0] + 2 * (sizes[1] + sizes[2])
        bits, column = 0, -1
        for start in COLUMN_STARTS:
            column += activity >= start
    return INDICES + ((2 * band + is_guessed) * COLUMNS + column) * QUESTIONS, bits


@compiled(nogil=True)
def adapt(state: Any, band: int, size: int) -> None:
    """`size` is the first class's bits, plus one for each question that was answered with 1."""
    if band != PREDICTED:
        state.levels[band] = (state.levels[band] >> 1) + size
        sizes = state.sizes[band]
        sizes[2], sizes[1], sizes[0] = sizes[1], sizes[0], min(size, 3)
