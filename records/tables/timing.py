"""Find the sample rate and the dropped rows from a column of times or of sample numbers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..recording import BLOCK, MAX_SAMPLES
from ..spool import Spool
from ..timeline import Timeline

if TYPE_CHECKING:
    from ..scaling import Numbers

Values = NDArray[np.float64]

_DAY = 86400.0
_MAX_WINDOW = 1 << 14
_FIT_POINTS = 1 << 17


class Unusable(Exception):
    """The column cannot place the rows in time. The message completes "its time column ..."."""


@dataclass(frozen=True)
class Timing:
    """`period` is the column's step for a sample, and `stray` how far a row can be off its due."""

    timeline: Timeline
    period: float
    stray: float

    @property
    def doubt(self) -> float:
        """The share by which `period` may be wrong."""
        return 2 * self.stray / (self.period * (self.timeline.length - 1)) + 1e-12

    def rate(self, seconds: float) -> float:
        """The simplest rate that fits, given the `seconds` in one unit of the column."""
        return _simplest(1 / (self.period * seconds), self.doubt)


def _simplest(value: float, doubt: float) -> float:
    rounded = (round(value, places) for places in range(10))
    return next((short for short in rounded if abs(short - value) <= doubt * value), value)


def wrap_of(head: Values) -> float | None:
    """The count at which a sequence number starts again from 0, if `head` is one that does."""
    steps = np.diff(head)
    if len(head) < 4 or head.min() < 0 or (steps >= 0).all() or (head != np.rint(head)).any():
        return None
    wrap = 1 << int(head.max()).bit_length()
    fits = (float(n) for n in (wrap, head.max() + 1) if np.mean(steps % n == 1) > 0.8 and n > 3)
    return next(fits, None)


def is_axis(head: Values) -> bool:
    """Whether values run one way, as times and sample numbers do and as no ECG does for long."""
    head = head[np.isfinite(head)]
    steps = np.diff(head)
    if len(steps) < 1 or not steps.any():
        return False
    if wrap_of(head):
        return True
    steps = steps * np.sign(np.median(steps) or steps.sum())
    moves = steps[steps > 0]
    if len(moves) == 0 or np.mean(steps < 0) > 0.02:
        return False
    is_even = np.mean(np.abs(steps / np.median(moves) - 1) < 0.55) > 0.8
    return bool(is_even or (len(moves) > 16 and len(moves) > 10 * np.count_nonzero(steps < 0)))


def unevenness(head: Values) -> float:
    """How badly a column would serve as the clock, to choose among several."""
    steps = np.diff(head[np.isfinite(head)])
    if len(steps) == 0 or not (typical := np.median(steps) or steps.mean()) > 0:
        return math.inf
    return round(float(np.minimum(np.abs(steps / typical - 1), 1).mean()), 2)


def measure(column: "Numbers", is_clock: bool, is_index: bool) -> Timing:
    wrap = _DAY if is_clock else wrap_of(next(column.finite_blocks())) if is_index else None
    times = Spool(np.float64)
    for block in _unwrapped(column, wrap, is_clock):
        times.append(block)
    steps = np.diff(times.read(0, BLOCK))
    if not steps.any():
        raise Unusable("does not advance")
    timeline = _timeline(times, steps)

    rows = np.unique(np.linspace(0, len(times) - 1, _FIT_POINTS).astype(np.int64))
    picked = np.concatenate(
        [
            times.read(at, at + BLOCK)[rows[(rows >= at) & (rows < at + BLOCK)] - at]
            for at in range(0, len(times), BLOCK)
        ]
    )
    places = timeline.place_of(rows).astype(np.float64)
    places, picked = places - places.mean(), picked - picked.mean()
    period = float(places @ picked / (places @ places))
    return Timing(timeline, period, float(np.abs(picked - period * places).max()))


def _unwrapped(column: "Numbers", wrap: float | None, is_clock: bool) -> Iterator[Values]:
    """Times since the first, past midnight or a counter's wrap. An empty cell repeats the last."""
    origin = next((block[0] for block in column.finite_blocks() if len(block)), 0.0)
    last, turns = origin, 0
    for first in range(0, column.length, BLOCK):
        values = column.read(first, first + BLOCK)
        stamped = np.isfinite(values)
        values = np.append(last, values[stamped])[np.cumsum(stamped)]
        if np.abs(values).max() > 1e20:
            raise Unusable(f"holds {np.abs(values).max():g}")
        steps = np.diff(values, prepend=last)
        wraps = np.zeros(len(steps), dtype=np.bool_)
        if wrap:
            wraps = (steps >= -wrap) & (steps < (-wrap / 2 if is_clock else 0))
        if (back := (steps < 0) & ~wraps).any():
            raise Unusable(f"goes back at row {first + int(back.argmax()) + 1:,} of the data")
        counted = turns + np.cumsum(wraps)
        yield values - origin + counted * (wrap or 0)
        last, turns = values[-1], counted[-1]


def _timeline(times: Spool, steps: Values) -> Timeline:
    """A long step is a gap only if the rows after it stay late, and do not catch up."""
    from scipy.ndimage import minimum_filter1d

    period, longest, window = _spacing(steps)
    before, missing = [], []
    for first in range(0, len(times) - 1, BLOCK):
        block = times.read(first, first + BLOCK + window + 1)
        jumps = np.flatnonzero(np.diff(block[: BLOCK + 1]) > longest)
        if len(jumps):
            lateness = block / period - np.arange(len(block))
            lasting = minimum_filter1d(lateness, window, mode="nearest", origin=-(window // 2))
            lost = np.rint(lasting[jumps + 1] - lasting[jumps])
            is_gap = lost >= max(1, longest / period / 2)
            before.append(first + jumps[is_gap] + 1)
            missing.append(lost[is_gap])
    if not before:
        return Timeline.with_gaps(len(times))
    rows, lost = np.concatenate(before), np.concatenate(missing)
    if lost.sum() > min(MAX_SAMPLES, max(1000 * len(times), 1 << 24)):
        raise Unusable(f"leaps by {lost.max():,.0f} samples at row {rows[lost.argmax()] + 1:,}")
    return Timeline.with_gaps(len(times), rows, lost)


def _spacing(steps: Values) -> tuple[float, float, int]:
    """The period, the longest step that is no gap, and the rows within which late ones catch up."""
    moves = steps[steps > 0]
    typical = float(np.quantile(moves, 0.5, method="lower"))
    multiples = steps / moves[np.abs(moves / typical - 1) <= 0.5].mean()
    is_regular = np.mean((np.abs(multiples - np.rint(multiples)) < 0.35) & (multiples > 0.5)) > 0.9
    # Stamps in whole milliseconds at 750 Hz step by 1, 1, 2 with no row lost.
    is_one_digit = abs(math.log10(typical) - round(math.log10(typical))) < 1e-3
    if is_regular and not (is_one_digit and np.mean(moves > 1.5 * typical) > 0.05):
        longest = 1.5 * typical
    else:
        longest = 1.5 * float(np.quantile(moves, 0.95, method="lower"))
    usual = steps[steps <= longest]
    period = float(usual.mean())
    doubt = np.abs(usual - period).max() * math.sqrt(len(steps) - len(usual) + 1) / usual.sum()
    # A whole number of hertz, in any unit of time, sizes a long gap better than the mean does.
    scale = 10.0 ** math.floor(math.log10(1 / period) - 2)
    period = 1 / (scale * _simplest(1 / period / scale, doubt))
    return period, longest, min(max(32, 4 * len(steps) // len(moves)), _MAX_WINDOW)
