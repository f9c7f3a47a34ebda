"""Buffers that keep every net within its driver's characterised load and slew."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from statistics import fmean

from ..libraries import conditions_of
from ..libraries.cells import BUFFER, Cell, Library
from ..timing.circuit import Circuit
from ..timing.loads import (
    input_driver,
    loads_of,
    placed_wire,
    port_load,
    typical_slew,
    wire_per_pin,
)
from .netlist import HIGH, LOW, Instance, Netlist, common_block

CELL_FANOUT = 16
"""The most pins that a cell other than a buffer drives."""

BUFFER_FANOUT = 32

# Shares of a driver's limit in a placed netlist, where cells still move and routes may stray: what
# a new buffer is given, and what a net may grow to before it needs one.
_BUILT_SHARE, _TOLERATED_SHARE = 0.78, 0.9
_ROUGH_MARGIN = 1.3  # covers what a pin's capacitance gains at other supplies

Sink = tuple[int, int]


@cache
def buffers(library: Library) -> list[Cell]:
    """Smallest first."""
    return [cell for cell in library.smallest_first if cell.computes(1, BUFFER)]


@cache
def tree_buffer(library: Library) -> Cell:
    """The buffer with the least product of area and delay at a full load."""
    load = CELL_FANOUT * (library.nand2.input_load + wire_per_pin(library))
    slew = typical_slew(library)
    return min(buffers(library), key=lambda cell: cell.area * cell.delay(slew, load))


@cache
def drive_limit(library: Library, name: str) -> float:
    """The most that a cell may drive at any of the process's conditions, whatever slew it gets."""
    limit = math.inf
    for condition in conditions_of(library):
        cell = condition.cells[name]
        slowest = min(each.max_slew for each in condition.cells.values())
        load = min(cell.max_load, BUFFER_FANOUT * 2 * port_load(condition))
        while (
            load > 4 * port_load(condition)
            and slowest < math.inf
            and max(arc.slew(slowest, load) for arc in cell.arcs) > slowest
        ):
            load *= 0.95
        limit = min(limit, load)
    return 0.99 * limit


@cache
def _pin_loads(library: Library) -> Mapping[str, list[float]]:
    conditions = conditions_of(library)
    return {
        name: [
            max(max(each.cells[name].capacitance[pin]) for each in conditions)
            for pin in range(len(cell.inputs))
        ]
        for name, cell in library.cells.items()
    }


