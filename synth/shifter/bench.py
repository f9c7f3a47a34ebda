"""A level shifter in ngspice: whether it switches, how fast, and what it takes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..libraries.characterize import ngspice
from ..libraries.characterize.bench import NOISE_MARGIN
from ..libraries.characterize.deck import METER_FARADS, SUPPLY, SWITCHING, Deck, Edge, transient
from ..libraries.characterize.library import Characterisation
from ..libraries.characterize.pdk import Circuit
from ..sources import remembered, source_of
from .designs import HIGH, HIGH_VOLTS

LOAD = 10e-15
"""A short wire and a pad driver's input. The pad itself is not counted."""

_WAIT_UNITS, _LEAST_WAIT = 1000, 1e-3


class Figures(NamedTuple):
    """`joules` is for a rise and a fall, from both supplies and the input, beyond the `watts` that
    flow at rest. `seconds` is the slower edge. The rest means nothing unless it `switches`.
    """

    switches: bool
    seconds: float
    joules: float
    watts: float


def measure(
    run: Characterisation,
    circuit: Circuit,
    random: Generator | None = None,
    slopes: Mapping[str, float] | None = None,
) -> Figures:
    """With `random`, one draw of the PDK's mismatch. The result is cached."""
    vdd, unit = run.conditions.vdd, run.grid.unit
    wait = max(_WAIT_UNITS * unit, _LEAST_WAIT)
    deck = Deck(run.models, run.conditions, slopes, random)
    deck.place("x", circuit, {pin: pin for pin in ("A", "X", HIGH)})
    deck.add(f"v{HIGH} {HIGH} 0 {HIGH_VOLTS}", f"cload X 0 {LOAD:g}")
    deck.drive("A", 0, [Edge(wait * number, unit) for number in range(1, 5)])
    sources = {SUPPLY: vdd, HIGH: HIGH_VOLTS}
    for net in (*sources, "A"):
        deck.meter(net)
    deck.add(*(f".ic v({net})={volts:g}" for net, volts in sources.items()))
    text = deck.text(SWITCHING, transient(5 * wait, wait / 20, min(unit, 1e-9)))

    def simulate() -> Figures:
        try:
            waves = ngspice.simulate(text)
        except ngspice.NoSolution:
            return Figures(False, np.nan, np.nan, np.nan)

        def drawn(start: float, stop: float, nets: Mapping[str, float] = sources) -> float:
            times = [start * wait, stop * wait]
            charges = {net: float(np.diff(waves.at(f"q_{net}", times))[0]) for net in nets}
            return METER_FARADS * sum(charges[net] * volts for net, volts in nets.items())

        # The first pulse only clears the power-up state.
        levels = waves.at("X", wait * np.array([2.9, 3.5, 3.9, 4.5, 4.9])) / HIGH_VOLTS
        switches = bool(np.all(abs(levels - [0, 1, 1, 0, 0]) < NOISE_MARGIN))
        edges = [
            waves.crossings("X", HIGH_VOLTS / 2, n * wait - unit, (n + 0.9) * wait) for n in (3, 4)
        ]
        seconds = max(
            e[-1] - n * wait if len(e) else np.inf for n, e in zip((3, 4), edges, strict=True)
        )
        watts = (drawn(3.6, 3.9) + drawn(4.6, 4.9)) / (0.6 * wait)
        joules = drawn(2.9, 4.9) + drawn(2.9, 3.9, {"A": vdd}) - 2 * wait * watts
        return Figures(switches, float(seconds), joules, watts)

    return remembered(
        "spice-shifter", [text, ngspice.version(), *source_of("shifter/bench.py")], simulate
    )[0]
