"""The engine's power beside Zhou and Wang's 39 nW, and three checks on how we estimate it."""

from collections.abc import Sequence
from typing import Any

from ...hdl.verilog import export
from ...synth import libraries
from ...synth.flow import Analysis, analyse
from ...synth.mapping.gated import with_clock_gates
from ...synth.mapping.stock import through_yosys
from ..common import hardware
from ..common.context import Context
from ..common.report import Cell, Column, Finding, Part, Report, Table
from . import against_foundry, against_opensta, against_spice, checks, supplies
from .engine import CORE, Engine

_CLAIMED_NW, _CLAIMED_VDD, _CLAIMED_FS, _CLAIMED_GATES = 39.0, 0.5, 360.0, 3_200 + 10_600
_CLAIMED_PJ = 1e3 * _CLAIMED_NW / _CLAIMED_FS


def run(context: Context) -> Report:
    engine = Engine.default(context.quick)
    ours = engine.analyse()
    entries = sorted(
        libraries.built_in(),
        key=lambda e: (libraries.PROCESSES.index(e.process), libraries.CORNERS.index(e.corner)),
    )
    sweep = context.map(
        lambda e: engine.analyse(libraries.choose(None, e.vdd, e.corner, e.process)),
        entries,
        "Supplies and corners",
    )
    variants: list[dict[str, Any]] = [
        {"clock_gating": False},
        {"guard": False, "period": 10},
        {"tune": False},
    ]
    ungated, frugal, never = context.map(
        lambda settings: engine.analyse(**settings),
        variants,
        "Clock gating and tuner duty",
    )
    duty = "all the time"
    designs = {
        f"Gated, tuner active {duty}": ours,
        "The same RTL without clock gating": ungated,
        "Gated, no guard, tuner active a tenth of the time": frugal,
        "Gated, tuner off": never,
    }
    closing = [each for each in sweep if each.timing_met]
    validations = [
        against_foundry.validate(engine, context),
        against_spice.validate(context),
        against_opensta.validate([ours] if context.quick else closing, context),
    ]
    parts: list[Part] = [
        _claim_table(ours, duty),
        _verdict(ours, frugal, sweep),
        hardware.block_table("blocks", "Power by block", ours),
        hardware.parts_table("parts", "Power by cause", ours),
        hardware.table("gating", "Clock gating and tuner duty", designs, "As above, by design."),
        _gating(ours, ungated),
        _exports(engine, ours),
        supplies.table(sweep),
        supplies.timing(ours, sweep),
        supplies.plot(sweep, _CLAIMED_PJ, _CLAIMED_VDD),
        *checks.summary(validations),
        *(part for validation in validations for part in validation.parts),
    ]
    complete = not any(validation.skipped for validation in validations)
    return Report("power", "Power at 0.5 V", parts, complete)


def _claim_table(ours: Analysis, duty: str) -> Table:
    rows: list[list[Cell]] = [
        ["Power", f"{_CLAIMED_NW:g} nW", hardware.power_text(ours)],
        ["Energy", f"{_CLAIMED_PJ:.0f} pJ per sample", hardware.energy_text(ours)],
        ["Gates", f"{_CLAIMED_GATES:,}", f"{ours.gate_equivalents:,.0f}"],
        ["Supply", f"{_CLAIMED_VDD:g} V", f"{ours.library.vdd:g} V"],
        ["Process", "0.18 µm, foundry not named", "sky130, a 130 nm process, high-threshold PMOS"],
        ["Corner", "not stated", f"{ours.library.corner}, {ours.library.temperature:g} °C"],
        ["Stage", "after layout", "before layout, with a clock tree and estimated wires"],
        ["Sample rate", f"{_CLAIMED_FS:g} Hz", f"{ours.fs:g} Hz"],
        ["Clock", "not stated", f"{ours.clock_hz:,.0f} Hz"],
        ["Tuner", "updates the threshold at 200 Hz", f"active {duty}"],
    ]
    columns = [Column("quantity", ""), Column("claim", "Paper's claim"), Column("ours", "Ours")]
    note = f"{hardware.method(ours)} The signal is from MIT-BIH record 208."
    return Table("claim", "Beside Zhou and Wang (2017)", columns, rows, note)


def _verdict(ours: Analysis, frugal: Analysis, sweep: Sequence[Analysis]) -> Finding:
    text = (
        f"We estimate {hardware.power_text(ours)}, which is {ours.power_nw / _CLAIMED_NW:.0%} of "
        f"the claimed {_CLAIMED_NW:g} nW, and {hardware.power_text(frugal)} with no guard and "
        "the tuner active a tenth of the time. That ratio is not a measure of the design, because "
        "the process, the stage and the clock differ too."
        f" Leakage is {ours.power.leakage / ours.power_nw:.1%} of our figure, and "
        "the paper does not give its own."
    )
    if other := supplies.lowest_closing(sweep, "gf180", "typical"):
        text += (
            f" The same RTL in GF180, a true 180 nm process, uses {hardware.power_text(other)} at "
            f"{other.library.vdd:g} V: process and supply alone make a factor of "
            f"{other.power_nw / ours.power_nw:.1f}."
        )
    return Finding("verdict", text)


def _exports(engine: Engine, ours: Analysis) -> Table:
    """What a user gets from each export, with a script that is not ours."""
    plain = export(CORE, engine.params)
    designs = {"Our flow": ours}
    gated = with_clock_gates(plain)
    for label, design, adder_cells in (
        ("The gated export, with its gates and full adders mapped", gated, True),
        ("The gated export, with only its gates mapped", gated, False),
        ("The plain export, with Yosys's `clockgate`", plain, False),
    ):
        mapped = through_yosys(design, ours.library, design is plain, adder_cells)
        designs[label] = analyse(CORE, engine.params, engine.samples, ours.fs, mapped=mapped)
    note = "Each goes through stock Yosys, and then gets our clock tree and hold repair."
    return hardware.table("exports", "The exports in another flow", designs, note)


def _gating(gated: Analysis, ungated: Analysis) -> Finding:
    share = gated.power_nw / ungated.power_nw
    text = (
        f"With clock gating the engine uses {share:.0%} of the power of the same RTL without. "
        "Both are in one process and one flow, so this gain belongs to the design."
    )
    return Finding("gating-verdict", hardware.marked(hardware.marked(text, gated), ungated))
