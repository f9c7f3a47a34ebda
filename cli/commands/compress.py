"""`nanoecg compress`."""

import math
from pathlib import Path
from typing import Any

import click

from ...codec import compression, fitting, necg
from ...golden.errors import BadInput, CheckFailed
from ...golden.goals import Goal
from ...golden.metrics import Distortion, bits_per_sample, percent_saved
from ...records import Lead
from ...records.files import check_destination, replacing
from .. import compressors, inputs, output
from ..options import engine_option, json_option, parameter_options

_BASE_BITS = 16
_TOLERANCE = 1.1  # a PRD is held by feedback, so it lands near its target and not on it


@click.command()
@inputs.input_options
@click.option("-o", "--output", "path", type=Path, required=True, help="The .necg file to write.")
@click.option("--core", "core_name", default="wavelet", show_default=True, metavar="CORE")
@click.option("--prd", type=float, metavar="P", help="Hold this PRD, in per cent.")
@click.option("--prdn", type=float, metavar="P", help="Hold this PRD with the mean removed.")
@click.option("--rms", type=float, metavar="MICROVOLTS", help="Hold this RMS error.")
@click.option("--max-error", type=int, metavar="COUNTS", help="Keep every sample this close.")
@click.option("--lossless", is_flag=True, help="Keep every sample as it is.")
@parameter_options
@engine_option()
@json_option
def command(
    source: inputs.Input,
    path: Path,
    core_name: str,
    prd: float | None,
    prdn: float | None,
    rms: float | None,
    max_error: int | None,
    lossless: bool,
    settings: dict[str, str],
    preset: str | None,
    engine: str,
    as_json: bool,
) -> None:
    """Compress a recording into a .necg file. `--channel all` takes every lead."""
    goal = _goal(prd, prdn, rms, max_error, lossless)
    core = compressors.named(core_name)
    _check_path(path)
    leads = source.leads(source.open(exact=lossless))
    necg.check_size([lead.length for lead in leads])
    surveys = [lead.survey() for lead in leads]
    necg.check_size([], sum(survey.gaps for survey in surveys))
    jobs = []
    for lead, survey in zip(leads, surveys, strict=True):
        params = compression.configure(core, lead, survey, goal, settings, preset)
        jobs.append((lead.noting(*fitting.for_core(survey, params).note(lead.name)), params))
    leads = [lead for lead, _ in jobs]

    total = sum(lead.length for lead in leads)
    with replacing(path) as scratch, scratch.open("wb") as file:
        with output.progress("Compressing", total, quiet=True) as advance:
            outcome = compression.compress(core, jobs, file, _engine(core_name, engine), advance)
        pairs = zip(leads, outcome.distortions, strict=True)
        misses = [miss for lead, error in pairs if (miss := _miss(goal, lead, error))]
    inputs.warn_of([*(note for lead in leads for note in lead.notes), *misses])

    results = [
        {
            **inputs.understood(lead, survey),
            "parameters": params.as_dict(),
            "payload_bytes": size,
            **_errors(lead, error),
        }
        for (lead, params), survey, size, error in zip(
            jobs, surveys, outcome.payload_bytes, outcome.distortions, strict=True
        )
    ]
    if as_json:
        whole = sum(outcome.distortions, Distortion())
        output.print_json(
            {
                "output": str(path),
                "core": core.name,
                "engine": engine,
                "goal": goal and {"measure": goal.measure, "value": goal.value},
                "bytes": outcome.size_bytes,
                "samples": whole.count,
                "bits_per_sample": outcome.bits_per_sample,
                **{key: _worst(results, key) for key in _errors(leads[0], whole)},
                "leads": results,
            }
        )
        return
    for lead, survey, result in zip(leads, surveys, results, strict=True):
        rows = [*inputs.facts(lead, survey), ("error", _error_text(result))]
        if len(leads) > 1 and survey.valid_samples:
            bits = bits_per_sample(result["payload_bytes"], survey.valid_samples)
            rows.append(("size", f"{bits:.3f} bits per sample"))
        output.print_facts(rows)
        output.say()
    output.say(
        f"Wrote {path} with {core.name}: {outcome.size_bytes:,} bytes, "
        f"{outcome.bits_per_sample:.3f} bits per sample, "
        f"{percent_saved(outcome.bits_per_sample, _BASE_BITS):.2f} % saved of {_BASE_BITS} bits"
    )


