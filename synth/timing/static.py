"""Static timing with propagated clocks: the longest path of each clock, and every check's slack.

Paths from one clock to another are left out. An input changes with the clock edge of the latest
flip-flop, and an output is due by the next edge at the clock's port.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..libraries.cells import RISE
from . import kernels
from .circuit import Domain, is_serial
from .delays import Delays
from .hold import hold_slacks
from .kernels import EARLY, LATE, OUT, SETUP, Array

_RESET_PIN = 2


@dataclass(frozen=True)
class Stage:
    """A cell or port on a path, and the time in seconds by which the signal has passed it."""

    cell: str
    block: str
    label: str
    time: float


@dataclass(frozen=True)
class Timing:
    """`critical_path_s` is the shortest clock period that works, set-up time included.

    `slacks` has the worst of each kind of check that the clock has, in seconds: `setup`, `hold`,
    `recovery`, `removal`, `gate_setup` and `gate_hold`. `latency_s` is when an edge reaches the
    last flip-flop, and `skew_s` how much sooner it reaches the first.
    """

    needed_hz: float
    critical_path_s: float
    path: tuple[Stage, ...]
    slacks: Mapping[str, float] = field(default_factory=dict)
    latency_s: float = 0.0
    skew_s: float = 0.0

    @property
    def reached_hz(self) -> float:
        return 1 / self.critical_path_s if self.critical_path_s > 0 else math.inf

    @property
    def met(self) -> bool:
        return self.reached_hz >= self.needed_hz and min(self.slacks.values(), default=0) >= 0


class _Launch:
    """The latest arrivals from one edge of one clock, and the checks that they meet.

    A row of `ends` is an instance and its pin, or -1 and an output port's net. The signal there is
    due `share` of a period after the launching edge, plus `offset[row, edge]`.
    """

    def __init__(self, delays: Delays, domain: Domain) -> None:
        self.delays, circuit = delays, delays.circuit
        self.times = np.full((circuit.netlist.nets, 2), np.nan)
        if domain.inverted == is_serial(domain.port):
            inputs = circuit.data_ports(domain.port, "input")
            start = 0 if domain.inverted else delays.input_latency(domain.port)
            self.times[inputs] = start + delays.driven[inputs]
        stored = circuit.clocked_by(domain, "flip_flop")
        edges = delays.clock_arrivals[LATE, circuit.pins[stored, 0], RISE, None]
        self.times[circuit.pins[stored, OUT]] = edges + delays.bounds[stored, LATE, 0, RISE, 0]
        self.causes = delays.carry(circuit.logic_flow, LATE, self.times)

        outputs = np.array(circuit.data_ports(domain.port, "output"), np.int64)
        rows = [(np.full(len(outputs), -1), outputs, outputs, np.zeros((len(outputs), 2)), False)]
        for inverted in (False, True):
            members = circuit.clocked_by(Domain(domain.port, inverted))
            edges = delays.clock_arrivals[EARLY, circuit.pins[members, 0], RISE, None]
            for pin in (1, 2):
                margins = delays.margins[members, SETUP, pin]
                # A data pin counts even in a library that gives it no set-up time.
                margins = np.nan_to_num(margins) if pin == 1 else margins
                nets = circuit.pins[members, pin]
                rows.append((members, np.full(len(members), pin), nets, edges - margins, inverted))
        self.instances, self.pins, self.nets, self.offset = (
            np.concatenate([row[column] for row in rows]) for column in range(4)
        )
        shares = [np.full(len(row[0]), 1.0 if row[4] == domain.inverted else 0.5) for row in rows]
        self.share = np.concatenate(shares)[:, None]
        self.lengths = np.nan_to_num(
            self.times[self.nets] - self.offset, nan=-np.inf, neginf=-np.inf
        )

    def slacks(self, period: float) -> Iterator[tuple[str, float]]:
        slacks = (self.share * period - self.lengths).min(axis=1, initial=np.inf)
        kinds = np.append(self.delays.circuit.kinds, "output")[self.instances]
        gate, reset = kinds == "clock_gate", (kinds == "flip_flop") & (self.pins == _RESET_PIN)
        for name, rows in (("setup", ~gate & ~reset), ("recovery", reset), ("gate_setup", gate)):
            yield name, float(slacks[rows].min(initial=np.inf))

    def longest(self) -> tuple[float, tuple[Stage, ...]]:
        periods = self.lengths / self.share
        if not periods.max(initial=0) > 0:
            return 0.0, ()
        row, edge = np.unravel_index(periods.argmax(), periods.shape)
        circuit, net = self.delays.circuit, int(self.nets[row])
        netlist = circuit.netlist

        def stage(index: int, direction: str, time: float) -> Stage:
            if index >= 0:
                each = netlist.instances[index]
                return Stage(each.cell, each.submodule, each.label, float(time))
            ports = (port for port in netlist.ports if port.direction == direction)
            name = next(port.name for port in ports if net in netlist.bits[port.name])
            return Stage(direction, "", name, float(time))

        path = [stage(self.instances[row], "output", self.lengths[row, edge])]
        while True:
            path.append(stage(circuit.driver.get(net, -1), "input", self.times[net, edge]))
            index, pin, edge = self.causes[net, edge]
            if index < 0:
                return float(periods.max()), tuple(reversed(path))
            net = int(circuit.pins[index, pin])

    def spare(self, period: float) -> tuple[Array, Array]:
        """The set-up slack of each net, and of each instance's input pins."""
        circuit = self.delays.circuit
        due, pin_due = (
            np.full_like(self.times, np.inf),
            np.full((len(circuit.pins), OUT, 2), np.inf),
        )
        ends = np.nan_to_num(self.share * period + self.offset, nan=np.inf, posinf=np.inf)
        np.minimum.at(due, self.nets, ends)
        inside = self.instances >= 0
        pin_due[self.instances[inside], self.pins[inside]] = ends[inside]
        kernels.backward(circuit.logic_flow, circuit.pins, self.delays.bounds, due, pin_due)
        by_net, by_pin = due - self.times, pin_due - self.times[circuit.pins[:, :OUT]]
        return np.fmin.reduce(by_net, 1, initial=np.inf), np.fmin.reduce(by_pin, 2, initial=np.inf)


