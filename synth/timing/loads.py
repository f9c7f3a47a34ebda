"""What each net has to drive.

Its wire is the one extracted from a layout, or else follows from the placement, or else is an
allowance for each pin.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ..libraries.cells import BUFFER, Cell, Library
from ..mapping.netlist import Netlist, Point
from .circuit import Circuit
from .kernels import OUT, Array

WIRE_FARADS_PER_MICRON = 0.2e-15
WIRE_PITCHES_PER_PIN = 6.5
"""The length of wire for each pin on a net, in sides of a square as large as a NAND2.

It is fitted to layouts; `nanoecg reproduce layout` shows how well.
"""

_MICRONS_PER_PLACED_PIN = 1.5  # its pad and vias


def wire_per_pin(library: Library) -> float:
    return WIRE_PITCHES_PER_PIN * math.sqrt(library.nand2.area) * WIRE_FARADS_PER_MICRON


def port_load(library: Library) -> float:
    """An output port drives one NAND2 input and its wire."""
    return library.nand2.input_load + wire_per_pin(library)


@cache
def input_driver(library: Library) -> Cell:
    """The cell that is taken to drive each input port: the smallest buffer."""
    cell = library.smallest(1, BUFFER)
    assert cell is not None, "liberty.read refuses a library without one"
    return cell


@dataclass(frozen=True)
class Loads:
    """Farads, by net. `pins` are for a rising and a falling edge. An output port's load is in
    `wire`, so that `wire` is all that a transistor-level netlist has to add.
    """

    pins: Any
    wire: Any

    def total(self, net: int, edge: int) -> float:
        return float(self.pins[net][edge] + self.wire[net])


def loads_of(netlist: Netlist, library: Library, circuit: Circuit | None = None) -> Loads:
    circuit = circuit or Circuit(netlist, library)
    inputs = circuit.pins[:, :OUT]
    by_cell = [(*library.cells[n].capacitance, (0, 0), (0, 0))[:OUT] for n in circuit.cell_names]
    farads = np.array(by_cell).reshape(-1, OUT, 2)[circuit.cell_numbers][inputs >= 0]
    pins = [np.bincount(inputs[inputs >= 0], edge, netlist.nets) for edge in farads.T]
    if circuit.wire is None:
        circuit.wire = _wires(circuit)
    outputs = np.bincount(netlist.port_nets("output"), minlength=netlist.nets)
    return Loads(np.stack(pins, axis=1), circuit.wire + outputs * port_load(library))


def placed_wire(points: Sequence[Point]) -> float:
    """Farads of a net that joins these points."""
    xs, ys = zip(*points, strict=True)
    return float(_steiner(max(xs) - min(xs), max(ys) - min(ys), len(points)))


def _steiner(width: Array, height: Array, pins: Array) -> Array:
    """Half the bounding box's perimeter, and more for pins beyond three, by the box's area."""
    detours = 0.7 * np.sqrt(width * height) * np.maximum(np.sqrt(pins) - math.sqrt(3), 0)
    return (width + height + detours + pins * _MICRONS_PER_PLACED_PIN) * WIRE_FARADS_PER_MICRON


def _wires(circuit: Circuit) -> Array:
    netlist, pins = circuit.netlist, circuit.pins
    if not netlist.port_places:
        inputs = pins[:, :OUT]
        return np.bincount(inputs[inputs >= 0], minlength=netlist.nets) * wire_per_pin(
            circuit.library
        )
    ends = [(netlist.bits[name][bit], at) for (name, bit), at in netlist.port_places.items()]
    nets = np.append(pins[pins >= 0], [net for net, _ in ends])
    places = np.array([each.place for each in netlist.instances])[np.nonzero(pins >= 0)[0]]
    places = np.vstack([places, [at for _, at in ends]])
    low, high = np.full((netlist.nets, 2), places.max()), np.zeros((netlist.nets, 2))
    np.minimum.at(low, nets, places)
    np.maximum.at(high, nets, places)
    width, height = np.maximum(high - low, 0).T
    wires = _steiner(width, height, np.bincount(nets, minlength=netlist.nets))
    wires[list(netlist.wires)] = list(netlist.wires.values())
    return wires


@cache
def typical_slew(library: Library) -> float:
    """The slew of a NAND2 that drives four like itself."""
    cell, load = library.nand2, _typical_load(library)
    slew = 0.0
    for _ in range(8):
        slew = sum(arc.slew(slew, load) for arc in cell.arcs) / len(cell.arcs)
    return slew


@cache
def typical_delay(library: Library) -> float:
    """The delay of that same NAND2."""
    return library.nand2.delay(typical_slew(library), _typical_load(library))


def _typical_load(library: Library) -> float:
    return 4 * port_load(library)
