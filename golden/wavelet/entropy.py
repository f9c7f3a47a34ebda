"""Indices to bytes and back, as Exp-Golomb decisions for the arithmetic coder."""

import numpy as np

from ..compiled import compiled
from .coder import FULL_RANGE, Bytes, Decisions, coded, decide, digits_of, is_spent, opened
from .contexts import EVEN, MOVE_SKEW, PREDICTED, activity, adapt, first_class_bits, skew
from .quantiser import NOTCH, highest_code, step_size
from .transform import LOW_BAND, Integers

__all__ = ["FULL_RANGE", "Bytes", "Decisions", "read", "write"]


def write(indices: Integers, moves: Integers, bands: Integers, width: int) -> bytes:
    """A packet's body."""
    return coded(_decisions(indices, moves, bands, width)).tobytes()


def read(body: bytes, bands: Integers, code: int, width: int) -> tuple[Integers, Integers] | None:
    """The indices and the moves in a packet's body, or None if no encoder could have written it."""
    digits = digits_of(np.frombuffer(body, dtype=np.uint8))
    indices, moves = np.zeros_like(bands), np.zeros_like(bands)
    return (indices, moves) if _parse(digits, bands, code, width, indices, moves) else None


@compiled(inline="always")
def _decision(odds: int, bit: int) -> int:
    """The skew's size: positive if `bit` is the unlikely one, and negative if not."""
    return odds if bit else -odds


@compiled(nogil=True)
def _decisions(indices: Integers, moves: Integers, bands: Integers, width: int) -> Decisions:
    out = np.empty(len(indices) * (2 * width + 10), dtype=np.int8)
    levels = np.zeros(PREDICTED + 1, dtype=np.int64)
    count = 0
    for at, band in enumerate(bands):
        if band == LOW_BAND:
            out[count] = _decision(MOVE_SKEW, moves[at] != 0)
            out[count + 1] = _decision(EVEN, moves[at] > 0)
            count += 1 + abs(moves[at])
        active = activity(levels, band)
        bits = first_class_bits(active)
        rest = abs(indices[at]) - 1
        out[count] = _decision(skew(0, band, active), rest >= 0)
        count += 1
        if rest >= 0:
            decision = 1
            while rest >> bits:
                out[count] = _decision(skew(decision, band, active), True)
                rest -= 1 << bits
                count, bits, decision = count + 1, bits + 1, decision + 1
            out[count] = _decision(skew(decision, band, active), False)
            for place in range(bits):
                out[count + bits - place] = _decision(EVEN, rest >> place & 1)
            out[count + bits + 1] = _decision(EVEN, indices[at] < 0)
            count, bits = count + bits + 2, bits + 1
        adapt(levels, band, bits)
    return out[:count]


@compiled(nogil=True, boundscheck=True)
def _parse(
    digits: Integers, bands: Integers, code: int, width: int, indices: Integers, moves: Integers
) -> bool:
    if len(digits) == 0 or digits[0] >= FULL_RANGE or code > highest_code(width):
        return False
    reader = opened(digits)
    levels = np.zeros(PREDICTED + 1, dtype=np.int64)
    for at, band in enumerate(bands):
        if band == LOW_BAND and decide(reader, digits, MOVE_SKEW):
            moves[at] = 2 * decide(reader, digits, EVEN) - 1
            code += NOTCH * moves[at]
            if not 0 <= code <= highest_code(width):
                return False
        active = activity(levels, band)
        bits = first_class_bits(active)
        if decide(reader, digits, skew(0, band, active)):
            size = decision = 1
            while decide(reader, digits, skew(decision, band, active)):
                size, bits, decision = size + (1 << bits), bits + 1, decision + 1
                if bits > width + 1:
                    return False
            for place in range(bits - 1, -1, -1):
                size += decide(reader, digits, EVEN) << place
            if (size - 1) * step_size(code) >> width + 3:
                return False
            indices[at] = -size if decide(reader, digits, EVEN) else size
            bits += 1
        adapt(levels, band, bits)
    return is_spent(reader, digits)
