"""A cell library as the flow sees it. Times are in s, loads in F, energy in J and power in W.

A cell's state is a number whose bits are its pins: the inputs in order, then the outputs. A truth
table or a condition is a number whose bit `s` is its value in state `s`.
"""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import inf
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

MAX_INPUTS = 3
MAX_OUTPUTS = 2
RISE, FALL = 0, 1
INTERNAL_POWER, LEAKAGE = "internal power", "leakage"

INVERTER = 0b01
BUFFER = 0b10
NAND2 = 0b0111
AND2 = 0b1000
XOR3 = 0b10010110
MAJORITY = 0b11101000


def variable(index: int, count: int) -> int:
    """The truth table of pin `index` among `count`."""
    return sum(1 << state for state in range(1 << count) if state >> index & 1)


@dataclass(frozen=True)
class Table:
    """`values[row][column]`, by input slew and load; for a check, by clock slew and data slew."""

    rows: tuple[float, ...]
    columns: tuple[float, ...]
    values: tuple[tuple[float, ...], ...]

    def __call__(self, row: float, column: float = 0.0) -> float:
        """Bilinear inside the table, and linear beyond its edges."""
        top, bottom, down = _span(self.rows, row)
        left, right, across = _span(self.columns, column)
        upper, lower = self.values[top], self.values[bottom]
        above = upper[left] + across * (upper[right] - upper[left])
        below = lower[left] + across * (lower[right] - lower[left])
        return above + down * (below - above)

    def each(self, rows: NDArray[np.float64], columns: NDArray[np.float64]) -> NDArray[np.float64]:
        """The same, at many points."""
        down, across = weights(self.rows, rows), weights(self.columns, columns)
        values: NDArray[np.float64] = np.sum(down @ np.array(self.values) * across, axis=1)
        return values


