"""Walk a cell through its moves, checking its outputs and measuring each transition."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .behaviour import Move, State
from .bench import Bench, CellFault, node_voltages
from .deck import METER_FARADS, SLEW_HIGH, SLEW_LOW, SUPPLY, Edge
from .ngspice import Waves

_UNIT_LOAD = 7e-15
_WAITS = (20, 200)  # in units, without a load; the second is for a cell that needs it


class Transition(NamedTuple):
    """Charges in coulombs, from the supply and into the moving pin; times in seconds, by output."""

    supply_charge: float
    pin_charge: float
    delays: dict[str, float]
    slews: dict[str, float]


@dataclass(frozen=True)
class Walk:
    """`period` is the time from one move to the next; `voltages` has the cell settled."""

    period: float
    transitions: dict[Move, Transition]
    voltages: dict[State, dict[str, float]]


def find_unit(inverter: Bench) -> float:
    """The slower edge of an inverter that drives 7 fF, when its input is as slow.

    From 0.5 to 1.8 V that spans six decades, so every time in a deck is a multiple of it.
    """
    unit = 1e-9
    for _ in range(20):
        try:
            found = _walk(inverter, inverter.cell.moves, unit, _UNIT_LOAD, 10 * unit)
        except CellFault:
            if unit > 1:
                raise
            unit *= 10
            continue
        slews = [slew for move in found.transitions.values() for slew in move.slews.values()]
        previous, unit = unit, max(slews)
        if abs(unit / previous - 1) < 0.02:
            break
    return float(f"{unit:.2g}")


def walk(bench: Bench, moves: Sequence[Move], unit: float, slew: float, load: float) -> Walk:
    """Raises CellFault if an output is wrong however long it is given."""
    brief, patient = (unit * wait * (1 + load / _UNIT_LOAD) for wait in _WAITS)
    try:
        return _walk(bench, moves, slew, load, brief)
    except CellFault:
        return _walk(bench, moves, slew, load, patient)


def _walk(bench: Bench, moves: Sequence[Move], slew: float, load: float, wait: float) -> Walk:
    cell, vdd = bench.cell, bench.conditions.vdd
    tour = cell.tour(moves)
    # A pulse on the first input, which is the clock if there is one, clears the power-up state.
    pins = [cell.inputs[0]] * 2 + [move.pin for move in tour]
    half = Edge(0, slew).half
    period = 2 * half + wait
    starts = period * np.arange(1, len(pins) + 2)
    edges: dict[str, list[Edge]] = {}
    for pin, start in zip(pins, starts, strict=False):
        edges.setdefault(pin, []).append(Edge(start + half, slew))
    waves = bench.switch(cell.states[0], {}, edges, load, starts[-1])

    transitions, voltages = {}, {}
    for move, start, stop in zip(tour, starts[2:], starts[3:], strict=False):
        state = cell.after(move)
        # Right well before the next move, so that little charge is still to flow.
        bench.check(state, {pin: waves.at(pin, [stop - wait / 2])[0] for pin in cell.outputs})
        voltages[state] = node_voltages(waves, stop)
        delays, slews = {}, {}
        for pin in cell.switched(move):
            low, middle, high = (
                _last_crossing(waves, pin, fraction * vdd, start, stop)
                for fraction in (SLEW_LOW, 0.5, SLEW_HIGH)
            )
            delays[pin], slews[pin] = float(middle - start - half), abs(high - low)
        supply, through_pin = (
            float(np.diff(waves.at(f"q_{net}", [start, stop]))[0]) * METER_FARADS
            for net in (SUPPLY, move.pin)
        )
        transitions[move] = Transition(supply, through_pin, delays, slews)
    return Walk(period, transitions, voltages)


def _last_crossing(waves: Waves, pin: str, level: float, start: float, stop: float) -> float:
    times = waves.crossings(pin, level, start, stop)
    if not len(times):
        raise CellFault(f"{pin} switches before its input does")
    return float(times[-1])
