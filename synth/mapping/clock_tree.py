"""Build each clock's tree, gates included, with as few buffers as keep the skew harmless.

A flip-flop behind three gates gets its edge long after one behind none. From the leaves up, the
early sinks of a net join one chain of buffers, each as far along it as suits.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..libraries.cells import RISE, Cell, Library
from ..timing.circuit import Circuit
from ..timing.delays import Delays
from ..timing.loads import input_driver, port_load, typical_delay, typical_slew
from .buffering import BUFFER_FANOUT, Buffering, Sink, buffers, tree_buffer
from .netlist import Netlist, Point

SKEW_NANDS = 2.0
"""The skew that is left, in delays of a loaded NAND2: about that of a flip-flop, which hides it."""

DEPTH_NANDS = 7.0
"""No sink waits longer than this for a deeper one. What lies so deep is seldom clocked, so a few
buffers on its data cost less than more on a clock that always runs."""

_SLEW_COST = 0.5  # what a slower edge adds to the next cell's delay, as a share of the slew


class _Branch(NamedTuple):
    """A clock pin, and the time from it to the first and to the last flip-flop behind it."""

    sink: Sink
    first: float = 0.0
    last: float = 0.0


def balance(netlist: Netlist, library: Library) -> None:
    """Also notes each clock's latest flip-flop, as the reference for its inputs."""
    circuit, sinks = Circuit(netlist, library), netlist.sinks()
    builder = _Builder(netlist, library)
    behind: dict[int, tuple[float, float]] = {}

    def build(net: int, driver: Cell, *places: Point) -> tuple[float, float]:
        branches = [_Branch(sink, *behind.get(sink[0], ())) for sink in sinks[net]]
        return builder.build(net, driver, places, branches)

    for index in circuit.clock_flow[::-1].tolist():
        each = netlist.instances[index]
        for net in circuit.clock_nets.intersection(each.outputs):
            times = build(net, circuit.cells[index], each.place)
            # What a flip-flop's output clocks is late by nature, and nothing waits for it.
            behind[index] = (0.0, 0.0) if circuit.kinds[index] == "flip_flop" else times
    for port, net in circuit.clock_ports.items():
        places = [netlist.port_places[port, 0]] if netlist.port_places else []
        build(net, input_driver(library), *places)
    note_references(netlist, library)


def note_references(netlist: Netlist, library: Library) -> None:
    netlist.references = {}
    delays = Delays(Circuit(netlist, library))
    found = {port: delays.reference(port) for port in delays.circuit.clock_ports}
    netlist.references = {port: index for port, index in found.items() if index is not None}


class _Builder:
    def __init__(self, netlist: Netlist, library: Library) -> None:
        self.library, self.buffering = library, Buffering(netlist, library)
        self.skew, self.depth = (n * typical_delay(library) for n in (SKEW_NANDS, DEPTH_NANDS))
        self.least_step = self._step(buffers(library)[0], port_load(library))

    def build(
        self, net: int, driver: Cell, places: Sequence[Point], branches: list[_Branch]
    ) -> tuple[float, float]:
        """Returns the time from the driver's input to the first and to the last flip-flop."""
        for _ in range(4 * BUFFER_FANOUT):
            goal = min(max(branch.last for branch in branches), self.depth)
            early = [
                branch
                for branch in branches
                if goal - branch.first > self.skew and goal - branch.last > self.least_step
            ]
            load = self.buffering.load([branch.sink for branch in branches], *places)
            if early:
                soonest = min(branch.last for branch in early)
                moved = [b for b in branches if b.last <= soonest + self.skew / 4]
            elif load > self.buffering.limit(driver.name) and len(branches) > 1:
                moved = branches
            else:
                break
            kept = [branch for branch in branches if branch not in moved]
            branches = kept + self._delayed(net, moved, goal if early else 0.0)
        step = self._step(driver, load)
        return step + min(b.first for b in branches), step + max(b.last for b in branches)

    def _delayed(self, net: int, branches: list[_Branch], goal: float) -> list[_Branch]:
        """Behind the weakest buffer, which gives the most delay for its energy, if that fits."""
        by_sink = {branch.sink: branch for branch in branches}
        weak, strong = buffers(self.library)[0], tree_buffer(self.library)
        groups = self.buffering.groups(strong, list(by_sink))
        delayed = []
        for group in groups:
            first = min(by_sink[sink].first for sink in group)
            last = max(by_sink[sink].last for sink in group)
            load = self.buffering.load(group)
            fits = last + self._step(weak, load) <= goal + self.skew / 4
            cell = weak if fits and load <= self.buffering.limit(weak.name) else strong
            step = self._step(cell, load)
            delayed.append(
                _Branch(self.buffering.insert(cell, net, group), first + step, last + step)
            )
        return delayed

    def _step(self, cell: Cell, load: float) -> float:
        slew = typical_slew(self.library)
        arcs = [arc for arc in cell.arcs if arc.target_edge == RISE]
        return max(a.delay(slew, load) + _SLEW_COST * (a.slew(slew, load) - slew) for a in arcs)
