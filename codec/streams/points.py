"""Turning-angle points, which have no marker, number or checksum.

The reader takes the cheapest account of the bits: as points, where a small step costs little, or as
junk, at a bit for a bit. That finds the points' boundaries after a late start, a slip or a reset.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...golden.compiled import compiled
from ...golden.turning_angle import DetectorParameters, Points, reconstruct
from ...golden.turning_angle.parameters import INTERVAL_BITS, MAX_INTERVAL
from ...golden.turning_angle.points import point_bits
from .events import Block, Event, Reader, Reset

Integers = NDArray[np.int64]

_BATCH, _LOOKAHEAD = 256, 256  # points that are settled at a time, and those after them that help
_SUSPECT = 16  # points on each side of a break, which may hold bits from the other side
_ENTER, _START, _LEAVE = 48.0, 8.0, 16.0  # in bits: to find the points, a first point, to lose them
_INTERVAL_COSTS = np.append(2 + 0.9 * np.log2(np.arange(MAX_INTERVAL).clip(1)), 3.0)


@compiled(nogil=True)
def _account(
    bits: NDArray[np.uint8], size: int, width: int, is_in_step: bool, latest: int, phase: int
) -> tuple[Integers, Integers]:
    """The first bit and the word of each point. `phase` is the place of bit 0 in its byte."""
    count = len(bits)
    words = np.zeros(count + 1, dtype=np.int64)  # each by the bit after its last
    inside, outside = np.full(count + 1, np.inf), np.full(count + 1, np.inf)
    entered, left = np.zeros(count + 1, np.bool_), np.zeros(count + 1, np.bool_)
    words[0] = latest << INTERVAL_BITS
    inside[0], outside[0] = (0.0, _LEAVE) if is_in_step else (np.inf, 0.0)
    register = np.int64(0)
    for end in range(1, count + 1):
        register = register << 1 | np.int64(bits[end - 1])
        word = words[end] = register << 64 - size >> 64 - size
        first, value, interval = end - size, word >> INTERVAL_BITS, word & MAX_INTERVAL
        if first >= 0 and value >> width - 1 == value >> 63:
            step, step_bits = abs(value - (words[first] >> INTERVAL_BITS)), 2.5
            while step and step_bits < width + 1:
                step, step_bits = step >> 1, step_bits + 1
            if interval:
                going_on = inside[first] + step_bits + _INTERVAL_COSTS[interval]
                entering = outside[first] + size + _ENTER
            else:
                going_on = inside[first] + size + _LEAVE + _START
                entering = outside[first] + size + (_ENTER if (first + phase) % 8 else _START)
                if first == 0 and phase == 0 and not is_in_step:
                    entering = width
            inside[end], entered[end] = min(going_on, entering), entering < going_on
        left[end] = inside[end] + _LEAVE < outside[end - 1] + 1
        outside[end] = min(inside[end] + _LEAVE, outside[end - 1] + 1)

    at, is_inside, least = count, False, outside[count]
    for end in range(max(count - size + 1, 0), count + 1):
        if inside[end] + count - end < least:
            at, is_inside, least = end, True, inside[end] + count - end
    # Loud noise is dear to describe and is points all the same, so keep to any reading that is
    # legal throughout. Only a slip of a bit or two can stay legal for long, as a larger signal.
    whole = words[size::size]
    is_legal = (whole >> INTERVAL_BITS + width - 1 == whole >> 63) & (whole & MAX_INTERVAL != 0)
    if len(whole) and not is_in_step:
        is_legal[0] = phase == 0 and inside[size] == width
    if is_legal.all() and not (is_inside and -at % size in (1, 2, 3)):
        return np.arange(len(whole)) * size, whole
    ends = np.empty(count // size, dtype=np.int64)
    found = len(ends)
    while at > 0:
        if is_inside:
            found -= 1
            ends[found], is_inside, at = at, not entered[at], at - size
        elif left[at]:
            is_inside = True
        else:
            at -= 1
    return ends[found:] - size, words[ends[found:]]


class PointReader(Reader):
    """Points that are lost whole leave no trace, and a slip hides how much it took."""

    def __init__(self, params: DetectorParameters) -> None:
        super().__init__(unit="point")
        self._size, self._width = point_bits(params), params.width
        self._bits = np.zeros(0, dtype=np.uint8)
        self._taken = 0  # bits before those
        self._end: int | None = None  # the bit after the latest point that was used
        self._latest = 0

    def read(self, data: bytes, final: bool) -> Iterator[Event]:
        self._bits = np.append(self._bits, np.unpackbits(np.frombuffer(data, dtype=np.uint8)))
        window = (_BATCH + _LOOKAHEAD) * self._size
        while len(self._bits) >= window:
            yield from self._settle(self._bits[:window], _BATCH * self._size)
        if final:
            yield from self._settle(self._bits, len(self._bits))
            spare = self._taken - (self._end or 0)
            self.tally.skipped_bytes += spare // 8
            if self._end is not None and spare >= 2 * self._size:
                self.tally.damaged += spare // self._size

    def _settle(self, bits: NDArray[np.uint8], stop: int) -> Iterator[Event]:
        """Use the points that begin before bit `stop`."""
        size, is_in_step = self._size, self._end == self._taken
        firsts, words = _account(bits, size, self._width, is_in_step, self._latest, self._taken % 8)
        is_start = words & MAX_INTERVAL == 0
        breaks = np.diff(firsts, prepend=-size if is_in_step else -2 * size) != size
        edges = [*np.flatnonzero(breaks | is_start | (firsts == firsts[:1])), len(firsts)]
        for low, high in itertools.pairwise(edges):
            if breaks[low] and not is_start[low] and self._end is not None:
                low += _SUSPECT
            if high < len(firsts):
                ends_well = is_start[high] and firsts[high] - firsts[high - 1] < 2 * size
            else:
                ends_well = len(bits) - firsts[-1] < 2 * size
            high = min(high - (0 if ends_well else _SUSPECT), np.searchsorted(firsts, stop))
            if low < high:
                yield from self._run(words[low:high], self._taken + int(firsts[low]))
        used = max(stop, (self._end or 0) - self._taken)
        self._bits, self._taken = self._bits[used:], self._taken + used

    def _run(self, words: Integers, first_bit: int) -> Iterator[Event]:
        intervals, values = words & MAX_INTERVAL, words >> INTERVAL_BITS
        skipped = first_bit - (self._end or 0)
        self.tally.skipped_bytes += skipped // 8
        continues = self._end == first_bit and intervals[0] != 0
        if self._end is not None and not continues:
            self.tally.damaged += skipped // self._size
            if intervals[0] == 0:
                self.tally.resets += 1
                yield Reset(self.length)
            else:
                self.length += self._guessed_length(skipped)
        if continues:
            intervals, values = np.append(0, intervals), np.append(self._latest, values)
        samples = reconstruct(Points(np.cumsum(intervals) - intervals[0], values))[int(continues) :]
        yield Block(self.length, samples)
        self.length += len(samples)
        self.tally.good += len(words)
        self._end, self._latest = first_bit + len(words) * self._size, int(values[-1])

    def _guessed_length(self, skipped_bits: int) -> int:
        self.notes["points carry no count, so the length of each gap is an estimate"] = None
        return max(round((skipped_bits / self._size + 1) * self.length / self.tally.good) - 1, 1)
