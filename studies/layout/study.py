"""Lay out the cores, check them, and set their power beside the estimate before layout."""

import math
import shutil
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...synth import flow, libraries
from ...synth.shifter import power as shifters
from ...synth.timing import loads
from ..common import hardware, standard
from ..common.context import Context
from ..common.report import Cell, Column, Finding, Part, Plot, Report, Table
from ..power.checks import NO_PDK, pdk_root
from . import cores

if TYPE_CHECKING:
    from ..common.laid_out import LaidOut

_TITLE = "Layout"
_ENGINE = "turning-angle"
_SUPPLY_CORES = ("turning-angle", "wavelet", "heart-rate")

Results = Mapping[str, "LaidOut"]


def run(context: Context) -> Report:
    if why := "this is a quick run" if context.quick else cores.obstacle():
        before = {_ENGINE: standard.analyse(_ENGINE, context.quick)}
        parts: list[Part] = [hardware.table("estimate", "Before layout", before)]
        return Report("layout", _TITLE, [*parts, Finding("skipped", f"No layout: {why}.")], False)
    from ...synth.layout.picture import figure
    from . import against_spice

    made = context.map(cores.laid_out, cores.NAMES, "Layouts (minutes each, the first time)")
    results = dict(zip(cores.NAMES, made, strict=True))
    engine = results[_ENGINE]
    parts = [
        _checks(results),
        _power(results),
        _wires(results),
        engine.power_table("blocks", f"{_ENGINE}, by block"),
        *_supplies(results),
        Plot("die", f"{_ENGINE} after layout, by block", figure(engine.layout.chip)),
    ]
    root = pdk_root()
    if complete := bool(root and shutil.which("ngspice")):
        assert root is not None
        parts.append(against_spice.compare(root, context))
    else:
        parts.append(Finding("skipped", f"For the transistor check, install ngspice and {NO_PDK}."))
    return Report("layout", _TITLE, parts, complete)


def _checks(results: Results) -> Table:
    columns = [
        Column("core", "Core"),
        hardware.COLUMNS[0],
        Column("die_um", "Die, µm"),
        Column("utilisation", "Utilisation", ".1%"),
        Column("drc_errors", "DRC errors", "d"),
        Column("antenna_errors", "Antenna errors", "d"),
        Column("lvs_match", "LVS"),
        Column("vdd", "V", "g"),
        Column("timing_met", "Timing met"),
        Column("margin", "Period to spare", ".0%"),
        Column("slow_vdd", "Slow corner from, V", "g"),
    ]
    rows: list[list[Cell]] = [
        [
            name,
            round(got.after.gate_equivalents),
            "{:.0f} × {:.0f}".format(*got.layout.die_um),
            got.layout.chip.utilisation,
            got.layout.drc_errors,
            len(got.layout.antennas),
            got.layout.lvs_match,
            got.after.library.vdd,
            got.after.timing_met,
            got.after.margin,
            flow.lowest_supply(got.after),
        ]
        for name, got in results.items()
    ]
    first = next(iter(results.values()))
    note = (
        f"DRC is by {' and '.join(first.layout.drc)}. Timing has the extracted wires: set-up in "
        "the typical corner at that supply, and hold in all three corners."
    )
    return Table("checks", "The layouts", columns, rows, note)


def _power(results: Results) -> Table:
    columns = [
        Column("core", "Core"),
        Column("before_nw", "Before layout, nW", "#.3g"),
        Column("after_nw", "After, nW", "#.3g"),
        Column("error", "Error of the estimate", "+.1%"),
        Column("fitted", "In the fit"),
        Column("shifters", "Level shifters", "d"),
        Column("shifter_nw", "Their power, nW", "#.3g"),
    ]
    rows: list[list[Cell]] = [
        [
            name,
            got.before.power_nw,
            got.after.power_nw,
            got.estimate_error,
            name in cores.FITTED,
            shifters.count(got.after),
            got.shifter_nw,
        ]
        for name, got in results.items()
    ]
    heavier = [name for name, got in results.items() if got.shifter_nw > got.after.power_nw]
    note = "At the same supplies, on MIT-BIH record 208. The shifters use " + (
        f"more than the core itself in {', '.join(heavier)}." if heavier else "less than each core."
    )
    return Table("power", "Power before and after layout", columns, rows, note)


def _wires(results: Results) -> Finding:
    def pitches(names: tuple[str, ...]) -> float:
        """Extracted wire over the pins before layout, so that the buffers it adds count too."""
        chosen = [results[name] for name in names]
        farads = sum(float(got.after.mapped.delays.circuit.wire.sum()) for got in chosen)
        pins = sum(len(e.inputs) for got in chosen for e in got.before.mapped.netlist.instances)
        side = math.sqrt(chosen[0].before.library.nand2.area)
        return farads / pins / loads.WIRE_FARADS_PER_MICRON / side

    return Finding(
        "wires",
        f"For each pin, the layouts in the fit have the capacitance of {pitches(cores.FITTED):.1f} "
        f"sides of a NAND2's square at {1e15 * loads.WIRE_FARADS_PER_MICRON:g} fF/µm, and those "
        f"left out have {pitches(cores.LEFT_OUT):.1f}. The estimate takes "
        f"{loads.WIRE_PITCHES_PER_PIN:g}.",
    )


def _supplies(results: Results) -> list[Part]:
    """The same layout at each supply. At 1.8 V it needs no shifter."""
    volts = [entry.vdd for entry in libraries.built_in("sky130", "typical")]
    rows: list[list[Cell]] = []
    best = []
    for name in _SUPPLY_CORES:
        mapped = results[name].layout.mapped
        at = [replace(mapped, library=libraries.choose(vdd=vdd)) for vdd in volts]
        analyses = [standard.analyse(name, mapped=each) for each in at]
        totals = [got.power_nw + shifters.nanowatts(got) for got in analyses]
        rows.append([name, *totals])
        best.append(f"{volts[int(np.argmin(totals))]:g} V for {name}")
    columns = [Column("core", "Core"), *(Column(f"{v:g}", f"{v:g} V", "#.3g") for v in volts)]
    note = "Core and shifters together, in nW, after layout, typical. At 1.8 V none is needed."
    verdict = f"With the shifters counted, the best supply is {', '.join(best)}."
    return [Table("supplies", "Power by supply", columns, rows, note), Finding("best", verdict)]
