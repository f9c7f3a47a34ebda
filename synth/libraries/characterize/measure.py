"""Every simulation of one cell."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from .behaviour import State
from .bench import Bench
from .constraints import Race, margin, races
from .switching import Walk, walk

_LOADS = (1e-15, 7e-15, 28e-15, 112e-15)  # the last lets one buffer clock a word of 24 bits


class Grid(NamedTuple):
    """Where the tables are measured, in seconds and farads. `unit` is from `find_unit`."""

    unit: float
    slews: tuple[float, ...]
    loads: tuple[float, ...]
    race_slews: tuple[float, ...] = ()

    @classmethod
    def around(cls, unit: float) -> "Grid":
        def times(*factors: float) -> tuple[float, ...]:
            return tuple(float(f"{factor * unit:.3g}") for factor in factors)

        return cls(unit, times(0.15, 1.2, 9.6), _LOADS, times(0.4, 4))

    @property
    def middle(self) -> tuple[float, float]:
        return self.slews[len(self.slews) // 2], self.loads[(len(self.loads) - 1) // 2]


@dataclass(frozen=True)
class Measurements:
    """`walks` are by slew and load, `margins` by clock slew and pin slew; `leakage` is in watts."""

    walks: dict[tuple[float, float], Walk]
    leakage: dict[State, float]
    margins: dict[Race, list[list[float]]]


def measure(bench: Bench, grid: Grid) -> Measurements:
    """Raises CellFault if the cell gets any move wrong."""
    cell = bench.cell
    proof = walk(bench, cell.moves, grid.unit, *grid.middle)
    walks = {
        point: proof
        if point == grid.middle and cell.kind == "logic"
        else walk(bench, cell.tabled_moves, grid.unit, *point)
        for point in product(grid.slews, grid.loads)
    }
    leakage = {state: bench.leakage(state, proof.voltages[state]) for state in cell.states}
    delay = max(time for move in proof.transitions.values() for time in move.delays.values())
    margins = {
        race: [
            [
                margin(bench, race, proof.voltages, (clock, pin), grid.middle[1], delay)
                for pin in grid.race_slews
            ]
            for clock in grid.race_slews
        ]
        for race in races(cell)
        if grid.race_slews
    }
    return Measurements(walks, leakage, margins)