def _engine(core_name: str, engine: str) -> compression.Engine | None:
    if engine == "model":
        return None
    # Only the RTL needs the hardware tools, which a receiving machine may lack.
    from ...sim.compression import compressor, engine_of

    return engine_of(compressor(core_name), engine)


def _goal(
    prd: float | None, prdn: float | None, rms: float | None, max_error: int | None, lossless: bool
) -> Goal | None:
    goals = [
        *([] if prd is None else [Goal("prd", prd)]),
        *([] if prdn is None else [Goal("prdn", prdn)]),
        *([] if rms is None else [Goal("rms", rms)]),
        *([] if max_error is None else [Goal("max-error", max_error)]),
        *([Goal("lossless")] if lossless else []),
    ]
    if len(goals) > 1:
        flags = " and ".join(f"--{goal.measure}" for goal in goals)
        raise BadInput(f"{flags} ask for different things; give one of them")
    for goal in goals:
        if goal.measure in ("prd", "prdn") and not 0 < goal.value < math.inf:
            raise BadInput(f"--{goal.measure} must be a percentage above 0, not {goal.value:g}")
        if goal.measure == "rms" and not 0 < goal.value < math.inf:
            raise BadInput(f"--rms must be microvolts above 0, not {goal.value:g}")
        if goal.value < 0:
            raise BadInput(f"--max-error must be 0 counts or more, not {goal.value}")
    return goals[0] if goals else None


def _check_path(path: Path) -> None:
    """A slip of the hand must not put a lossy copy in the place of a recording."""
    check_destination(path)
    if path.is_file() and path.stat().st_size and not necg.is_necg(path):
        raise BadInput(f"{path} exists and is not a .necg file; give -o a name that ends in .necg")


def _miss(goal: Goal | None, lead: Lead, error: Distortion) -> str | None:
    """A warning if a target was missed. A bound that was broken fails the run."""
    if goal is None:
        return None
    if goal.measure in ("lossless", "max-error"):
        if error.peak_error > goal.value:
            raise CheckFailed(
                f"lead {lead.name} decodes {error.peak_error:g} counts off, against "
                f"--{goal.measure}, so no file was written; check what --set overrides"
            )
        return None
    if goal.measure == "rms":
        microvolts = error.rms_error * (lead.microvolts_per_count or 0)
        text = (
            f"lead {lead.name} came out at {microvolts:.1f} µV RMS, over the {goal.value:g} asked"
        )
        return text if microvolts > _TOLERANCE * goal.value else None
    reached = error.prd if goal.measure == "prd" else error.prdn
    if reached is not None and reached > _TOLERANCE * goal.value:
        name = goal.measure.upper()
        return f"lead {lead.name} came out at {name} {reached:.2f} %, over the {goal.value:g} asked"
    return None


def _errors(lead: Lead, error: Distortion) -> dict[str, float | None]:
    microvolts = lead.microvolts_per_count
    return {
        "prd": error.prd,
        "prdn": error.prdn,
        "wedd": error.wedd,
        "rms_error_uv": microvolts and microvolts * error.rms_error,
        "peak_error_uv": microvolts and microvolts * error.peak_error,
        "peak_error_counts": int(error.peak_error),
    }


def _worst(results: list[dict[str, Any]], key: str) -> float | None:
    return max((result[key] for result in results if result[key] is not None), default=None)


def _error_text(result: dict[str, Any]) -> str:
    if result["peak_error_counts"] == 0:
        return "none: every sample decodes to its own counts"
    parts = [
        f"{key.upper()} " + ("undefined" if result[key] is None else f"{result[key]:.2f} %")
        for key in ("prd", "prdn", "wedd")
    ]
    peak = f"{result['peak_error_counts']} counts"
    if result["rms_error_uv"] is None:
        return ", ".join([*parts, f"peak {peak}"])
    voltages = (
        f"RMS {result['rms_error_uv']:.1f} µV, peak {result['peak_error_uv']:.1f} µV ({peak})"
    )
    return ", ".join([*parts, voltages])
