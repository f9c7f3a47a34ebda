"""The shortest paths: hold, removal and clock-gate hold, with or without local mismatch."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..libraries.cells import RISE
from .circuit import Domain
from .delays import Delays
from .kernels import EARLY, HOLD, LATE, OUT, Array

_RESET_PIN = 2

Pin = tuple[int, int]
"""An instance and one of its inputs."""


@dataclass(frozen=True)
class Variation:
    """By instance, the fraction by which its delay may be `shorter` or `longer`, independently.

    `hold_time` is how much longer, in seconds, a hold time may be.
    """

    shorter: Array
    longer: Array
    hold_time: float


class ShortPath(NamedTuple):
    """`pins` lead back from the one that is checked to the first after the launch."""

    slack: float
    pins: list[Pin]


class _Races:
    """The checks of one clock. Both of its edges count as one, so that no period is needed."""

    def __init__(self, delays: Delays, port: str, least_hold: float = -np.inf) -> None:
        self.delays, self.port = delays, port
        circuit = delays.circuit
        members = np.concatenate([circuit.clocked_by(Domain(port, way)) for way in (False, True)])
        self.stored = members[circuit.kinds[members] == "flip_flop"]
        self.instances, self.pins = np.tile(members, 2), np.repeat([1, 2], len(members))
        self.nets = circuit.pins[self.instances, self.pins]
        self.clocks = circuit.pins[self.instances, 0]
        margins = delays.margins[self.instances, HOLD, self.pins]
        margins[: len(members)] = np.nan_to_num(margins[: len(members)])
        edges = delays.clock_arrivals[LATE, self.clocks, RISE, None]
        self.until = edges + np.maximum(margins, least_hold)

    def run(
        self, stored: Array, with_inputs: bool, spreads: Array = None
    ) -> tuple[Array, Array, Array]:
        """Slacks and their doubts by check and edge, from some launches, and their causes."""
        delays, circuit = self.delays, self.delays.circuit
        times, doubts = np.full_like(delays.driven, np.nan), np.zeros_like(delays.driven)
        spreads = np.zeros(len(circuit.pins)) if spreads is None else spreads
        if with_inputs:
            inputs = circuit.data_ports(self.port, "input")
            times[inputs] = delays.input_latency(self.port) + delays.driven[inputs]
        edges = delays.clock_arrivals[EARLY, circuit.pins[stored, 0], RISE, None]
        own = delays.bounds[stored, EARLY, 0, RISE, 0]
        times[circuit.pins[stored, OUT]] = edges + own
        doubts[circuit.pins[stored, OUT]] = (own * spreads[stored, None]) ** 2
        causes = delays.carry(circuit.logic_flow, EARLY, times, doubts, spreads)
        slacks = np.nan_to_num(times[self.nets] - self.until, nan=np.inf, posinf=np.inf)
        return slacks, doubts[self.nets], causes

    def varied(self, variation: Variation) -> Iterator[tuple[Array, Array]]:
        """Slacks and causes by launching clock net. The tree that both ends share cancels."""
        circuit = self.delays.circuit
        steps = np.nan_to_num(self.delays.bounds[:, LATE, 0, RISE, 0, RISE])
        cells = {index: column for column, index in enumerate(circuit.clock_cells)}
        rows = {net: np.zeros(len(cells), bool) for net in circuit.clock_nets}
        for index, column in cells.items():
            net = int(circuit.pins[index, OUT])
            rows[net] = rows[int(circuit.pins[index, 0])].copy()
            rows[net][column] = True
        nets, position = np.unique(self.clocks, return_inverse=True)
        behind = np.array([rows[net] for net in nets.tolist()]).reshape(len(nets), len(cells))
        early, late = (
            (steps * spread)[circuit.clock_cells] ** 2
            for spread in (variation.shorter, variation.longer)
        )
        launching = circuit.pins[self.stored, 0]
        reference = self.delays.reference(self.port)
        for net in np.unique(launching).tolist():
            with_inputs = reference is not None and circuit.pins[reference, 0] == net
            slacks, doubts, causes = self.run(
                self.stored[launching == net], with_inputs, variation.shorter
            )
            apart = (rows[net] & ~behind) @ early + (behind & ~rows[net]) @ late
            yield slacks - np.sqrt(doubts + apart[position, None] + variation.hold_time**2), causes


def hold_slacks(delays: Delays, port: str, variation: Variation | None = None) -> dict[str, float]:
    """The worst `hold`, `removal` and `gate_hold` slack of a clock; infinite where it has none."""
    races = _Races(delays, port)
    slacks = races.run(races.stored, True)[0]
    for varied, _ in races.varied(variation) if variation else ():
        slacks = np.minimum(slacks, varied)
    gate = delays.circuit.kinds[races.instances] == "clock_gate"
    reset = ~gate & (races.pins == _RESET_PIN)
    kinds = {"hold": ~gate & ~reset, "removal": reset, "gate_hold": gate}
    return {name: float(slacks[rows].min(initial=np.inf)) for name, rows in kinds.items()}


def short_paths(
    delays: Delays, guard: float, variation: Variation | None = None
) -> Iterator[ShortPath]:
    """The worst path into each check that has less than `guard` to spare, by launching clock net
    if there is `variation`. A negative hold time counts as none, as it does in a simulator.
    """
    circuit = delays.circuit
    for port in circuit.clock_ports:
        races = _Races(delays, port, least_hold=0.0)
        runs = races.varied(variation) if variation else [races.run(races.stored, True)[::2]]
        for slacks, causes in runs:
            for row in np.flatnonzero(slacks.min(axis=1, initial=np.inf) < guard).tolist():
                index, pin, edge = races.instances[row], races.pins[row], slacks[row].argmin()
                path = ShortPath(float(slacks[row, edge]) - guard, [])
                while index >= 0:
                    path.pins.append((int(index), int(pin)))
                    index, pin, edge = causes[circuit.pins[index, pin], edge]
                yield path
