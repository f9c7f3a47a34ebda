"""The database's figures as tables, plots and words."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ..common.diagnosis import Score
from ..common.plots import BLUE, GREY, RED, new_figure
from ..common.report import Cell, Column, Finding, Part, Plot, Table
from ..turning_angle.score import CLAIMED_PRD, CLAIMED_SAVED, PRD, PRDN
from .database import (
    BOUNDED,
    CURVES,
    DEFAULT,
    DETECTORS,
    HEADLINE,
    LOSSLESS,
    REFERENCE,
    Record,
    mean,
)

BITS = Column("bits_per_sample", "Bits a sample", ".3f")
SETTING = Column("setting", "Setting")

_PUBLISHED: list[list[Cell]] = [
    [
        "Zhou and Wang, 2017, if its base is 12 bits",
        12 * (1 - CLAIMED_SAVED / 100),
        f"PRD {CLAIMED_PRD}",
        13_800,
    ],
    [
        "the same, if its base is 16 bits",
        16 * (1 - CLAIMED_SAVED / 100),
        f"PRD {CLAIMED_PRD}",
        13_800,
    ],
    [
        "lifting-wavelet ASIC, IEICE Electronics Express, 2017",
        11 / 14.9,
        "0.39, probably raw PRD",
        10_800,
    ],
    ["Rebollo-Neira, 2019, offline software", 11 / 23.17, "0.53, probably raw PRD", None],
    ["Luo et al., 2018, ASIC", 11 / 2.77, "lossless", 1_820],
]
_MITDB_BASELINE = 1024


def parts(done: Sequence[Record], engine: str) -> list[Part]:
    found: list[Part] = [_sizes(done, engine), _verdict(done), _published(), _curves(done)]
    return [*found, _detection(done), _harm(done), _worst_beat(done)] if done[0].harms else found


def _sizes(done: Sequence[Record], engine: str) -> Table:
    rows: list[list[Cell]] = []
    for setting in HEADLINE:
        errors = [(record.errors[setting], record.microvolts) for record in done]
        raw = float(np.mean([error.raw_prd(_MITDB_BASELINE) or 0 for error, _ in errors]))
        rms = float(np.mean([microvolts * error.rms_error for error, microvolts in errors]))
        peak = max(microvolts * error.peak_error for error, microvolts in errors)
        means = [mean(done, setting, measure) for measure in ("bits", "prd", "prdn", "wedd")]
        rows.append([str(setting), *means, raw, rms, peak])
    rows.append(["FLAC, highest level", float(np.mean([r.flac_bits for r in done])), *[0] * 6])
    columns = [
        SETTING,
        BITS,
        PRD,
        PRDN,
        Column("wedd", "WEDD, %", ".2f"),
        Column("raw_prd", "Raw PRD, %", ".2f"),
    ]
    columns += [
        Column("rms_uv", "RMS error, µV", ".1f"),
        Column("peak_uv", "Peak error, µV", ",.0f"),
    ]
    source = "RTL, equal to the model" if engine == "rtl" else "model"
    note = (
        f"Means over {len(done)} MIT-BIH records, first channel, with every byte of each file "
        f"counted. The peak is the largest in any record. --prd, --max-error and --lossless of "
        f"wavelet are from the {source}."
    )
    return Table("sizes", "Size and error", columns, rows, note)


def _verdict(done: Sequence[Record]) -> Finding:
    bits, prds = mean(done, DEFAULT, "bits"), [r.errors[DEFAULT].prd or 0 for r in done]
    paper = 12 * (1 - CLAIMED_SAVED / 100)
    margin = 100 * (mean(done, LOSSLESS, "bits") / np.mean([r.flac_bits for r in done]) - 1)
    return Finding(
        "verdict",
        f"At --prd {DEFAULT.goal.value} the wavelet core needs {paper / bits:.1f} times fewer bits "
        f"than the paper claims on a base of 12, and {mean(done, REFERENCE, 'bits') / bits:.1f} "
        f"times fewer than our turning-angle engine. The records' PRDs run from {min(prds):.2f} to "
        f"{max(prds):.2f} %. Lossless files are {abs(margin):.1f} % "
        f"{'larger' if margin > 0 else 'smaller'} than FLAC's. At --max-error "
        f"{BOUNDED.goal.value} the largest error of any sample is "
        f"{max(r.errors[BOUNDED].peak_error for r in done):g} counts.",
    )


def _published() -> Table:
    columns = [Column("design", "Claimed by"), BITS, Column("error", "Error, %")]
    note = (
        "Claims, not our measurements. The last three are from abstracts, and their ratios are "
        "taken to be of MIT-BIH's 11 bits."
    )
    columns.append(Column("gates", "Gates", ",d"))
    return Table("published", "Published designs", columns, _PUBLISHED, note)


def _curves(done: Sequence[Record]) -> Plot:
    figure, (axis,) = new_figure(height=4)
    for label, settings in CURVES.items():
        points = [[mean(done, s, measure) for s in settings] for measure in ("prdn", "bits")]
        axis.plot(*points, "o-", ms=4, label=label)
    axis.plot(0, np.mean([r.flac_bits for r in done]), "s", color="black", ms=5, label="FLAC")
    prdn = CLAIMED_PRD * mean(done, DEFAULT, "prdn") / mean(done, DEFAULT, "prd")
    claims = [row[1] for row in _PUBLISHED[:2]]
    axis.plot([prdn] * 2, claims, "D", color=GREY, label="claimed by Zhou and Wang (2017)")
    axis.set(xlabel=PRDN.heading, ylabel=BITS.heading, yscale="log")
    axis.set_yticks([0.5, 1, 2, 4, 8], ["0.5", "1", "2", "4", "8"])
    axis.tick_params(which="minor", labelleft=False)
    axis.legend(loc="lower left")
    note = (
        "The claim gives PRD only, so it is drawn at the PRDN that goes with it on these records."
    )
    return Plot("curves", "Bits against error", figure, note)


def _detection(done: Sequence[Record]) -> Table:
    by_setting = {"original": [record.scores for record in done]}
    by_setting |= {str(s): [record.harms[s].scores for record in done] for s in done[0].harms}
    rows: list[list[Cell]] = []
    for label, scores in by_setting.items():
        pooled = [sum(each, Score()) for each in zip(*scores, strict=True)]
        rows.append([label, *(x for s in pooled for x in (s.sensitivity, s.precision))])
    columns = [SETTING]
    for name, key in product(DETECTORS, ("sensitivity", "precision")):
        columns.append(Column(f"{name}_{key}", f"{name}: {key}, %", ".2f"))
    extra = [r.harms[DEFAULT].scores[0].missed - r.scores[0].missed for r in done]
    worst = done[extra.index(max(extra))]
    note = (
        "Two detectors against the database's annotations, within 150 ms, all beats pooled. Under "
        f"{DEFAULT}, sleepecg's misses {sum(extra)} more beats in all, and {max(extra)} more in "
        f"{worst.name}, of which it misses {worst.scores[0].missed} before compression."
    )
    return Table("detection", "Beats found after compression", columns, rows, note)


def _harm(done: Sequence[Record]) -> Table:
    rows: list[list[Cell]] = []
    for setting in done[0].harms:
        harms = [record.harms[setting] for record in done]
        row: list[Cell] = [str(setting)]
        for errors in [h.r_amplitude for h in harms], [h.st_level for h in harms]:
            pooled = np.concatenate(errors)
            row += [float(pooled.mean()), float(np.percentile(pooled, 99))]
        rows.append(row)
    columns = [SETTING]
    for key, heading in ("r", "R amplitude"), ("st", "ST level"):
        columns.append(Column(f"{key}_uv", f"{heading}: mean error, µV", ".0f"))
        columns.append(Column(f"{key}_99th_uv", "99th percentile", ".0f"))
    note = (
        "At every annotated beat. Both levels are taken from the mean 90 to 70 ms before it, and "
        "ST is the mean 100 to 120 ms after it."
    )
    return Table("diagnosis", "What is left of the diagnosis", columns, rows, note)


def _worst_beat(done: Sequence[Record]) -> Plot:
    figure, axes = new_figure(1, 2, height=3.2)
    for axis, setting, colour in zip(axes, (DEFAULT, REFERENCE), (BLUE, RED), strict=True):
        record = done[int(np.argmax([r.harms[setting].r_amplitude.max() for r in done]))]
        before, after = record.harms[setting].worst_beat
        milliseconds = 1000 * (np.arange(len(before)) - len(before) / 2) / record.fs
        axis.plot(milliseconds, before / 1000, color=GREY, linewidth=2.2, alpha=0.6)
        axis.plot(milliseconds, after / 1000, color=colour, linewidth=1)
        axis.set(title=f"{setting}: {record.name}", xlabel="ms", ylabel="mV")
    return Plot("worst-beat", "The beat with the largest R error; the original is grey", figure)
