"""A flat netlist. Nets are numbers, of which 0 and 1 are the constants."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field, fields, replace

from ...hdl.design import Port

LOW, HIGH = 0, 1
TOP = "top"
"""The block of whatever lies in no first-level submodule."""

MEMORY = "/memory"
"""Ends the block name of a memory's cells: storage, write decoder and read multiplexer."""

Point = tuple[float, float]


@dataclass(frozen=True)
class Instance:
    """One cell, with its nets in the order of the cell's pins.

    `block` is the dotted path of the submodule that it lies in, and `label` the RTL's name for it.
    `place` is its centre in µm, once the netlist is placed.
    """

    cell: str
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    block: str
    label: str = ""
    place: Point = (0.0, 0.0)

    @property
    def submodule(self) -> str:
        """The first-level submodule, by which results are reported."""
        return self.block.removesuffix(MEMORY).partition(".")[0]

    @property
    def in_memory(self) -> bool:
        return self.block.endswith(MEMORY)


def common_block(instances: Iterable[Instance]) -> str:
    """Where a cell belongs that serves all of these."""
    submodules, blocks = map(set, zip(*((e.submodule, e.block) for e in instances), strict=True))
    return str(next((names.pop() for names in (blocks, submodules) if len(names) == 1), TOP))


@dataclass
class Netlist:
    """`bits` has the nets of each port, least significant first; `nets` is how many there are.

    `references` has, for each clock, the flip-flop whose edge its inputs follow. A placed netlist
    has the `port_places` of each bit, and a routed one the farads of its `wires`.
    """

    top: str
    ports: tuple[Port, ...]
    bits: dict[str, tuple[int, ...]]
    nets: int
    instances: list[Instance] = field(default_factory=list)
    references: dict[str, int] = field(default_factory=dict)
    port_places: dict[tuple[str, int], Point] = field(default_factory=dict)
    wires: dict[int, float] = field(default_factory=dict)

    def copy(self) -> "Netlist":
        return Netlist(*(copy(getattr(self, each.name)) for each in fields(self)))

    def new_net(self) -> int:
        self.nets += 1
        return self.nets - 1

    def add(self, cell: str, block: str, *inputs: int) -> int:
        """Add a cell with one output, and return that net."""
        self.instances.append(Instance(cell, inputs, (self.new_net(),), block))
        return self.nets - 1

    def port_nets(self, direction: str) -> list[int]:
        ports = (port for port in self.ports if port.direction == direction)
        return [net for port in ports for net in self.bits[port.name]]

    def drivers(self) -> dict[int, Instance]:
        return {net: instance for instance in self.instances for net in instance.outputs}

    def sinks(self) -> dict[int, list[tuple[int, int]]]:
        """For each net, the instances that read it, by index, and on which input."""
        found = defaultdict(list)
        for index, instance in enumerate(self.instances):
            for pin, net in enumerate(instance.inputs):
                found[net].append((index, pin))
        return found

    def reconnect(self, index: int, pin: int, net: int) -> None:
        instance = self.instances[index]
        for changed in (net, instance.inputs[pin]):
            self.wires.pop(changed, None)
        inputs = (*instance.inputs[:pin], net, *instance.inputs[pin + 1 :])
        self.instances[index] = replace(instance, inputs=inputs)

    def substitute(self, aliases: Mapping[int, int]) -> None:
        """Whatever reads a net among `aliases` reads the one that it stands for."""

        def resolved(nets: Iterable[int]) -> tuple[int, ...]:
            return tuple(resolved([aliases[net]])[0] if net in aliases else net for net in nets)

        self.instances = [replace(each, inputs=resolved(each.inputs)) for each in self.instances]
        self.bits = {name: resolved(nets) for name, nets in self.bits.items()}

    def merge_twins(self) -> None:
        """Of cells of one kind with the same inputs, all readers get the first."""
        first: dict[tuple[str, tuple[int, ...]], Instance] = {}
        aliases: dict[int, int] = {}
        for each in self.instances:
            twin = first.setdefault((each.cell, each.inputs), each)
            if twin is not each:
                aliases.update(zip(each.outputs, twin.outputs, strict=True))
        self.substitute(aliases)

    def sweep(self) -> None:
        """Drop the cells that no output depends on."""
        drivers = self.drivers()
        live, pending = set(), self.port_nets("output")
        while pending:
            if (net := pending.pop()) not in live:
                live.add(net)
                pending += drivers[net].inputs if net in drivers else ()
        self.instances = [each for each in self.instances if live.intersection(each.outputs)]

    def renumber(self) -> None:
        """Close the gaps that dropped nets have left."""
        driven = [net for instance in self.instances for net in instance.outputs]
        order = [LOW, HIGH, *self.port_nets("input"), *driven]
        number = {net: index for index, net in enumerate(order)}
        self.instances = [
            replace(
                each,
                inputs=tuple(number[net] for net in each.inputs),
                outputs=tuple(number[net] for net in each.outputs),
            )
            for each in self.instances
        ]
        self.bits = {name: tuple(number[net] for net in nets) for name, nets in self.bits.items()}
        self.wires = {number[net]: farads for net, farads in self.wires.items() if net in number}
        self.nets = len(order)
