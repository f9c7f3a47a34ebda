"""The order in which signals flow through a mapped netlist, and which of its cells carry clocks."""

from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from ...golden.errors import BadInput
from ..libraries.cells import INVERTER, Cell, Library
from ..mapping.netlist import Netlist


@dataclass(frozen=True)
class Domain:
    """The input port that a clock comes from, and whether it arrives upside down."""

    port: str
    inverted: bool = False


class Circuit:
    """A netlist with its cells looked up. Instances go by their index in the netlist.

    `order` has all but the flip-flops, each after those that drive it. `clock_cells` are those
    among them that lie between a clock's source and a flip-flop.
    """

    def __init__(self, netlist: Netlist, library: Library) -> None:
        self.netlist, self.library = netlist, library
        self.cells: list[Cell] = [library.cells[each.cell] for each in netlist.instances]
        self.driver = {net: i for i, each in enumerate(netlist.instances) for net in each.outputs}
        self.flip_flops = [i for i, cell in enumerate(self.cells) if cell.kind == "flip_flop"]
        self.order = self._order()
        self.clock_nets = self._clock_nets()
        self.clock_cells = [
            i for i in self.order if self.clock_nets.intersection(netlist.instances[i].outputs)
        ]

    def passing(self, index: int) -> tuple[int, ...]:
        """The input nets whose edges can show at an instance's output, reset aside."""
        inputs = self.netlist.instances[index].inputs
        return inputs if self.cells[index].kind == "logic" else inputs[:1]

    def _order(self) -> list[int]:
        stored = set(self.flip_flops)
        graph = {
            index: {self.driver[net] for net in self.passing(index) if net in self.driver} - stored
            for index in range(len(self.cells))
            if index not in stored
        }
        try:
            return list(TopologicalSorter(graph).static_order())
        except CycleError:
            raise BadInput(
                f"{self.netlist.top} has a combinational loop; break it with a register"
            ) from None

    def _clock_nets(self) -> set[int]:
        nets = {self.passing(index)[0] for index in self.flip_flops}
        for index in reversed(self.order):
            if nets.intersection(self.netlist.instances[index].outputs):
                nets.update(self.passing(index))
        return nets

    def domains(self) -> dict[int, Domain]:
        """For each clock net. A clock that a flip-flop divides counts as its source."""
        inputs = (port.name for port in self.netlist.ports if port.direction == "input")
        found = {
            net: Domain(port)
            for port in inputs
            for net in self.netlist.bits[port]
            if net in self.clock_nets
        }
        known = -1
        while known < len(found):
            known = len(found)
            for index in self.clock_cells + self.flip_flops:
                sources = [found[net] for net in self.passing(index) if net in found]
                flips = self.cells[index].computes(1, INVERTER)
                for net in self.netlist.instances[index].outputs:
                    if sources and net in self.clock_nets:
                        found.setdefault(net, Domain(sources[0].port, sources[0].inverted ^ flips))
        return found
