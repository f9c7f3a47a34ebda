"""Figures of merit for a cell, by which two libraries of the same cells can be compared."""

from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

from ..cells import FALL, RISE, Cell, Library
from .behaviour import Behaviour, Move
from .deck import SLEW_HIGH, SLEW_LOW
from .processes import Process

LOAD = 7e-15
OUR_SLEW_SPAN = SLEW_HIGH - SLEW_LOW


class Merits(NamedTuple):
    """In joules for each input edge, seconds and farads."""

    energy: float
    delay: float
    capacitance: float


def merits(cell: Cell, behaviour: Behaviour, vdd: float, slew: float) -> Merits:
    """At LOAD. The energy includes charging the cell's own inputs, and leaves the load out."""
    energy = fmean(_energy(cell, behaviour, move, vdd, slew) for move in _exercise(behaviour))
    # Libraries divide an arc by the other pins' levels in different ways; all have its worst case.
    worst: dict[tuple[int, int, int], float] = {}
    for arc in cell.arcs:
        if cell.inputs[arc.source] != behaviour.force:
            key = arc.source, arc.target, arc.target_edge
            worst[key] = max(worst.get(key, 0.0), arc.delay(slew, LOAD))
    return Merits(energy, fmean(worst.values()), cell.input_load)


def _exercise(cell: Behaviour) -> Iterator[Move]:
    """Each move of a logic cell. The others are clocked, with new data every second cycle."""
    if cell.kind == "logic":
        yield from cell.moves
        return
    state = cell.states[0]
    if cell.force:
        state = cell.after(Move(state, cell.force))
    cycle = [cell.data[0], *[cell.clock] * 4] * 2
    for count, pin in enumerate(cycle * 2):
        move = Move(state, pin)
        state = cell.after(move)
        if count >= len(cycle):
            yield move


def _energy(cell: Cell, behaviour: Behaviour, move: Move, vdd: float, slew: float) -> float:
    pins = cell.inputs + cell.outputs
    levels = behaviour.levels(behaviour.after(move))
    state = sum(levels[pin] << index for index, pin in enumerate(pins))
    source = pins.index(move.pin)
    total = fmean(cell.capacitance[source]) * vdd**2 / 2
    for pin in (move.pin, *behaviour.switched(move)):
        edge = RISE if levels[pin] else FALL
        entries = [
            entry
            for entry in cell.energies
            if (entry.pin, entry.edge) == (pins.index(pin), edge) and entry.source in (None, source)
        ]
        fitting = [e for e in entries if e.when is not None and e.when >> state & 1]
        if applying := fitting or [e for e in entries if e.when is None]:
            total += fmean(entry.table(slew, LOAD) for entry in applying)
    return total


def foundry_merits(foundry: Library, process: Process, name: str) -> Merits:
    """On the same input ramp as `our_merits`."""
    slew = process.reference_ramp * process.foundry_slew_span
    return merits(foundry.cells[process.prefix + name], process.cells[name], foundry.vdd, slew)


def our_merits(cell: Cell, process: Process, vdd: float) -> Merits:
    behaviour = process.cells[cell.name.removeprefix(process.prefix)]
    return merits(cell, behaviour, vdd, process.reference_ramp * OUR_SLEW_SPAN)
