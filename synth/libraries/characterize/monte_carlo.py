"""The spread of a cell's delay from local mismatch, by Monte Carlo with the PDK's own terms."""

import pickle
from pathlib import Path

import numpy as np

from ....sim.cache import cached
from . import ngspice
from .deck import SUPPLY, SWITCHING, Deck, Edge, transient
from .library import Characterisation
from .ngspice import Floats

CELLS = ("nand2_1", "buf_1", "buf_2", "dlclkp_1", "dfxtp_1")
RUNS = 200

_COPIES = 2  # in one deck; more would each pay for the others' time steps
_LOAD = 7e-15
_WAIT = 1500  # units; a sample far out in the tail is some tens of times slower than the median


def delays(run: Characterisation, name: str, runs: int = RUNS, seed: int = 1) -> Floats:
    """Seconds for a rising and a falling output, a row for each run. NaN where one never came."""
    random = np.random.default_rng(seed)
    return np.vstack([_batch(run, name, random) for _ in range(-(-runs // _COPIES))])[:runs]


def log_spread(samples: Floats) -> float:
    """The standard deviation of the logarithm, for the edge that strays more."""
    return float(np.nanstd(np.log(samples), axis=0, ddof=1).max())


def _batch(run: Characterisation, name: str, random: np.random.Generator) -> Floats:
    bench, vdd, unit = run.bench(name), run.conditions.vdd, run.grid.unit
    cell, wait = bench.cell, _WAIT * unit
    moving, *others = cell.inputs
    (output,) = cell.outputs
    deck = Deck(run.models, run.conditions, run.pdk.mismatch(), random)
    for copy in range(_COPIES):
        deck.place(
            f"x{copy}", bench.circuit, {pin: pin for pin in cell.inputs} | {output: f"y{copy}"}
        )
        deck.add(f"cload{copy} y{copy} 0 {_LOAD:g}")
    # The first pulse clears the power-up state. A flip-flop's data is low, then high, then low.
    times = wait * np.arange(1, 7)
    deck.drive(moving, 0, [Edge(time, unit) for time in times])
    is_flip_flop = cell.kind == "flip-flop"
    for pin in others:
        edges = [Edge(times[at] + wait / 2, unit) for at in (1, 3)] * is_flip_flop
        deck.drive(pin, int(not is_flip_flop), edges)
    deck.add(f".ic v({SUPPLY})={vdd:g}", *(f".save v(y{copy})" for copy in range(_COPIES)))
    text = deck.text(SWITCHING, transient(7 * wait, wait / 4, unit))
    starts = (
        times[[2, 4]]
        if is_flip_flop
        else times[[3, 2]]
        if name.startswith("nand")
        else times[[2, 3]]
    )

    def build(folder: Path) -> None:
        waves, found = ngspice.simulate(text), np.full((_COPIES, 2), np.nan)
        for copy, edge in np.ndindex(found.shape):
            start = float(starts[edge])
            crossings = waves.crossings(f"y{copy}", vdd / 2, start, start + wait)
            found[copy, edge] = crossings[-1] - start if len(crossings) else np.nan
        (folder / "delays.pickle").write_bytes(pickle.dumps(found))

    folder = cached("spice-mismatch", [text, ngspice.version(), Path(__file__).read_bytes()], build)
    return np.asarray(pickle.loads((folder / "delays.pickle").read_bytes()))
