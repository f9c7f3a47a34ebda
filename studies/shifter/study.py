"""Compare level shifters from 0.5 V to 1.8 V, and check the drawn cell of the best."""

import shutil
from pathlib import Path

import numpy as np

from ...synth import libraries
from ...synth.layout import kit
from ...synth.libraries.characterize.library import Characterisation
from ...synth.libraries.characterize.processes import Conditions
from ...synth.shifter import bench, power
from ...synth.shifter.designs import CHOSEN, DESIGNS
from ..common.context import Context
from ..common.report import Cell, Column, Finding, Part, Report, Table
from ..layout.cores import obstacle
from ..power.checks import NO_PDK, pdk_root

_TITLE = "Level shifters"
_RUNS = 50


def run(context: Context) -> Report:
    root = pdk_root()
    if context.quick or root is None or not shutil.which("ngspice"):
        why = "this is a quick run" if context.quick else f"install ngspice and {NO_PDK}"
        return Report(
            "shifter", _TITLE, [_used(None), Finding("skipped", f"No ngspice: {why}.")], False
        )
    jobs = [(name, corner) for name in DESIGNS for corner in libraries.CORNERS]
    rows = context.map(lambda job: _row(root, *job), jobs, "Designs and corners")
    columns = [
        Column("design", "Design"),
        Column("corner", "Corner"),
        Column("delay_us", "Delay, µs", ",.1f"),
        Column("energy_fj", "fJ a cycle", ",.0f"),
        Column("static_pw", "At rest, pW", ",.1f"),
        Column("switched", f"Works in, of {_RUNS}", "d"),
        Column("worst_fj", "Worst fJ of those", ",.0f"),
    ]
    note = (
        f"ngspice, from 0.5 V to 1.8 V into {1e15 * bench.LOAD:g} fF, with the libraries' wiring "
        "allowance. The last two columns are with mismatch. A dash: it does not switch."
    )
    parts: list[Part] = [Table("designs", "The designs", columns, rows, note), _used(root)]
    why_not = obstacle()
    parts.append(Finding("skipped", f"Not drawn: {why_not}.") if why_not else _drawn())
    return Report("shifter", _TITLE, parts, not why_not)


def _row(root: Path, name: str, corner: str) -> list[Cell]:
    run, random = (
        Characterisation(root, Conditions.at("sky130", corner, 0.5)),
        np.random.default_rng(1),
    )
    got, slopes = bench.measure(run, DESIGNS[name]), run.pdk.mismatch()
    if not got.switches:
        return [name, corner, None, None, None, None, None]
    varied = (bench.measure(run, DESIGNS[name], random, slopes) for _ in range(_RUNS))
    working = [1e15 * each.joules for each in varied if each.switches]
    figures = 1e6 * got.seconds, 1e15 * got.joules, 1e12 * got.watts
    return [name, corner, *figures, len(working), max(working, default=None)]


def _used(root: Path | None) -> Table:
    """What the reports take, beside a fresh measurement."""
    rows: list[list[Cell]] = []
    for entry in libraries.built_in("sky130", "typical"):
        conditions = Conditions.at("sky130", entry.corner, entry.vdd)
        if used := power.figures().get(conditions.name):
            fresh = root and bench.measure(Characterisation(root, conditions), DESIGNS[CHOSEN])
            measured = 1e15 * fresh.joules if fresh else None
            rows.append([entry.vdd, 1e15 * used["joules"], measured, 1e12 * used["watts"]])
    columns = [
        Column("vdd", "From, V", "g"),
        Column("energy_fj", "fJ a cycle, as used", ".1f"),
        Column("measured_fj", "Measured now", ".1f"),
        Column("static_pw", "At rest, pW", ".1f"),
    ]
    return Table("used", f"The {CHOSEN}, by supply", columns, rows)


def _drawn() -> Finding:
    from ...synth.shifter import drawing

    checked = drawing.checked(kit.find(), DESIGNS[CHOSEN])
    return Finding(
        "cell",
        "The {} is drawn in {:.1f} × {:.1f} µm. ".format(CHOSEN, *checked.size_um)
        + f"It has {checked.drc_errors} DRC errors, and LVS "
        + ("matches." if checked.lvs_match else "does not match."),
    )
