"""All that encoder and decoder both know, and the steps that they both take on it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiled import compiled
from ..wavelet.quantiser import CODES_PER_OCTAVE, NOTCH, step_size, wrapped
from ..wavelet.transform import Integers
from . import predictor, template
from .contexts import PREDICTED, longest_gap
from .template import MOST_SLOTS, NO_SLOT
from .transform import FRAME, LOW_BAND

SETUP_BITS = 5
"""A fresh packet opens with its scale, or with the phases of its hum."""

LEAP = CODES_PER_OCTAVE
STEP_OFFSETS = (2, 2, -4, -7, -14, 0)
DEAD_ZONE_OFFSETS = (0, -1, -7, -10, -22, -8)
"""By band: what the code gains to give its step, and the largest magnitude that it sends as 0."""

_NUMBERS = (
    *("code", "scale", "low", "gap", "last_gap"),
    *("has_beat", "in_beat", "next_slot", "learnt", "misses", "dropped", "score"),
    *("phases", "phase", "latest", "earlier", "spread", "doubt"),
)
_ARRAYS = {
    "template": MOST_SLOTS,
    "levels": PREDICTED,
    "sizes": (PREDICTED, 3),
    "weights": predictor.TAPS,
    "inputs": predictor.TAPS,
    "hum": 1 << SETUP_BITS,
}
_LAYOUT = np.dtype(
    [*((name, np.int64) for name in _NUMBERS), *((n, np.int64, s) for n, s in _ARRAYS.items())]
)

States = NDArray[Any]
"""An array of one record, which compiled code can change in place."""


def fresh(code: int) -> States:
    states = np.zeros(1, dtype=_LAYOUT)
    states["code"] = code
    return states


@compiled(nogil=True)
def set_up(state: Any, is_predictive: bool, setup: int) -> None:
    if is_predictive:
        state.phases = setup
    else:
        state.scale = setup
        state.gap = state.last_gap = longest_gap(setup)


@compiled(nogil=True)
def highest_code(width: int) -> int:
    return CODES_PER_OCTAVE * (width - 2) - NOTCH


@compiled(nogil=True)
def band_step(code: int, band: int) -> tuple[int, int]:
    """A band's step, and the largest magnitude that it sends as zero."""
    step = step_size(max(code + STEP_OFFSETS[band], 0))
    zone = code + DEAD_ZONE_OFFSETS[band]
    return step, step_size(zone) if zone >= 0 and code else 0


@compiled(nogil=True)
def next_frame(state: Any) -> None:
    state.gap = min(state.gap + 1, longest_gap(state.scale))


@compiled(nogil=True)
def flag_beat(state: Any) -> None:
    state.gap, state.last_gap = 0, state.gap
    template.begin_beat(state)


@compiled(nogil=True)
def slot_of(state: Any, slots: Integers, band: int, due: int, length: int) -> int:
    """For a coefficient that sample `due` completes. Those after the last sample have none."""
    if not state.in_beat or due >= length:
        return NO_SLOT
    return slots[band, FRAME * state.gap + due % FRAME]


@compiled(nogil=True)
def expected(state: Any, band: int, slot: int, width: int) -> int:
    """The guess at a detail, or at how far the low band or the signal moves."""
    if band == PREDICTED:
        return predictor.expected(state, width)
    return template.expected(state, slot, width)


@compiled(nogil=True)
def accept(state: Any, band: int, slot: int, guess: int, miss: int, width: int) -> int:
    """Learn from a decoded miss, and give the decoded value."""
    value = wrapped(guess + miss, width)
    if band == PREDICTED:
        predictor.learn(state, wrapped(miss, width), value)
    else:
        template.learn(state, slot, wrapped(miss, width), value, width)
    if band >= LOW_BAND:
        value = state.low = wrapped(state.low + value, width)
    return value
