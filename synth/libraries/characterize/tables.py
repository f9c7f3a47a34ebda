"""Reduce one cell's measurements to the quantities that a Liberty file lists, in SI units."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from statistics import fmean
from typing import NamedTuple

import numpy as np

from .behaviour import Behaviour, Move
from .measure import Grid, Measurements
from .ngspice import Floats
from .switching import Transition


class Arc(NamedTuple):
    """By slew and load, the worst over the levels of the other pins."""

    pin: str
    pin_rises: bool
    output_rises: bool
    delay: Floats
    slew: Floats


class Tables:
    """An edge costs its input pin's energy whether or not an output follows. An output's energy is
    what its own edge adds to that, less the CV² that a rising edge puts into the load.
    """

    def __init__(self, cell: Behaviour, grid: Grid, vdd: float, found: Measurements) -> None:
        self._cell, self._grid, self._vdd, self._found = cell, grid, vdd, found

    def _table(self, move: Move, value: Callable[[Transition], float]) -> Floats:
        walks, grid = self._found.walks, self._grid
        return np.array(
            [[value(walks[s, load].transitions[move]) for load in grid.loads] for s in grid.slews]
        )

    def _edges(self, pin: str, rises: bool) -> list[Move]:
        cell = self._cell
        return [m for m in cell.tabled_moves if m.pin == pin and cell.rises(m, pin) == rises]

    def capacitance(self, pin: str, rises: bool) -> float:
        """The charge that a whole edge takes, over the supply, so Miller's effect is included."""
        transitions = self._found.walks[self._grid.middle].transitions
        return fmean(abs(transitions[m].pin_charge) for m in self._edges(pin, rises)) / self._vdd

    def arcs(self, output: str) -> Iterator[Arc]:
        cell, alike = self._cell, defaultdict(list)
        for move in cell.tabled_moves:
            if output in cell.switched(move):
                alike[move.pin, cell.rises(move, move.pin), cell.rises(move, output)].append(move)
        for key, moves in sorted(alike.items()):
            delays = [self._table(move, lambda t: t.delays[output]) for move in moves]
            slews = [self._table(move, lambda t: t.slews[output]) for move in moves]
            yield Arc(*key, np.max(delays, axis=0), np.max(slews, axis=0))

    def _internal(self, move: Move) -> Floats:
        cell, grid, vdd = self._cell, self._grid, self._vdd
        periods = [[self._found.walks[s, load].period for load in grid.loads] for s in grid.slews]
        leaked = self._found.leakage[cell.after(move)] * np.array(periods)
        charged = sum(cell.rises(move, output) for output in cell.switched(move))
        drawn = self._table(move, lambda t: t.supply_charge * vdd)
        return np.asarray(drawn - leaked - charged * np.array(grid.loads) * vdd**2)

    def pin_energy(self, pin: str, rises: bool) -> Floats:
        """By slew: the mean of the edges that move no output, or zero if every edge moves one."""
        quiet = [move for move in self._edges(pin, rises) if not self._cell.switched(move)]
        if not quiet:
            return np.zeros(len(self._grid.slews))
        return _mean(map(self._internal, quiet))[:, self._grid.loads.index(self._grid.middle[1])]

    def output_energy(self, output: str, pin: str, rises: bool) -> Floats | None:
        """By slew and load, for an edge of `output` that `pin` causes; None if it causes none.

        Where a move switches two outputs, the one that can also switch alone costs what it then
        does, and the other takes the rest.
        """
        cell = self._cell
        moves = [
            move
            for move in cell.tabled_moves
            if move.pin == pin and output in cell.switched(move)
            if cell.rises(move, output) == rises
        ]
        alone = [move for move in moves if len(cell.switched(move)) == 1]
        return _mean(map(partial(self._share, output), alone or moves)) if moves else None

    def _share(self, output: str, move: Move) -> Floats:
        cell = self._cell
        share = self._internal(move)
        share -= self.pin_energy(move.pin, cell.rises(move, move.pin))[:, None]
        for other in set(cell.switched(move)) - {output}:
            alone = self.output_energy(other, move.pin, cell.rises(move, other))
            assert alone is not None, "this very move switches it"
            share -= alone
        return share


def _mean(tables: Iterable[Floats]) -> Floats:
    return np.asarray(np.mean(list(tables), axis=0))
