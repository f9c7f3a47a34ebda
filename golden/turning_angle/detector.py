"""The detector's model: which samples are feature points."""

import numpy as np
from numpy.typing import NDArray

from ..compiled import compiled
from .guard import Guard
from .parameters import MAX_INTERVAL, SLOPE_DIGITS, DetectorParameters


@compiled(nogil=True)
def _angle(increment: int | np.int64, table: NDArray[np.int64], shift: int) -> int:
    slope, octave = abs(int(increment)) >> shift, 0
    while slope >> SLOPE_DIGITS:
        slope, octave = slope >> 1, octave + 1
    return table[octave, slope]


@compiled(nogil=True)
def _judge_arrivals(
    increments: NDArray[np.int32],
    turns: NDArray[np.bool_],
    on_trend: NDArray[np.bool_],
    keep: NDArray[np.bool_],
    start: int,
    stop: int,
    threshold: int,
    window: int,
    agree: int,
    latency: int,
    table: NDArray[np.int64],
    shift: int,
) -> None:
    for now in range(max(start, 1), stop):
        before, after = np.int64(increments[now - 1]), np.int64(increments[now])
        turn = abs(_angle(before, table, shift) - _angle(after, table, shift))
        turns[now - 1] = before * after < 0 or turn > threshold

        # These increments are this point's backward window and an earlier one's forward window.
        rising = falling = 0
        for index in range(max(now - window + 1, 0), now + 1):
            rising += increments[index] > 0
            falling += increments[index] < 0
        if max(rising, falling) >= agree:
            on_trend[now] = on_trend[max(now - window, 0)] = True

        point = now - latency
        if point >= 0 and (window == 0 or (turns[point] and on_trend[point])):
            keep[point] = True


@compiled(nogil=True)
def _force(keep: NDArray[np.bool_], start: int, stop: int) -> None:
    previous = start - 1
    while previous > 0 and not keep[previous]:
        previous -= 1
    for point in range(start, stop):
        if keep[point] or point - previous == MAX_INTERVAL:
            keep[point], previous = True, point


class Detector:
    """Works through a signal in stretches, each with its own threshold and window.

    A point is settled once `latency` more samples have arrived. The last sample is repeated to
    settle the final ones, so there are `arrivals` in all.
    """

    def __init__(self, params: DetectorParameters, samples: NDArray[np.int64]) -> None:
        self.latency = params.longest_window
        self.arrivals = len(samples) + self.latency
        self.keep = np.zeros(len(samples), dtype=np.bool_)
        self.keep[:1] = self.keep[-1:] = True
        self._params, self._samples = params, samples
        self._table = params.angle_table()
        self._arrived = 0
        self._increments = np.zeros(self.arrivals, dtype=np.int32)
        self._increments[1 : len(samples)] = np.diff(samples)
        self._turns = np.zeros(self.arrivals, dtype=np.bool_)
        self._on_trend = np.zeros(self.arrivals, dtype=np.bool_)

    def advance(self, stop: int, threshold: int, window: int, guard: Guard | None = None) -> None:
        """Take the samples before `stop`, with the threshold as an angle code."""
        window = min(window, self.latency)
        agree = window - self._params.slack
        _judge_arrivals(
            *(self._increments, self._turns, self._on_trend, self.keep),
            *(self._arrived, stop, threshold, window, agree),
            *(self.latency, self._table, self._params.slope_shift),
        )
        settled = max(self._arrived - self.latency, 0), max(stop - self.latency, 0)
        if guard is None:
            _force(self.keep, *settled)
        else:
            guard.decide(self._samples, self._increments, self.keep, *settled)
            self.keep[slice(*settled)] |= window == 0
        self._arrived = stop
