"""The loop that holds a PRD or an RMS error in one pass.

It keeps its accounts as `golden.wavelet.regulator` does. It starts much faster, for the sake of
short recordings, and then slows as it ages, since a steady step costs the fewest bits.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiled import compiled
from ..wavelet.quantiser import NOTCH
from ..wavelet.regulator import AGE_BITS, SIGNAL_STRIDE, antilogarithm, energy, follow_mean
from .parameters import Mode
from .state import LEAP, highest_code

CREDIT_BITS = 17
FULL = 1 << CREDIT_BITS
RESERVE = 4  # notches of credit or debt that may wait, since a QRS earns in one burst

FIRST_GEAR, GEARS = 3, 11
"""A notch of credit is 2 ** (gear / 2 + 1) times the square of the step."""

SIGNAL_WEIGHT = 15
ERROR_WEIGHTS = (-5, -1, 7, 13, 26)
"""In eighths of an octave: for earning from one sample in four, and for each band's error.

The latter are the energies of the bands' synthesis functions, less up to two eighths by fit.
"""

GEAR_AGE_BITS = AGE_BITS + 2  # a gear is due once in 2 to this power of frames
YOUNG_FRAMES = 32  # for which the mean moves fast

_FIELDS = ("credit", "age", "gear", "mean", "seeded", "grown", "heard", "quiet", "floods", "slows")


def start() -> NDArray[Any]:
    return np.zeros(1, dtype=[(name, np.int64) for name in _FIELDS])


@compiled(nogil=True)
def _term(loop: Any, code: int, level: int) -> int:
    notch = code // NOTCH + FIRST_GEAR + loop.gear - (loop.credit < 0)
    return antilogarithm(level - 4 * notch, CREDIT_BITS)


@compiled(nogil=True)
def earn(loop: Any, code: int, place: int, sample: int, mode: int, target: int, width: int) -> None:
    if place % SIGNAL_STRIDE != loop.age % SIGNAL_STRIDE:
        return
    level = energy(follow_mean(loop, sample) if mode == Mode.PRDN else sample)
    if mode == Mode.RMS:
        level = 16 * (width + 1)
    if loop.credit < RESERVE * FULL:
        # The target's three lowest bits are finer than the logarithms, so they are dithered.
        term = _term(loop, code, level + SIGNAL_WEIGHT - (target + (loop.age >> 2 & 7) >> 3))
        loop.credit += term
        loop.floods |= term == FULL


@compiled(nogil=True)
def spend(loop: Any, code: int, band: int, error: int, is_heard: bool) -> None:
    if is_heard:
        loop.heard, loop.quiet = 1, 0
    if loop.credit >= -RESERVE * FULL:
        loop.credit -= _term(loop, code, energy(error) + ERROR_WEIGHTS[band])


@compiled(nogil=True)
def move(loop: Any, code: int, width: int) -> int:
    """Once a frame: settle a full or an empty notch, and say how far the code moves."""
    rich, poor = loop.credit >= FULL, loop.credit < -FULL
    loop.credit += FULL * (int(poor) - int(rich))
    change = 0
    if poor or loop.quiet:
        change = -NOTCH if code else 0
    elif (
        rich and loop.slows
    ):  # the notch buys a gear, so the loop never spends what it has not earned
        loop.gear, loop.slows = loop.gear + 1, 0
    elif rich and code < highest_code(width):
        leaps = loop.floods and loop.gear == 0 and code + LEAP <= highest_code(width)
        change = LEAP if leaps else NOTCH
    loop.floods = 0
    loop.age = (loop.age + 1) % (1 << GEAR_AGE_BITS)
    loop.grown |= loop.age % YOUNG_FRAMES == 0
    loop.slows |= loop.age == 0 and loop.gear < GEARS - 1
    if loop.age % (1 << AGE_BITS) == 0:
        loop.heard, loop.quiet = 0, 1 - loop.heard
    return change
