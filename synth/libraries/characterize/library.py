"""A whole library. Each cell's result is cached as it ends, so an interrupted run resumes."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeVar

from ....golden.errors import BadInput, CheckFailed
from ....sim.cache import cached
from ....sim.parallel import in_parallel
from . import ngspice
from .bench import Bench, CellFault
from .measure import Grid, Measurements, measure
from .pdk import Models, Pdk
from .processes import Conditions
from .switching import find_unit
from .writer import cell_text, library_text

Result = TypeVar("Result")

_SIMULATING = ("behaviour", "bench", "constraints", "deck", "measure", "ngspice", "switching")


class Outcome(NamedTuple):
    """A cell's Liberty group, or else the fault for which it is dropped."""

    cell: str
    text: str = ""
    fault: str = ""


@dataclass(frozen=True)
class Characterisation:
    """`root` is the folder that holds a PDK folder for each process."""

    root: Path
    conditions: Conditions

    @cached_property
    def pdk(self) -> Pdk:
        return Pdk(self.root, self.conditions.process)

    @cached_property
    def models(self) -> Models:
        return self.pdk.models(self.conditions.corner)

    def bench(self, name: str) -> Bench:
        cells = self.conditions.process.cells
        if name not in cells:
            raise BadInput(f"{name!r} is not one of our cells; choose from {', '.join(cells)}")
        return Bench(cells[name], self.pdk.circuit(name), self.models, self.conditions)

    @cached_property
    def grid(self) -> Grid:
        inverter = self.bench(self.conditions.process.inverter)
        unit = _remembered(inverter, "unit", lambda: find_unit(inverter))
        if isinstance(unit, str):
            raise CheckFailed(f"not even the inverter works ({unit}); raise the supply")
        return Grid.around(unit)

    def outcomes(self, names: Sequence[str]) -> Iterator[Outcome]:
        """In the order of `names`. Every file is checked before the first cell is simulated."""
        jobs = [(self.bench(name), self.pdk.area(name)) for name in names]
        grid = self.grid
        return in_parallel(lambda job: outcome(*job, grid), jobs)

    def text(self, outcomes: Iterable[Outcome]) -> str:
        done = list(outcomes)
        cells = [cell.text for cell in done if cell.text]
        dropped = {cell.cell: cell.fault for cell in done if cell.fault}
        return library_text(self.conditions, self.grid, cells, dropped)


def outcome(bench: Bench, area: float, grid: Grid) -> Outcome:
    found: Measurements | str = _remembered(bench, repr(grid), lambda: measure(bench, grid))
    if isinstance(found, str):
        return Outcome(bench.cell.name, fault=found)
    return Outcome(bench.cell.name, cell_text(bench.conditions, grid, bench.cell, area, found))


def _remembered(bench: Bench, task: str, work: Callable[[], Result]) -> Result | str:
    """The result of `work` on a bench, or the cell's fault."""

    def build(folder: Path) -> None:
        try:
            result: Result | str = work()
        except (CellFault, ngspice.NoSolution) as fault:
            result = str(fault)
        (folder / "result.pickle").write_bytes(pickle.dumps(result))

    circuit = bench.deck(bench.cell.states[0], {}, load=0).text("", "")
    sources = (Path(__file__).with_name(f"{name}.py").read_bytes() for name in _SIMULATING)
    key: list[str | bytes] = [task, repr(bench.cell), circuit, ngspice.version(), *sources]
    result: Result | str = pickle.loads(
        (cached("spice", key, build) / "result.pickle").read_bytes()
    )
    return result
