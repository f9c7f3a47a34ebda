"""Play a stimulus into a mapped netlist, and count what each net and each cell does."""

import math
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...golden.errors import CheckFailed
from ...hdl.case import Case
from ...hdl.design import Design
from ...sim import batch
from ...sim.cache import cached
from ...sim.outcome import Traffic, check
from ...sim.tools import require, run_tool
from ...sim.verilator import compiler_version
from ..libraries.cells import FALL, RISE, Cell, variable
from ..sources import source_of
from ..timing.delays import Delays
from ..timing.kernels import EARLY, HOLD, LATE, SETUP
from ..timing.loads import typical_delay

Counts = NDArray[np.int64]

_KINDS = ("logic", "clock_gate", "flip_flop")
_TICKS_PER_NAND = 64
_PARTS_OF_AN_EDGE = 256
_LONGEST_DELAY = 4095  # ticks: one turn of the simulator's wheel
_ROUNDING = 1.005  # of a period, since each delay is rounded to ticks


class TimingViolation(CheckFailed):
    """A flip-flop or a clock gate saw its data move too near its clock."""


@dataclass(frozen=True)
class Activity:
    """What happened in the `clocks` during which the signal was fed.

    `toggles` is by net, and `glitches` is the part of it that was undone before the net settled.
    `partial` is how many whole edges the pulses that died below half the supply add up to.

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
    partial: NDArray[np.float64] | float = 0.0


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
    clocks: Mapping[str, float] | None = None,
) -> Activity:
    """Feed a word every `pace` clocks. Raises `CheckFailed` unless the gates give the model's.

    Raises `TimingViolation` if hold fails, or set-up at the rate that `clocks` gives a port.
    """
    circuit = delays.circuit
    netlist = circuit.netlist
    order = range(len(netlist.instances))
    with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
        source, result = Path(scratch, "netlist"), Path(scratch, "activity")
        words = np.fromiter(_netlist_file(delays, trace, clocks or {}), np.int64)
        words.astype(np.uint32).tofile(source)
        design = Design(netlist.top, "", netlist.ports)
        command = [_program(), source, result]
        outcome = batch.play(command, design, case.stimulus, settle_clocks, Traffic(pace), progress)
        kind, culprit, edge = np.frombuffer(result.read_bytes()[-12:], np.uint32).tolist()
        if kind:
            each = netlist.instances[culprit]
            raise TimingViolation(
                f"{case.name}: {('set-up', 'hold')[kind - 1]} fails at "
                f"{each.label or f'a clock gate in {each.block}'}, on edge {edge} of its clock"
            )
        check(case, outcome)
        with result.open("rb") as file:
            untimed, traced = np.fromfile(file, np.int64, 2).tolist()
            rows = np.fromfile(file, np.int64, traced).reshape(-1, len(netlist.ports))
            by_net = np.fromfile(file, np.int64, 3 * netlist.nets).reshape(-1, 3).T
            flat = np.fromfile(file, np.uint32).astype(np.int64)

    counts, start = {}, 0
    for index in order:
        height, width = count_shape(circuit.cells[index])
        counts[index] = flat[start : start + height * width].reshape(height, width)
        start += height * width
    ports = {port.name: rows[:, column] for column, port in enumerate(netlist.ports) if trace}
    by_instance = [counts[index] for index in range(len(order))]
    toggles, glitches, partial = *by_net[:2], by_net[2] / _PARTS_OF_AN_EDGE
    return Activity(
        outcome.measured_clocks, toggles, glitches, by_instance, ports, untimed, partial
    )


def _program() -> Path:
    compiler = require("g++")
    (source,), header = source_of("simulator.cpp"), batch.DRIVER_HEADER.read_text()

    def build(folder: Path) -> None:
        (folder / "simulator.cpp").write_text(source, encoding="utf-8")
        (folder / "driver.hpp").write_text(header, encoding="utf-8")
        run_tool([compiler, "-std=c++17", "-O2", "simulator.cpp", "-o", "program"], folder)

    return cached("gate-simulator", [source, header, compiler_version(compiler)], build) / "program"


def _netlist_file(delays: Delays, trace: bool, clocks: Mapping[str, float]) -> Iterator[int]:
    """The words that the simulator's constructor reads."""
    circuit = delays.circuit
    netlist = circuit.netlist
    names = [port.name for port in netlist.ports]
    yield from (names.index("clk"), names.index("rst"), trace, netlist.nets, len(names))
    for name in names:
        yield from (len(netlist.bits[name]), *netlist.bits[name])
    yield len(netlist.instances)
    tick = typical_delay(circuit.library) / _TICKS_PER_NAND
    # By instance, output, input and the output's edge.
    arcs = np.fmax.reduce(delays.bounds[:, LATE], axis=2).transpose(0, 2, 1, 3)
    ticks = np.clip(np.nan_to_num(arcs / tick).round(), 1, _LONGEST_DELAY).astype(int)
    margins = np.nan_to_num(delays.margins[:, [SETUP, HOLD], 1][..., [FALL, RISE]] / tick)
    by_port = {}
    for port, net in circuit.clock_ports.items():
        period = min(_ROUNDING / clocks[port] / tick, 2**30) if port in clocks else 0
        latency = delays.input_latency(port) - delays.clock_arrivals[EARLY, net, RISE]
        by_port[port] = names.index(port), math.ceil(period), int(max(latency, 0) / tick)
    for index, (each, cell) in enumerate(zip(netlist.instances, circuit.cells, strict=True)):
        functions, (level, stored) = _functions(cell), cell.reset or (0, 0)
        yield from (_KINDS.index(cell.kind), len(each.inputs), len(each.outputs))
        yield from (functions[0], functions[-1], level, stored ^ cell.inverts)
        yield from (*each.inputs, *each.outputs, *ticks[index].ravel().tolist())
        if cell.kind != "logic":
            domain = circuit.domains().get(each.inputs[0])
            yield from by_port[domain.port] if domain and not domain.inverted else (-1, 0, 0)
            yield from np.floor(margins[index]).astype(int).ravel().tolist()


def _functions(cell: Cell) -> tuple[int, ...]:
    if cell.kind == "logic":
        return cell.functions
    clock, data = (variable(pin, len(cell.inputs)) for pin in (0, 1))
    if cell.kind == "clock_gate":
        return (clock & data,)
    return (data ^ 0xFF if cell.inverts else data,)