def weights(axis: tuple[float, ...], points: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each point, how much each entry along an axis counts."""
    if len(axis) < 2:
        return np.ones((len(points), 1))
    ticks, unit = np.array(axis), np.eye(len(axis))
    high = np.clip(np.searchsorted(ticks, points, "right"), 1, len(axis) - 1)
    share = ((points - ticks[high - 1]) / (ticks[high] - ticks[high - 1]))[:, None]
    weights: NDArray[np.float64] = unit[high - 1] * (1 - share) + unit[high] * share
    return weights


def _span(axis: tuple[float, ...], point: float) -> tuple[int, int, float]:
    if len(axis) < 2:
        return 0, 0, 0.0
    high = bisect_right(axis, point, 1, len(axis) - 1)
    return high - 1, high, (point - axis[high - 1]) / (axis[high] - axis[high - 1])


@dataclass(frozen=True)
class Arc:
    """An edge on input `source` gives one on output `target`. Both count from 0."""

    source: int
    source_edge: int
    target: int
    target_edge: int
    delay: Table
    slew: Table


@dataclass(frozen=True)
class Check:
    """The setup or hold time of an edge on input `pin`, against the rising clock.

    On a reset pin they are the recovery and the removal time.
    """

    kind: Literal["setup", "hold"]
    pin: int
    edge: int
    time: Table


@dataclass(frozen=True)
class Energy:
    """What the cell uses inside when `pin`, counted as in a state, has an edge.

    For an output, `source` is the input that caused it, or None for any. Entries of different
    `share`s add up: one for each supply pin, unused output, or cell within a built one.
    """

    pin: int
    edge: int
    source: int | None
    when: int | None
    table: Table
    share: str = ""


@dataclass(frozen=True)
class Part:
    """A library cell within a `Cell`, whose instance's name ends in `suffix`.

    `wiring` puts each pin on a pin of the whole, on a level, or on a net of any other name.
    """

    suffix: str
    cell: str
    wiring: tuple[tuple[str, str | int], ...]


@dataclass(frozen=True)
class Cell:
    """The inputs of a flip-flop are clock, data and perhaps reset; those of a clock gate are
    clock, enable and perhaps test. `functions` has a truth table for each output of a logic cell.

    `reset` is the level that resets a flip-flop, and the value that it then stores. `inverts` says
    that its output is the opposite of what it stores. `stated_limits` are the library's largest
    load on an output and slew on a pin. `parts` is empty unless the cell has pins tied off or is
    built of several. `lacks` names what the library leaves out for it.
    """

    name: str
    kind: Literal["logic", "flip_flop", "clock_gate"]
    area: float
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    capacitance: tuple[tuple[float, float], ...]
    arcs: tuple[Arc, ...]
    checks: tuple[Check, ...]
    energies: tuple[Energy, ...]
    leakage: tuple[float, ...]
    functions: tuple[int, ...] = ()
    reset: tuple[int, int] | None = None
    inverts: bool = False
    stated_limits: tuple[float, float] = (inf, inf)
    parts: tuple[Part, ...] = ()
    lacks: tuple[str, ...] = ()

    @property
    def pieces(self) -> tuple[Part, ...]:
        """What a netlist holds for one instance."""
        return self.parts or (
            Part("", self.name, tuple((p, p) for p in self.inputs + self.outputs)),
        )

    def energy_terms(
        self, pin: int, edge: int, source: int, state: int
    ) -> list[tuple[float, Table]]:
        """Weights and tables that add up to the energy of an edge that leads to `state`.

        Of each share, it is the mean of the entries that fit best. An output's edge always costs.
        """
        shares: dict[str, list[Energy]] = {}
        for entry in self.energies:
            if (entry.pin, entry.edge) == (pin, edge):
                shares.setdefault(entry.share, []).append(entry)
        terms = []
        for entries in shares.values():
            related = [entry for entry in entries if entry.source in (None, source)]
            best = [e for e in related if e.when is not None and e.when >> state & 1]
            best = best or [entry for entry in related if entry.when is None]
            best = best or ((related or entries) if pin >= len(self.inputs) else [])
            terms += [(1 / len(best), entry.table) for entry in best]
        return terms

    def computes(self, inputs: int, *functions: int) -> bool:
        return len(self.inputs) == inputs and sorted(self.functions) == sorted(functions)

    @property
    def input_load(self) -> float:
        """The mean capacitance of an input."""
        return sum(map(sum, self.capacitance)) / (2 * len(self.inputs))

    @cached_property
    def max_load(self) -> float:
        """As stated, or less if the delay tables end before that."""
        ends = (arc.delay.columns[-1] for arc in self.arcs if len(arc.delay.columns) > 1)
        return min([self.stated_limits[0], *ends])

    @cached_property
    def max_slew(self) -> float:
        ends = (arc.delay.rows[-1] for arc in self.arcs if len(arc.delay.rows) > 1)
        return min([self.stated_limits[1], *ends])

    def delay(self, slew: float, load: float) -> float:
        """The mean over all arcs."""
        return sum(arc.delay(slew, load) for arc in self.arcs) / len(self.arcs)


@dataclass(frozen=True, eq=False)
class Library:
    """The cells of a Liberty file that the flow may use. `digest` identifies the file's content.

    `process` and `corner` are None unless the library is a built-in one. `path` is the first of
    its files, and `notes` says what the reader had to make or assume.
    """

    name: str
    vdd: float
    temperature: float | None
    cells: Mapping[str, Cell]
    digest: str
    path: Path
    process: str | None = None
    corner: str | None = None
    more_paths: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Library {self.name}: {len(self.cells)} cells at {self.vdd:g} V>"

    @cached_property
    def smallest_first(self) -> list[Cell]:
        return sorted(self.cells.values(), key=lambda cell: (cell.area, cell.input_load, cell.name))

    def smallest(self, inputs: int, *functions: int) -> Cell | None:
        return next((c for c in self.smallest_first if c.computes(inputs, *functions)), None)

    @cached_property
    def nand2(self) -> Cell:
        """The cell whose area is one gate equivalent."""
        cell = self.smallest(2, NAND2)
        assert cell is not None, "liberty.read refuses a library without one"
        return cell
