"""The wire on each net, as SPEF.

A net is one node that holds all its capacitance, with coupling counted as grounded. Its resistance
is an estimate from that capacitance, half before the node and half to each sink. A tree to n sinks
is about √n times as long as the way to one.
"""

import math
import re

from ..mapping.names import bit_name, instance_names, net_names
from ..mapping.netlist import HIGH, LOW
from .delays import Delays
from .loads import WIRE_FARADS_PER_MICRON

_OHMS_PER_MICRON = 0.9  # sky130's met1 and met2 at their least width

_HEADER = """\
*SPEF "IEEE 1481-1999"
*DESIGN "{top}"
*DATE ""
*VENDOR "nanoecg"
*PROGRAM "nanoecg"
*VERSION "1"
*DESIGN_FLOW "PIN_CAP NONE"
*DIVIDER /
*DELIMITER :
*BUS_DELIMITER []
*T_UNIT 1 NS
*C_UNIT 1 FF
*R_UNIT 1 OHM
*L_UNIT 1 HENRY
"""


def text(delays: Delays) -> str:
    circuit = delays.circuit
    netlist = circuit.netlist
    ends: dict[int, list[tuple[bool, str, str]]] = {}
    for port in netlist.ports:
        drives = port.direction == "input"
        for bit, net in enumerate(netlist.bits[port.name]):
            name = bit_name(netlist, port.name, bit)
            ends.setdefault(net, []).append((drives, name, f"*P {name} {'OI'[drives]}"))
    for name, each, cell in zip(
        instance_names(netlist), netlist.instances, circuit.cells, strict=True
    ):
        for pin, net in zip(cell.inputs + cell.outputs, each.inputs + each.outputs, strict=True):
            drives = pin in cell.outputs
            for end in (
                f"{name}{x.suffix}:{own}" for x in cell.pieces for own, on in x.wiring if on == pin
            ):
                ends.setdefault(net, []).append((drives, end, f"*I {end} {'IO'[drives]}"))
    lines, names = [_HEADER.format(top=netlist.top)], net_names(netlist)
    for net, joined in sorted(ends.items()):
        if net in (LOW, HIGH) or len(joined) < 2:
            continue
        farads, node = float(circuit.wire[net]), f"{names[net]}:1"
        if not re.fullmatch(r"\w+", names[net]) or any(name == names[net] for _, name, _ in joined):
            node = next(name for drives, name, _ in joined if drives)
        microns = farads / WIRE_FARADS_PER_MICRON / math.sqrt(len(joined) - 1)
        ohms = max(microns * _OHMS_PER_MICRON / 2, 0.1)
        others = [name for _, name, _ in joined if name != node]
        lines += [f"*D_NET {names[net]} {1e15 * farads:.4f}", "*CONN", *(e[2] for e in joined)]
        lines += ["*CAP", f"1 {node} {1e15 * farads:.4f}", "*RES"]
        lines += [f"{n} {node} {name} {ohms:.2f}" for n, name in enumerate(others, start=1)]
        lines.append("*END\n")
    return "\n".join(lines)
