"""The power after layout, against ngspice on all that magic extracts from that layout."""

from pathlib import Path
from typing import Any

from ... import records
from ...hdl import catalogue
from ...synth import flow, libraries
from ...synth.layout import kit, transistor_level
from ...synth.layout.pipeline import lay_out
from ...synth.layout.settings import Settings
from ...synth.libraries.characterize.library import Characterisation
from ...synth.libraries.characterize.processes import Conditions
from ...synth.power.activity import simulate
from ...synth.power.estimator import Power, power_by_block
from ..common import hardware
from ..common.context import Context
from ..common.report import Cell, Column, Table

_BUILDS: dict[str, tuple[dict[str, Any], slice, int]] = {
    "turning-angle-detector": ({"width": 5, "window": 2, "max_window": 2}, slice(120, 127), 5),
    "etpc": ({}, slice(4), 0),
}
"""Each core's settings, its words of the recording, and the low bits that they lose."""

_CLOCK_HZ = 1000.0  # at etpc's own 30 Hz half of its power is leakage, which wires do not change


def compare(root: Path, context: Context) -> Table:
    label = "Layouts in ngspice (minutes each, the first time)"
    rows = context.map(lambda name: _row(root, name), list(_BUILDS), label)
    columns = [
        Column("core", "Core"),
        Column("transistors", "Transistors", ","),
        Column("ngspice_pw", "ngspice, pW", ",.1f"),
        Column("power_pw", "Our figure after layout, pW", ",.1f"),
        Column("glitches", "of which glitches", ".0%"),
        Column("error", "Error", "+.1%"),
    ]
    note = (
        f"In {hardware.library_text(libraries.choose())}, on a few words at a {_CLOCK_HZ:,.0f} Hz "
        "clock. The detector is built for 5 bits and a window of 2, to be small enough. The "
        "handshake and each offered word in ngspice equal the gate-level simulation's before every "
        "clock, and that equals the model."
    )
    return Table("transistors", "Whole layouts as transistors", columns, rows, note)


def _row(root: Path, name: str) -> list[Cell]:
    core, (settings, words, shift) = catalogue.get(name), _BUILDS[name]
    params = core.configure(settings)
    clocks = {"clk": flow.usual_clock(core, params)}
    layout = lay_out(flow.map_core(core, params), kit.find(), Settings(clocks))
    delays, library = layout.mapped.delays, layout.mapped.library
    case = core.case(params, records.load().samples[words] >> shift)
    pace = core.clocks_per_sample(params)
    activity = simulate(delays, case, core.settle_clocks(params), pace, trace=True)
    ours = Power.sum(power_by_block(delays, activity, _CLOCK_HZ).values())
    run = Characterisation(root, Conditions.at("sky130", str(library.corner), library.vdd))
    spice = transistor_level.simulate(run, layout, activity, _CLOCK_HZ)
    powers = 1e3 * spice.nanowatts, 1e3 * ours.total
    shares = ours.glitches / ours.total, ours.total / spice.nanowatts - 1
    return [name, spice.transistors, *powers, *shares]
