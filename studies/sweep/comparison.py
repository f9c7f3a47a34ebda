"""Builds of one core side by side: quality against gates and power."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...synth.flow import Analysis
from ..common import hardware
from ..common.plots import BLUE, RED, new_figure
from ..common.report import Column, Plot, Report, Table
from .quality import Figure


@dataclass(frozen=True)
class Point:
    label: str
    quality: Sequence[Figure]
    analysis: Analysis


def report(core: str, points: Sequence[Point]) -> Report:
    columns = [Column("settings", "Settings"), *(f.column for f in points[0].quality)]
    rows = [[p.label, *(f.value for f in p.quality), *hardware.cells(p.analysis)] for p in points]
    note = hardware.method(points[0].analysis)
    table = Table("sweep", f"Builds of {core}", [*columns, *hardware.COLUMNS], rows, note)
    return Report("sweep", f"A sweep of {core}", [table, _plot(points)])


def _plot(points: Sequence[Point]) -> Plot:
    """A core with no measure of quality gets power against gates."""
    costs = {
        "gates": [point.analysis.gate_equivalents for point in points],
        "power, nW": [point.analysis.power_nw for point in points],
    }
    if first := points[0].quality:
        heading, heights = first[0].column.heading, [p.quality[0].value for p in points]
    else:
        heading, heights = "power, nW", [*costs.pop("power, nW")]
    figure, axes = new_figure(1, len(costs), height=3.8, sharey=True)
    for axis, (name, values) in zip(axes, costs.items(), strict=True):
        for point, *place in zip(points, values, heights, strict=True):
            if None not in place:
                axis.plot(*place, "o", color=BLUE if point.analysis.timing_met else RED)
                style = {"xytext": (4, 4), "textcoords": "offset points", "parse_math": False}
                axis.annotate(point.label, place, size=8, **style)
        axis.set_xlabel(name)
        axis.margins(0.2)
    axes[0].set_ylabel(heading)
    fails = not all(point.analysis.timing_met for point in points)
    missing = {what: None for point in points for what in point.analysis.missing}
    title = "Quality against cost" + hardware.mark(True, missing)
    return Plot("plot", title, figure, "Red builds fail timing." * fails)