def time_clocks(delays: Delays, clocks: Mapping[str, float]) -> dict[str, Timing]:
    """Timing for each clock port, given its rate."""
    circuit, timings = delays.circuit, {}
    for port, rate in clocks.items():
        launches = [_Launch(delays, Domain(port, inverted)) for inverted in (False, True)]
        slacks = hold_slacks(delays, port)
        for launch in launches if rate else ():
            for name, slack in launch.slacks(1 / rate):
                slacks[name] = min(slack, slacks.get(name, math.inf))
        clocked = circuit.pins[circuit.clocked_by(Domain(port), "flip_flop"), 0]
        edges = delays.clock_arrivals[LATE, clocked, RISE] if len(clocked) else np.zeros(1)
        timings[port] = Timing(
            rate,
            *max((launch.longest() for launch in launches), key=lambda path: path[0]),
            {name: slack for name, slack in sorted(slacks.items()) if slack < math.inf},
            float(edges.max()),
            float(np.ptp(edges)),
        )
    return timings


def setup_slacks(delays: Delays, clock_hz: float) -> tuple[Array, Array]:
    """What each net, and each input pin of each instance, has to spare on the paths of `clk`."""
    return _Launch(delays, Domain("clk")).spare(1 / clock_hz)


def late_nets(delays: Delays, clock_hz: float) -> set[int]:
    """The nets on every path that is too long for `clk`."""
    return set(np.flatnonzero(setup_slacks(delays, clock_hz)[0] < 0).tolist())


def clock_leads(delays: Delays) -> dict[int, float]:
    """For each clock cell, how long before the last flip-flop behind it the clock reaches it."""
    circuit = delays.circuit
    ahead: dict[int, float] = {}
    leads = {}
    for index in reversed(circuit.clock_cells):
        rising = float(np.nanmax(delays.bounds[index, LATE, :, RISE]))
        leads[index] = rising + ahead.get(circuit.netlist.instances[index].outputs[0], 0.0)
        for net in circuit.passing(index):
            ahead[net] = max(ahead.get(net, 0.0), leads[index])
    return leads
