"""Play a stimulus into a mapped netlist, and count what each net and each cell does."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...hdl.case import Case
from ...hdl.design import Design
from ...sim import batch
from ...sim.cache import cached
from ...sim.outcome import Traffic, check
from ...sim.tools import require, run_tool
from ...sim.verilator import compiler_version
from ..libraries.cells import MAX_INPUTS, MAX_OUTPUTS, Cell, variable
from ..sources import source_of
from ..timing.delays import Delays
from ..timing.loads import typical_delay

Counts = NDArray[np.int64]

_LOGIC, _CLOCK_LOGIC, _CLOCK_GATE, _FLIP_FLOP = range(4)
_TICKS_PER_NAND = 16
_LONGEST_DELAY = 1023  # ticks: one turn of the simulator's wheel


@dataclass(frozen=True)
class Activity:
    """What happened in the `clocks` during which the signal was fed.

    `toggles` is by net, and `glitches` is the part of it that was undone before the net settled.
    `counts[instance]` has a column for each of the cell's states. Its first row is the half clocks
    spent in that state. The others count edges into it: a row for each input, then for each output
    a row for each input that caused the edge.

    `trace`, if asked for, has each port's bits just before each rising edge of `clk`, from the end
    of reset. The first `untimed_clocks` of those come before the feed.
    """

    clocks: int
    toggles: Counts
    glitches: Counts
    counts: list[Counts]
    trace: dict[str, Counts]
    untimed_clocks: int


def count_shape(cell: Cell) -> tuple[int, int]:
    inputs, outputs = len(cell.inputs), len(cell.outputs)
    return 1 + inputs + inputs * outputs, 1 << (inputs + outputs)


def simulate(
    delays: Delays,
    case: Case,
    settle_clocks: int,
    pace: int,
    progress: batch.Progress | None = None,
    trace: bool = False,
) -> Activity:
    """Feed a word every `pace` clocks. Raises `CheckFailed` unless the gates give the model's."""
    circuit = delays.circuit
    netlist = circuit.netlist
    clocked = circuit.clock_cells + circuit.flip_flops
    order = clocked + sorted(set(circuit.order) - set(clocked))
    with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
        source, result = Path(scratch, "netlist"), Path(scratch, "activity")
        np.fromiter(_netlist_file(delays, order, trace), np.uint32).tofile(source)
        design = Design(netlist.top, "", netlist.ports)
        command = [_program(), source, result]
        outcome = batch.play(command, design, case.stimulus, settle_clocks, Traffic(pace), progress)
        check(case, outcome)
        with result.open("rb") as file:
            untimed, traced = np.fromfile(file, np.int64, 2).tolist()
            rows = np.fromfile(file, np.int64, traced).reshape(-1, len(netlist.ports))
            toggles, glitches = np.fromfile(file, np.int64, 2 * netlist.nets).reshape(-1, 2).T
            flat = np.fromfile(file, np.uint32).astype(np.int64)

    counts, start = {}, 0
    for index in order:
        height, width = count_shape(circuit.cells[index])
        counts[index] = flat[start : start + height * width].reshape(height, width)
        start += height * width
    ports = {port.name: rows[:, column] for column, port in enumerate(netlist.ports) if trace}
    by_instance = [counts[index] for index in range(len(order))]
    return Activity(outcome.measured_clocks, toggles, glitches, by_instance, ports, untimed)


def _program() -> Path:
    compiler = require("g++")
    (source,), header = source_of("simulator.cpp"), batch.DRIVER_HEADER.read_text()

    def build(folder: Path) -> None:
        (folder / "simulator.cpp").write_text(source, encoding="utf-8")
        (folder / "driver.hpp").write_text(header, encoding="utf-8")
        run_tool([compiler, "-std=c++17", "-O2", "simulator.cpp", "-o", "program"], folder)

    return cached("gate-simulator", [source, header, compiler_version(compiler)], build) / "program"


def _netlist_file(delays: Delays, order: list[int], trace: bool) -> Iterator[int]:
    """The words that the simulator's constructor reads."""
    circuit = delays.circuit
    netlist = circuit.netlist
    names = [port.name for port in netlist.ports]
    yield from (names.index("clk"), names.index("rst"), trace, netlist.nets, len(names))
    for name in names:
        yield from (len(netlist.bits[name]), *netlist.bits[name])
    yield len(order)
    tick = typical_delay(circuit.library) / _TICKS_PER_NAND
    for position, index in enumerate(order):
        each, cell = netlist.instances[index], circuit.cells[index]
        kind, functions = _behaviour(cell, position < len(circuit.clock_cells))
        level, stored = cell.reset or (0, 0)
        yield from (kind, len(each.inputs), len(each.outputs), functions[0], functions[-1])
        yield from (level, stored ^ cell.inverts, *each.inputs, *each.outputs)
        ticks = [1] * (MAX_OUTPUTS * MAX_INPUTS * 2)
        for (source, _, target, edge), delay in delays.arcs[index].items():
            at = (target * MAX_INPUTS + source) * 2 + edge
            ticks[at] = min(max(ticks[at], round(delay / tick)), _LONGEST_DELAY)
        yield from ticks


def _behaviour(cell: Cell, carries_clock: bool) -> tuple[int, tuple[int, ...]]:
    if cell.kind == "logic":
        return _CLOCK_LOGIC if carries_clock else _LOGIC, cell.functions
    clock, data = (variable(pin, len(cell.inputs)) for pin in (0, 1))
    if cell.kind == "clock_gate":
        return _CLOCK_GATE, (clock & data,)
    return _FLIP_FLOP, (data ^ 0xFF if cell.inverts else data,)
