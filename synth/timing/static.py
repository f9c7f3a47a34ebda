"""Static timing: the longest path of each clock, and so the fastest that the clock may run.

The clock tree is taken to be balanced, so that an edge reaches every flip-flop at time 0. It passes
a clock gate earlier than that, and the gate's enable is due earlier by as much.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from operator import gt

from ..libraries.cells import FALL, RISE
from .circuit import Domain
from .delays import Delays

_NEVER = -math.inf


@dataclass(frozen=True)
class Stage:
    """A cell or port on a path, and the time in seconds by which the signal has passed it."""

    cell: str
    block: str
    label: str
    time: float


@dataclass(frozen=True)
class Timing:
    """`critical_path_s` is the shortest clock period that works, set-up time included."""

    needed_hz: float
    critical_path_s: float
    path: tuple[Stage, ...]

    @property
    def reached_hz(self) -> float:
        return 1 / self.critical_path_s if self.critical_path_s > 0 else math.inf

    @property
    def met(self) -> bool:
        return self.reached_hz >= self.needed_hz


@dataclass(frozen=True)
class _End:
    """An edge on a net is due `margin` before the clock. `domain` is None at an output port."""

    net: int
    edge: int
    margin: float
    domain: Domain | None
    cell: str
    block: str
    label: str


def time_clocks(delays: Delays, clocks: Mapping[str, float]) -> dict[str, Timing]:
    """Timing for each clock port, given its rate. Paths from one clock to another are left out."""
    domains = delays.circuit.domains()
    ends = list(_ends(delays, domains))
    timings = {}
    for port, rate in clocks.items():
        launches = {Domain(port), *(each for each in domains.values() if each.port == port)}
        paths = [_longest(delays, domains, launch, ends) for launch in launches]
        timings[port] = Timing(rate, *max(paths, key=lambda path: path[0]))
    return timings


def late_nets(delays: Delays, clock_hz: float) -> set[int]:
    """The nets on every path that is too long for `clk`, from one rising edge to the next."""
    circuit, domains = delays.circuit, delays.circuit.domains()
    arrivals, _ = _arrivals(delays, domains, Domain("clk"))
    due = [[math.inf, math.inf] for _ in arrivals]
    for end in _ends(delays, domains):
        if end.domain in (None, Domain("clk")):
            due[end.net][end.edge] = min(due[end.net][end.edge], 1 / clock_hz - end.margin)
    for index in reversed(circuit.order):
        each = circuit.netlist.instances[index]
        for (source, source_edge, target, edge), delay in delays.data_arcs(index).items():
            edges = due[each.inputs[source]]
            edges[source_edge] = min(edges[source_edge], due[each.outputs[target]][edge] - delay)
    return {net for net, times in enumerate(arrivals) if any(map(gt, times, due[net]))}


def clock_leads(delays: Delays) -> dict[int, float]:
    """For each clock cell, how long before the flip-flops behind it the clock must reach it."""
    circuit = delays.circuit
    ahead: dict[int, float] = {}
    leads = {}
    for index in reversed(circuit.clock_cells):
        rising = (delay for key, delay in delays.arcs[index].items() if key[1] == RISE)
        leads[index] = max(rising) + ahead.get(circuit.netlist.instances[index].outputs[0], 0.0)
        for net in circuit.passing(index):
            ahead[net] = max(ahead.get(net, 0.0), leads[index])
    return leads


def _ends(delays: Delays, domains: Mapping[int, Domain]) -> Iterator[_End]:
    circuit, leads = delays.circuit, clock_leads(delays)
    for index, (each, cell) in enumerate(
        zip(circuit.netlist.instances, circuit.cells, strict=True)
    ):
        if cell.kind == "logic" or each.inputs[0] not in domains:
            continue
        clock, data = each.inputs[:2]
        for edge in (RISE, FALL):
            checks = (c for c in cell.checks if (c.kind, c.pin, c.edge) == ("setup", 1, edge))
            slews = delays.slews[clock][RISE], delays.slews[data][edge]
            margin = max((check.time(*slews) for check in checks), default=0) + leads.get(index, 0)
            yield _End(data, edge, margin, domains[clock], cell.name, each.submodule, each.label)
    for port in circuit.netlist.ports:
        for net in circuit.netlist.bits[port.name] if port.direction == "output" else ():
            yield from (_End(net, edge, 0, None, "output", "", port.name) for edge in (RISE, FALL))


def _longest(
    delays: Delays, domains: Mapping[int, Domain], launch: Domain, ends: list[_End]
) -> tuple[float, tuple[Stage, ...]]:
    arrivals, causes = _arrivals(delays, domains, launch)

    def period(end: _End) -> float:
        capture = end.domain or launch
        if capture.port != launch.port:
            return _NEVER
        return (arrivals[end.net][end.edge] + end.margin) * (1 if capture == launch else 2)

    worst = max(ends, key=period, default=None)
    if worst is None or period(worst) == _NEVER:
        return 0.0, ()
    netlist = delays.circuit.netlist
    time = arrivals[worst.net][worst.edge] + worst.margin
    path = [Stage(worst.cell, worst.block, worst.label, time)]
    point: tuple[int, int] | None = worst.net, worst.edge
    while point:
        net, edge = point
        if net in delays.circuit.driver:
            each = netlist.instances[delays.circuit.driver[net]]
            path.append(Stage(each.cell, each.submodule, each.label, arrivals[net][edge]))
        else:
            name = next(name for name, nets in netlist.bits.items() if net in nets)
            path.append(Stage("input", "", name, 0.0))
        point = causes.get(point)
    return period(worst), tuple(reversed(path))


def _arrivals(
    delays: Delays, domains: Mapping[int, Domain], launch: Domain
) -> tuple[list[list[float]], dict[tuple[int, int], tuple[int, int]]]:
    """The latest time of each edge of each net, and the net and edge that it comes from."""
    circuit = delays.circuit
    netlist = circuit.netlist
    arrivals = [[_NEVER, _NEVER] for _ in range(netlist.nets)]
    causes = {}
    for net in set(netlist.port_nets("input")) - circuit.clock_nets:
        arrivals[net] = [_NEVER, _NEVER] if launch.inverted else [0.0, 0.0]
    for index in circuit.flip_flops:
        each = netlist.instances[index]
        if domains.get(each.inputs[0]) == launch:
            for (*_, edge), delay in delays.arcs[index].items():
                arrivals[each.outputs[0]][edge] = delay
    for index in circuit.order:
        each = netlist.instances[index]
        for (source, source_edge, target, edge), delay in delays.data_arcs(index).items():
            time = arrivals[each.inputs[source]][source_edge] + delay
            if time > arrivals[each.outputs[target]][edge]:
                arrivals[each.outputs[target]][edge] = time
                causes[each.outputs[target], edge] = each.inputs[source], source_edge
    return arrivals, causes
