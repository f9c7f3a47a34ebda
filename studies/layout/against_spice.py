"""The power after layout, against ngspice on all that magic extracts from that layout."""

from pathlib import Path

from ... import records
from ...hdl import catalogue
from ...synth.layout import transistor_level
from ...synth.layout.pipeline import Layout
from ...synth.libraries.characterize.library import Characterisation
from ...synth.libraries.characterize.processes import Conditions
from ...synth.power.activity import simulate
from ...synth.power.estimator import Power, power_by_block
from ..common import hardware
from ..common.report import Cell, Column, Table

CORE = "etpc"

_WORDS = 4
_CLOCK_HZ = 1000.0  # at its own 30 Hz half of its power is leakage, which wires do not change


def compare(root: Path, layout: Layout) -> Table:
    core, mapped = catalogue.get(CORE), layout.mapped
    params, library = core.configure(), mapped.library
    case, pace = core.case(params, records.load().samples[:_WORDS]), core.clocks_per_sample(params)
    activity = simulate(mapped.delays, case, pace, pace, trace=True)
    ours = Power.sum(power_by_block(mapped.delays, activity, _CLOCK_HZ).values())
    run = Characterisation(root, Conditions.at("sky130", str(library.corner), library.vdd))
    spice = transistor_level.simulate(run, layout, activity, _CLOCK_HZ)
    rows: list[list[Cell]] = [
        ["ngspice, on the extracted layout", 1e3 * spice.nanowatts, None],
        ["Our figure after layout", 1e3 * ours.total, ours.total / spice.nanowatts - 1],
        ["of which glitches", 1e3 * ours.glitches, None],
    ]
    columns = [
        Column("method", "Method"),
        Column("power_pw", "Power, pW", ",.1f"),
        Column("error", "Error", "+.1%"),
    ]
    note = (
        f"{CORE}, {spice.transistors:,} transistors, in {hardware.library_text(library)}, on "
        f"{_WORDS} reports at a {_CLOCK_HZ:,.0f} Hz clock. Every output in ngspice equals the "
        "gate-level simulation's before every clock, and that equals the model."
    )
    return Table("transistors", "A whole layout as transistors", columns, rows, note)
