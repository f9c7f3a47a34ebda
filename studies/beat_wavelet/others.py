"""Beyond whole records at 360 Hz: ten seconds, other rates and widths, and no beats at all."""

from collections.abc import Sequence

import numpy as np

from ... import records
from ...golden.goals import Goal
from ...records import Recording
from ..common import noise
from ..common.context import Context
from ..common.report import Cell, Column, Part, Table
from ..compression.database import with_samples
from .database import CORES, SETTINGS, USUAL, compressed

_TARGET = 5.87
_FORMATS = (125, 8), (250, 12), (500, 16), (1000, 24)


def parts(names: Sequence[str | None], context: Context) -> list[Part]:
    starts = [records.load(n, duration=20 if context.quick else 120, db=context.db) for n in names]
    return [_short(starts), _formats(starts[::4], context), _beatless(context)]


def _short(recordings: Sequence[Recording]) -> Table:
    pieces = [each.as_lead().span(duration=10).read() for each in recordings]
    rows: list[list[Cell]] = []
    for measure in "prd", "prdn":
        for core in CORES:
            done = [compressed(core, Goal(measure, _TARGET), piece) for piece in pieces]  # type: ignore[arg-type]
            reached = np.array([getattr(got.distortion, measure) for got in done])
            near = int((np.abs(reached / _TARGET - 1) <= 0.15).sum())
            bits = np.mean([8 * got.payload_bytes / got.distortion.count for got in done])
            spread = [float(x) for x in (reached.mean(), reached.min(), reached.max())]
            rows.append([f"{core} --{measure} {_TARGET}", *spread, near, float(bits)])
    columns = [Column("setting", "Setting")]
    columns += [
        Column(key, f"{key.capitalize()}, %", ".2f") for key in ("mean", "lowest", "highest")
    ]
    columns += [Column("near", "Within 15 %"), Column("bits", "Bits a sample", ".2f")]
    note = f"The first 10 s of {len(pieces)} records. Bits are the packets', with no file header."
    return Table("short", "Ten seconds", columns, rows, note)


def _formats(recordings: Sequence[Recording], context: Context) -> Table:
    def row(form: tuple[int, int]) -> list[Cell]:
        fs, width = form
        scaled = [
            with_samples(
                r, noise.counts(noise.resampled(r.samples * 2.0 ** (width - 12), r.fs, fs)), fs
            )
            for r in recordings
        ]
        old, new = (
            [compressed(core, SETTINGS[USUAL][0], each, {"width": width}) for each in scaled]
            for core in CORES
        )
        bits = [np.mean([8 * g.payload_bytes / g.distortion.count for g in x]) for x in (old, new)]
        prds = [got.distortion.prd or 0 for got in new]
        return [fs, width, *map(float, bits), float(np.mean(prds)), max(prds)]

    columns = [Column("fs", "Hz", ",d"), Column("width", "Width")]
    columns += [Column(core, f"{core}, bits", ".3f") for core in CORES]
    columns += [Column("prd", "PRD, %", ".2f"), Column("worst_prd", "worst", ".2f")]
    note = (
        f"The first two minutes of {len(recordings)} records, resampled and rescaled, at {USUAL}."
    )
    rows = context.map(row, _FORMATS, "Other rates")
    return Table("formats", "Other rates and widths", columns, rows, note)


def _beatless(context: Context) -> Table:
    excerpt, rng = records.load(duration=20 if context.quick else None), np.random.default_rng(1)
    time = np.arange(len(excerpt.samples)) / excerpt.fs
    signals = {
        "white noise": rng.normal(0, 100, len(time)),
        "a 5 Hz sine": 300 * np.sin(2 * np.pi * 5 * time) + rng.normal(0, 1, len(time)),
    }
    found = {
        name: with_samples(excerpt, noise.counts(x), excerpt.fs) for name, x in signals.items()
    }
    for name in records.database("nstdb", context.db):
        if not name[-1].isdigit():
            found[name] = records.load(name, duration=excerpt.duration, db=context.db)
    labels = USUAL, "--max-error 4", "--lossless"

    def excess(recording: Recording, label: str) -> float:
        old, new = (compressed(core, SETTINGS[label][0], recording).size_bytes for core in CORES)
        return 100 * (new / old - 1)

    rows: list[list[Cell]] = [[n, *(excess(r, x) for x in labels)] for n, r in found.items()]
    columns = [Column("signal", "Signal"), *(Column(x, f"{x}, %", "+.1f") for x in labels)]
    note = "How much larger beat-wavelet's file is than wavelet's, over five minutes."
    return Table("beatless", "Signals with no beats", columns, rows, note)
