"""A binary arithmetic coder with no multiplier, and its reader."""

import numpy as np
from numpy.typing import NDArray

from ..compiled import compiled
from .contexts import share
from .framing import ESCAPE
from .transform import Integers

Bytes = NDArray[np.uint8]
Decisions = NDArray[np.int8]

FULL_RANGE = 255
_SHIFTS = np.array([8 - span.bit_length() for span in range(FULL_RANGE + 1)])


@compiled(nogil=True)
def coded(decisions: Decisions) -> Bytes:
    """Each decision is its skew's size: positive for the unlikely outcome, and negative if not."""
    # A digit is eight bits of the interval's start, plus any carry from the digit that follows.
    digits = np.zeros(len(decisions) + 2, dtype=np.int64)
    low, span, pending, count = 0, FULL_RANGE, 0, 1
    for decision in decisions:
        unlikely = share(span, int(decision))
        low += span - unlikely if decision > 0 else 0
        span = unlikely if decision > 0 else span - unlikely
        shift = _SHIFTS[span]
        low, span, pending = low << shift, span << shift, pending + shift
        if pending >= 8:
            digits[count - 1] += low >> pending + 8
            digits[count] = low >> pending & 0xFF
            low &= (1 << pending) - 1
            pending, count = pending - 8, count + 1
    digits[count - 1] += low >> pending + 8
    digits[count] = low >> pending & 0xFF

    body = np.empty(2 * count, dtype=np.uint8)
    length = 0
    for digit in digits[1 : count + 1]:
        body[length], body[length + 1] = min(digit, ESCAPE), max(digit - ESCAPE, 0)
        length += 1 + (digit >= ESCAPE)
    return body[:length]


@compiled(nogil=True, boundscheck=True)
def digits_of(body: Bytes) -> Integers:
    """The body as one number in base 256."""
    digits = np.empty(len(body), dtype=np.int64)
    count, escaped = 0, False
    for byte in body:
        if escaped:
            digits[count - 1] += byte
        else:
            digits[count] = byte
            count += 1
        escaped = not escaped and byte == ESCAPE
    for at in range(count - 1, 0, -1):
        digits[at - 1] += digits[at] >> 8
        digits[at] &= 0xFF
    return digits[:count]


_OFFSET, _SPAN, _TAKEN = range(3)


@compiled(inline="always")
def _take(reader: Integers, digits: Integers, count: int) -> None:
    """Shift up to eight more bits into the offset. Past the end, all bits are ones."""
    at = reader[_TAKEN] >> 3
    first = digits[at] if at < len(digits) else 0xFF
    second = digits[at + 1] if at + 1 < len(digits) else 0xFF
    window = (first << 8 | second) << (reader[_TAKEN] & 7) & 0xFFFF
    reader[_OFFSET] = reader[_OFFSET] << count | window >> 16 - count
    reader[_TAKEN] += count


@compiled(inline="always")
def decide(reader: Integers, digits: Integers, odds: int) -> int:
    unlikely = share(reader[_SPAN], odds)
    likely = reader[_SPAN] - unlikely
    surprise = reader[_OFFSET] >= likely
    span = unlikely if surprise else likely
    shift = _SHIFTS[span]
    reader[_OFFSET] -= likely if surprise else 0
    reader[_SPAN] = span << shift
    if shift:
        _take(reader, digits, shift)
    return int(surprise == (odds > 0))


@compiled(inline="always")
def opened(digits: Integers) -> Integers:
    """A reader at the start of a body, whose first digit must be under `FULL_RANGE`."""
    return np.array([digits[0], FULL_RANGE, 8])


@compiled(inline="always")
def is_spent(reader: Integers, digits: Integers) -> bool:
    """Whether the reader has come to exactly where the coder stopped."""
    return reader[_TAKEN] >> 3 == len(digits)
