"""Where a database mean hides failure: short recordings, single beats, and other gains."""

from collections.abc import Sequence

import numpy as np

from ... import records
from ...golden.samples import Samples, width_for
from ...golden.turning_angle import EngineParameters, compress, reconstruct
from ..common import diagnosis
from ..common.context import Context
from ..common.report import Cell, Column, Table
from .score import FS, Signal, score

_BUILDS = {
    "Default": EngineParameters(),
    "prominence=2": EngineParameters(prominence=2),
    "period=4": EngineParameters(period=4),
    "guard=false": EngineParameters(guard=False),
}
_OVER = 1.1
_GAINS = 1, 1.4, 5, 100


def table(signals: Sequence[Signal], context: Context) -> Table:
    def row(label: str) -> list[Cell]:
        params = _BUILDS[label]
        short, long = (_prds(params, signals, s, context.quick) for s in (30, 300))
        over = [int((prds > _OVER * params.prd).sum(axis=1).max()) for prds in (short, long)]
        dropped, peaks = zip(*(_beats(params, s, context) for s in signals), strict=True)
        bits = np.mean([score(params.replace(narrow_points=True), s).bits for s in signals])
        spans = [over[0], float(short.max()), float(short.mean(axis=1).min()), over[1]]
        return [label, float(bits), *spans, sum(dropped), max(peaks), _spread(params, signals[0])]

    columns = [
        Column("setting", "Setting"),
        Column("bits_per_sample", "Bits a sample", ".2f"),
        Column("over_in_30_s", "30 s: records over"),
        Column("worst_in_30_s", "30 s: worst PRD", ".2f"),
        Column("mean_in_30_s", "30 s: lowest mean PRD", ".2f"),
        Column("over_in_5_min", "5 min: records over"),
        Column("dropped", "Beats dropped", ","),
        Column("peak_error_uv", "Peak error, µV", ",.0f"),
        Column("gain_spread", "Points vary with gain by, %", ".0f"),
    ]
    note = (
        f"{len(signals)} MIT-BIH records at a target of PRD 5.87, with narrow points. The engine "
        "starts afresh at every minute for 30 s, and at every fifth for 5 minutes; each column is "
        "for its worst start. A record is over if it exceeds the target by a tenth. A beat is "
        "dropped if, on either lead, its range within 50 ms of its annotation comes back at under "
        f"half. The gains are 1 to {_GAINS[-1]} times that of {signals[0].name}, for 2 minutes."
    )
    rows = context.map(row, list(_BUILDS)[: 1 if context.quick else None], "Worst cases")
    return Table("worst-cases", "The worst cases", columns, rows, note)


def _prds(
    params: EngineParameters, signals: Sequence[Signal], seconds: int, quick: bool
) -> Samples:
    """By start, then by record."""
    length, step = seconds * FS, max(seconds, 60) * FS
    starts = range(0, max(len(signals[0].samples) - length, 0) + 1, step)[: 1 if quick else None]
    return np.array(
        [
            [score(params, Signal(s.name, s.samples[at : at + length], 1)).prd for s in signals]
            for at in starts
        ]
    )


def _beats(params: EngineParameters, signal: Signal, context: Context) -> tuple[int, float]:
    """How many beats are dropped on both leads, and the first lead's peak error."""
    beats, seconds = records.beats(signal.name, context.db), len(signal.samples) / FS
    second = records.load(signal.name, channel="1", duration=seconds, db=context.db).samples
    leads = [(x, reconstruct(compress(params, x).points)) for x in (signal.samples, second)]
    dropped = sum(len(diagnosis.dropped_beats(*lead, beats, FS)) for lead in leads)
    return dropped, float(np.abs(leads[0][0] - leads[0][1]).max() * signal.microvolts_per_count)


def _spread(params: EngineParameters, signal: Signal) -> float:
    counts = []
    for gain in _GAINS:
        samples = np.rint(gain * signal.samples[: 120 * FS].astype(float)).astype(np.int64)
        wide = params.replace(width=max(width_for(samples), params.width))
        counts.append(len(compress(wide, samples).points))
    return 100 * (max(counts) / min(counts) - 1)
