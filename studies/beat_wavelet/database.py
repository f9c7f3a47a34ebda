"""Both wavelet cores on whole records: size, error, and what becomes of the abnormal beats."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import records
from ...codec import compression, formats
from ...golden import heart_rate
from ...golden.errors import CheckFailed
from ...golden.goals import Goal
from ...golden.metrics import Distortion, distortion
from ...golden.samples import Samples
from ...records import Recording
from ...records.reading import marked
from ...sim import c_decoder
from ...sim.compression import compressor, engine_of
from ..common import diagnosis
from ..common.context import Context
from ..common.report import Cell, Column, Finding, Part, Table
from .patients import FITTED_ON

OLD, NEW = CORES = "wavelet", "beat-wavelet"
USUAL = "--prd 5.87"
SETTINGS: dict[str, tuple[Goal, dict[str, Any]]] = {
    USUAL: (Goal("prd", 5.87), {}),
    f"{USUAL}, each packet alone": (Goal("prd", 5.87), {"refresh_seconds": 0}),
    "--rms 10": (Goal("rms", 10), {}),
    "--max-error 4": (Goal("max-error", 4), {}),
    "--lossless": (Goal("lossless"), {}),
}
_KINDS = {"N": "normal", "V": "ventricular", "F": "fusion", "A": "atrial premature"}
_BEAT_S = -0.25, 0.4
_RTL_S = 120


@dataclass(frozen=True)
class Record:
    """`beats` is by core and kind, and `scores` by core, or None for the original."""

    name: str
    microvolts: float
    bits: Mapping[tuple[str, str], float]
    errors: Mapping[tuple[str, str], Distortion]
    beats: Mapping[tuple[str, str], Distortion]
    scores: Mapping[str | None, tuple[diagnosis.Score, diagnosis.Score]]


def compressed(
    core: str,
    goal: Goal,
    recording: Recording,
    settings: Mapping[str, Any] | None = None,
    **how: Any,
) -> compression.Measured:
    entry, lead = formats.get(core), recording.as_lead()
    own = {key: x for key, x in (settings or {}).items() if key in entry.parameters.names()}
    params = compression.configure(entry, lead, lead.survey(), goal, own)
    return compression.measure(entry, params, recording, **how)


def measure(name: str | None, context: Context) -> Record:
    recording = records.load(name, duration=30 if context.quick else None, db=context.db)
    samples, fs = recording.samples, recording.fs
    bits, errors = {}, {}
    beats: dict[tuple[str, str], Distortion] = {}
    decoded: dict[str | None, Samples] = {None: samples}
    for core in CORES:
        for label, (goal, settings) in SETTINGS.items():
            got = _checked_in_c(core, goal, recording, settings)
            bits[core, label], errors[core, label] = got.bits_per_sample, got.distortion
            decoded.setdefault(core, got.samples)
    if context.engine != "model" and not context.quick:
        start = recording.as_lead().span(duration=_RTL_S).read()
        for label in USUAL, "--lossless":
            compressed(NEW, SETTINGS[label][0], start, engine=engine_of(compressor(NEW), "rtl"))

    scores = {}
    if name is not None:
        for kind in _KINDS:
            near = marked(name, context.db, [kind])[:, None] + np.arange(
                *np.rint(np.multiply(_BEAT_S, fs)).astype(int)
            )
            near = near[(near >= 0) & (near < len(samples))]
            beats |= {(c, kind): distortion(samples[near], decoded[c][near]) for c in CORES}
        annotated = records.beats(name, context.db)
        scores = {c: _found(x, annotated[annotated < len(x)], fs) for c, x in decoded.items()}
    return Record(
        recording.name, recording.microvolts_per_count or np.nan, bits, errors, beats, scores
    )


def _checked_in_c(
    core: str, goal: Goal, recording: Recording, settings: Mapping[str, Any]
) -> compression.Measured:
    """A record is one segment of its file, so the C decoder can be given that one payload."""
    sent = []

    def model(params: Any, samples: Samples, progress: object) -> bytes:
        sent.append((params.width, formats.get(core).encode(params, samples)))
        return sent[-1][1]

    got = compressed(core, goal, recording, settings, engine=model)
    in_c = np.concatenate([p.samples for each in sent for p in c_decoder.decode(core, *each)])
    if not np.array_equal(in_c, got.samples):
        raise CheckFailed(f"the C decoder differs from {core}'s on {recording.name}")
    return got


def _found(
    signal: Samples, annotated: Samples, fs: float
) -> tuple[diagnosis.Score, diagnosis.Score]:
    params = heart_rate.HeartRateParameters(fs=fs)
    ours = heart_rate.beat_samples(params, heart_rate.detect(params, signal)[0])
    theirs = diagnosis.detect(signal, fs)
    return diagnosis.match(annotated, theirs, fs), diagnosis.match(annotated, ours, fs)


def mean_bits(done: Sequence[Record], core: str, label: str) -> float:
    return float(np.mean([record.bits[core, label] for record in done] or [np.nan]))


def parts(done: Sequence[Record], context: Context) -> list[Part]:
    found: list[Part] = [_sizes(done)]
    if done[0].scores:
        found += [_kinds(done), _detection(done)]
    text = f"The C decoder equals Python's for both cores, on all {len(done)} records"
    text += f" in each of the {len(SETTINGS)} settings."
    if context.engine != "model" and not context.quick:
        text += f" The RTL equals the model on the first {_RTL_S} s of each, lossy and lossless."
    return [*found, Finding("checks", text)]


def _sizes(done: Sequence[Record]) -> Table:
    unseen = [record for record in done if record.name not in FITTED_ON]
    rows: list[list[Cell]] = []
    for label in SETTINGS:
        errors = [record.errors[NEW, label] for record in done]
        prds = [error.prd or 0 for error in errors]
        rms = [r.microvolts * error.rms_error for r, error in zip(done, errors, strict=True)]
        sizes = [*(mean_bits(done, core, label) for core in CORES), mean_bits(unseen, NEW, label)]
        others = np.mean([(error.prdn or 0, error.wedd or 0) for error in errors], axis=0).tolist()
        rows.append(
            [label, *sizes, float(np.mean(prds)), max(prds), *others, float(np.mean(rms)), max(rms)]
        )
    columns = [
        Column("setting", "Setting"),
        Column("wavelet_bits", "wavelet, bits", ".3f"),
        Column("bits", "beat-wavelet, bits", ".3f"),
        Column("unseen_bits", f"on the {len(unseen)} unseen", ".3f"),
        Column("prd", "PRD, %", ".2f"),
        Column("worst_prd", "worst", ".2f"),
        Column("prdn", "PRDN, %", ".2f"),
        Column("wedd", "WEDD, %", ".2f"),
        Column("rms_uv", "RMS error, µV", ".1f"),
        Column("worst_rms_uv", "worst", ".1f"),
    ]
    note = (
        f"Bits a sample, as means over {len(done)} whole MIT-BIH records, first channel, with "
        "every byte of each file counted. Errors are beat-wavelet's. Its odds were fitted on the "
        "patients other than the unseen; its few constants were chosen with all in view."
    )
    return Table("sizes", "Size and error", columns, rows, note)


def _kinds(done: Sequence[Record]) -> Table:
    rows: list[list[Cell]] = []
    for kind, words in _KINDS.items():
        pooled = [
            sum((record.beats[core, kind] for record in done), Distortion()) for core in CORES
        ]
        peaks = [done[0].microvolts * each.peak_error for each in pooled]
        rows.append([f"{kind}, {words}", *(each.prd for each in pooled), *peaks])
    columns = [Column("kind", "Beats")]
    columns += [Column(f"{core}_prd", f"{core}: PRD, %", ".2f") for core in CORES]
    columns += [Column(f"{core}_peak_uv", f"{core}: peak error, µV", ",.0f") for core in CORES]
    note = (
        f"At {USUAL}, from 250 ms before each annotated beat to 400 ms after, all records pooled."
    )
    return Table("kinds", "Error by kind of beat", columns, rows, note)


def _detection(done: Sequence[Record]) -> Table:
    rows: list[list[Cell]] = []
    for core in done[0].scores:
        pooled = [
            sum(each, diagnosis.Score())
            for each in zip(*(r.scores[core] for r in done), strict=True)
        ]
        rows.append(
            [core or "original", *(x for s in pooled for x in (s.sensitivity, s.precision))]
        )
    columns = [Column("signal", "Signal")]
    columns += [
        Column(f"{name}_{key}", f"{name}: {key}, %", ".2f")
        for name in ("sleepecg", "heart-rate")
        for key in ("sensitivity", "precision")
    ]
    note = f"After {USUAL}, against the database's annotations, within 150 ms."
    return Table("detection", "Beats found after compression", columns, rows, note)
