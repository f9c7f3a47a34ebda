"""Clock gates in place of enables, and gates in front of those, so that idle blocks cost little."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..libraries.cells import Cell, Library
from .generic import AND, MUX, NOT, OR, REGISTER
from .netlist import HIGH, LOW, Netlist, common_block
from .restructure import combine

MIN_GATED_BITS = 3
"""A clock gate is as large as two multiplexers and loads the clock like one flip-flop."""

MIN_SHARED_LOADS = 3
"""Clock gates and lone flip-flops get a common gate if at least so many share a condition."""

_MIN_BANKED_LOADS = 32
_SEARCH_DEPTH = 40
_CLOCK, _ENABLE = 0, 2

Condition = tuple[int, int]
"""A net and its level."""


@dataclass(frozen=True)
class _Load:
    """An instance on a clock, and conditions that hold whenever it needs an edge."""

    index: int
    needs: frozenset[Condition]


def clock_gate_cell(library: Library) -> Cell | None:
    return next((cell for cell in library.smallest_first if cell.kind == "clock_gate"), None)


def gate_clocks(netlist: Netlist, cell: Cell) -> None:
    """Registers of one block that share an enable get one clock gate."""
    gater = _Gater(netlist, cell)
    words = defaultdict(list)
    for index, each in enumerate(netlist.instances):
        if each.cell in REGISTER.values() and each.inputs[_ENABLE] != HIGH:
            block = each.block if each.in_memory else each.submodule
            words[block, each.inputs[_CLOCK], each.inputs[_ENABLE]].append(index)
    loads: dict[tuple[str, int], list[_Load]] = defaultdict(list)
    for (_, clock, enable), bits in words.items():
        if len(bits) >= MIN_GATED_BITS:
            for index in bits:
                netlist.reconnect(index, _ENABLE, HIGH)
            bits = [gater.insert(netlist.instances[bits[0]].block, enable, bits)]
        needs = gater.implied((enable, 1))
        submodule = netlist.instances[bits[0]].submodule
        loads[submodule, clock] += [_Load(index, needs) for index in bits]
    # Blocks that rest together get one more gate in common.
    shared: dict[int, list[_Load]] = defaultdict(list)
    for (_, clock), members in loads.items():
        shared[clock] += gater.share(members)
    for members in shared.values():
        gater.share(members)
    gater.drop_redundant()


class _Gater:
    def __init__(self, netlist: Netlist, cell: Cell) -> None:
        self.netlist, self.cell = netlist, cell
        self.drivers = netlist.drivers()
        self.known: dict[Condition, frozenset[Condition]] = {}

    def insert(self, block: str, enable: int, members: Sequence[int]) -> int:
        """Put a gate in the clock of some instances, and return its index."""
        clock = self.netlist.instances[members[0]].inputs[_CLOCK]
        pins = (clock, enable, LOW)[: len(self.cell.inputs)]
        gated = self.netlist.add(self.cell.name, block, *pins)
        for index in members:
            self.netlist.reconnect(index, _CLOCK, gated)
        return len(self.netlist.instances) - 1

    def share(self, loads: list[_Load]) -> list[_Load]:
        """Gate the largest group that has a condition in common, then the next, and so on.

        Returns what is then left on the clock.
        """
        gates = []
        while len(group := _largest_group(loads, frozenset())) >= MIN_SHARED_LOADS:
            loads = _without(loads, group)
            if len(group) >= _MIN_BANKED_LOADS:
                banks = list(_banks(group, 1.5 * math.sqrt(len(group))))
                group = [load for bank in banks for load in self._gate_group(bank)]
            gates += self._gate_group(group)
        return gates + loads

    def _gate_group(self, group: list[_Load]) -> list[_Load]:
        if len(group) < MIN_SHARED_LOADS:
            return group
        block = common_block(self.netlist.instances[load.index] for load in group)
        needs = _common(group)
        strongest = needs.difference(*(self.implied(need) - {need} for need in needs))
        nets = [
            net if level else self.netlist.add(NOT, block, net) for net, level in sorted(strongest)
        ]
        enable = combine(self.netlist, AND, block, nets)
        return [_Load(self.insert(block, enable, [load.index for load in group]), needs)]

    def drop_redundant(self) -> None:
        """An enable is not needed where the gates in front of it already say as much."""
        netlist, self.drivers = self.netlist, self.netlist.drivers()

        def given(clock: int) -> frozenset[Condition]:
            gate = self.drivers.get(clock)
            if gate is None or gate.cell != self.cell.name:
                return frozenset()
            return given(gate.inputs[_CLOCK]) | self.implied((gate.inputs[1], 1))

        aliases = {}
        self.known.clear()
        for index, each in enumerate(netlist.instances):
            is_gate = each.cell == self.cell.name
            if not is_gate and each.cell not in REGISTER.values():
                continue
            clock, enable = each.inputs[_CLOCK], each.inputs[1 if is_gate else _ENABLE]
            if not self._follows((enable, 1), given(clock)):
                continue
            if is_gate:
                aliases[each.outputs[0]] = clock
            else:
                netlist.reconnect(index, _ENABLE, HIGH)
        netlist.substitute(aliases)
        netlist.sweep()

    def _follows(self, condition: Condition, facts: frozenset[Condition], depth: int = 6) -> bool:
        ways = self._ways(*condition) if depth and facts else ()
        return condition in facts or any(
            all(self._follows(need, facts, depth - 1) for need in way) for way in ways
        )

    def implied(self, condition: Condition, depth: int = _SEARCH_DEPTH) -> frozenset[Condition]:
        """The condition, and those on earlier nets that plainly follow from it."""
        if condition not in self.known:
            ways = [
                frozenset().union(*(self.implied(need, depth - 1) for need in way))
                for way in (self._ways(*condition) if depth else ())
            ]
            self.known[condition] = (frozenset.intersection(*ways) if ways else frozenset()) | {
                condition
            }
        return self.known[condition]

    def _ways(self, net: int, level: int) -> list[list[Condition]]:
        """Sets of conditions on a gate's inputs, of which one holds if its output is at `level`."""
        gate = self.drivers.get(net)
        if gate is None or gate.cell not in (NOT, MUX, AND, OR):
            return []
        if gate.cell == MUX:
            return [[(gate.inputs[side], level), (gate.inputs[2], side)] for side in (0, 1)]
        needs = [(source, level ^ (gate.cell == NOT)) for source in gate.inputs]
        return [needs] if (gate.cell == AND) == level else [[need] for need in needs]


def _common(loads: Sequence[_Load]) -> frozenset[Condition]:
    return frozenset.intersection(*(load.needs for load in loads))


def _largest_group(loads: list[_Load], ignored: frozenset[Condition]) -> list[_Load]:
    counts = Counter(need for load in loads for need in load.needs - ignored)
    best = max(counts, key=lambda need: (counts[need], need), default=None)
    return [load for load in loads if best in load.needs]


def _without(loads: list[_Load], group: list[_Load]) -> list[_Load]:
    taken = {load.index for load in group}
    return [load for load in loads if load.index not in taken]


def _banks(loads: list[_Load], size: float) -> Iterator[list[_Load]]:
    """Split the words of a memory by their address bits, down to `size`."""
    if len(loads) <= size:
        yield loads
        return
    inherited = _common(loads)
    while len(half := _largest_group(loads, inherited)) >= MIN_SHARED_LOADS:
        loads = _without(loads, half)
        yield from _banks(half, size)
    yield from ([load] for load in loads)
