"""What a user's own Yosys makes of an export: the check that they get the design we measure."""

import hashlib
import json
import tempfile
from pathlib import Path
from typing import Any

from ...hdl.design import Design
from ...hdl.yosys import run_script
from ..libraries.cells import MAJORITY, XOR3, Library
from ..libraries.liberty import plain_text
from .closure import build_trees, close_hold
from .gated import FULL_ADDER, GATE, OWN_ADDER, OWN_GATE
from .gating import clock_gate_cell
from .mapper import Mapped
from .netlist import TOP, Instance, Netlist

SCRIPT = f"""\
read_liberty -lib -ignore_miss_func cells.lib
read_verilog -D{OWN_GATE} gate.v design.v
synth -flatten -top {{top}}
{{gating}}
dfflibmap -liberty cells.lib
abc -liberty cells.lib
opt_clean -purge
write_json design.json
"""


def through_yosys(
    design: Design, library: Library, own_gating: bool = False, adder_cells: bool = False
) -> Mapped:
    """Yosys's usual script, and then the clock tree and hold buffers that any layout would add.

    `own_gating` lets Yosys gate the clocks, for a design that has no gates yet. `adder_cells`
    maps the gated export's full adders to the library's.
    """
    gate = clock_gate_cell(library)
    assert gate is not None, "only a library with a clock gate can be compared"
    pins = zip(gate.inputs, ("clk", "enable", "1'b0"), strict=False)
    wiring = ", ".join(f".{pin}({net})" for pin, net in [*pins, (gate.outputs[0], "gated")])
    wrapper = (
        f"module {GATE}(input clk, enable, output gated); {gate.name} gate({wiring}); endmodule"
    )
    if adder_cells and (adder := library.smallest(3, XOR3, MAJORITY)):
        outputs = adder.outputs if adder.functions[0] == XOR3 else adder.outputs[::-1]
        pins = zip(adder.inputs + outputs, ("a", "b", "c", "sum", "carry"), strict=True)
        wrapper += (
            f"\n`define {OWN_ADDER}\nmodule {FULL_ADDER}(input a, b, c, output sum, carry); "
            f"{adder.name} adder({', '.join(f'.{pin}({net})' for pin, net in pins)}); endmodule"
        )
    gating = "clockgate -liberty cells.lib -min_net_size 3" * own_gating
    files = {"cells.lib": plain_text(library), "design.v": design.verilog, "gate.v": wrapper}
    with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
        for name, text in files.items():
            Path(scratch, name).write_text(text, encoding="utf-8")
        run_script(SCRIPT.format(top=design.top, gating=gating), Path(scratch))
        module = json.loads(Path(scratch, "design.json").read_bytes())["modules"][design.top]
    netlist = _netlist(design, module, library)
    build_trees(netlist, library)
    close_hold(netlist, library, None)
    netlist.renumber()
    return Mapped(netlist, library, True, hashlib.sha256(repr(netlist).encode()).hexdigest())


def _netlist(design: Design, module: Any, library: Library) -> Netlist:
    def nets(bits: list[int | str]) -> tuple[int, ...]:
        return tuple(bit if isinstance(bit, int) else int(bit == "1") for bit in bits)

    ports = {port.name: nets(module["ports"][port.name]["bits"]) for port in design.ports}
    count = 1 + max(max(nets(wire["bits"])) for wire in module["netnames"].values())
    netlist = Netlist(design.top, design.ports, ports, count)
    for found in module["cells"].values():
        cell, pins = library.cells[found["type"]], found["connections"]
        inputs, outputs = (
            tuple(nets(pins[pin])[0] if pins.get(pin) else netlist.new_net() for pin in names)
            for names in (cell.inputs, cell.outputs)
        )
        netlist.instances.append(Instance(cell.name, inputs, outputs, TOP))
    return netlist
