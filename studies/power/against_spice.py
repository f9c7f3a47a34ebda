"""Validation 2: the estimator against ngspice, on a whole mapped block."""

import shutil
from pathlib import Path

from ... import records
from ...golden.samples import Samples
from ...hdl.verilog import convert
from ...synth import libraries
from ...synth.libraries.characterize.library import Characterisation
from ...synth.libraries.characterize.pdk import Pdk
from ...synth.libraries.characterize.processes import PROCESSES, Conditions
from ...synth.mapping.mapper import map_design
from ...synth.power.activity import simulate
from ...synth.power.estimator import Power, power_by_block
from ...synth.power.transistors import simulate_block
from ..common import hardware
from ..common.context import Context
from ..common.report import Cell, Column, Table
from . import curve_length
from .checks import NO_PDK, Check, Validation, pdk_root

_LIMIT = 0.20
_FIRST_QRS = slice(119, 131)
_CLOCKS_PER_SAMPLE = 2  # so that the gate holds back every second clock


def validate(context: Context) -> Validation:
    root = pdk_root()
    if context.quick:
        why = "this is a quick run"
    elif not shutil.which("ngspice"):
        why = "install ngspice"
    elif root is None or not Pdk(root, PROCESSES["sky130"]).folder.is_dir():
        why = NO_PDK
    else:
        recording = records.load()
        beats = [recording.samples[_FIRST_QRS]]
        label = "A whole block in ngspice (minutes, the first time)"
        return context.map(lambda beat: compare(root, beat, recording.fs), beats, label)[0]
    return Validation(skipped=[f"Skipped the transistor-level check: {why}."])


def compare(root: Path, samples: Samples, fs: float) -> Validation:
    library, clock_hz = libraries.choose(), _CLOCKS_PER_SAMPLE * fs
    mapped = map_design(convert(curve_length.CurveLength(), "curve_length"), library)
    case = curve_length.case(samples)
    activity = simulate(mapped.delays, case, 1, _CLOCKS_PER_SAMPLE, trace=True)
    estimate = Power.sum(power_by_block(mapped.delays, activity, clock_hz).values())
    conditions = Conditions.at(str(library.process), str(library.corner), library.vdd)
    spice = simulate_block(Characterisation(root, conditions), mapped, activity, clock_hz)

    rows: list[list[Cell]] = [
        [method, 1e3 * nanowatts, nanowatts / spice.nanowatts - 1 if estimated else None]
        for method, nanowatts, estimated in (
            ("ngspice, every transistor", spice.nanowatts, False),
            ("Our estimate", estimate.total, True),
            ("Our estimate less its glitches", estimate.total - estimate.glitches, True),
        )
    ]
    columns = [
        Column("method", "Method"),
        Column("power_pw", "Power, pW", ",.1f"),
        Column("error", "Error", "+.1%"),
    ]
    note = (
        f"{mapped.gate_equivalents:.0f} gates, {mapped.flip_flops} flip-flops and "
        f"{spice.transistors:,} transistors, in {hardware.library_text(library)}, on "
        f"{len(samples)} samples of a QRS complex at a {clock_hz:g} Hz clock. The handshake "
        "and each offered word in ngspice equal the gate-level simulation's before every clock."
    )
    table = Table("block", "A whole block as transistors", columns, rows, note)
    error = estimate.total / spice.nanowatts - 1
    return Validation([table], [Check(2, "a block's power, against ngspice", error, _LIMIT)])
