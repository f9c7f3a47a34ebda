"""Validation 1: our 1.8 V libraries against the foundries' own."""

import shutil
from dataclasses import replace
from pathlib import Path
from statistics import median

from ...synth import flow, libraries
from ...synth.libraries import liberty
from ...synth.libraries.cells import Library
from ...synth.libraries.characterize.calibration import comparable_cells, fit_wiring, fitted_cells
from ...synth.libraries.characterize.compare import LOAD, foundry_merits, our_merits
from ...synth.libraries.characterize.pdk import Pdk
from ...synth.libraries.characterize.processes import PROCESSES, Process, Wiring
from ...synth.mapping.mapper import Mapped
from ...synth.mapping.netlist import Instance
from ...synth.power.activity import simulate
from ...synth.power.estimator import Power, power_by_block
from ..common.context import Context
from ..common.report import Cell, Column, Table
from .checks import NO_PDK, Check, Validation, pdk_root
from .engine import CORE, Engine

_CELL_LIMIT, _ENGINE_LIMIT = 0.15, 0.20
_VDD = 1.8


def validate(engine: Engine, context: Context) -> Validation:
    root, result = pdk_root(), Validation()
    powers: list[list[Cell]] = []
    allowances: list[list[Cell]] = []
    for process in context.track(PROCESSES.values(), len(PROCESSES), "Foundry libraries"):
        if root is None or not (path := Pdk(root, process).liberty).is_file():
            result.skipped.append(
                f"Skipped the comparison with {process.name}'s library: {NO_PDK}."
            )
            continue
        ours, foundry = libraries.choose(vdd=_VDD, process=process.name), liberty.read(path)
        cells = _cell_table(process, ours, foundry)
        result.parts.append(cells)
        judged = [row for row in cells.records() if not row["fitted"]]
        for merit in ("energy", "delay"):
            error = median(abs(float(str(row[f"{merit}_error"]))) for row in judged)
            what = f"{process.name}: median cell {merit}, {len(judged)} cells outside the fit"
            result.checks.append(Check(1, what, error, _CELL_LIMIT))

        mine = engine.analyse(ours)
        theirs, path_s = _with_library(engine, mine.mapped, foundry)
        what = f"{process.name}: the engine's dynamic power"
        result.checks.append(Check(1, what, mine.power.dynamic / theirs.dynamic - 1, _ENGINE_LIMIT))
        for source, power, seconds in (
            ("ours", mine.power, mine.timing.critical_path_s),
            ("foundry's", theirs, path_s),
        ):
            figures = power.dynamic, power.clock, power.leakage, 1e9 * seconds
            powers.append([process.name, source, *figures])
        refit = _refit(root, process, foundry, context, result)
        allowances.append([process.name, *_femtofarads(process.wiring), *_femtofarads(refit)])
    if powers:
        result.parts += [_engine_table(powers), _wiring_table(allowances)]
    return result


def _cell_table(process: Process, ours: Library, foundry: Library) -> Table:
    rows: list[list[Cell]] = []
    for name in comparable_cells(process):
        mine = our_merits(ours.cells[process.prefix + name], process, ours.vdd)
        theirs = foundry_merits(foundry, process, name)
        row: list[Cell] = [name, name in fitted_cells(process)]
        for a, b, scale in zip(mine, theirs, (1e15, 1e12, 1e15), strict=True):
            row += [b * scale, a / b - 1]
        rows.append(row)
    columns = [
        Column("cell", "Cell"),
        Column("fitted", "In the fit"),
        Column("foundry_energy_fj", "Foundry: energy, fJ", ".1f"),
        Column("energy_error", "Ours", "+.0%"),
        Column("foundry_delay_ps", "Foundry: delay, ps", ",.0f"),
        Column("delay_error", "Ours", "+.0%"),
        Column("foundry_input_ff", "Foundry: input, fF", ".2f"),
        Column("input_error", "Ours", "+.0%"),
    ]
    note = (
        f"At {_VDD:g} V and 25 °C, with a {LOAD * 1e15:g} fF load and an input ramp of "
        f"{process.reference_ramp * 1e9:g} ns. Energy is the mean for one input edge, with the "
        "cell's own inputs and without the load; a clocked cell gets new data every second cycle. "
        "Delay is the mean over the arcs."
    )
    return Table(f"cells-{process.name}", f"{process.name}, cell by cell", columns, rows, note)


def _with_library(engine: Engine, mapped: Mapped, library: Library) -> tuple[Power, float]:
    """The power and the critical path of the very same netlist, by another library's tables."""

    def reordered(instance: Instance) -> Instance:
        old, new = mapped.library.cells[instance.cell], library.cells[instance.cell]
        nets = dict(zip(old.inputs + old.outputs, instance.inputs + instance.outputs, strict=True))
        inputs, outputs = (tuple(nets[pin] for pin in pins) for pins in (new.inputs, new.outputs))
        return replace(instance, inputs=inputs, outputs=outputs)

    netlist = replace(mapped.netlist, instances=[*map(reordered, mapped.netlist.instances)])
    other = replace(mapped, netlist=netlist, library=library)
    params = engine.params
    pace = CORE.clocks_per_sample(params)
    case = CORE.case(params, engine.samples)
    activity = simulate(other.delays, case, CORE.settle_clocks(params), pace)
    power = Power.sum(power_by_block(other.delays, activity, pace * params.fs).values())
    return power, flow.time_core(other, pace * params.fs).critical_path_s


def _refit(
    root: Path, process: Process, foundry: Library, context: Context, result: Validation
) -> Wiring | None:
    if shutil.which("ngspice") and not context.quick:
        return fit_wiring(root, process, foundry)
    why = "this is a quick run" if context.quick else "install ngspice"
    result.skipped.append(f"Skipped fitting {process.name}'s wiring allowance again: {why}.")
    return None


def _femtofarads(wiring: Wiring | None) -> list[Cell]:
    return [wiring.gate * 1e15, wiring.diffusion * 1e15] if wiring else [None, None]


def _engine_table(rows: list[list[Cell]]) -> Table:
    columns = [
        Column("process", "Process"),
        Column("library", "Library"),
        Column("dynamic_nw", "Dynamic, nW", ",.1f"),
        Column("clock_nw", "of which clock", ",.1f"),
        Column("leakage_nw", "Leakage, nW", ",.2f"),
        Column("critical_path_ns", "Critical path, ns", ",.1f"),
    ]
    note = "The same netlist and signal. Only the dynamic power has a bound."
    return Table("foundry", f"The engine at {_VDD:g} V by both libraries", columns, rows, note)


def _wiring_table(rows: list[list[Cell]]) -> Table:
    columns = [
        Column("process", "Process"),
        Column("gate_ff", "Gate, fF", ".2f"),
        Column("diffusion_ff", "Source or drain, fF", ".2f"),
        Column("refitted_gate_ff", "Fitted again: gate", ".2f"),
        Column("refitted_diffusion_ff", "Fitted again: source or drain", ".2f"),
    ]
    note = "The allowance in the built-in libraries, and what this run's fit finds."
    return Table("wiring", "Wiring allowance for each transistor terminal", columns, rows, note)
