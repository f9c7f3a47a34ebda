"""The exact modes' guess at the next difference: a small sign-sign LMS filter, and the hum."""

from typing import Any

import numpy as np

from ..compiled import compiled
from ..wavelet.quantiser import MIN_STEEP_EXPONENT, wrapped

TAPS = 3
WEIGHT_BITS = 8
WEIGHT_SHIFT = 2  # these low bits of a weight only slow it down, and the rest count in 32nds
INPUT_BITS = 5
HUM_BITS = 8  # in 16ths
DOUBT_BITS = 6
DOUBTED = 7 << DOUBT_BITS - 3
"""A steep slope bends as a QRS does, unless the misses have kept saying otherwise, as in noise."""


@compiled(nogil=True)
def _held(value: int, bits: int) -> int:
    return min(max(value, -1 << bits - 1), (1 << bits - 1) - 1)


@compiled(nogil=True)
def _is_steep(state: Any) -> bool:
    limit = 1 << max((state.code >> 3) + 1, MIN_STEEP_EXPONENT)
    return not -limit <= state.latest < limit


@compiled(nogil=True)
def _bend(state: Any) -> int:
    return state.latest - 2 * state.earlier >> 2


@compiled(nogil=True)
def expected(state: Any, width: int) -> int:
    """On a steep slope, 1.25 times the latest difference less half of the one before."""
    total, slope = 2 * state.hum[state.phase] + 16, 0
    if _is_steep(state):
        slope = state.latest + (_bend(state) if state.doubt < DOUBTED else 0)
    else:
        for tap in range(TAPS):
            total += (state.weights[tap] >> WEIGHT_SHIFT) * state.inputs[tap]
    return wrapped(slope + (total >> 5), width)


@compiled(nogil=True)
def learn(state: Any, miss: int, difference: int) -> None:
    """`difference` is as decoded, and `miss` is that less what was `expected`."""
    hum = state.hum[state.phase]
    if _is_steep(state):
        vote = 1 if (miss < 0) != (_bend(state) < 0) else -1
        state.doubt = min(max(state.doubt + vote, 0), (1 << DOUBT_BITS) - 1)
    else:
        for tap in range(TAPS):
            nudge = np.sign(miss) * np.sign(state.inputs[tap])
            state.weights[tap] = _held(state.weights[tap] + nudge, WEIGHT_BITS)
        if state.phases:
            state.hum[state.phase] = _held(hum + np.sign(miss), HUM_BITS)
    for tap in range(TAPS - 1, 0, -1):
        state.inputs[tap] = state.inputs[tap - 1]
    state.inputs[0] = _held(difference, INPUT_BITS) - (hum + 8 >> 4)
    state.latest, state.earlier = difference, state.latest
    state.phase = (state.phase + 1) % max(state.phases, 1)
    state.spread += 4 * abs(miss) - (state.spread >> 2)
