"""Fit the wiring allowance to the foundry's 1.8 V library, on every second cell."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import nnls

from ....golden.errors import CheckFailed
from ..cells import Library
from ..liberty_cells import read_cell
from ..liberty_syntax import parse
from ..liberty_tables import Scales
from .compare import LOAD, OUR_SLEW_SPAN, foundry_merits, our_merits
from .library import Characterisation, outcome
from .measure import Grid
from .ngspice import Floats
from .processes import Conditions, Process, Wiring
from .writer import library_text

_START, _NUDGE, _ROUNDS = 0.2, 0.1, 2  # femtofarads, femtofarads and Gauss-Newton steps


def comparable_cells(process: Process) -> list[str]:
    """All but the latch, which the flow never reads."""
    return [name for name, cell in process.cells.items() if cell.kind != "latch"]


def fitted_cells(process: Process) -> list[str]:
    return comparable_cells(process)[::2]


def fit_wiring(root: Path, process: Process, foundry: Library) -> Wiring:
    """Least squares on the logarithms of energy and delay, rounded to 0.01 fF."""
    run = Characterisation(root, Conditions.at(process.name, "typical", foundry.vdd))
    slew = process.reference_ramp * OUR_SLEW_SPAN
    grid = Grid(slew, (slew,), (LOAD,))

    def errors(femtofarads: Floats) -> Floats:
        trial = replace(process, wiring=Wiring(*(float(f) * 1e-15 for f in femtofarads)))
        conditions = replace(run.conditions, process=trial)
        ratios = []
        for name in fitted_cells(process):
            bench = replace(run.bench(name), conditions=conditions)
            done = outcome(bench, run.pdk.area(name), grid)
            text = parse(library_text(conditions, grid, [done.text], {}))
            if done.fault or not (cell := read_cell(next(iter(text.each("cell"))), Scales(text))):
                raise CheckFailed(f"cannot fit the wiring: {name} fails ({done.fault})")
            ours, theirs = (
                our_merits(cell, process, foundry.vdd),
                foundry_merits(foundry, process, name),
            )
            ratios += [ours.energy / theirs.energy, ours.delay / theirs.delay]
        return np.asarray(np.log(ratios))

    point = np.full(2, _START)
    for _ in range(_ROUNDS):
        here = errors(point)
        slopes = np.transpose([errors(point + nudge) - here for nudge in _NUDGE * np.eye(2)])
        slopes /= _NUDGE
        point = np.round(nnls(slopes, slopes @ point - here)[0], 2)
    return Wiring(*(float(f"{femtofarads:g}e-15") for femtofarads in point))
