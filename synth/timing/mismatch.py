"""Local mismatch, as static timing takes it: how far each cell's delay may stray at some sigmas.

Below the threshold a delay is exponential in the threshold voltage, and so log-normal. The spreads
are those that `characterize.monte_carlo` measures; `nanoecg reproduce mismatch` checks the file.
"""

import json
import math
from functools import cache
from pathlib import Path

import numpy as np

from ...golden.errors import BadInput
from ..libraries.cells import BUFFER, Cell, Library
from .circuit import Circuit
from .hold import Variation
from .loads import input_driver, port_load, typical_slew

SPREADS_FILE = Path(__file__).parents[1] / "libraries" / "liberty_files" / "mismatch.json"
MOST_SIGMAS = 4.0


@cache
def spreads() -> dict[str, dict[str, float]]:
    """By library and cell, the standard deviation of the logarithm of the delay."""
    found: dict[str, dict[str, float]] = json.loads(SPREADS_FILE.read_text(encoding="utf-8"))
    return found


def check_sigmas(library: Library, sigmas: float) -> None:
    if not 0 <= sigmas <= MOST_SIGMAS:
        raise BadInput(f"cannot close hold at {sigmas:g} sigmas; give 0 to {MOST_SIGMAS:g}")
    if sigmas and library.process != "sky130":
        raise BadInput("mismatch is measured for the built-in sky130 only; drop --hold-sigmas")


def variation(circuit: Circuit, sigmas: float) -> Variation | None:
    """None without sigmas, and above the lowest supply, where the spread is smaller."""
    library = circuit.library
    if not sigmas or library.name not in spreads():
        return None
    measured = spreads()[library.name]

    def spread(cell: Cell) -> float:
        alike = (name for name in measured if _family(library.cells[name]) == _family(cell))
        return measured.get(cell.name) or max(measured[name] for name in alike)

    by_cell = np.array([spread(library.cells[name]) for name in circuit.cell_names])
    logs = sigmas * by_cell[circuit.cell_numbers]
    # A flip-flop closes on its own buffered clock, so its hold time strays as a buffer does.
    buffer = input_driver(library)
    inner = buffer.delay(typical_slew(library), port_load(library))
    return Variation(-np.expm1(-logs), np.expm1(logs), inner * math.expm1(sigmas * spread(buffer)))


def _family(cell: Cell) -> tuple[str, bool]:
    return cell.kind, cell.computes(1, BUFFER)
