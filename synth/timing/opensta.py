"""A second opinion on the critical path, from OpenSTA."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from ...sim.tools import ToolError, require, run_tool
from ..libraries.cells import RISE
from ..libraries.liberty import plain_text
from ..mapping.mapper import Mapped
from ..mapping.verilog import instance_name, net_names, structural
from .loads import typical_slew
from .static import clock_leads, time_clocks


def critical_path(mapped: Mapped) -> float:
    """The shortest period of `clk` in seconds, to set beside `Timing.critical_path_s`.

    OpenSTA reads the Liberty file and the netlist for itself. It is told our assumptions: the wire
    on each net, the slews of the inputs and of a balanced clock, and each clock gate's lead.
    """
    program = require("sta")
    # Any period would do; one of the right size keeps the digits of the slack.
    period = time_clocks(mapped.delays, {"clk": 1.0})["clk"].critical_path_s or 1e-9
    with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
        folder = Path(scratch)
        (folder / "cells.lib").write_text(plain_text(mapped.library), encoding="utf-8")
        (folder / "design.v").write_text(structural(mapped), encoding="utf-8")
        (folder / "job.tcl").write_text("\n".join(_script(mapped, period)) + "\n")
        log = run_tool([program, "-no_init", "-no_splash", "-exit", "job.tcl"], folder)
    slacks = re.findall(r"(-?[\d.]+)\s+slack", log)
    errors = [line for line in log.splitlines() if line.startswith("Error")]
    if errors or not slacks:
        raise ToolError(f"OpenSTA failed: {errors[0] if errors else 'it found no path'}", log)
    return period - 1e-9 * min(map(float, slacks))


def _script(mapped: Mapped, period: float) -> Iterator[str]:
    netlist, delays = mapped.netlist, mapped.delays
    circuit = delays.circuit
    yield from ("read_liberty cells.lib", "read_verilog design.v", f"link_design {netlist.top}")
    yield "set_cmd_units -time ns -capacitance pF"
    yield f"create_clock -name clk -period {1e9 * period} [get_ports clk]"
    domains = circuit.domains()
    clock_pins = (netlist.instances[index].inputs[0] for index in circuit.flip_flops)
    slews = [delays.slews[net][RISE] for net in clock_pins if domains[net].port == "clk"]
    yield f"set_clock_transition {1e9 * fmean(slews or [0])} [get_clocks clk]"
    for port in netlist.ports:
        name = f"[get_ports {{{port.name}{'[*]' * (port.width > 1)}}}]"
        if port.direction == "output":
            yield f"set_output_delay 0 -clock clk {name}"
        elif not circuit.clock_nets.intersection(netlist.bits[port.name]) and port.name != "rst":
            yield f"set_input_delay 0 -clock clk {name}"
            yield f"set_input_transition {1e9 * typical_slew(mapped.library)} {name}"
    for index, lead in clock_leads(delays).items():
        cell = circuit.cells[index]
        if cell.kind == "clock_gate":
            for pin, latency in ((cell.inputs[0], -lead), (cell.outputs[0], 0)):
                yield f"set_clock_latency {1e9 * latency} [get_pins {instance_name(index)}/{pin}]"
    names = net_names(netlist)
    for net in circuit.driver:
        yield f"set_load {1e12 * delays.loads.wire[net]} [get_nets {names[net]}]"
    yield "report_checks -path_delay max -digits 4"
