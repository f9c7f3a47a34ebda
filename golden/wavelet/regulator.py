"""The loop that holds a PRD in one pass.

Signal energy times the square of the target earns credit, quantisation errors spend it, and the
square of the step follows the credit in hand. The loop spends only what it has earned. Credit is
a floating-point number: the step's notch plus `gear` is its exponent, and `credit` says how far
it is on the way to the next notch. Energies are handled as logarithms, in eighths of an octave.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiled import compiled
from .quantiser import NOTCH, band_step, highest_code, quantise, restore
from .transform import LOW_BAND, Integers

CREDIT_BITS = 14
FULL = 1 << CREDIT_BITS
"""The credit that lies between two notches."""

LOG_FRACTIONS = (0, 1, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 13, 14, 15)
"""Sixteenths of an octave, by the four bits that follow a number's leading one."""

TERM_OFFSET = 8 * CREDIT_BITS - 24
SIGNAL_STRIDE = 4
"""One sample in this many earns credit. Which one changes with every frame."""

FINE_STRIDE = 4
"""The two finest bands spend credit in one frame of this many."""

ERROR_WEIGHTS = (-4, -2, -10, 5)
"""The logarithm of what each band's error adds to the signal's, over `SIGNAL_STRIDE`.

They include `FINE_STRIDE`. The transform is not orthogonal, so they are fitted and not derived.
"""

TOP_GEAR = 7
"""A rise that follows a fall slows the loop by a factor of 1.41 instead, up to this many times."""

AGE_BITS = 7
"""`age` counts frames. After a whole lap of zeros the step falls: a larger one saves nothing."""

MEAN_BITS, YOUNG_MEAN_BITS = 9, 5
"""The mean moves by 2**-9 of each difference, and in the first lap of `age` by 2**-5."""

_FIELDS = ("code", "credit", "age", "gear", "mean", "seeded", "grown", "fell", "heard", "quiet")
_LOG_FRACTIONS = np.array(LOG_FRACTIONS)

State = NDArray[Any]


def start() -> State:
    return np.zeros(1, dtype=[(name, np.int64) for name in _FIELDS])


def change_mode(state: State) -> None:
    """The step starts again from 1, and the mean from the next sample."""
    state["code"] = state["seeded"] = 0


@compiled(nogil=True)
def regulate(
    states: State,
    samples: Integers,
    targets: Integers,
    normalised: bool,
    values: Integers,
    bands: Integers,
    due: Integers,
    width: int,
) -> tuple[Integers, Integers]:
    """Quantise a packet's coefficients, as sent. Gives their indices and the moves before them."""
    state = states[0]
    indices, moves = np.zeros_like(values), np.zeros_like(values)
    position = low = 0
    for at, band in enumerate(bands):
        while position <= due[at]:
            if position % SIGNAL_STRIDE == state.age % SIGNAL_STRIDE:
                _earn(state, samples[position], targets[position], normalised)
            position += 1
        if band == LOW_BAND:
            moves[at] = _move(state, width)
        step, dead_zone = band_step(state.code, band)
        miss = (low if band == LOW_BAND else 0) - values[at]
        indices[at] = quantise(miss, step, dead_zone)
        error = miss - restore(indices[at], step, dead_zone)
        if indices[at]:
            state.heard, state.quiet = 1, 0
        if (band >= 2 or state.age % FINE_STRIDE == 0) and state.credit >= -FULL:
            state.credit -= _term(state, error, ERROR_WEIGHTS[band])
        if band == LOW_BAND:
            low = values[at] + error
    return indices, moves


@compiled(inline="always")
def _earn(state: Any, sample: int, target: int, normalised: bool) -> None:
    was_seeded = state.seeded
    difference = follow_mean(state, sample) if normalised else sample
    if normalised and not was_seeded:
        return
    if state.credit < FULL:
        # The target's three lowest bits are finer than the logarithms, so they are dithered.
        state.credit += _term(state, difference, -((target + (state.age >> 2 & 7)) >> 3))


@compiled(inline="always")
def _term(state: Any, value: int, weight: int) -> int:
    """The square of `value + 1/2`, weighted, in units of credit. The half stands for rounding."""
    notch = state.code // NOTCH + state.gear - (state.credit < 0)
    return antilogarithm(energy(value) + weight - 4 * notch, CREDIT_BITS)


@compiled(inline="always")
def follow_mean(state: Any, sample: int) -> int:
    """Move the running mean, and give how far it was from `sample`. The first sample seeds it."""
    if not state.seeded:
        state.mean, state.seeded, state.grown = sample << MEAN_BITS, 1, 0
        return 0
    difference = (state.mean >> MEAN_BITS) - sample
    state.mean -= difference << (0 if state.grown else MEAN_BITS - YOUNG_MEAN_BITS)
    return difference


@compiled(inline="always")
def energy(value: int) -> int:
    """The logarithm of the square of `2 * value + 1`."""
    doubled = abs(2 * value + 1)
    exponent = 0
    while doubled >> exponent > 1:
        exponent += 1
    return 16 * exponent + _LOG_FRACTIONS[(doubled << 4 >> exponent) & 15]


@compiled(inline="always")
def antilogarithm(level: int, bits: int) -> int:
    """An eighth of a notch of `bits` for a level of 0, and never more than a whole notch."""
    logarithm = level + 8 * bits - 24
    if logarithm >= 8 * bits:
        return 1 << bits
    return (8 + (logarithm & 7)) << (logarithm >> 3) >> 3 if logarithm >= 0 else 0


@compiled(inline="always")
def _move(state: Any, width: int) -> int:
    """Once a frame: settle a full or an empty notch, and say which way the step moved."""
    rich, poor = state.credit >= FULL, state.credit < -FULL
    state.credit += FULL * (int(poor) - int(rich))
    move = 0
    if poor or state.quiet:
        move = -int(state.code > 0)
    elif rich and state.fell and state.gear < TOP_GEAR:
        state.gear += 1
    elif rich:
        move = int(state.code < highest_code(width))
    state.code += NOTCH * move
    state.fell = poor or (state.fell and not rich)
    state.age = (state.age + 1) % (1 << AGE_BITS)
    if state.age == 0:
        state.grown, state.heard, state.quiet = 1, 0, 1 - state.heard
    return move
