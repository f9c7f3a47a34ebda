"""Find the enables that Yosys leaves as feedback, so that clock gates can take their place.

Yosys gives up where a multiplexer is shared, or where parts of a word are written apart.
"""

from collections import defaultdict
from dataclasses import replace

from .generic import AND, MUX, OR, REGISTER
from .netlist import HIGH, LOW, Instance, Netlist
from .simplify import Builder

_SEARCH_DEPTH = 12


def find_enables(netlist: Netlist, least_bits: int) -> None:
    """A narrower enable is taken only where `least_bits` of a word share it."""
    builder, drivers = Builder(netlist), netlist.drivers()
    words: dict[tuple[str, int, int], dict[int, list[tuple[int, int]]]] = defaultdict(dict)
    for index, each in enumerate(list(netlist.instances)):
        if each.cell in REGISTER.values() and not each.in_memory:
            clock, data, enable, _ = each.inputs
            holds, value = _Feedback(builder, drivers, each).split(data, _SEARCH_DEPTH)
            words[each.submodule, clock, enable].setdefault(holds, []).append((index, value))
    for (_, _, enable), groups in words.items():
        found = {
            holds: bits
            for holds, bits in groups.items()
            if holds not in (LOW, HIGH) and len(bits) >= least_bits
        }
        taken = sum(map(len, found.values()))
        left = sum(map(len, groups.values())) - taken
        if enable != HIGH and 0 < left < least_bits and taken < 3 * left:
            continue  # the rest would lose their gate, for little
        for holds, bits in found.items():
            block = netlist.instances[bits[0][0]].block
            narrower = builder.pair(AND, block, enable, builder.invert(block, holds))
            for index, value in bits:
                each = netlist.instances[index]
                inputs = each.inputs[0], value, narrower, each.inputs[3]
                netlist.instances[index] = replace(each, inputs=inputs)
    netlist.sweep()


class _Feedback:
    def __init__(self, builder: Builder, drivers: dict[int, Instance], register: Instance) -> None:
        self.builder, self.drivers, self.block = builder, drivers, register.block
        self.known = {register.outputs[0]: (HIGH, LOW)}

    def split(self, net: int, depth: int) -> tuple[int, int]:
        """When a net is plainly the register's own value, and what it is at other times."""
        if net not in self.known:
            gate = self.drivers.get(net)
            passes = gate is not None and depth and gate.cell in (MUX, AND, OR)
            self.known[net] = (passes and self._through(gate, depth - 1)) or (LOW, net)  # type: ignore[arg-type]
        return self.known[net]

    def _through(self, gate: Instance, depth: int) -> tuple[int, int] | None:
        builder, block = self.builder, self.block
        (a_holds, a), (b_holds, b) = (self.split(net, depth) for net in gate.inputs[:2])
        if a_holds == b_holds == LOW:
            return None
        if gate.cell == MUX:
            holds = builder.choose(block, a_holds, b_holds, gate.inputs[2])
            a, b = b if a_holds == HIGH else a, a if b_holds == HIGH else b
            return holds, builder.choose(block, a, b, gate.inputs[2])
        holds, value, other = (b_holds, b, a) if a_holds == LOW else (a_holds, a, gate.inputs[1])
        lets_through = other if gate.cell == AND else builder.invert(block, other)
        value = (
            int(gate.cell == OR) if holds == HIGH else builder.pair(gate.cell, block, value, other)
        )
        return builder.pair(AND, block, holds, lets_through), value
