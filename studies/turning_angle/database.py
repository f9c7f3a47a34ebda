"""The whole database: the RTL against the model, and size against distortion."""

import resource
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import astuple

import numpy as np

from ...golden.goals import Goal
from ...golden.metrics import percent_saved
from ...golden.turning_angle import EngineParameters
from ...hdl.catalogue.turning_angle import CORE
from ...sim import batch
from ..common.context import Context
from ..common.plots import BLUE, GREY, RED, new_figure
from ..common.report import Cell, Column, Finding, Part, Plot, Table
from .score import CLAIMED_PRD, CLAIMED_SAVED, PRD, PRDN, SAVED, Score, Signal, score

DEFAULT = "Default: tuned, with the guard"
_NARROW = "The same, with narrow points"
_LOWEST_THRESHOLD = "Paper's window, fixed at 0°"
_PAPER_TUNED = "Paper's window at first, tuned"
_PAPER = EngineParameters.preset("paper")
_SETTINGS = {
    DEFAULT: EngineParameters(),
    _NARROW: EngineParameters(narrow_points=True),
    "No guard: threshold and window tuned": EngineParameters(guard=False),
    "--prdn 9": CORE.configure(CORE.settings_for(Goal("prdn", 9))),
    "Default window, fixed at 5°": EngineParameters(tune=False),
    "Paper's window, fixed at 10°": _PAPER,
    _LOWEST_THRESHOLD: _PAPER.replace(threshold=0),
    _PAPER_TUNED: _PAPER.replace(tune=True),
}
_BITS = Column("bits_per_sample", "Bits a sample", ".2f")
_ERRORS = (
    Column("rms_error_uv", "RMS error, µV", ".1f"),
    Column("peak_error_uv", "Peak error, µV", ",.0f"),
)


def verification(signals: Sequence[Signal], context: Context) -> Table:
    """Raises `CheckFailed` at the first word in which the RTL and the model differ."""
    params = _SETTINGS[DEFAULT]

    def model(signal: Signal) -> int:
        return len(CORE.model(params, signal.samples)["value"])

    def rtl(signal: Signal) -> int:
        case = CORE.case(params, signal.samples, name=signal.name)
        return len(batch.verify(CORE, params, case).words["value"])

    def row(label: str, work: Callable[[Signal], int]) -> list[Cell]:
        work(Signal("warm-up", signals[0].samples[:1000], 1))
        start, cpu = time.perf_counter(), _cpu_seconds()
        points = sum(context.map(work, signals, label))
        samples = sum(len(signal.samples) for signal in signals)
        spent = [time.perf_counter() - start, _cpu_seconds() - cpu]
        return [label, len(signals), samples, points, *spent, _peak_megabytes()]

    rows = [row("Model", model)]
    if context.engine != "model":
        rows.append(row("RTL, each word equal to the model's", rtl))
    columns = [
        Column("run", "Run"),
        *(Column(key, key.capitalize(), ",d") for key in ("records", "samples", "points")),
        Column("seconds", "Wall time, s", ".1f"),
        Column("cpu_seconds", "CPU time, s", ".1f"),
        Column("peak_memory_mb", "Peak memory, MB", ",.0f"),
    ]
    note = (
        "Default settings, a record to each processor, compilation left out. The RTL's time "
        "includes the model's. Memory is the most that this process has held so far."
    )
    return Table("verification", "RTL against model", columns, rows, note)


def _cpu_seconds() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def _peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def scores(signals: Sequence[Signal], context: Context) -> dict[str, list[Score]]:
    def all_settings(signal: Signal) -> list[Score]:
        return [score(params, signal) for params in _SETTINGS.values()]

    by_record = context.map(all_settings, signals, "Settings")
    return {label: [row[index] for row in by_record] for index, label in enumerate(_SETTINGS)}


def mean(of: Sequence[Score]) -> Score:
    return Score(*np.mean([astuple(each) for each in of], axis=0).tolist())


def parts(signals: Sequence[Signal], scored: dict[str, list[Score]]) -> list[Part]:
    rows: list[list[Cell]] = [
        [signal.name, got.bits, got.saved, *astuple(got)[1:]]
        for signal, got in zip(signals, scored[DEFAULT], strict=True)
    ]
    columns = [Column("record", "Record"), _BITS, SAVED, PRD, PRDN, *_ERRORS]
    by_record = Table("records", "Each record, with default settings", columns, rows)
    return [_means(scored), _finding(scored), _scatter(scored), by_record]


def _means(scored: dict[str, list[Score]]) -> Table:
    rows: list[list[Cell]] = [
        ["Claim, base not stated", None, CLAIMED_SAVED, CLAIMED_SAVED, CLAIMED_PRD, *[None] * 4]
    ]
    for label, each in scored.items():
        got, worst = mean(each), max(one.prd for one in each)
        size = [got.bits, got.saved, percent_saved(got.bits, 12)]
        rows.append([label, *size, got.prd, worst, got.prdn, got.rms_error, got.peak_error])
    columns = [
        Column("setting", "Setting"),
        _BITS,
        SAVED,
        Column("saved_of_12", "Saved of 12 bits, %", ".2f"),
        PRD,
        Column("worst_prd", "Worst record's PRD, %", ".2f"),
        PRDN,
        *_ERRORS,
    ]
    note = (
        f"Means over {len(scored[DEFAULT])} MIT-BIH records, first channel. Size is 21 bits a "
        "point, or 17 if narrow, with no file header. The defaults are one set for all records, "
        "chosen on this database."
    )
    return Table("database", "The database: claimed and measured", columns, rows, note)


def _finding(scored: dict[str, list[Score]]) -> Finding:
    default, lowest, tuned = (
        mean(scored[key]) for key in (DEFAULT, _LOWEST_THRESHOLD, _PAPER_TUNED)
    )

    def verdict(got: Score, base: int) -> str:
        is_met = percent_saved(got.bits, base) >= CLAIMED_SAVED and got.prd <= CLAIMED_PRD
        return f"{'meet' if is_met else 'miss'} the claim if its base is {base} bits"

    reach = "cannot reach" if lowest.prd > CLAIMED_PRD else "reaches"
    return Finding(
        "database-finding",
        f"The defaults {verdict(default, 16)}, and {verdict(default, 12)}. With narrow points "
        f"they {verdict(mean(scored[_NARROW]), 12)}. The paper's window of 10 {reach} the "
        f"claimed PRD: its lowest threshold gives {lowest.prd:.1f} %. From the same start, a tuner "
        f"that may shorten the window gives {tuned.prd:.2f} %.",
    )


def _scatter(scored: dict[str, list[Score]]) -> Plot:
    figure, (axis,) = new_figure(height=3.8)
    for label, colour in (_LOWEST_THRESHOLD, GREY), (DEFAULT, BLUE):
        places = [(got.prd, got.saved) for got in scored[label]]
        axis.scatter(*zip(*places, strict=True), s=16, color=colour, label=label)
    axis.plot(CLAIMED_PRD, CLAIMED_SAVED, "D", color=RED, label="Claimed mean")
    axis.set(xscale="log", xlabel=PRD.heading, ylabel=SAVED.heading)
    axis.set_xticks([2, 5, 10, 20, 50], ["2", "5", "10", "20", "50"])
    axis.tick_params(which="minor", labelbottom=False)
    axis.legend(loc="lower right")
    return Plot("scatter", "One dot for each record", figure)
