"""`nanoecg verilog`."""

from pathlib import Path

import click

from ...golden.errors import BadInput
from ...hdl import catalogue
from ...hdl.bus.wrapped import BUSES, Wrapped, ports_set_by
from ...hdl.verilog import export
from ...records.files import write_text
from ...synth import flow
from ...synth.mapping.gated import with_clock_gates
from .. import companions, output
from ..clock_options import clock_option, other_clocks_option
from ..destinations import check_destinations
from ..options import json_option, parameter_options


@click.command()
@click.argument("core_name", metavar="CORE")
@click.option("-o", "--output", "path", type=Path, help="The file to write. [default: stdout]")
@click.option("--top", metavar="NAME", help="The module's name. [default: nanoecg_<core>]")
@click.option("--fs", type=float, metavar="HZ", help="The sample rate, if the core depends on it.")
@click.option(
    "--clock-gates", is_flag=True, help="Put in the clock gates behind the power figures."
)
@click.option("--sdc", "sdc_path", type=Path, metavar="FILE", help="Write timing constraints.")
@click.option(
    "--bus", type=click.Choice(list(BUSES)), help="Wrap the core, and write a C header beside it."
)
@click.option(
    "--tie",
    "tied",
    multiple=True,
    metavar="PORT|all",
    help="Hold a setting's port at the value that --set gives.",
)
@click.option("--no-fusesoc", is_flag=True, help="Write no FuseSoC .core file beside the Verilog.")
@clock_option
@other_clocks_option
@parameter_options
@json_option
def command(
    core_name: str,
    path: Path | None,
    top: str | None,
    fs: float | None,
    settings: dict[str, str],
    preset: str | None,
    as_json: bool,
    clock_gates: bool = False,
    sdc_path: Path | None = None,
    clock_hz: float | None = None,
    other_clocks: dict[str, float] | None = None,
    bus: str | None = None,
    tied: tuple[str, ...] = (),
    no_fusesoc: bool = False,
) -> None:
    """Write a core as stand-alone Verilog."""
    core = catalogue.get(core_name)
    params = core.configure(settings, preset, fs=fs)
    check_destinations(path, sdc_path)
    if (clock_hz is not None or other_clocks) and not sdc_path:
        raise BadInput("--clock and --other-clock go into the constraints; give --sdc FILE too")
    wrapped = Wrapped(core, bus, tied)
    ties = wrapped.ties(params) if tied else {}
    for name in () if bus else settings:
        if untied := {k: v for k, v in ports_set_by(core, params, name).items() if k not in ties}:
            levels = " and ".join(f"{port} with {value}" for port, value in untied.items())
            output.warn(
                f"--set {name} changes no logic, since it is a port: drive {levels}, "
                f"or give --tie {next(iter(untied))} or --tie all"
            )
    built = wrapped if bus or tied else core
    design = export(built, params, top)
    constraints = ""
    if sdc_path:
        rate = flow.usual_clock(core, params, fs) if clock_hz is None else clock_hz
        own = built.other_clocks(params)
        constraints = flow.rtl_constraints(design, rate, own, other_clocks or {})
    if clock_gates:
        design = with_clock_gates(design)
    if sdc_path:
        write_text(sdc_path, constraints)
        output.note(f"Wrote the constraints to {sdc_path}")
    for note in core.notes(params):
        output.note(note)
    if path:
        write_text(path, design.verilog)
    beside = (
        companions.write(wrapped, params, design.top, path, bus, not no_fusesoc) if path else {}
    )
    if as_json:
        ports = [
            {"name": p.name, "direction": p.direction, "width": p.width, "signed": p.signed}
            for p in design.ports
        ]
        place = {"output": str(path)} if path else {"verilog": design.verilog}
        facts = {"core": core.name, "parameters": params.as_dict(), "top": design.top}
        output.print_json({**facts, "ports": ports, "bus": bus, "tied": ties, **place, **beside})
    elif path:
        output.say(f"Wrote module {design.top} to {path}")
    else:
        print(design.verilog, end="")
