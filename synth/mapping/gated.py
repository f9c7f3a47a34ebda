"""The design with the flow's own clock gates in it, as Verilog that belongs to no library."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ...hdl.design import Design
from ..libraries import choose
from .gating import clock_gate_cell, gate_clocks
from .generic import ADDER, AND, MUX, NOT, OR, REGISTER, XOR
from .mapper import generic_netlist
from .names import instance_names, net_names
from .netlist import HIGH, LOW, Instance
from .verilog import output_lines

GATE = "nanoecg_clock_gate"
OWN_GATE = "NANOECG_OWN_CLOCK_GATE"
FULL_ADDER = "nanoecg_full_adder"
OWN_ADDER = "NANOECG_OWN_FULL_ADDER"

_GATE_MODULE = f"""\
// `gated` repeats each pulse of `clk` before whose rising edge `enable` is high. Define
// {OWN_GATE} and supply this module yourself, around your library's clock gate.
`ifndef {OWN_GATE}
`define {OWN_GATE}  // so that a second export can be compiled with this one
module {GATE} (input clk, input enable, output gated);
  reg passes;
  /* verilator lint_off LATCH */
  always @(clk or enable) if (!clk) passes = enable;
  /* verilator lint_on LATCH */
  assign gated = clk & passes;
endmodule
`endif
"""

_ADDER_MODULE = f"""\
// Few tools choose a full-adder cell unasked. To use your library's, define
// {OWN_ADDER} and supply this module too.
`ifndef {OWN_ADDER}
`define {OWN_ADDER}
module {FULL_ADDER} (input a, input b, input c, output sum, output carry);
  assign sum = a ^ b ^ c;
  assign carry = a & b | (a ^ b) & c;
endmodule
`endif
"""

_FORMULAS = {
    NOT: ["~{0}"],
    AND: ["{0} & {1}"],
    OR: ["{0} | {1}"],
    XOR: ["{0} ^ {1}"],
    MUX: ["{2} ? {1} : {0}"],
    ADDER: ["{0} ^ {1} ^ {2}", "{0} & {1} | ({0} ^ {1}) & {2}"],
}


def with_clock_gates(design: Design) -> Design:
    """The same ports and behaviour, bit by bit, in the structure that we measure."""
    netlist, cell = generic_netlist(design), clock_gate_cell(choose())
    assert cell is not None, "the built-in library has one"
    gate_clocks(netlist, cell)
    netlist.renumber()
    names, cells = net_names(netlist), instance_names(netlist)
    registers = {e.outputs[0]: cells[i] for i, e in enumerate(netlist.instances) if e.label}
    outputs = set(netlist.port_nets("output")) - {LOW, HIGH, *netlist.port_nets("input")}
    for net in outputs | set(registers):
        names[net] = registers.get(net, f"_n{net}_")

    ports = (
        f"  {port.direction} {port.declaration if port.width > 1 else port.name}"
        for port in netlist.ports
    )
    lines = [f"module {design.top} (", ",\n".join(ports), ");"]
    blocks, read = defaultdict(list), {*netlist.sinks(), *netlist.port_nets("output")}
    for each, name in zip(netlist.instances, cells, strict=True):
        lines += [f"  {'reg' if each.label else 'wire'} {names[net]};" for net in each.outputs]
        blocks[each.block].append((name, each))
    for block, members in sorted(blocks.items()):
        lines += [f"\n  // {ascii(block)[1:-1]}", *_block(members, names, cell.name, read)]
    lines += ["", *output_lines(netlist, names), "endmodule\n"]
    heading = re.match(r"(//.*\n)*", design.verilog)[0]  # type: ignore[index]
    heading += "// Clocks are gated, so a simulator must see rst rise after time zero.\n"
    text = "\n".join([heading + "`timescale 1ns / 1ps", _GATE_MODULE, _ADDER_MODULE, *lines])
    return Design(design.top, text, design.ports)


def _block(
    members: Sequence[tuple[str, Instance]], names: Sequence[str], gate: str, read: set[int]
) -> Iterator[str]:
    words = defaultdict(list)
    for name, each in members:
        inputs, outputs = ([names[net] for net in nets] for nets in (each.inputs, each.outputs))
        if each.cell == gate:
            wiring = f".clk({inputs[0]}), .enable({inputs[1]}), .gated({outputs[0]})"
            yield f"  {GATE} {name} ({wiring});"
        elif each.cell == ADDER and read.issuperset(each.outputs):
            yield f"  {FULL_ADDER} {name} ({', '.join(inputs + outputs)});"
        elif each.cell in _FORMULAS:
            for output, formula in zip(outputs, _FORMULAS[each.cell], strict=True):
                yield f"  assign {output} = {formula.format(*inputs)};"
        else:
            clock, _, enable, reset = each.inputs
            words[clock, enable, reset].append((outputs[0], inputs[1], each.cell == REGISTER[1]))
    for (clock, enable, reset), bits in words.items():
        yield f"  always @(posedge {names[clock]}{f' or posedge {names[reset]}' * (reset != LOW)})"
        opening = f"if ({names[enable]}) begin" if enable != HIGH else "begin"
        if reset != LOW:
            yield f"    if ({names[reset]}) begin"
            yield from (f"      {bit} <= 1'b{value:d};" for bit, _, value in bits)
            opening = f"end else {opening}"
        yield f"    {opening}"
        yield from (f"      {bit} <= {data};" for bit, data, _ in bits)
        yield "    end"
