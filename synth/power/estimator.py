"""Power, from the edges that a simulation counted and the energy that the library gives each."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass, fields

import numpy as np
from numpy.typing import NDArray

from ..libraries.cells import FALL, RISE, Cell
from ..mapping.netlist import TOP
from ..timing.delays import Delays
from ..timing.kernels import OUT
from ..timing.loads import port_load
from .activity import Activity, count_shape

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Power:
    """In nW. The six parts add up to `total`; `glitches` is a share of `logic`, not a seventh."""

    leakage: float = 0.0
    clock_tree: float = 0.0
    """Clock buffers and gates, and charging the clock nets."""
    clock_pins: float = 0.0
    """Inside the flip-flops, on each edge of their clock."""
    internal: float = 0.0
    """Inside the cells, on each edge of data."""
    pin_load: float = 0.0
    wire_load: float = 0.0
    glitches: float = 0.0

    @property
    def clock(self) -> float:
        return self.clock_tree + self.clock_pins

    @property
    def logic(self) -> float:
        return self.internal + self.pin_load + self.wire_load

    @property
    def dynamic(self) -> float:
        return self.clock + self.logic

    @property
    def total(self) -> float:
        return self.leakage + self.dynamic

    def as_dict(self, scale: float = 1.0) -> dict[str, float]:
        names = dict.fromkeys(["total", "leakage", "clock", "logic", *_PARTS])
        return {name: scale * getattr(self, name) for name in names}

    @staticmethod
    def sum(parts: Iterable["Power"]) -> "Power":
        return Power(*map(sum, zip(*map(astuple, parts), strict=True)))


_PARTS = [field.name for field in fields(Power)]


def power_by_block(delays: Delays, activity: Activity, clock_hz: float) -> dict[str, Power]:
    """Charging a pin and its wire counts towards the block that reads the net."""
    circuit = delays.circuit
    instances = circuit.netlist.instances
    meter = _Meter(delays, activity, clock_hz)
    groups = defaultdict(list)
    for index, each in enumerate(instances):
        groups[each.submodule, each.cell].append(index)
    parts = defaultdict(list)
    for (block, name), members in groups.items():
        parts[block].append(meter.cells(circuit.library.cells[name], members))
    for net in circuit.netlist.port_nets("output"):
        block = instances[circuit.driver[net]].submodule if net in circuit.driver else TOP
        wire = port_load(circuit.library) + meter.wire_share[[net]] * meter.unread[net]
        parts[block].append(meter.load(np.array([net]), 0.0, wire))
    blocks = {block: Power.sum(powers) for block, powers in parts.items()}
    return dict(sorted(blocks.items(), key=lambda item: -item[1].total))


class _Meter:
    def __init__(self, delays: Delays, activity: Activity, clock_hz: float) -> None:
        self.circuit, self.activity = delays.circuit, activity
        self.nw_per_joule = 1e9 * clock_hz / activity.clocks
        self.slews, self.loads = delays.slews, delays.farads
        pins = self.circuit.pins[:, :OUT]
        readers = np.bincount(pins[pins >= 0], minlength=len(self.slews))
        outputs = np.bincount(self.circuit.netlist.port_nets("output"), minlength=len(readers))
        self.wire_share = self.circuit.wire / np.maximum(readers + outputs * (readers == 0), 1)
        """A net's wire is shared among the cells that read it, or else among its ports."""
        self.unread = readers == 0
        self.is_clock = np.isin(np.arange(len(self.slews)), list(self.circuit.clock_nets))
        self.swings = activity.toggles + activity.partial
        undone = activity.glitches + activity.partial
        self.glitch_share = ~self.is_clock * undone / np.maximum(self.swings, 1)

    def load(self, nets: NDArray[np.int64], pin: float, wire: Floats) -> Power:
        """Every edge turns CV²/2 into heat."""
        nw = self.swings[nets] * self.circuit.library.vdd**2 / 2 * self.nw_per_joule
        data, whole = nw * ~self.is_clock[nets], nw * (pin + wire)
        return Power(
            clock_tree=float(whole @ self.is_clock[nets]),
            pin_load=float(data.sum()) * pin,
            wire_load=float(data @ wire),
            glitches=float(whole @ self.glitch_share[nets]),
        )

    def cells(self, cell: Cell, members: list[int]) -> Power:
        """All that some instances of one cell use."""
        instances = (self.circuit.netlist.instances[index] for index in members)
        nets = np.array([each.inputs + each.outputs for each in instances])
        counts = np.stack([self.activity.counts[index] for index in members])
        time = counts[:, 0] / counts[0, 0].sum()
        parts = [Power(leakage=1e9 * float(np.sum(time @ cell.leakage)))]
        for pin, capacitance in enumerate(cell.capacitance):
            parts.append(
                self.load(nets[:, pin], sum(capacitance) / 2, self.wire_share[nets[:, pin]])
            )
        in_tree = self.is_clock[nets[:, -1]] & (cell.kind != "flip_flop")
        for row, pin, source in _rows(cell):
            nw = self._internal(cell, pin, source, nets, counts[:, row]) * self.nw_per_joule
            nw *= self.swings[nets[:, pin]] / np.maximum(self.activity.toggles[nets[:, pin]], 1)
            if cell.kind == "flip_flop" and pin == 0:
                parts.append(Power(clock_pins=float(nw.sum())))
                continue
            tree, data = float(nw @ in_tree), float(nw @ ~in_tree)
            glitches = float((nw * ~in_tree) @ self.glitch_share[nets[:, pin]])
            parts.append(Power(clock_tree=tree, internal=data, glitches=glitches))
        return Power.sum(parts)

    def _internal(
        self, cell: Cell, pin: int, source: int, nets: NDArray[np.int64], edges: NDArray[np.int64]
    ) -> Floats:
        """Joules for each instance, of the edges on `pin` that follow from input `source`."""
        joules = np.zeros(len(nets))
        load_pin = pin if pin >= len(cell.inputs) else -1
        for state in np.flatnonzero(edges.any(axis=0)).tolist():
            edge, source_edge = (RISE if state >> at & 1 else FALL for at in (pin, source))
            slews = self.slews[nets[:, source], source_edge]
            loads = self.loads[nets[:, load_pin], edge]
            for weight, table in cell.energy_terms(pin, edge, source, state):
                joules += edges[:, state] * table.each(slews, loads) * weight
        return joules


def _rows(cell: Cell) -> Iterator[tuple[int, int, int]]:
    """Each row of a cell's counts that holds edges, with the pin and the input that caused them."""
    inputs = len(cell.inputs)
    for row in range(1, count_shape(cell)[0]):
        group, source = divmod(row - 1, inputs)
        yield row, inputs + group - 1 if group else source, source
