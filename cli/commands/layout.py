"""`nanoecg layout`."""

import os
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...golden.errors import BadInput, CheckFailed
from ...hdl import catalogue
from ...hdl.byte_port import Bytewise
from ...records.files import replacing
from ...studies.common import hardware
from ...studies.common.report import Column, Finding, Part, Plot, Report, Table
from ...synth import flow
from ...synth.layout import kit, settings, tools
from ...synth.libraries import choose
from ...synth.libraries.cells import Library
from .. import analysis_report, html, inputs, output
from ..clock_options import clock_option, hold_sigmas_option, other_clocks_option
from ..library_options import library_options
from ..options import json_option, parameter_options
from ..workload import load

if TYPE_CHECKING:
    from ...studies.common.laid_out import LaidOut

_DEFAULT_SECONDS = 30


@click.command()
@click.argument("core_name", metavar="CORE")
@inputs.input_options
@inputs.reference_options
@parameter_options
@library_options
@click.option("-o", "--output", "folder", type=Path, required=True, metavar="DIR")
@clock_option
@other_clocks_option
@hold_sigmas_option
@click.option(
    "--utilisation",
    type=float,
    default=settings.UTILISATION,
    show_default=True,
    help="The share of the rows that cells cover.",
)
@click.option("--seed", default=1, show_default=True, help="The same seed gives the same GDS.")
@click.option("--tiny-tapeout", is_flag=True, help="Write a shuttle project, in the smallest tile.")
@json_option
def command(
    core_name: str,
    source: inputs.Input,
    reference: str | None,
    reference_channel: str | None,
    preset: str | None,
    library: Library,
    folder: Path,
    clock_hz: float | None,
    other_clocks: dict[str, float],
    hold_sigmas: float,
    utilisation: float,
    seed: int,
    tiny_tapeout: bool,
    as_json: bool,
    **parameters: Any,
) -> None:
    """Place and route a core in sky130, check the GDS, and measure its power after layout.

    Without --vdd the supply is the lowest at which the core meets timing. The power is that of the
    first 30 s, unless --start and --duration choose another span.
    """
    core = catalogue.get(core_name)
    settings.check(library, utilisation, seed)
    _check_folder(folder)
    tools.require_all()
    files = kit.find()
    # These need the layout extra, which `--help` must do without.
    from ...studies.common.laid_out import LaidOut
    from ...synth.layout.files import contents
    from ...synth.layout.pipeline import lay_out
    from ...synth.shuttle import project, tile

    if source.duration is None:
        source = replace(source, duration=_DEFAULT_SECONDS)
    recording, work = load(
        core, source, parameters["settings"], preset, reference, reference_channel
    )
    wrapped = Bytewise(core) if tiny_tapeout else None
    words_per_sample = wrapped.word_bytes(work.params, "input") if wrapped else 1
    start = time.monotonic()

    def say(step: str) -> None:
        minutes, seconds = divmod(round(time.monotonic() - start), 60)
        output.note(f"{minutes:2d}:{seconds:02d}  {step}")

    def analyse(cells: Library, **options: Any) -> flow.Analysis:
        signal = work.samples, words_per_sample * work.fs, work.reference
        options |= {"clock_hz": clock_hz, "hold_sigmas": hold_sigmas, "other_clocks": other_clocks}
        return replace(
            flow.analyse(wrapped or core, work.params, *signal, library=cells, **options),
            fs=work.fs,
        )

    say("Mapping and simulating the gates")
    before = analyse(library)
    if click.get_current_context().params["vdd"] is None:
        vdd = flow.lowest_supply(before, str(library.corner), spare=True)
        if vdd not in (None, library.vdd):
            say(f"Timing needs {vdd:g} V")
            before = analyse(choose(None, vdd, library.corner))
    wanted = settings.Settings(before.clocks, utilisation, seed)
    if wrapped:
        shuttle = project.build(wrapped, work.params, before.mapped, files, wanted, say)
        layout, final = shuttle.layout, tile.for_bench(shuttle.layout.mapped)
        written, extra = shuttle.contents(work.samples, work.reference), {"tiles": shuttle.tiles}
    else:
        layout = lay_out(before.mapped, files, wanted, say)
        final, written, extra = layout.mapped, contents(layout, before.clocks), {}
    _write(folder, written)
    say("Simulating the final netlist with its extracted delays")
    try:
        result = LaidOut(layout, before, analyse(before.library, mapped=final))
    except CheckFailed as failure:
        raise CheckFailed("; ".join([*layout.remaining(), str(failure)])) from failure

    supplies = flow.lowest_supplies(result.after)
    document = {
        "core": core.name,
        "parameters": work.params.as_dict(),
        **_document(result),
        **extra,
    }
    document |= {"input": inputs.understood(recording), "lowest_vdd": supplies, "seed": seed}
    document["files"] = sorted([*written, "report.html", "report.json"])
    facts = [*inputs.facts(recording)[:2], *extra.items(), *result.facts()]
    facts += analysis_report.summary(result.after, supplies)
    power = result.power_table("power", "Power by block")
    html.write(
        folder / "report.html", f"The layout of {core.name}", [_report(result, facts, power)]
    )
    _write(folder, {"report.json": output.json_text(document).encode()})
    if as_json:
        output.print_json(document)
    else:
        output.print_facts(facts, core.name)
        output.print_table(power)
        output.say(f"\nWrote {len(document['files'])} files to {folder}")
    if remaining := layout.remaining():
        raise CheckFailed(f"the layout is not clean: {'; '.join(remaining)}")


def _check_folder(folder: Path) -> None:
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise BadInput(f"{existing} is not a folder; give -o a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise BadInput(f"cannot write in {existing}; give -o another folder")


def _write(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with replacing(folder / name) as scratch:
            scratch.write_bytes(content)


def _document(result: "LaidOut") -> dict[str, Any]:
    layout, document = result.layout, analysis_report.document(result.after)
    return document | {
        "timing_met": document["timing_met"] and not layout.timing_faults,
        "die_um": layout.die_um,
        "utilisation": layout.chip.utilisation,
        "drc_errors": layout.drc_errors,
        "drc_tools": list(layout.drc),
        "antenna_errors": len(layout.antennas),
        "lvs_match": layout.lvs_match,
        "unrouted_nets": len(layout.unrouted),
        "remaining": layout.remaining(),
        "rounds": layout.rounds,
        "power_before_layout_nw": result.before.power.as_dict(),
        "level_shifter_nw": result.shifter_nw,
    }


def _report(result: "LaidOut", facts: list[tuple[str, str]], power: Table) -> Report:
    from ...synth.layout.picture import figure

    remaining = "; ".join(result.layout.remaining())
    parts: list[Part] = [
        Finding("verdict", f"Not clean: {remaining}." if remaining else "Every check passes."),
        Plot("die", "The die, by block", figure(result.layout.chip)),
        Table("checks", "Checks", [Column("what", ""), Column("result", "")], facts),
        power,
        hardware.parts_table("parts", "Power after layout, by cause", result.after),
    ]
    return Report("layout", "Layout", parts)