class Buffering:
    """Puts sinks behind buffers. In a placed netlist, sinks are grouped by where they lie."""

    def __init__(self, netlist: Netlist, library: Library) -> None:
        self.netlist, self.library = netlist, library
        self._pins = _pin_loads(library)
        self._shares = (_BUILT_SHARE, _TOLERATED_SHARE) if netlist.port_places else (1.0, 1.0)

    def limit(self, cell: str) -> float:
        return drive_limit(self.library, cell) * self._shares[0]

    def load(self, sinks: Sequence[Sink], *places: tuple[float, float]) -> float:
        """Of a net to some sinks, and in a placed netlist also to other `places`."""
        instances = self.netlist.instances
        pins = sum(self._pins[instances[index].cell][pin] for index, pin in sinks)
        if not self.netlist.port_places:
            return pins + len(sinks) * wire_per_pin(self.library)
        return pins + placed_wire([*places, *(instances[index].place for index, _ in sinks)])

    def insert(self, cell: Cell, net: int, sinks: Sequence[Sink]) -> Sink:
        """Put sinks behind one buffer, in their midst. Returns its input."""
        netlist = self.netlist
        served = [netlist.instances[index] for index, _ in sinks]
        x, y = (fmean(axis) for axis in zip(*(each.place for each in served), strict=True))
        buffered = netlist.new_net()
        block = common_block(served)
        netlist.instances.append(Instance(cell.name, (net,), (buffered,), block, place=(x, y)))
        for index, pin in sinks:
            netlist.reconnect(index, pin, buffered)
        return len(netlist.instances) - 1, 0

    def groups(self, cell: Cell, sinks: Sequence[Sink]) -> list[list[Sink]]:
        """As few even groups of neighbours as that buffer can drive, and two or more to each."""
        limit, count = self.limit(cell.name), math.ceil(len(sinks) / BUFFER_FANOUT)
        while True:
            groups = self._halved(list(sinks), count)
            worst = max(map(self.load, groups))
            if worst <= limit or count >= (most := (len(sinks) + 1) // 2):
                return groups
            count = min(most, max(count + 1, int(count * min(worst / limit, 1.1))))

    def _halved(self, sinks: list[Sink], count: int) -> list[list[Sink]]:
        if count == 1:
            return [sinks]
        instances = self.netlist.instances
        xs, ys = zip(*(instances[index].place for index, _ in sinks), strict=True)
        axis = int(max(ys) - min(ys) > max(xs) - min(xs))
        sinks.sort(key=lambda sink: (instances[sink[0]].place[axis], instances[sink[0]].block))
        cut = len(sinks) * (count // 2) // count
        return self._halved(sinks[:cut], count // 2) + self._halved(sinks[cut:], count - count // 2)

    def relieve(self) -> bool:
        """Buffer every overloaded net, and say whether there was one."""
        netlist = self.netlist
        circuit, before = Circuit(netlist, self.library), len(netlist.instances)
        outputs = netlist.port_nets("output")
        ports: dict[int, list[tuple[float, float]]] = {}
        for (name, bit), place in netlist.port_places.items():
            ports.setdefault(netlist.bits[name][bit], []).append(place)
        loads = loads_of(netlist, self.library, circuit)
        rough = (_ROUGH_MARGIN * (loads.pins.max(axis=1) + loads.wire)).tolist()
        for net, sinks in netlist.sinks().items():
            if net in (LOW, HIGH):
                continue
            places, cell = list(ports.get(net, ())), input_driver(self.library)
            if net in circuit.driver:
                cell = circuit.cells[circuit.driver[net]]
                places.append(netlist.instances[circuit.driver[net]].place)
            share = 1.0 if net in netlist.wires else self._shares[1]
            spare = share * drive_limit(self.library, cell.name)
            if rough[net] < spare and len(sinks) <= CELL_FANOUT:
                continue
            spare -= outputs.count(net) * port_load(self.library)
            if net in netlist.wires:
                spare -= netlist.wires[net] - placed_wire(places + self._places(sinks))
            is_clock = net in circuit.clock_nets
            most = (
                math.inf if is_clock else BUFFER_FANOUT if cell.computes(1, BUFFER) else CELL_FANOUT
            )
            while len(sinks) > most or self.load(sinks, *places) > spare:
                if len(sinks) == 1 or (len(sinks) == 2 and netlist.port_places):
                    self._repeat(net, sinks, places)
                    break
                # A clock's sinks all move, so that they stay in step.
                sinks = self._add_level(net, sinks, is_clock)
        return len(netlist.instances) > before

    def _places(self, sinks: Iterable[Sink]) -> list[tuple[float, float]]:
        return [self.netlist.instances[index].place for index, _ in sinks]

    def _repeat(self, net: int, sinks: list[Sink], places: Sequence[tuple[float, float]]) -> None:
        """The wire itself is too much, so the farthest sink gets a buffer part of the way."""
        if self.netlist.port_places:
            instances, start = self.netlist.instances, places[-1]
            sink = max(sinks, key=lambda sink: math.dist(instances[sink[0]].place, start))
            index, _ = self.insert(tree_buffer(self.library), net, [sink])
            x, y = ((2 * a + b) / 3 for a, b in zip(start, instances[index].place, strict=True))
            instances[index] = replace(instances[index], place=(x, y))

    def _add_level(self, net: int, sinks: list[Sink], all_of_them: bool) -> list[Sink]:
        cell = tree_buffer(self.library)
        groups = self.groups(cell, sinks)
        kept = [] if all_of_them or len(groups) != 2 or len(groups[0]) < 2 else groups.pop()
        return kept + [self.insert(cell, net, group) for group in groups]


def insert_buffers(netlist: Netlist, library: Library) -> None:
    buffering = Buffering(netlist, library)
    for _ in range(6):
        if not buffering.relieve() or not netlist.port_places:
            break


def remove_buffers(netlist: Netlist, library: Library) -> None:
    names = {cell.name for cell in buffers(library)}
    aliases = {e.outputs[0]: e.inputs[0] for e in netlist.instances if e.cell in names}
    netlist.instances = [each for each in netlist.instances if each.cell not in names]
    netlist.references, netlist.wires = {}, {}
    netlist.substitute(aliases)
