"""`nanoecg run`."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from ...codec import compression
from ...golden.errors import BadInput
from ...golden.goals import Goal
from ...golden.parameters import Parameters
from ...hdl.core import Compressor
from ...records import Recording
from ...records.files import check_destination
from ...sim.compression import compressor
from ...sim.parallel import in_parallel
from ...sim.tools import require
from ...studies import main_job
from ...studies.main_job.report import CLAIM
from ...synth.libraries import choose
from ...synth.libraries.cells import Library
from .. import html, inputs, output
from ..library_options import library_options
from ..options import engine_option, json_option, parameter_options

_CORES = ("turning-angle", "wavelet", "beat-wavelet")
_PERCENT = click.FloatRange(0, 100, min_open=True)


@click.command()
@inputs.input_options
@click.option("-o", "--output", "path", type=Path, default="nanoecg-report.html", show_default=True)
@click.option("--core", "core_name", metavar="CORE", help="Only this compressor.")
@click.option("--prd", type=_PERCENT, metavar="P", help="The target PRD. [default: 5.87]")
@click.option("--prdn", type=_PERCENT, metavar="P", help="A target PRDN instead.")
@parameter_options
@library_options
@engine_option(default="rtl")
@json_option
def command(
    source: inputs.Input,
    path: Path,
    core_name: str | None,
    prd: float | None,
    prdn: float | None,
    settings: dict[str, str],
    preset: str | None,
    library: Library,
    engine: str,
    as_json: bool,
) -> None:
    """The main job: simulate, synthesise, estimate power, compare with the paper, write a report.

    With no INPUT it takes five minutes of MIT-BIH record 208. --set and --preset go to each
    compressor that has such a name.
    """
    if prd is not None and prdn is not None:
        raise click.UsageError("Give --prd or --prdn, not both.")
    goal = Goal("prd", prd) if prd else Goal("prdn", prdn) if prdn else None
    check_destination(path)
    require("g++")
    recording = source.load()
    if not recording.valid.any():
        raise BadInput(f"{recording.name} has no valid sample here; give another span or lead")
    cores: list[Any] = [compressor(name) for name in ([core_name] if core_name else _CORES)]
    jobs = list(zip(cores, _configured(cores, recording, goal, settings, preset), strict=True))
    if not as_json:
        output.print_facts(inputs.facts(recording))

    is_usual = library is choose() and click.get_current_context().params["vdd"] is None
    with output.progress("Simulating and synthesising", 3 * len(jobs)) as show:
        steps = itertools.count(1)

        def measure(job: tuple[Compressor[Any], Parameters]) -> main_job.Result:
            own = choose(vdd=job[0].least_vdd) if is_usual else library
            return main_job.measure(*job, recording, own, engine, lambda: show(next(steps)))

        # The last is the slowest, so it starts first.
        results = list(in_parallel(measure, jobs[::-1]))[::-1]
    report = main_job.report(recording, results, inputs.facts_table(recording))
    html.write(path, report.title, [report])

    for result in results:
        if not result.analysis.timing_met:
            output.warn(f"{result.core.name} fails timing here, so its power does not count")
    if as_json:
        measured = {
            r.core.name: {**r.figures(recording), "parameters": r.params.as_dict()} for r in results
        }
        facts = {"input": inputs.understood(recording), "engine": engine, "library": library.name}
        output.print_json({**facts, "claim": CLAIM, "cores": measured, "report": str(path)})
    else:
        output.print_parts([p for p in report.parts if p.key in ("summary", "checks", "caveats")])
        output.say(f"\nReport with plots: {path}")


def _configured(
    cores: Sequence[Compressor[Any]],
    recording: Recording,
    goal: Goal | None,
    settings: dict[str, str],
    preset: str | None,
) -> list[Parameters]:
    """A name that no core has goes to all of them, so that the first refuses it."""
    settings = dict(settings)
    preset = settings.pop("preset", preset)
    known = {name for core in cores for name in core.parameters.names()}
    has_preset = [preset in core.parameters.PRESETS for core in cores]
    lead = recording.as_lead()
    survey = lead.survey()
    configured = []
    for core, is_own in zip(cores, has_preset, strict=True):
        own = {k: v for k, v in settings.items() if k in core.parameters.names() or k not in known}
        chosen = preset if is_own or not any(has_preset) else None
        if "narrow_points" in core.parameters.names() and chosen in (None, "default"):
            own.setdefault("narrow_points", "true")
        configured.append(compression.configure(core, lead, survey, goal, own, chosen))
    return configured
