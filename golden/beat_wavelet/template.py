"""The template: what the last few beats had in the coefficients around their peak and T wave."""

from functools import cache
from typing import Any

import numpy as np

from ..compiled import compiled
from ..wavelet.quantiser import step_size
from ..wavelet.transform import Integers
from .transform import FRAME, LOW_BAND, order

NO_SLOT = -1
MOST_SLOTS = 46
SLOWEST = 2  # the template moves by all of a miss, then by half, and then by 2**-SLOWEST
MISSES_TO_RELEARN = 3

_REACH = (
    {1: (-8, 12), 2: (-16, 16), 3: (-16, 40), LOW_BAND: (-16, 176)},
    {2: (-32, 32), 3: (-32, 112), LOW_BAND: (-32, 416)},
)
"""By scale and band: the first and last position that has a slot, from the beat's peak."""


@cache
def slots(scale: int) -> Integers:
    """By band, and by samples from a beat's flag until the coefficient is due. Slots count up."""
    sent = order(64 * FRAME << scale)
    table = np.full((LOW_BAND + 1, sent.due.max() + 1), NO_SLOT)
    count = 0
    for position, band, due in zip(*sent, strict=True):
        first, last = _REACH[scale].get(band, (0, -1))
        if first <= position - (FRAME << scale) <= last:
            table[band, due], count = count, count + 1
    return table


@compiled(nogil=True)
def unit_bits(width: int) -> int:
    """A slot counts in units of 2 to this power."""
    return min(max(width - 10, 0), 2)


@compiled(nogil=True)
def slot_bits(width: int) -> int:
    return max(width - 4, 8)


@compiled(nogil=True)
def begin_beat(state: Any) -> None:
    """Judge the beat before, and start on a new one."""
    if state.has_beat:
        if state.learnt == 0:
            state.template[state.next_slot :] = 0
        if not state.dropped:
            state.learnt, state.misses = min(state.learnt + 1, SLOWEST), 0
        elif state.misses + 1 < MISSES_TO_RELEARN:
            state.misses += 1
        else:
            state.learnt = state.misses = 0
    state.has_beat = state.in_beat = 1
    state.next_slot = state.score = state.dropped = 0


@compiled(nogil=True)
def is_used(state: Any, slot: int) -> bool:
    return slot != NO_SLOT and state.learnt > 0 and not state.dropped


@compiled(nogil=True)
def expected(state: Any, slot: int, width: int) -> int:
    return state.template[slot] << unit_bits(width) if is_used(state, slot) else 0


@compiled(nogil=True)
def learn(state: Any, slot: int, miss: int, value: int, width: int) -> None:
    """`value` is as decoded, and `miss` is that less what was `expected`."""
    if slot == NO_SLOT:
        return
    state.next_slot = slot + 1
    if state.dropped:
        return
    before = state.template[slot] if state.learnt else 0
    most = 1 << slot_bits(width) - 1
    change = (2 * miss >> unit_bits(width) + state.learnt) + 1 >> 1
    state.template[slot] = min(max(before + change, -most), most - 1)
    # A beat that the template makes dearer is of another kind, and must not change it further.
    state.score += (~value if value < 0 else value) - (~miss if miss < 0 else miss)
    state.dropped = state.score < -2 * step_size(state.code & ~7)
