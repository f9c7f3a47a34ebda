"""`nanoecg beats`."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click
import numpy as np

from ... import records
from ...golden.errors import BadInput
from ...golden.heart_rate import HeartRateParameters, beat_samples
from ...golden.heart_rate.parameters import QUOTIENT_BITS
from ...golden.samples import Samples
from ...hdl import catalogue
from ...records import Recording
from ...records.beat_files import check_beat_output, save_beats
from ...records.reading import flutter, reference_of
from ...sim import engines
from ...studies.common import diagnosis
from .. import output, workload
from ..inputs import Input, facts, required_input_options, understood
from ..options import engine_option, json_option, parameter_options

_SHOWN = 20


@click.command()
@required_input_options
@click.option("-o", "--output", "path", type=Path, required=True, help="A .atr or .csv file.")
@click.option(
    "--pause",
    type=click.FloatRange(0, min_open=True),
    default=2.5,
    show_default=True,
    metavar="S",
    help="List each stretch this long with no beat.",
)
@parameter_options
@engine_option()
@json_option
def command(
    source: Input,
    path: Path,
    pause: float,
    settings: dict[str, str],
    preset: str | None,
    engine: str,
    as_json: bool,
) -> None:
    """Find beats with the heart-rate core, list the pauses, and score against any reference."""
    check_beat_output(path)
    core, name = catalogue.get("heart-rate"), source.name or ""
    recording, work = workload.load(core, source, settings, preset)
    reference = reference_of(name, source.db)
    for kept in filter(None, (reference, Path(name))):
        if path.exists() and kept.exists() and path.samefile(kept):
            raise BadInput(f"writing {path} would replace part of the input; give -o another name")
    if "gain" in recording.assumed and "min_qrs" not in settings:
        output.warn("the gain is assumed, and the smallest QRS follows from it; give --gain")

    params = work.params
    assert isinstance(params, HeartRateParameters)
    # The last value is held until the core has decided on the last beat.
    held = np.pad(work.samples, (0, params.latency + 2 * QUOTIENT_BITS), mode="edge")
    found = beat_samples(params, dict(engines.outputs(core, params, held, engine=engine)))
    found = found[found < len(work.samples)]
    found = found[recording.valid[found]]
    pauses = _pauses(recording, found, pause)
    scores = _scores(source, recording, found) if reference else {}
    save_beats(path, recording.start + found, recording.fs)

    rate = 60 * recording.fs / float(np.median(np.diff(found))) if len(found) > 1 else None
    if as_json:
        run = {"input": understood(recording), "engine": engine, "parameters": params.as_dict()}
        result = {"output": str(path), "beats": len(found), "median_bpm": rate, "pauses": pauses}
        scored = {
            key: {**asdict(score), "sensitivity": score.sensitivity, "precision": score.precision}
            for key, score in scores.items()
        }
        output.print_json({**run, **result, "score": None, **scored})
        return
    spans = [f"{each['duration_s']:.1f} s from {each['start_s']:.1f} s" for each in pauses]
    more = [f"and {len(spans) - _SHOWN:,} more"] if len(spans) > _SHOWN else []
    rows = [("beats", f"{len(found):,}" + (f", at a median {rate:.0f} BPM" if rate else ""))]
    rows.append((f"pauses of {pause:g} s", ", ".join([*spans[:_SHOWN], *more]) or "none"))
    for key, score in scores.items():
        text = (
            f"sensitivity {score.sensitivity:.2f} %, precision {score.precision:.2f} % "
            f"({score.missed:,} missed, {score.false:,} false)"
        )
        rows.append(("against the reference" if key == "score" else "by EC57's rules", text))
    output.print_facts([*facts(recording), *rows, ("output", str(path))])


def _pauses(recording: Recording, beats: Samples, least: float) -> list[dict[str, Any]]:
    """A pause ends at a beat, at a gap or with the recording. A gap is no pause."""
    edges = np.flatnonzero(np.diff(recording.valid, prepend=False, append=False))
    marks = np.union1d(beats, edges)
    return [
        {"start_s": (recording.start + at) / recording.fs, "duration_s": length / recording.fs}
        for at, length in zip(marks.tolist(), np.diff(marks).tolist(), strict=False)
        if length >= least * recording.fs and recording.valid[at]
    ]


def _scores(source: Input, recording: Recording, found: Samples) -> dict[str, diagnosis.Score]:
    name, fs, opened = source.name or "", recording.fs, source.open()
    scale = fs / opened.lead(opened.default_channel()).fs

    def placed(samples: Samples) -> Samples:
        return np.rint(scale * samples).astype(np.int64) - recording.start

    annotated = placed(records.beats(name, source.db))
    annotated = annotated[(annotated >= 0) & (annotated < len(recording.samples))]
    scores = {"score": diagnosis.match(annotated, found, fs)}
    if recording.duration > diagnosis.LEARNING_S:
        spans = placed(flutter(name, source.db))
        scores["ec57_score"] = diagnosis.match_by_ec57(annotated, found, spans, fs)
    return scores
