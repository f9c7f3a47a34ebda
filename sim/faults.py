"""Alter a design on purpose: to show that a check can fail, or to let one look inside."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path

from ..golden.errors import BadInput
from ..hdl.design import Design, Port
from ..hdl.yosys import run_script


def with_ports_stuck(design: Design, **values: int) -> Design:
    """A design that sees each named input, or shows each named output, as a constant."""
    top, wiring, outputs = f"{design.top}_broken", {}, []
    for name, value in values.items():
        port = design.port(name)
        wiring[name] = f"{port.width}'d{value}" if port.direction == "input" else ""
        outputs += [f"assign {name} = {value};"] * (port.direction == "output")
    header = ", ".join(f"{port.direction} {port.declaration}" for port in design.ports)
    wrapper = [f"module {top}({header});", *outputs, design.instance("core", wiring), "endmodule"]
    return replace(design, top=top, verilog="\n".join([design.verilog, *wrapper, ""]))


def with_wire_stuck(design: Design, name: str, value: int) -> Design:
    """A design in which the one combinational signal of that name is a constant."""
    driver = rf"(?m)^(\s*assign {re.escape(name)} = )[^;]*;"
    verilog, count = re.subn(driver, rf"\g<1>{value};", design.verilog)
    if count != 1:
        raise BadInput(f"{design.top} assigns {count} signals named {name}; name exactly one")
    return replace(design, verilog=verilog)


def with_probes(design: Design, **widths: int) -> Design:
    """A design of one module, whose named signals are outputs too, each as `probe_<name>`."""
    probes = [Port(f"probe_{name}", "output", width) for name, width in widths.items()]
    names = "".join(f"{probe.name}, " for probe in probes)
    wires = [
        f"output {p.declaration}; assign {p.name} = {n};"
        for p, n in zip(probes, widths, strict=True)
    ]
    verilog = design.verilog.replace(f"module {design.top}(", f"module {design.top}({names}")
    verilog = verilog.replace("endmodule", "\n".join([*wires, "endmodule"]))
    return replace(design, verilog=verilog, ports=(*design.ports, *probes))


def with_inner_probes(design: Design, **signals: tuple[str, int]) -> Design:
    """The design flattened, with the signal at each (path, width) shown as `probe_<name>`."""
    renames = "; ".join(f"rename {path} {name}" for name, (path, _) in signals.items())
    script = f"""
        read_verilog design.v; hierarchy -top {design.top}; proc; flatten; memory
        cd {design.top}; {renames}
        cd; write_verilog -noattr flat.v
    """
    with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
        folder = Path(scratch)
        (folder / "design.v").write_text(design.verilog, encoding="utf-8")
        run_script(script, folder)
        flat = replace(design, verilog=(folder / "flat.v").read_text(encoding="utf-8"))
    return with_probes(flat, **{name: width for name, (_, width) in signals.items()})
