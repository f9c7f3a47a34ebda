"""The slew of every net and the delay of every arc, from the library's tables."""

from functools import cache, cached_property
from typing import Any

import numpy as np

from ..libraries.cells import FALL, RISE, Library, Table
from . import kernels
from .circuit import Circuit, Domain
from .kernels import EARLY, LATE, OUT, Array
from .loads import input_driver, loads_of

ArcKey = tuple[int, int, int, int]
"""An input pin and its edge, then an output pin and its edge."""


class Delays:
    """`slews[net][edge]` and `arcs[instance]`, in seconds. Where arcs meet, the slowest counts.

    `bounds` and `slew_bounds` have the fastest too, and `margins` the set-up and hold times; their
    layout is in `kernels`. `driven[net, edge]` is what an input's load adds to its driver's delay.
    """

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.loads = loads_of(circuit.netlist, circuit.library, circuit)
        self.farads = np.asarray(self.loads.pins) + np.asarray(self.loads.wire)[:, None]
        self.slew_bounds = np.zeros((2, circuit.netlist.nets, 2))
        self.driven = np.full((circuit.netlist.nets, 2), np.nan)
        inputs = circuit.netlist.port_nets("input")
        for arc in input_driver(circuit.library).arcs:
            loads, sharp = self.farads[inputs, arc.target_edge], np.zeros(len(inputs))
            self.slew_bounds[:, inputs, arc.target_edge] = arc.slew.each(sharp, loads)
            self.driven[inputs, arc.target_edge] = arc.delay.each(sharp, loads) - arc.delay(0, 0)
        packed = _packed(circuit.library, circuit.cell_names)
        self.bounds, self.margins = kernels.look_up(
            circuit.flow, circuit.cell_numbers, circuit.pins, packed, self.farads, self.slew_bounds
        )
        self.slews = self.slew_bounds[LATE]

    @cached_property
    def arcs(self) -> list[dict[ArcKey, float]]:
        found: list[dict[Any, float]] = [{} for _ in self.circuit.cells]
        late = self.bounds[:, LATE]
        present = ~np.isnan(late)
        keys = np.argwhere(present).tolist()
        for (index, *key), delay in zip(keys, late[present].tolist(), strict=True):
            found[index][tuple(key)] = delay
        return found

    def data_arcs(self, index: int) -> dict[ArcKey, float]:
        return self.arcs[index] if self.circuit.cells[index].kind == "logic" else {}

    def carry(
        self, order: Array, bound: int, times: Array, doubts: Array = None, spreads: Array = None
    ) -> Array:
        """`kernels.forward`, by default with delays that are certain."""
        if doubts is None:
            doubts, spreads = np.zeros_like(times), np.zeros(len(self.bounds))
        return kernels.forward(order, self.circuit.pins, self.bounds, bound, times, doubts, spreads)

    @cached_property
    def clock_arrivals(self) -> Array:
        """By bound, net and edge: the time from the port's edge that causes it."""
        circuit = self.circuit
        times = np.full((2, circuit.netlist.nets, 2), np.nan)
        for bound in (EARLY, LATE):
            roots = list(circuit.clock_ports.values())
            times[bound, roots] = self.driven[roots]
            self.carry(circuit.clock_flow, bound, times[bound])
        return times

    def reference(self, port: str) -> int | None:
        """The flip-flop whose clock edge the inputs of that clock are taken to follow."""
        circuit = self.circuit
        if port in circuit.netlist.references:
            return circuit.netlist.references[port]
        members = circuit.clocked_by(Domain(port), "flip_flop")
        arrivals = self.clock_arrivals[LATE, circuit.pins[members, 0], RISE]
        return int(members[arrivals.argmax()]) if len(members) else None

    def input_latency(self, port: str) -> float:
        index = self.reference(port)
        if index is None:
            return 0.0
        return float(self.clock_arrivals[LATE, self.circuit.pins[index, 0], RISE])

    def limit_slacks(self) -> tuple[float, float]:
        """The farads that the worst net's driver could still take, and the same for the slew."""
        circuit = self.circuit
        cells = [circuit.library.cells[name] for name in circuit.cell_names]
        limits = np.array([(cell.max_load, cell.max_slew) for cell in cells]).reshape(-1, 2)
        limits, pins = limits[circuit.cell_numbers], circuit.pins
        loads, slews = self.farads.max(axis=1), self.slews[:, [RISE, FALL]].max(axis=1)
        load = np.where(pins[:, OUT:] >= 0, limits[:, :1] - loads[pins[:, OUT:]], np.inf)
        slew = np.where(pins >= 0, limits[:, 1:] - slews[pins], np.inf)
        inputs = input_driver(circuit.library).max_load - loads[circuit.netlist.port_nets("input")]
        return float(np.append(load, inputs).min()), float(slew.min(initial=np.inf))


@cache
def _packed(library: Library, names: tuple[str, ...]) -> Array:
    """The tables, arcs and checks of some cells, as `kernels.look_up` takes them."""
    tables: list[Table] = []
    arcs, checks, first_arc, first_check = [], [], [0], [0]
    for cell in (library.cells[name] for name in names):
        for arc in cell.arcs:
            if arc.source == 0 or cell.kind == "logic":
                arcs.append((arc.source, arc.source_edge, arc.target, arc.target_edge, len(tables)))
                tables += [arc.delay, arc.slew]
        for check in cell.checks:
            checks.append((int(check.kind == "hold"), check.pin, check.edge, len(tables)))
            tables.append(check.time)
        first_arc.append(len(arcs))
        first_check.append(len(checks))
    sizes = np.array([(len(t.rows), len(t.columns)) for t in tables], np.int64).reshape(-1, 2)
    most = sizes.max(initial=1)
    axes, values = np.zeros((len(tables), 2, most)), np.zeros((len(tables), most, most))
    for number, (table, (rows, columns)) in enumerate(zip(tables, sizes, strict=True)):
        axes[number, 0, :rows], axes[number, 1, :columns] = table.rows, table.columns
        values[number, :rows, :columns] = table.values
    return (
        (sizes, axes, values),
        np.array(arcs, np.int64).reshape(-1, 5),
        np.array(first_arc),
        np.array(checks, np.int64).reshape(-1, 4),
        np.array(first_check),
    )
