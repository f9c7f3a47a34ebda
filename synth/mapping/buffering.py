"""Buffer trees for the clock, the reset and every other net with many readers."""

import math
from collections.abc import Sequence

from ..libraries.cells import BUFFER, Cell, Library
from ..timing.loads import typical_slew, wire_per_pin
from .netlist import HIGH, LOW, Netlist, common_block

CELL_FANOUT = 16
"""The most pins that a cell other than a buffer drives."""

BUFFER_FANOUT = 32

Sink = tuple[int, int]


def tree_buffer(library: Library) -> Cell:
    """The buffer with the least product of area and delay at a full load."""
    load = BUFFER_FANOUT * (library.nand2.input_load + wire_per_pin(library))
    slew = typical_slew(library)
    buffers = (cell for cell in library.smallest_first if cell.computes(1, BUFFER))
    return min(buffers, key=lambda cell: cell.area**2 * cell.delay(slew, load))


def insert_buffers(netlist: Netlist, library: Library) -> None:
    buffer = tree_buffer(library)
    for net, sinks in netlist.sinks().items():
        while net not in (LOW, HIGH) and len(sinks) > CELL_FANOUT:
            sinks = _add_level(netlist, buffer, net, sinks)


def _add_level(netlist: Netlist, buffer: Cell, net: int, sinks: Sequence[Sink]) -> list[Sink]:
    """Put all sinks behind evenly loaded buffers, and return the inputs of those."""

    def block_of(sink: Sink) -> str:
        return netlist.instances[sink[0]].block

    ordered = sorted(sinks, key=block_of)
    count = math.ceil(len(ordered) / BUFFER_FANOUT)
    inputs = []
    for number in range(count):
        share = ordered[number * len(ordered) // count : (number + 1) * len(ordered) // count]
        block = common_block(netlist.instances[index] for index, _ in share)
        buffered = netlist.add(buffer.name, block, net)
        inputs.append((len(netlist.instances) - 1, 0))
        for index, pin in share:
            netlist.reconnect(index, pin, buffered)
    return inputs
