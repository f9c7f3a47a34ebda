"""`nanoecg synth`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ...golden.errors import BadInput
from ...hdl.foreign.core import ForeignCore
from ...records.files import write_text
from ...studies.common import hardware
from ...synth import flow
from ...synth.libraries.cells import Library
from ...synth.mapping import verilog
from ...synth.timing import sdc, spef
from .. import analysis_report, inputs, output, waveform
from ..clock_options import clock_option, hold_sigmas_option, other_clocks_option
from ..destinations import check_destinations
from ..foreign import Foreign, WithSources, foreign_options, parameters_of
from ..library_options import library_options
from ..options import json_option, parameter_options

_DEFAULT_SECONDS = 30


@click.command(cls=WithSources)
@click.argument("core_name", metavar="CORE")
@inputs.input_options
@inputs.reference_options
@parameter_options
@foreign_options
@click.option(
    "--vcd",
    "vcd_path",
    type=Path,
    metavar="FILE",
    help="Drive your design as its own simulation did.",
)
@click.option(
    "--scope", metavar="PATH", help="Its instance in that file. [default: the best match]"
)
@library_options
@clock_option
@other_clocks_option
@hold_sigmas_option
@click.option("--no-clock-gating", is_flag=True, help="Make every enable a multiplexer.")
@click.option("--netlist", type=Path, metavar="FILE", help="Write the cells as Verilog.")
@click.option("--cell-models", is_flag=True, help="Add simulation models to that file.")
@click.option("--delays", is_flag=True, help="Give those models each cell's real delay.")
@click.option("--sdc", "sdc_path", type=Path, metavar="FILE", help="Write its constraints.")
@click.option("--spef", "spef_path", type=Path, metavar="FILE", help="Write its estimated wires.")
@click.option(
    "--details", is_flag=True, help="List the cells, and each stage of the critical path."
)
@json_option
def command(
    core_name: str,
    source: inputs.Input,
    reference: str | None,
    reference_channel: str | None,
    settings: dict[str, str],
    preset: str | None,
    library: Library,
    clock_hz: float | None,
    no_clock_gating: bool,
    netlist: Path | None,
    cell_models: bool,
    details: bool,
    as_json: bool,
    other_clocks: dict[str, float] | None = None,
    hold_sigmas: float = 0.0,
    delays: bool = False,
    sdc_path: Path | None = None,
    spef_path: Path | None = None,
    foreign: Foreign | None = None,
    vcd_path: Path | None = None,
    scope: str | None = None,
) -> None:
    """Count a core's gates, time them, and estimate their power on a recording.

    CORE is one of ours, your own FILE.v or FILE.sv with any further sources, or FILE.py:CORE.
    The power is that of the first 30 s, unless --start and --duration choose another span.
    """
    check_destinations(netlist, sdc_path, spef_path)
    if cell_models and not netlist:
        raise BadInput("--cell-models adds to the netlist's file; give --netlist FILE too")
    if delays and not cell_models:
        raise BadInput("--delays goes into the cells' models; give --cell-models too")
    if scope and not vcd_path:
        raise BadInput("--scope picks an instance in a waveform; give --vcd FILE too")
    foreign = foreign or Foreign()
    options: dict[str, Any] = {
        "library": library,
        "clock_gating": not no_clock_gating,
        "clock_hz": clock_hz,
    }
    options |= {"hold_sigmas": hold_sigmas, "other_clocks": other_clocks}
    if vcd_path:
        subject = waveform.analyse(core_name, foreign, vcd_path, scope, source, settings, **options)
    else:
        if source.duration is None:
            source = replace(source, duration=_DEFAULT_SECONDS)
        core, recording, work = foreign.load(
            core_name, source, settings, preset, reference, reference_channel
        )
        with output.progress("Mapping and simulating the gates", len(work.samples)) as advance:
            signal = work.params, work.samples, work.fs, work.reference
            analysis = flow.analyse(core, *signal, progress=advance, **options)
        what = {"parameters": parameters_of(core, work), "input": inputs.understood(recording)}
        subject = waveform.Subject(core.name, analysis, what, inputs.facts(recording)[:2])
        if isinstance(core, ForeignCore) and not foreign.model:
            subject = replace(subject, check="the gates equal the Verilog")
    analysis = subject.analysis
    mapped = analysis.mapped
    if not no_clock_gating and not mapped.clock_gating:
        output.warn("the library has no clock gate or latch, so every enable is a multiplexer")
    if not analysis.timing_met:
        output.warn("the core fails timing here, so its power figures do not count")
    if lack := hardware.lack_text(analysis):
        output.warn(lack)
    if netlist:
        models = verilog.with_models(mapped, 1e9 if delays else None) if cell_models else None
        write_text(netlist, models.verilog if models else verilog.structural(mapped))
        output.note(f"Wrote the netlist to {netlist}")
    if sdc_path:
        write_text(sdc_path, sdc.for_netlist(mapped.delays, analysis.clocks))
        output.note(f"Wrote the constraints to {sdc_path}")
    if spef_path:
        write_text(spef_path, spef.text(mapped.delays))
        output.note(f"Wrote the wires to {spef_path}")

    supplies = flow.lowest_supplies(analysis)
    if as_json:
        facts = {"core": subject.name, **subject.document, "lowest_vdd": supplies}
        output.print_json({**facts, **analysis_report.document(analysis)})
        return
    rows = analysis_report.summary(analysis, supplies, subject.check)
    output.print_facts([*subject.rows, *rows], subject.name)
    output.print_table(hardware.parts_table("parts", "Power by part", analysis))
    output.print_table(hardware.block_table("blocks", "Area and power by block", analysis))
    if details:
        output.print_parts(analysis_report.details(analysis))
