"""A whole mapped netlist as transistors: the check on the power estimator."""

import pickle
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...golden.errors import CheckFailed
from ...sim.cache import cached
from ..libraries.characterize import ngspice
from ..libraries.characterize.bench import NOISE_MARGIN
from ..libraries.characterize.deck import METER_FARADS, SUPPLY, SWITCHING, Deck, Edge, transient
from ..libraries.characterize.library import Characterisation
from ..libraries.characterize.ngspice import Waves
from ..mapping.mapper import Mapped
from ..mapping.netlist import HIGH, LOW
from ..timing.loads import typical_slew
from .activity import Activity

_RESET_CLOCKS = 1
# Charge hardly depends on the time step, and most transistors are at rest at any moment.
_OPTIONS = SWITCHING.replace("trtol=1", "trtol=7") + " bypass=1"


class Simulated(NamedTuple):
    """The mean power over the clocks that the estimator counts."""

    nanowatts: float
    transistors: int


def simulate_block(
    run: Characterisation,
    mapped: Mapped,
    activity: Activity,
    clock_hz: float,
    fill: Callable[[Deck], int] | None = None,
) -> Simulated:
    """Replay a traced gate-level run in ngspice, with the estimator's wire on each net.

    `fill` puts another circuit in the deck, on the same ports, and counts its transistors.
    Raises CheckFailed unless every output is the trace's before every clock, a stream's word only
    while it is offered. The waves are cached.
    """
    block = _Block(run, mapped, activity, 1 / clock_hz)
    transistors = fill(block.deck) if fill else _place_cells(block.deck, run, mapped)
    text = block.deck.text(_OPTIONS, block.analysis())

    def build(folder: Path) -> None:
        (folder / "waves.pickle").write_bytes(pickle.dumps(ngspice.simulate(text)))

    folder = cached("spice-block", [text, ngspice.version()], build)
    waves = pickle.loads((folder / "waves.pickle").read_bytes())
    block.check(waves)
    return Simulated(1e9 * block.joules(waves) * clock_hz / activity.clocks, transistors)


def net_node(net: int) -> str:
    return {LOW: "0", HIGH: SUPPLY}.get(net, f"n{net}")


def _place_cells(deck: Deck, run: Characterisation, mapped: Mapped) -> int:
    transistors = 0
    for index, instance in enumerate(mapped.netlist.instances):
        cell = mapped.library.cells[instance.cell]
        circuit = run.pdk.circuit(cell.name.removeprefix(run.conditions.process.prefix))
        nodes = map(net_node, instance.inputs + instance.outputs)
        deck.place(f"u{index}", circuit, dict(zip(cell.inputs + cell.outputs, nodes, strict=True)))
        transistors += len(circuit)
    for net, farads in enumerate(mapped.delays.loads.wire):
        if farads and net not in (LOW, HIGH):
            deck.add(f"cwire{net} {net_node(net)} 0 {farads:g}")
    return transistors


class _Block:
    """Inputs change as each period starts, and `clk` rises in the middle of it. The deck starts
    with only their sources."""

    def __init__(
        self, run: Characterisation, mapped: Mapped, activity: Activity, period: float
    ) -> None:
        self.netlist, self.activity, self.period = mapped.netlist, activity, period
        self.vdd, self.slew = run.conditions.vdd, typical_slew(mapped.library)
        self.clocks = activity.untimed_clocks + activity.clocks
        self.deck = Deck(run.models, run.conditions)
        self.edges: dict[str, list[float]] = {}
        for port in self.netlist.ports:
            for bit, net in enumerate(self.netlist.bits[port.name]):
                if port.direction == "input":
                    self._drive(net_node(net), port.name, bit)
        self.meters = [self.deck.meter(node) for node in (SUPPLY, *self.edges)]

    def _start(self, clock: float) -> float:
        return (clock + _RESET_CLOCKS) * self.period

    def _drive(self, node: str, port: str, bit: int) -> None:
        levels = self.activity.trace[port][: self.clocks] >> bit & 1
        first, changes = int(levels[0]), np.flatnonzero(np.diff(levels)) + 1.0
        if port == "rst":
            first, changes = 1, np.zeros(1)
        elif port == "clk":
            first, changes = 0, np.arange(0.5 - _RESET_CLOCKS, self.clocks, 0.5)
        self.edges[node] = [self._start(clock) for clock in changes]
        half = Edge(0, self.slew).half
        self.deck.drive(node, first, [Edge(time + half, self.slew) for time in self.edges[node]])

    def analysis(self) -> str:
        outputs = {net_node(net) for net in self.netlist.port_nets("output") if net != LOW}
        saves = (f".save v({node})" for node in (*self.meters, *sorted(outputs)))
        return "\n".join([*saves, transient(self._start(self.clocks), self.period / 8, self.slew)])

    def check(self, waves: Waves) -> None:
        times = [self._start(clock + 0.5) for clock in range(self.clocks)]
        for port in self.netlist.ports:
            for bit, net in enumerate(self.netlist.bits[port.name]):
                if port.direction != "output" or net == LOW:
                    continue
                wanted = self.activity.trace[port.name][: self.clocks] >> bit & 1
                wrong = abs(waves.at(net_node(net), times) / self.vdd - wanted) > NOISE_MARGIN
                if port.column:  # until it is offered, a word may be what its register woke up with
                    wrong &= self.activity.trace["o_valid"][: self.clocks] == 1
                if wrong.any():
                    raise CheckFailed(
                        f"in ngspice, bit {bit} of {port.name} differs from the gates "
                        f"at clock {wrong.argmax()}"
                    )

    def joules(self, waves: Waves) -> float:
        def charge(node: str, start: float, stop: float) -> float:
            return abs(float(np.diff(waves.at(f"q_{node}", [start, stop]))[0])) * METER_FARADS

        start, stop = self._start(self.activity.untimed_clocks), self._start(self.clocks)
        # An ideal source takes back what it gave; a real driver loses QV/2 on each edge.
        inputs = sum(
            charge(node, time, time + self.period / 2)
            for node, times in self.edges.items()
            for time in times
            if time >= start
        )
        return (charge(SUPPLY, start, stop) + inputs / 2) * self.vdd
