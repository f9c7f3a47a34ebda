"""`nanoecg synth`."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click

from ...golden.errors import BadInput
from ...hdl import catalogue
from ...records.files import check_destination, write_text
from ...studies.common import hardware
from ...studies.common.report import Column, Table
from ...synth import flow
from ...synth.libraries import built_in
from ...synth.libraries.cells import Library
from ...synth.mapping import verilog
from ...synth.timing.static import Stage, Timing
from .. import inputs, output
from ..library_options import library_options
from ..options import json_option, parameter_options
from ..workload import load

_DEFAULT_SECONDS = 30


@click.command()
@click.argument("core_name", metavar="CORE")
@inputs.input_options
@inputs.reference_options
@parameter_options
@library_options
@click.option(
    "--clock", "clock_hz", type=float, metavar="HZ", help="[default: the slowest that keeps up]"
)
@click.option("--no-clock-gating", is_flag=True, help="Make every enable a multiplexer.")
@click.option("--netlist", type=Path, metavar="FILE", help="Write the cells as Verilog.")
@click.option("--cell-models", is_flag=True, help="Add simulation models to that file.")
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
) -> None:
    """Count a core's gates, time them, and estimate their power on a recording.

    The power is that of the first 30 s, unless --start and --duration choose another span.
    """
    core = catalogue.get(core_name)
    if netlist:
        check_destination(netlist)
    elif cell_models:
        raise BadInput("--cell-models adds to the netlist's file; give --netlist FILE too")
    if source.duration is None:
        source = replace(source, duration=_DEFAULT_SECONDS)
    recording, work = load(core, source, settings, preset, reference, reference_channel)

    with output.progress("Mapping and simulating the gates", len(work.samples)) as advance:
        analysis = flow.analyse(
            core,
            work.params,
            work.samples,
            work.fs,
            work.reference,
            library=library,
            clock_gating=not no_clock_gating,
            clock_hz=clock_hz,
            progress=advance,
        )
    mapped = analysis.mapped
    if not no_clock_gating and not mapped.clock_gating:
        output.warn("the library has no clock gate, so every enable is a multiplexer")
    if not analysis.timing_met:
        output.warn("the core fails timing here, so its power figures do not count")
    if netlist:
        text = verilog.with_models(mapped).verilog if cell_models else verilog.structural(mapped)
        write_text(netlist, text)
        output.note(f"Wrote the netlist to {netlist}")

    corners = [c for c in ("typical", "slow") if library.process and built_in(library.process, c)]
    supplies = {corner: flow.lowest_supply(analysis, corner) for corner in corners}
    if as_json:
        what = {"core": core.name, "parameters": work.params.as_dict()}
        facts = {"input": inputs.understood(recording), "lowest_vdd": supplies}
        output.print_json({**what, **_document(analysis), **facts})
        return
    output.print_facts([*inputs.facts(recording)[:2], *_summary(analysis, supplies)], core.name)
    output.print_table(hardware.parts_table("parts", "Power by part", analysis))
    output.print_table(hardware.block_table("blocks", "Area and power by block", analysis))
    if details:
        output.print_parts(_details(analysis))


def _document(analysis: flow.Analysis) -> dict[str, Any]:
    library, mapped = analysis.library, analysis.mapped
    blocks = {
        name: {**asdict(area), "power_nw": analysis.blocks[name].as_dict()}
        for name, area in mapped.blocks.items()
    }
    timings = {
        port: {"met": timing.met, "reached_hz": timing.reached_hz, **asdict(timing)}
        for port, timing in analysis.timings.items()
    }
    return {
        "library": library.name,
        "process": library.process,
        "corner": library.corner,
        "vdd": library.vdd,
        "temperature": library.temperature,
        "clock_gating": mapped.clock_gating,
        **asdict(mapped.total),
        "memory_gate_equivalents": mapped.memory.gate_equivalents,
        "fs": analysis.fs,
        "samples": analysis.samples,
        "clock_hz": analysis.clock_hz,
        "timing_met": analysis.timing_met,
        "power_nw": analysis.power.as_dict(),
        "energy_pj_per_sample": analysis.energy_pj_per_sample,
        "active_nets": analysis.active_nets,
        "timing": timings,
        "blocks": blocks,
    }


def _summary(analysis: flow.Analysis, supplies: dict[str, float | None]) -> list[tuple[str, str]]:
    mapped, total = analysis.mapped, analysis.mapped.total
    rows = [
        ("library", hardware.library_text(analysis.library)),
        ("gates", f"{total.gate_equivalents:,.0f}, in {sum(total.cells.values()):,} cells"),
        ("flip-flops", f"{total.flip_flops:,}, with {total.clock_gates:,} clock gates"),
    ]
    if total.memory_bits:
        memory, rest = mapped.memory.gate_equivalents, mapped.logic.gate_equivalents
        text = f"{total.memory_bits:,} bits in {memory:,.0f} of the gates; the rest is {rest:,.0f}"
        rows.append(("memory", text))
    for port, timing in analysis.timings.items():
        rates = f"needs {timing.needed_hz:,.0f} Hz, reaches {timing.reached_hz:,.0f} Hz"
        rows.append((port, f"{rates}: {'met' if timing.met else 'FAILS TIMING'}"))
        if timing.path:
            rows.append(("critical path", _path_text(timing)))
    for corner, vdd in supplies.items():
        closes = f"closes from {vdd:g} V" if vdd else "closes at no characterised supply"
        rows.append((f"{corner} corner", closes))
    return [
        *rows,
        ("check", f"the gates equal the model; {analysis.active_nets:.0%} of the nets toggled"),
        ("power", hardware.power_text(analysis)),
        ("energy", hardware.energy_text(analysis)),
    ]


def _path_text(timing: Timing) -> str:
    def name(stage: Stage) -> str:
        return stage.label or f"a clock gate in {stage.block}"

    first, *between, last = timing.path
    seconds = timing.critical_path_s
    scale, unit = (1e6, "µs") if seconds >= 1e-6 else (1e9, "ns")
    length = f"{hardware.three_figures(seconds * scale)} {unit}"
    return f"{length}, from {name(first)} through {len(between)} cells to {name(last)}"


def _details(analysis: flow.Analysis) -> list[Table]:
    library = analysis.library
    counts = [
        (name, count, count * library.cells[name].area / library.nand2.area)
        for name, count in analysis.mapped.total.cells.items()
    ]
    cell, time = Column("cell", "Cell"), Column("time_ns", "Time, ns", ",.2f")
    columns = [cell, Column("count", "Count", ",d"), Column("gates", "Gates", ",.0f")]
    tables = [Table("cells", "Cells", columns, counts)]
    for port, timing in analysis.timings.items():
        stages = [(stage.cell, stage.block, stage.label, 1e9 * stage.time) for stage in timing.path]
        columns = [cell, Column("block", "Block"), Column("signal", "Signal"), time]
        tables.append(Table(port, f"The critical path of {port}", columns, stages))
    return tables
