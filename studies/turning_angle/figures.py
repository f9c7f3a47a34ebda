"""The paper's figures 8, 9 and 10, which all show record 117."""

import numpy as np

from ...golden.metrics import percent_saved
from ...golden.turning_angle import EngineParameters, compress, reconstruct
from ...golden.turning_angle.points import point_bits
from ..common.context import Context
from ..common.plots import BLUE, GREEN, GREY, RED, new_figure
from ..common.report import Column, Finding, Part, Plot, Table
from .score import FS, PRD, PRDN, SAVED, Signal, score

_PAPER = EngineParameters.preset("paper")
_FIXED_5, _TUNED_4, _TUNED_5 = _RUNS = (
    _PAPER.replace(threshold=5),
    _PAPER.replace(threshold=5, tune=True, prd=4),
    _PAPER.replace(threshold=5, tune=True, prd=5),
)
# Saved and PRD, as the paper's text gives them.
_CLAIMS = (
    ("Figure 8: fixed at 10°", _PAPER, 82.79, 3.53),
    ("Figure 9: fixed at 0°", _PAPER.replace(threshold=0), 78, 3),
    ("Figure 9: fixed at 50°", _PAPER.replace(threshold=50), 93, 5),
    ("Figure 9: fixed at 80°", _PAPER.replace(threshold=80), 93, 5),
    ("Figure 10: fixed at 5°", _FIXED_5, 77, 3),
    ("Figure 10: tuned to 4 %", _TUNED_4, 86, 4),
    ("Figure 10: tuned to 5 %", _TUNED_5, 93, 5),
)


def parts(signal: Signal, context: Context) -> list[Part]:
    return [*_claims(signal), _waveform(signal), _sweep(signal, context), _tuning(signal)]


def _claims(signal: Signal) -> list[Part]:
    scores = [score(params, signal) for _, params, _, _ in _CLAIMS]
    rows = [
        (label, saved, got.saved, prd, got.prd, got.prdn)
        for (label, _, saved, prd), got in zip(_CLAIMS, scores, strict=True)
    ]
    columns = [
        Column("setting", "Setting"),
        Column("claimed_saved", "Claimed saved, %", "g"),
        SAVED,
        Column("claimed_prd", "Claimed PRD, %", "g"),
        PRD,
        PRDN,
    ]
    note = (
        f"{signal.name}, {len(signal.samples):,} samples, preset paper. The paper gives neither "
        "its unit of slope nor figure 8's threshold; the preset's were chosen to fit that figure, "
        "so the other rows are the test."
    )
    missed = [
        f"{label} ({saved:.1f} % at PRD {prd:.2f})"
        for label, claimed_saved, saved, claimed_prd, prd, _ in rows
        if abs(saved - claimed_saved) > 2 or abs(prd - claimed_prd) > 0.3
    ]
    text = f"{len(rows) - len(missed)} of {len(rows)} rows lie within 2 points and 0.3 PRD of "
    text += f"the claim. The others: {'; '.join(missed)}. " if missed else "the claim. "
    text += (
        f"PRDN is {scores[0].prdn / scores[0].prd:.1f} times PRD here, because PRD counts the "
        "record's offset from the ADC's baseline as signal."
    )
    table = Table("record-117", "Record 117: claimed and measured", columns, rows, note)
    return [table, Finding("record-117-finding", text)]


def _waveform(signal: Signal) -> Plot:
    points = compress(_PAPER, signal.samples).points
    length = min(len(signal.samples), 4 * FS)
    time, millivolts = np.arange(length) / FS, signal.microvolts_per_count / 1000
    shown = points.positions < length
    figure, (top, bottom) = new_figure(2, sharex=True, sharey=True)
    top.plot(time, signal.samples[:length] * millivolts, color=GREY, linewidth=1)
    top.set(ylabel="Original, mV")
    bottom.plot(time, reconstruct(points)[:length] * millivolts, color=BLUE, linewidth=1)
    kept = points.positions[shown] / FS, points.values[shown] * millivolts
    bottom.plot(*kept, ".", color=RED, markersize=3, label="kept points")
    bottom.set(xlabel="Time, s", ylabel="Reconstructed, mV")
    bottom.legend(loc="lower right")
    return Plot("figure-8", "Figure 8: record 117 at a fixed threshold", figure)


def _sweep(signal: Signal, context: Context) -> Plot:
    angles = range(0, 81, 20 if context.quick else 5)
    scores = context.map(lambda at: score(_PAPER.replace(threshold=at), signal), angles, "Figure 9")
    claims = [(p.threshold, *claim) for label, p, *claim in _CLAIMS if label.startswith("Figure 9")]
    claimed_at, *claimed = zip(*claims, strict=True)
    measured = [got.saved for got in scores], [got.prd for got in scores]
    figure, axes = new_figure(1, 2)
    for axis, ours, theirs, column in zip(axes, measured, claimed, (SAVED, PRD), strict=True):
        axis.plot(angles, ours, ".-", color=BLUE, label="measured")
        axis.plot(claimed_at, theirs, "D", color=RED, label="claimed")
        axis.set(xlabel="Threshold, degrees", ylabel=column.heading)
    axes[0].legend()
    return Plot("figure-9", "Figure 9: saving and PRD against the threshold", figure)


def _tuning(signal: Signal) -> Plot:
    samples = signal.samples[: 300 * FS].astype(np.int64)
    count = np.arange(1, len(samples) + 1)
    shown = slice(FS, None, 36)
    figure, (prd_axis, saved_axis, angle_axis) = new_figure(3, height=6.2, sharex=True)
    for params, colour in zip(_RUNS, (GREY, BLUE, GREEN), strict=True):
        trace = compress(params, samples)
        error = np.cumsum((samples - reconstruct(trace.points)) ** 2)
        prd = 100 * np.sqrt(error / np.maximum(np.cumsum(samples**2), 1))
        bits = np.cumsum(trace.points.flags()) * point_bits(params) / count
        label = f"tuned to {params.prd:g} %" if params.tune else "fixed at 5°"
        prd_axis.plot(count[shown] / FS, prd[shown], color=colour, label=label)
        saved_axis.plot(
            count[shown] / FS, [percent_saved(b, 16) for b in bits[shown]], color=colour
        )
        changes = np.append(trace.changes, len(samples)) / FS
        angle_axis.stairs(trace.thresholds, changes, baseline=None, color=colour, linewidth=1.3)
        if params.tune:
            prd_axis.axhline(params.prd, color=colour, linestyle=":")
    prd_axis.set(ylabel="PRD so far, %")
    prd_axis.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    saved_axis.set(ylabel="Saved so far, %")
    angle_axis.set(xlabel="Time, s", ylabel="Threshold, degrees")
    return Plot("figure-10", "Figure 10: the tuner closing on its target", figure)
