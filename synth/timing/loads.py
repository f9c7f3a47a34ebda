"""What each net has to drive. There is no layout, so wires are an allowance for each pin."""

import math
from dataclasses import dataclass

from ..libraries.cells import FALL, RISE, Library
from ..mapping.netlist import Netlist

WIRE_FARADS_PER_MICRON = 0.2e-15
WIRE_PITCHES_PER_PIN = 3
"""The length of wire for each pin on a net, in sides of a square as large as a NAND2."""


def wire_per_pin(library: Library) -> float:
    return WIRE_PITCHES_PER_PIN * math.sqrt(library.nand2.area) * WIRE_FARADS_PER_MICRON


def port_load(library: Library) -> float:
    """An output port drives one NAND2 input and its wire."""
    return library.nand2.input_load + wire_per_pin(library)


@dataclass(frozen=True)
class Loads:
    """Farads, by net. `pins` are for a rising and a falling edge. An output port's load is in
    `wire`, so that `wire` is all that a transistor-level netlist has to add.
    """

    pins: list[list[float]]
    wire: list[float]

    def total(self, net: int, edge: int) -> float:
        return self.pins[net][edge] + self.wire[net]


def loads_of(netlist: Netlist, library: Library) -> Loads:
    loads = Loads([[0.0, 0.0] for _ in range(netlist.nets)], [0.0] * netlist.nets)
    wire = wire_per_pin(library)
    for instance in netlist.instances:
        capacitances = library.cells[instance.cell].capacitance
        for net, capacitance in zip(instance.inputs, capacitances, strict=True):
            loads.wire[net] += wire
            for edge in (RISE, FALL):
                loads.pins[net][edge] += capacitance[edge]
    for net in netlist.port_nets("output"):
        loads.wire[net] += port_load(library)
    return loads


def typical_slew(library: Library) -> float:
    """The slew of a NAND2 that drives four like itself. Input ports arrive with it."""
    cell, load = library.nand2, _typical_load(library)
    slew = 0.0
    for _ in range(8):
        slew = sum(arc.slew(slew, load) for arc in cell.arcs) / len(cell.arcs)
    return slew


def typical_delay(library: Library) -> float:
    """The delay of that same NAND2."""
    return library.nand2.delay(typical_slew(library), _typical_load(library))


def _typical_load(library: Library) -> float:
    return 4 * port_load(library)
