"""The main job's pictures. No text from the recording goes into them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...codec import necg
from ...golden import turning_angle
from ...golden.metrics import distortion
from ...records import Recording
from ..common import hardware
from ..common.plots import BLUE, GREEN, GREY, RED, new_figure
from ..common.report import Plot
from .measure import Result

_SHOWN_S = 3
_MOST_SPANS = 180


def _trace(recording: Recording, result: Result) -> tuple[Any, NDArray[np.intp]] | None:
    """What the turning-angle engine did in the file's first segment, and the samples it saw."""
    if not isinstance(result.params, turning_angle.EngineParameters):
        return None
    seen = np.flatnonzero(recording.valid[: necg.MAX_SEGMENT])
    if not len(seen):
        return None
    return turning_angle.compress(result.params, recording.samples[seen]), seen


def waveforms(recording: Recording, results: Sequence[Result]) -> Plot:
    """From the middle of the first segment, where the loops have settled."""
    length = min(round(_SHOWN_S * recording.fs) + 2, 20_000)
    good = np.flatnonzero(recording.valid)
    start = max(good[min(len(good), necg.MAX_SEGMENT) // 2] - length // 2, 0)
    span = np.arange(start, min(start + length, len(recording.samples)))
    microvolts = recording.microvolts_per_count
    scale = np.where(recording.valid[span], microvolts / 1000 if microvolts else 1, np.nan)
    seconds = (recording.start + span) / recording.fs

    figure, axes = new_figure(len(results), sharex=True, sharey=True)
    for axis, result in zip(axes, results, strict=True):
        original = recording.samples[span] * scale
        axis.plot(seconds, original, color=GREY, linewidth=2.2, alpha=0.6, label="original")
        decoded = result.compressed.samples[span] * scale
        axis.plot(seconds, decoded, color=BLUE, linewidth=1, label="reconstruction")
        if traced := _trace(recording, result):
            trace, seen = traced
            kept = np.isin(span, seen[trace.points.positions])
            axis.plot(seconds[kept], original[kept], ".", color=RED, ms=4, label="kept points")
        bits = result.compressed.bits_per_sample
        axis.set_title(f"{result.core.name}: {bits:.2f} bits per sample", loc="left", fontsize=11)
        axis.set_ylabel("mV" if microvolts else "counts")
    axes[-1].set_xlabel("seconds")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return Plot("waveforms", "Original and reconstruction", figure)


def over_time(recording: Recording, results: Sequence[Result]) -> Plot:
    count = len(recording.samples)
    step = max(min(round(10 * recording.fs), count // 8), -(-count // _MOST_SPANS))
    spans = [slice(start, start + step) for start in range(0, count, step)]
    edges = (recording.start + np.append(np.arange(0, count, step), count)) / recording.fs
    traces = [traced for result in results if (traced := _trace(recording, result))]

    figure, axes = new_figure(1 + 2 * len(traces), sharex=True, height=2.8 + 2.6 * len(traces))
    for result in results:
        signals = recording.samples, result.compressed.samples, recording.valid
        prd = [distortion(*(signal[span] for signal in signals)).prd for span in spans]  # type: ignore[arg-type]
        axes[0].stairs(np.array(prd, dtype=float), edges, baseline=None, label=result.core.name)
    axes[0].set(ylabel="PRD, %", ylim=(0, None))
    figure.legend(loc="outside upper right", ncols=2)
    for trace, seen in traces:
        moments = np.append(np.minimum(trace.changes, len(seen) - 1), len(seen) - 1)
        times = (recording.start + seen[moments]) / recording.fs
        axes[1].stairs(trace.thresholds, times, baseline=None, color=BLUE)
        axes[2].stairs(trace.windows, times, baseline=None, color=GREEN)
        axes[1].set(ylabel="threshold, degrees", ylim=(0, None))
        axes[2].set(ylabel="window, samples", ylim=(0, trace.windows.max() + 1))
    axes[-1].set_xlabel("seconds")
    note = f"PRD is over spans of {step / recording.fs:.3g} s."
    note += " Threshold and window are the turning-angle tuner's." * bool(traces)
    return Plot("over-time", "Error and tuning over time", figure, note)


def blocks(results: Sequence[Result]) -> Plot:
    counts = [len(result.analysis.blocks) for result in results]
    figure, axes = new_figure(
        len(results),
        2,
        sharex="col",
        sharey="row",
        height=1.2 + 0.28 * sum(counts) + len(results),
        height_ratios=counts,
    )
    for row, result in enumerate(results):
        analysis, (area, power) = result.analysis, axes[2 * row : 2 * row + 2]
        names = list(analysis.blocks)[::-1]
        area.barh(
            names, [analysis.mapped.blocks[name].gate_equivalents for name in names], color=GREY
        )
        area.set_title(result.core.name, loc="left", fontsize=11)
        power.set_title(hardware.power_text(analysis), loc="left", fontsize=11)
        left = np.zeros(len(names))
        for part in ("clock", "logic", "leakage"):
            nanowatts = [getattr(analysis.blocks[name], part) for name in names]
            power.barh(names, nanowatts, left=left, label=None if row else part)
            left += nanowatts
    axes[-2].set_xlabel("gates")
    axes[-1].set_xlabel("nW")
    figure.legend(loc="outside upper right", ncols=3)
    return Plot("blocks", "Area and power by block", figure)
