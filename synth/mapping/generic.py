"""Yosys turns Verilog into gates that belong to no library, each tagged with its block."""

import json
import re
import tempfile
from itertools import takewhile
from pathlib import Path
from typing import Any

from ...golden.errors import BadInput
from ...hdl.design import Design
from ...hdl.yosys import run_script
from ..sources import source_of
from .netlist import HIGH, LOW, MEMORY, TOP, Instance, Netlist

NOT, AND, OR, XOR, MUX = "$_NOT_", "$_AND_", "$_OR_", "$_XOR_", "$_MUX_"
"""Logic. A multiplexer's inputs are the choice for 0, the choice for 1, and the selector."""

ADDER = "$fa"
"""A full adder, whose outputs are sum and carry."""

REGISTER = {0: "$register_0", 1: "$register_1"}
"""One bit, by the value that it resets to. Its inputs are clock, data, enable and reset."""

# -nosdff keeps a synchronous clear as logic, so that a register's enable covers it too.
_SCRIPT = """
read_verilog design.v
hierarchy -check -auto-top
proc
opt -nodffe -nosdff -hier
opt -nosdff -hier
wreduce
peepopt
opt_clean
memory -nomap -nordff
setattr -set submod "nanoecg_memory" t:$mem_v2
submod
memory_map
opt -full -nosdff -hier
wreduce
techmap -map arithmetic.v t:$mul
alumacc
opt -nosdff
maccmap
techmap -map arithmetic.v t:$alu t:$fa
techmap t:$fa %n
opt -full -nosdff -hier
dfflegalize -cell $_DFF_P_ x -cell $_DFFE_PP_ x -cell $_DFF_PP?_ x -cell $_DFFE_PP?P_ x
opt_merge
setundef -zero -undriven
flatten -noscopeinfo
opt_clean
check -assert
write_json design.json
"""

_MEMORY_MODULE = "nanoecg_memory"
_LOGIC_PINS = {NOT: "A", AND: "AB", OR: "AB", XOR: "AB", MUX: "ABS"}


def synthesise(design: Design) -> Netlist:
    with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
        folder = Path(scratch)
        (folder / "design.v").write_text(design.verilog, encoding="utf-8")
        (folder / "arithmetic.v").write_text(*source_of("arithmetic.v"))
        run_script(_SCRIPT, folder)
        module = json.loads((folder / "design.json").read_bytes())["modules"][design.top]

    bits = {port.name: _nets(module["ports"][port.name]["bits"]) for port in design.ports}
    wires = {name: _nets(wire["bits"]) for name, wire in module["netnames"].items()}
    netlist = Netlist(
        design.top, design.ports, bits, 1 + max(map(max, filter(None, wires.values())))
    )
    labels = _labels(wires)
    for name, cell in module["cells"].items():
        _add(netlist, _block(name), cell, labels)
    netlist.sweep()
    return netlist


def _nets(bits: list[int | str]) -> tuple[int, ...]:
    return tuple(bit if isinstance(bit, int) else int(bit == "1") for bit in bits)


def _block(cell_name: str) -> str:
    """The path of submodules in a name that Yosys's `flatten` gave."""
    steps = cell_name.replace("$flatten", "").replace("\\", "").split(".")[:-1]
    path = list(takewhile(lambda step: not step.startswith("$"), steps))
    outside = list(takewhile(lambda step: not step.endswith(_MEMORY_MODULE), path))
    return ".".join(outside or [TOP]) + MEMORY * (outside != path)


def _labels(wires: dict[str, tuple[int, ...]]) -> dict[tuple[str, int], str]:
    """The plainest name that the RTL has for each net, within each block."""
    labels = {}
    made_up = re.compile(r"^\$|(^|\.)(_\d+_|\$\d+)$")
    for name in sorted(wires, key=lambda name: (-len(name), name)):
        if not made_up.search(name):
            plain = re.sub(rf"\w*{_MEMORY_MODULE}\.", "", name)
            for index, net in enumerate(wires[name]):
                labels[_block(name), net] = f"{plain}[{index}]" if len(wires[name]) > 1 else plain
    return labels


def _add(netlist: Netlist, block: str, cell: Any, labels: dict[tuple[str, int], str]) -> None:
    kind = cell["type"]
    pin = {name: _nets(bits)[0] for name, bits in cell["connections"].items()}
    if kind.startswith("$_DFF"):
        inputs = pin["C"], pin["D"], pin.get("E", HIGH), pin.get("R", LOW)
        label = labels.get((block, pin["Q"]), block)
        instance = Instance(REGISTER[int("1" in kind)], inputs, (pin["Q"],), block, label)
    elif kind == ADDER:
        instance = Instance(ADDER, (pin["A"], pin["B"], pin["C"]), (pin["Y"], pin["X"]), block)
    elif kind == "$_XNOR_":
        instance = Instance(NOT, (netlist.add(XOR, block, pin["A"], pin["B"]),), (pin["Y"],), block)
    elif kind in _LOGIC_PINS:
        instance = Instance(kind, tuple(pin[p] for p in _LOGIC_PINS[kind]), (pin["Y"],), block)
    else:
        raise BadInput(f"{netlist.top} holds a {kind}, which has no cell; describe it as logic")
    netlist.instances.append(instance)
