"""How far a cell's delay strays at 0.5 V, and what it costs to close hold at three sigmas."""

import math
import shutil
from pathlib import Path

import numpy as np

from ...synth import libraries
from ...synth.libraries.characterize import monte_carlo
from ...synth.libraries.characterize.library import Characterisation
from ...synth.libraries.characterize.processes import PROCESSES, Conditions
from ...synth.timing import mismatch
from ..common import standard
from ..common.context import Context
from ..common.report import Cell, Column, Finding, Part, Report, Table
from ..power.checks import NO_PDK, pdk_root

_SIGMAS = 3
_CORES = ("turning-angle", "wavelet", "heart-rate")


def run(context: Context) -> Report:
    root, cost = pdk_root(), _cost(context)
    if context.quick or root is None or not shutil.which("ngspice"):
        why = "this is a quick run" if context.quick else f"install ngspice and {NO_PDK}"
        parts: list[Part] = [cost, Finding("skipped", f"Skipped the Monte Carlo runs: {why}.")]
        return Report("mismatch", "Local mismatch", parts, False)
    return Report("mismatch", "Local mismatch", [_spreads(root, context), cost])


def _spreads(root: Path, context: Context) -> Table:
    def row(job: tuple[str, str]) -> list[Cell]:
        corner, cell = job
        run = Characterisation(root, Conditions.at("sky130", corner, 0.5))
        delays = monte_carlo.delays(run, cell)
        spread = monte_carlo.log_spread(delays)
        used = mismatch.spreads()[run.conditions.name][PROCESSES["sky130"].prefix + cell]
        median = 1e6 * float(np.nanmedian(delays, axis=0).max())
        failed = int(np.isnan(delays).any(axis=1).sum())
        return [corner, cell, median, spread, math.exp(_SIGMAS * spread), failed, used]

    jobs = [(corner, cell) for corner in libraries.CORNERS for cell in monte_carlo.CELLS]
    columns = [
        Column("corner", "Corner"),
        Column("cell", "Cell"),
        Column("median_us", "Median delay, µs", ",.2f"),
        Column("spread", "σ of ln(delay)", ".2f"),
        Column("factor", "Factor at 3 σ", ".1f"),
        Column("failed", "Did not switch", "d"),
        Column("used", "σ in the flow", ".2f"),
    ]
    note = (
        f"{monte_carlo.RUNS} runs of each cell in ngspice at 0.5 V, driving 7 fF, with the PDK's "
        "mismatch terms drawn for every transistor. Each figure is that of the worse edge."
    )
    return Table(
        "spreads", "The spread of a delay", columns, context.map(row, jobs, "ngspice"), note
    )


def _cost(context: Context) -> Table:
    def row(name: str) -> list[Cell]:
        plain, safe = (standard.analyse(name, context.quick, hold_sigmas=n) for n in (0, _SIGMAS))
        sizes: list[Cell] = [round(plain.gate_equivalents), round(safe.gate_equivalents)]
        powers = plain.power_nw, safe.power_nw, safe.power_nw / plain.power_nw - 1
        return [name, *sizes, *powers, safe.library.vdd, safe.timing_met]

    columns = [
        Column("core", "Core"),
        Column("gates", "Gates", ",d"),
        Column("safe_gates", "at 3 σ", ",d"),
        Column("power_nw", "Power, nW", "#.3g"),
        Column("safe_power_nw", "at 3 σ", "#.3g"),
        Column("cost", "Change", "+.0%"),
        Column("vdd", "V at 3 σ", "g"),
        Column("timing_met", "Timing met"),
    ]
    rows = context.map(row, ["etpc"] if context.quick else _CORES, "Closing hold")
    return Table("cost", "What three sigmas cost", columns, rows, "Before layout, typical.")
