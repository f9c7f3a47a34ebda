"""Fold constants and share equal gates, also across blocks and through full adders.

Yosys leaves an adder alone even when its inputs are constant, and so misses all that follows.
"""

from collections.abc import Iterator
from graphlib import TopologicalSorter

from .generic import ADDER, AND, MUX, NOT, OR, REGISTER, XOR
from .netlist import HIGH, LOW, Instance, Netlist


class Builder:
    """Adds generic gates to a netlist, unless a net with that function is at hand."""

    def __init__(self, netlist: Netlist) -> None:
        self.netlist = netlist
        self._made: dict[tuple[str, str, tuple[int, ...]], tuple[int, ...]] = {}
        self._inverse = {LOW: HIGH, HIGH: LOW}

    def _gate(self, kind: str, block: str, *inputs: int) -> tuple[int, ...]:
        key = kind, block, inputs if kind == MUX else tuple(sorted(inputs))
        if key not in self._made:
            outputs = tuple(self.netlist.new_net() for _ in range(1 + (kind == ADDER)))
            self.netlist.instances.append(Instance(kind, inputs, outputs, block))
            self._made[key] = outputs
        return self._made[key]

    def invert(self, block: str, net: int) -> int:
        if net in self._inverse:
            return self._inverse[net]
        (inverse,) = self._gate(NOT, block, net)
        self._inverse[inverse] = net
        return inverse

    def _opposite(self, a: int, b: int) -> bool:
        return self._inverse.get(a) == b or self._inverse.get(b) == a

    def pair(self, kind: str, block: str, a: int, b: int) -> int:
        """AND, OR or XOR."""
        low, high = sorted((a, b))
        if low == LOW:
            return LOW if kind == AND else high
        if low == HIGH:
            return self.invert(block, high) if kind == XOR else high if kind == AND else HIGH
        if a == b:
            return LOW if kind == XOR else a
        if self._opposite(a, b):
            return LOW if kind == AND else HIGH
        return self._gate(kind, block, a, b)[0]

    def choose(self, block: str, low: int, high: int, select: int) -> int:
        if select in (LOW, HIGH) or low == high:
            return high if select == HIGH else low
        if low == LOW or high == HIGH:
            return self.pair(AND if low == LOW else OR, block, select, high if low == LOW else low)
        if low == HIGH or high == LOW:
            other = self.invert(block, select)
            return self.pair(OR if low == HIGH else AND, block, other, high if low == HIGH else low)
        return self._gate(MUX, block, low, high, select)[0]

    def add(self, block: str, a: int, b: int, c: int) -> tuple[int, ...]:
        """Sum and carry."""
        for x, y, other in ((a, b, c), (b, c, a), (c, a, b)):
            if x == y:
                return other, x
            if self._opposite(x, y):
                return self.invert(block, other), other
        if min(a, b, c) <= HIGH:
            return self.add_by_gates(block, *sorted((a, b, c)))
        return self._gate(ADDER, block, a, b, c)

    def add_by_gates(self, block: str, a: int, b: int, c: int) -> tuple[int, ...]:
        """The same, with the shortest way from `c`."""
        differ, both, either = (self.pair(kind, block, a, b) for kind in (XOR, AND, OR))
        carry = self.pair(OR, block, both, self.pair(AND, block, either, c))
        return self.pair(XOR, block, differ, c), carry

    def rebuild(self, gate: Instance, inputs: list[int]) -> tuple[int, ...]:
        if gate.cell == ADDER:
            return self.add(gate.block, *inputs)
        if gate.cell == MUX:
            return (self.choose(gate.block, *inputs),)
        if gate.cell == NOT:
            return (self.invert(gate.block, *inputs),)
        return (self.pair(gate.cell, gate.block, *inputs),)


def simplify(netlist: Netlist) -> None:
    gates = list(_in_order(netlist))
    netlist.instances = [each for each in netlist.instances if each.cell in REGISTER.values()]
    builder = Builder(netlist)
    aliases: dict[int, int] = {}
    for gate in gates:
        outputs = builder.rebuild(gate, [aliases.get(net, net) for net in gate.inputs])
        aliases.update(zip(gate.outputs, outputs, strict=True))
    netlist.substitute(aliases)
    netlist.sweep()


def _in_order(netlist: Netlist) -> Iterator[Instance]:
    gates = [each for each in netlist.instances if each.cell not in REGISTER.values()]
    driver = {net: index for index, gate in enumerate(gates) for net in gate.outputs}
    graph = {i: [driver[n] for n in gate.inputs if n in driver] for i, gate in enumerate(gates)}
    return (gates[index] for index in TopologicalSorter(graph).static_order())
