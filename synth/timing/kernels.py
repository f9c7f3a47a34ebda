"""The inner loops of static timing, over flat arrays.

Delays are indexed by instance, bound, input pin, its edge, output pin and its edge, and are NaN
where there is no arc. `pins` has each instance's input nets, then from `OUT` its outputs, or -1.
"""

from typing import Any

import numpy as np
from numba import njit

EARLY, LATE = 0, 1
SETUP, HOLD = 0, 1
OUT = 3

Array = Any


@njit(cache=True, nogil=True)
def _span(axis: Array, size: int, point: float) -> tuple[int, int, float]:
    if size < 2:
        return 0, 0, 0.0
    high = 1
    while high < size - 1 and axis[high] <= point:
        high += 1
    return high - 1, high, (point - axis[high - 1]) / (axis[high] - axis[high - 1])


@njit(cache=True, nogil=True)
def _value(tables: Array, table: int, row: float, column: float) -> float:
    sizes, axes, values = tables
    top, bottom, down = _span(axes[table, 0], sizes[table, 0], row)
    left, right, across = _span(axes[table, 1], sizes[table, 1], column)
    above = values[table, top, left] * (1 - across) + values[table, top, right] * across
    below = values[table, bottom, left] * (1 - across) + values[table, bottom, right] * across
    return above + down * (below - above)


@njit(cache=True, nogil=True)
def look_up(
    order: Array, cells: Array, pins: Array, packed: Array, loads: Array, slews: Array
) -> tuple[Array, Array]:
    """Fill in `slews[bound, net, edge]`. Returns the delays, and the set-up and hold times."""
    tables, arcs, first_arc, checks, first_check = packed
    delays = np.full((len(cells), 2, 3, 2, 2, 2), np.nan)
    for index in order:
        for net in pins[index, OUT:]:
            if net >= 0:
                slews[EARLY, net], slews[LATE, net] = np.inf, 0.0
        for at in range(first_arc[cells[index]], first_arc[cells[index] + 1]):
            source, cause, target, edge, table = arcs[at]
            net = pins[index, OUT + target]
            for bound in (EARLY, LATE):
                slew = slews[bound, pins[index, source], cause]
                delay = _value(tables, table, slew, loads[net, edge])
                slew = _value(tables, table + 1, slew, loads[net, edge])
                known = delays[index, bound, source, cause, target, edge]
                if np.isnan(known) or (delay > known) == (bound == LATE):
                    delays[index, bound, source, cause, target, edge] = delay
                if (slew > slews[bound, net, edge]) == (bound == LATE):
                    slews[bound, net, edge] = slew
    margins = np.full((len(cells), 2, 3, 2), np.nan)
    for index in range(len(cells)):
        for at in range(first_check[cells[index]], first_check[cells[index] + 1]):
            kind, pin, edge, table = checks[at]
            data = LATE if kind == SETUP else EARLY
            clock_slew = slews[1 - data, pins[index, 0], 0]
            time = _value(tables, table, clock_slew, slews[data, pins[index, pin], edge])
            if not margins[index, kind, pin, edge] > time:
                margins[index, kind, pin, edge] = time
    return delays, margins


@njit(cache=True, nogil=True)
def forward(
    order: Array,
    pins: Array,
    delays: Array,
    bound: int,
    times: Array,
    doubts: Array,
    spreads: Array,
) -> Array:
    """Carry `times[net, edge]`, NaN where nothing arrives, through the instances in `order`.

    `doubts` sums the squares of each delay times its instance's spread, and its root counts against
    the time. Returns the instance, pin and edge that each time came from, or -1.
    """
    sign = 1.0 if bound == LATE else -1.0
    causes = np.full((len(times), 2, 3), -1)
    for index in order:
        for source in range(OUT):
            before = pins[index, source]
            for cause in range(2 if before >= 0 else 0):
                if np.isnan(times[before, cause]):
                    continue
                for target in range(2):
                    net = pins[index, OUT + target]
                    for edge in range(2 if net >= 0 else 0):
                        delay = delays[index, bound, source, cause, target, edge]
                        if np.isnan(delay):
                            continue
                        time = times[before, cause] + delay
                        doubt = doubts[before, cause] + (delay * spreads[index]) ** 2
                        known = sign * times[net, edge] + np.sqrt(doubts[net, edge])
                        if not known >= sign * time + np.sqrt(doubt):
                            times[net, edge], doubts[net, edge] = time, doubt
                            causes[net, edge, 0], causes[net, edge, 1] = index, source
                            causes[net, edge, 2] = cause
    return causes


@njit(cache=True, nogil=True)
def backward(order: Array, pins: Array, delays: Array, due: Array, pin_due: Array) -> None:
    """Carry the latest allowed times, by net and by input pin, against the flow."""
    for index in order[::-1]:
        for source in range(OUT):
            before = pins[index, source]
            for cause in range(2 if before >= 0 else 0):
                for target in range(2):
                    net = pins[index, OUT + target]
                    for edge in range(2 if net >= 0 else 0):
                        time = due[net, edge] - delays[index, LATE, source, cause, target, edge]
                        if time < pin_due[index, source, cause]:
                            pin_due[index, source, cause] = time
                        if time < due[before, cause]:
                            due[before, cause] = time
