"""Give every register bit a flip-flop."""

from dataclasses import replace

from ..libraries.cells import INVERTER, Cell, Library
from .generic import MUX, NOT, REGISTER
from .netlist import HIGH, LOW, Instance, Netlist


def map_registers(netlist: Netlist, library: Library) -> None:
    """An enable that is left becomes a multiplexer."""
    registers = [each for each in netlist.instances if each.cell in REGISTER.values()]
    netlist.instances = [each for each in netlist.instances if each.cell not in REGISTER.values()]
    cells = {value: _flip_flop(library, value) for value in (None, 0, 1)}
    for register in registers:
        value = int(register.cell == REGISTER[1])
        _map_register(netlist, register, cells[None if register.inputs[-1] == LOW else value])


def _flip_flop(library: Library, reset_value: int | None) -> Cell:
    inverter = library.smallest(1, INVERTER)
    assert inverter is not None, "liberty.read refuses a library without one"
    cells = [cell for cell in library.smallest_first if cell.kind == "flip_flop"]
    if reset_value is None:
        return cells[0]
    penalties = {c.name: inverter.area * (c.reset[1] != reset_value) for c in cells if c.reset}
    return min((c for c in cells if c.reset), key=lambda c: c.area + penalties[c.name])


def _map_register(netlist: Netlist, register: Instance, cell: Cell) -> None:
    clock, data, enable, reset = register.inputs
    block, value = register.block, int(register.cell == REGISTER[1])
    if enable != HIGH:
        data = netlist.add(MUX, block, register.outputs[0], data, enable)
    # A cell that resets to the other value serves by storing the opposite.
    opposite = cell.reset is not None and reset != LOW and cell.reset[1] != value
    inputs = [clock, netlist.add(NOT, block, data) if opposite else data]
    if cell.reset:
        inputs.append(reset if cell.reset[0] else netlist.add(NOT, block, reset))
    flip_flop = replace(register, cell=cell.name, inputs=tuple(inputs))
    if opposite != cell.inverts:
        flip_flop = replace(flip_flop, outputs=(netlist.new_net(),))
        netlist.instances.append(Instance(NOT, flip_flop.outputs, register.outputs, block))
    netlist.instances.append(flip_flop)
