"""`nanoecg sweep`."""

import itertools
import math
from dataclasses import replace
from pathlib import Path

import click

from ...golden.errors import BadInput
from ...golden.samples import DEFAULT_WIDTH, checked
from ...hdl import catalogue
from ...records.files import check_destination
from ...sim.parallel import in_parallel
from ...studies.sweep import comparison, quality
from ...synth import flow
from ...synth.libraries.cells import Library
from .. import html, inputs, output
from ..library_options import library_options
from ..options import json_option, parameter_options
from ..workload import Workload, prepare

_DEFAULT_SECONDS = 30
_MOST_BUILDS = 256


@click.command()
@click.argument("core_name", metavar="CORE")
@inputs.input_options
@inputs.reference_options
@parameter_options
@library_options
@click.option("-o", "--output", "path", type=Path, default="nanoecg-sweep.html", show_default=True)
@json_option
def command(
    core_name: str,
    source: inputs.Input,
    reference: str | None,
    reference_channel: str | None,
    settings: dict[str, str],
    preset: str | None,
    library: Library,
    path: Path,
    as_json: bool,
) -> None:
    """Build a core with each of --set NAME=A,B,C, and plot quality against gates and power.

    Several lists give every combination. The signal is the first 30 s, unless --start and
    --duration choose another span.
    """
    core = catalogue.get(core_name)
    lists = {name: _values(text) for name, text in settings.items()}
    swept = [name for name, values in lists.items() if len(values) > 1]
    if not swept:
        raise BadInput("nothing to sweep; give a list, as in --set width=12,14,16")
    if (count := math.prod(map(len, lists.values()))) > _MOST_BUILDS:
        raise BadInput(f"that is {count:,} builds, and the most is {_MOST_BUILDS}; shorten a list")
    check_destination(path)
    if source.duration is None:
        source = replace(source, duration=_DEFAULT_SECONDS)
    recording = source.load()
    second = source.load_reference(reference, reference_channel, recording) if reference else None

    # Every build is checked before the first one starts.
    jobs = []
    for values in itertools.product(*lists.values()):
        chosen = dict(zip(lists, values, strict=True))
        work = prepare(core, recording, chosen, preset, second)
        checked(work.samples, getattr(work.params, "width", DEFAULT_WIDTH))
        jobs.append((", ".join(f"{name}={chosen[name]}" for name in swept), work))
    for note in dict.fromkeys(note for _, work in jobs for note in work.notes):
        output.note(note)

    def measure(job: tuple[str, Workload]) -> comparison.Point:
        label, work = job
        signal = core, work.params, work.samples, work.fs, work.reference
        return comparison.Point(
            label, quality.figures(*signal), flow.analyse(*signal, library=library)
        )

    points = list(output.track(in_parallel(measure, jobs), len(jobs), "Building"))
    report = comparison.report(core.name, points)
    report = replace(report, parts=[inputs.facts_table(recording), *report.parts])
    html.write(path, report.title, [report])
    table = report.table("sweep")
    if as_json:
        rows = zip(table.records(), jobs, strict=True)
        builds = [{**row, "parameters": work.params.as_dict()} for row, (_, work) in rows]
        facts = {"core": core.name, "input": inputs.understood(recording), "library": library.name}
        output.print_json({**facts, "builds": builds, "report": str(path)})
    else:
        output.print_table(table)
        output.say(f"\nReport with plots: {path}")


def _values(text: str) -> list[str]:
    """Split at the commas that are outside brackets."""
    values, depth = [""], 0
    for char in text:
        depth += (char == "[") - (char == "]")
        if char == "," and depth == 0:
            values.append("")
        else:
            values[-1] += char
    return list(dict.fromkeys(value.strip() for value in values))
