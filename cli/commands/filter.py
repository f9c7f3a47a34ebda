"""`nanoecg filter`."""

import json
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from ... import records
from ...golden.errors import BadInput
from ...golden.parameters import Parameters
from ...golden.samples import MAX_WIDTH, Samples, limits
from ...hdl import catalogue
from ...hdl.core import Filter
from ...hdl.foreign.external import is_reference
from ...sim import engines
from .. import output, workload
from ..inputs import Input, facts, reference_options, required_input_options, understood, warn_of
from ..options import engine_option, json_option, parameter_options

_MOST_EXTRA_BITS = 8


@click.command()
@click.argument("core_name", metavar="CORE")
@required_input_options
@click.option(
    "-o",
    "--output",
    "path",
    type=Path,
    required=True,
    help="A .npy, .csv, .hea, .edf or .bdf file.",
)
@reference_options
@click.option(
    "--sos",
    "sos_path",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="SciPy second-order sections for the biquad, as .npy, .json, or text with six a row.",
)
@parameter_options
@engine_option()
@json_option
def command(
    core_name: str,
    source: Input,
    path: Path,
    reference: str | None,
    reference_channel: str | None,
    sos_path: Path | None,
    settings: dict[str, Any],
    preset: str | None,
    engine: str,
    as_json: bool,
) -> None:
    """Filter a recording as the hardware would: one output per input, causal and not shifted."""
    core = _filter_named(core_name)
    records.check_output(path)
    if reference_channel and not reference:
        raise BadInput("--reference-channel picks a lead of the reference; give --reference too")
    if sos_path:
        if "sos" not in core.parameters.names() or "sos" in settings:
            raise BadInput("--sos is for the biquad, in place of --set sos; drop one of them")
        settings["sos"] = _read_sos(sos_path)

    recording = source.load()
    second = source.load_reference(reference, reference_channel, recording) if reference else None
    work = workload.prepare(core, recording, settings, preset, second)
    if second is None and core.needs_reference(work.params):
        raise BadInput(
            f"{core.name} needs a second signal that carries the noise; "
            "give --reference INPUT, or --preset mains-50 or mains-60 for hum"
        )
    for note in work.notes:
        output.note(note)

    params, filtered = _modelled(core, work, recording, may_widen="width" not in settings)
    if engine == "rtl":
        with output.progress(f"Simulating {core.name}", len(filtered)) as advance:
            words = engines.outputs(core, params, work.samples, work.reference, engine, advance)
        filtered = core.filtered(words)

    clipped = _at_rails(params, filtered, recording)
    cautions = _cautions(params, clipped, recording, second, work.params)
    cautions += records.save(path, replace(recording, samples=filtered.astype(np.int64)))
    warn_of(cautions)
    if as_json:
        run = {"core": core.name, "engine": engine, "parameters": params.as_dict()}
        result = {"output": str(path), "samples": len(filtered), "clipped_samples": clipped}
        notes = [*work.notes, *cautions]
        output.print_json({**run, "input": understood(recording), **result, "notes": notes})
    else:
        done = [("filter", f"{core.name}, from its {engine}"), ("output", str(path))]
        output.print_facts([*facts(recording), *done])


def _filter_named(name: str) -> Filter[Any]:
    core = catalogue.get(name) if name in catalogue.names() or is_reference(name) else None
    if not isinstance(core, Filter):
        filters = (each for each in catalogue.names() if isinstance(catalogue.get(each), Filter))
        raise BadInput(f"{name!r} is not a filter; choose from {', '.join(filters)}")
    return core


def _read_sos(path: Path) -> Any:
    try:
        if path.suffix.lower() == ".npy":
            rows = np.load(path, allow_pickle=False)
        elif (text := path.read_text(encoding="utf-8-sig")).lstrip().startswith("["):
            rows = np.array(json.loads(text), dtype=float)
        else:
            with warnings.catch_warnings(action="ignore"):  # an empty file is refused below
                rows = np.loadtxt(text.replace(",", " ").splitlines())
        rows = np.atleast_2d(rows)
        if rows.shape[1:] == (6,) and rows.dtype.kind in "fiu" and np.isfinite(rows).all():
            return rows.tolist()
    except (ValueError, TypeError, EOFError, OverflowError, RecursionError):
        pass
    raise BadInput(
        f"{path} does not hold second-order sections; save rows of six finite numbers, "
        "b0 b1 b2 a0 a1 a2, as SciPy gives with output='sos'"
    )


def _modelled(
    core: Filter[Any], work: workload.Workload, recording: records.Recording, may_widen: bool
) -> tuple[Parameters, Samples]:
    """The model's output, from a wider core if that keeps it off the rails."""

    def run(params: Parameters) -> Samples:
        return core.filtered(core.model(params, work.samples, work.reference))

    filtered, width = run(work.params), _width(work.params)
    if may_widen and _at_rails(work.params, filtered, recording):
        for bits in range(width + 1, min(width + _MOST_EXTRA_BITS, MAX_WIDTH) + 1):
            try:
                params = work.params.replace(width=bits)
            except BadInput:
                break
            if not _at_rails(params, wider := run(params), recording):
                return params, wider
    return work.params, filtered


def _width(params: Parameters) -> int:
    return getattr(params, "width", MAX_WIDTH)


def _at_rails(params: Parameters, filtered: Samples, recording: records.Recording) -> int:
    return int(np.count_nonzero(np.isin(filtered, limits(_width(params))) & recording.valid))


def _cautions(
    params: Parameters,
    clipped: int,
    recording: records.Recording,
    reference: records.Recording | None,
    first_tried: Parameters,
) -> list[str]:
    width, cautions = _width(params), []
    if width != _width(first_tried):
        cautions.append(
            f"the output would clip at {_width(first_tried)} bits, so the core has width={width}"
        )
    if clipped:
        remedy = "raise width" if width < MAX_WIDTH else "scale the signal down"
        cautions.append(
            f"{clipped:,} output samples are clipped (saturated) at the limits of {width} bits; "
            f"{remedy}"
        )
    if (fs := getattr(params, "fs", recording.fs)) != recording.fs:
        cautions.append(
            f"the filter is designed for {fs:g} Hz; the input is at {recording.fs:g} Hz"
        )
    if not recording.valid.all():
        cautions.append("gaps stay gaps; across each, the filter saw the last good sample")
    if reference is not None and (blind := np.count_nonzero(recording.valid & ~reference.valid)):
        cautions.append(f"the reference has gaps, so {blind:,} samples keep their noise")
    return cautions
