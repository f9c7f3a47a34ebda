"""The order in which signals flow through a mapped netlist, and which of its cells carry clocks."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass

import numpy as np

from ...golden.errors import BadInput
from ..libraries.cells import INVERTER, Cell, Library
from ..mapping.netlist import Netlist
from .kernels import OUT, Array

MAIN_CLOCK = "clk"


@dataclass(frozen=True)
class Domain:
    """The input port that a clock comes from, and whether it arrives upside down."""

    port: str
    inverted: bool = False


def clock_of(port: str, clocks: Iterable[str]) -> str:
    """The clock that times a port: `spi_copi` goes with `spi_sclk`, and by default with `clk`."""
    group = port.partition("_")[0] + "_"
    return next((clock for clock in clocks if clock.startswith(group)), MAIN_CLOCK)


def is_serial(clock: str) -> bool:
    """An SPI host moves its outputs on the falling edge, and waits for no clock tree."""
    return clock.endswith("_sclk")


class Circuit:
    """A netlist with its cells looked up. Instances go by their index in the netlist.

    `order` has all but the flip-flops, each after those that drive it. `clock_cells` are those
    among them that lie between a clock's source and a flip-flop. As arrays, `flow` has every
    instance in that order, `logic_flow` those that pass data, and `clock_flow` those that make
    clocks. `clock_ports` gives each clock's net.
    """

    def __init__(self, netlist: Netlist, library: Library) -> None:
        self.netlist, self.library = netlist, library
        instances = netlist.instances
        self.cells: list[Cell] = [library.cells[each.cell] for each in instances]
        self.driver = {net: i for i, each in enumerate(instances) for net in each.outputs}
        self.flip_flops = [i for i, cell in enumerate(self.cells) if cell.kind == "flip_flop"]
        flow = self._flow()
        self.order = [index for index in flow if self.cells[index].kind != "flip_flop"]
        self.clock_nets = self._clock_nets()
        making = [i for i in flow if not self.clock_nets.isdisjoint(instances[i].outputs)]
        self.clock_cells = [i for i in making if self.cells[i].kind != "flip_flop"]

        self.flow, self.clock_flow = np.array(flow, np.int64), np.array(making, np.int64)
        self.kinds = np.array([cell.kind for cell in self.cells], str)
        self.logic_flow = self.flow[self.kinds[self.flow] == "logic"]
        self.cell_names = tuple(sorted({each.cell for each in instances}))
        numbers = {name: number for number, name in enumerate(self.cell_names)}
        self.cell_numbers = np.array([numbers[each.cell] for each in instances], np.int64)
        rows = [(*e.inputs, -1, -1)[:OUT] + (*e.outputs, -1)[:2] for e in instances]
        self.pins = np.array(rows, np.int64).reshape(-1, OUT + 2)
        self.clock_ports = {
            port.name: net
            for port in netlist.ports
            for net in netlist.bits[port.name]
            if port.direction == "input" and net in self.clock_nets
        }
        self._domains = self._find_domains()
        self._members: dict[Domain, list[int]] = {}
        for index in np.flatnonzero(self.kinds != "logic").tolist():
            if domain := self._domains.get(instances[index].inputs[0]):
                self._members.setdefault(domain, []).append(index)
        self.wire: Array = None
        """The wire on each net, once `loads_of` has worked it out."""

    def at(self, library: Library) -> "Circuit":
        """The same netlist at another supply or corner."""
        if library is self.library:
            return copy(self)
        other = copy(self)
        other.library = library
        other.cells = [library.cells[each.cell] for each in self.netlist.instances]
        return other

    def passing(self, index: int) -> tuple[int, ...]:
        """The input nets whose edges can show at an instance's output, reset aside."""
        inputs = self.netlist.instances[index].inputs
        return inputs if self.cells[index].kind == "logic" else inputs[:1]

    def domains(self) -> dict[int, Domain]:
        """For each clock net. A clock that a flip-flop divides counts as its source."""
        return self._domains

    def clocked_by(self, domain: Domain, kind: str | None = None) -> Array:
        """The flip-flops and clock gates of a domain, or those of one kind."""
        members = np.array(self._members.get(domain, []), np.int64)
        return members if kind is None else members[self.kinds[members] == kind]

    def data_ports(self, clock: str, direction: str) -> list[int]:
        """The nets of the inputs or outputs that a clock times."""
        return [
            net
            for port in self.netlist.ports
            if port.direction == direction and port.name not in self.clock_ports
            if clock_of(port.name, self.clock_ports) == clock
            for net in self.netlist.bits[port.name]
        ]

    def _flow(self) -> list[int]:
        readers: list[list[int]] = [[] for _ in self.cells]
        waits = [0] * len(self.cells)
        for index in range(len(self.cells)):
            for net in self.passing(index):
                if net in self.driver:
                    readers[self.driver[net]].append(index)
                    waits[index] += 1
        flow = [index for index, count in enumerate(waits) if not count]
        for index in flow:
            for reader in readers[index]:
                waits[reader] -= 1
                if not waits[reader]:
                    flow.append(reader)
        if len(flow) < len(self.cells):
            raise BadInput(f"{self.netlist.top} has a combinational loop; break it with a register")
        return flow

    def _clock_nets(self) -> set[int]:
        nets = {self.passing(index)[0] for index in self.flip_flops}
        for index in reversed(self.order):
            if not nets.isdisjoint(self.netlist.instances[index].outputs):
                nets.update(self.passing(index))
        return nets

    def _find_domains(self) -> dict[int, Domain]:
        found = {net: Domain(port) for port, net in self.clock_ports.items()}
        for index in self.clock_flow.tolist():
            sources = [found[net] for net in self.passing(index) if net in found]
            flips = self.cells[index].computes(1, INVERTER)
            for net in self.netlist.instances[index].outputs:
                if sources and net in self.clock_nets:
                    found[net] = Domain(sources[0].port, sources[0].inverted ^ flips)
        return found
