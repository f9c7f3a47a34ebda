"""Turn a Liberty `cell` group into a `Cell`, if it is of a kind that the flow uses."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import inf
from typing import Literal

from .cells import FALL, INTERNAL_POWER, LEAKAGE, RISE, Arc, Cell, Check, Energy, Part
from .liberty_power import EDGES, energies, leakage, loads_on, related
from .liberty_shapes import Shape, require, shape_of
from .liberty_syntax import Group, LibertyError
from .liberty_tables import Scales, Unsupported, number

_SPECIAL = ("is_isolation_cell", "is_level_shifter", "always_on", "pad_cell")
_CHECKS: dict[str, Literal["setup", "hold"]] = {
    "setup": "setup",
    "hold": "hold",
    "recovery": "setup",
    "removal": "hold",
}


@dataclass(frozen=True)
class Offer:
    """A cell that the flow could use. A latch is a flip-flop's `Cell` with `opens_at`."""

    cell: Cell
    dont_use: bool
    opens_at: int | None


def read_cell(group: Group, scales: Scales) -> Cell | None:
    """None for a latch too, and for a cell that the library marks `dont_use`."""
    offer = offer_of(group, scales)
    return offer.cell if offer and not offer.dont_use and offer.opens_at is None else None


def offer_of(group: Group, scales: Scales) -> Offer | None:
    try:
        return _offer(group, scales)
    except Unsupported:
        return None
    except LibertyError:
        if group.flag("dont_use"):  # its makers may have left it unfinished
            return None
        raise


def _offer(group: Group, scales: Scales) -> Offer:
    pins = {name: pin for pin in group.each("pin") for name in pin.names}
    require(not any(map(group.flag, _SPECIAL)) and not group.first("bus"))
    require("retention_cell" not in group.values)
    # Names go into Verilog and tool scripts as they are, so only plain ones pass.
    require(all(re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) for name in [group.name, *pins]))
    area = number(group.values.get("area", "0"))
    require(area > 0 or group.first("latch"))
    shape = shape_of(group, pins)

    arcs = tuple(_arcs(shape, pins, scales))
    timed = {(arc.source, arc.target, arc.target_edge) for arc in arcs}
    sources = range(len(shape.inputs) if shape.kind == "logic" else 1)
    targets = range(len(shape.outputs))
    require(all((s, t, edge) in timed for s in sources for t in targets for edge in EDGES))
    inside, leaks = tuple(energies(shape, pins, scales)), leakage(group, shape, pins, scales)
    wiring: dict[str, str | int] = {pin: pin for pin in shape.pins}
    wiring.update(shape.tied)
    cell = Cell(
        group.name,
        shape.kind,
        area,
        tuple(shape.inputs),
        tuple(shape.outputs),
        tuple(_capacitance(pins[name], scales) for name in shape.inputs),
        arcs,
        tuple(_checks(shape, pins, scales)),
        inside,
        leaks,
        shape.functions,
        shape.reset,
        shape.inverts,
        _limits(pins, scales),
        parts=(Part("", group.name, tuple(wiring.items())),) if shape.tied else (),
        lacks=(INTERNAL_POWER,) * _lacks_energy(shape, inside) + (LEAKAGE,) * (not any(leaks)),
    )
    return Offer(cell, group.flag("dont_use"), shape.opens_at)


def _lacks_energy(shape: Shape, inside: tuple[Energy, ...]) -> bool:
    """A flip-flop uses energy on each edge of its clock, and logic whenever it switches."""
    stated = {entry.pin for entry in inside if any(map(any, entry.table.values))}
    return 0 not in stated if shape.kind == "flip_flop" else not stated


def _limits(pins: Mapping[str, Group], scales: Scales) -> tuple[float, float]:
    def least(attribute: str) -> float:
        texts = [
            pin.values.get(attribute, scales.default_limits[attribute]) for pin in pins.values()
        ]
        return min((number(text) for text in texts if text), default=inf) or inf

    return least("max_capacitance") * scales.load, least("max_transition") * scales.time


def _capacitance(pin: Group, scales: Scales) -> tuple[float, float]:
    both = pin.values.get("capacitance", scales.default_load)
    texts = [pin.values.get(f"{edge}_capacitance", both) for edge in EDGES.values()]
    rise, fall = (-1.0 if text is None else number(text) * scales.load for text in texts)
    if min(rise, fall) < 0:
        raise LibertyError(f"pin {pin.name} has no capacitance")
    return rise, fall


def _arcs(shape: Shape, pins: Mapping[str, Group], scales: Scales) -> Iterator[Arc]:
    for target, name in enumerate(shape.outputs):
        loads = loads_on(name, shape)
        for timing in pins[name].each("timing"):
            if shape.tied and shape.states(timing, pins) == 0:
                continue
            for edge, word in EDGES.items():
                delay, slew = timing.first(f"cell_{word}"), timing.first(f"{word}_transition")
                if delay is None or slew is None:
                    continue
                tables = scales.time_table(delay, loads), scales.time_table(slew, loads)
                for source in related(timing, shape):
                    for cause in _causes(shape, source, target, edge, timing):
                        yield Arc(source, cause, target, edge, *tables)


def _causes(shape: Shape, source: int, target: int, edge: int, timing: Group) -> set[int]:
    """The edges of an input that an arc's output edge can follow."""
    if shape.kind == "clock_gate":
        return {edge} if source == 0 else set()
    if shape.opens_at is not None:
        return {edge ^ shape.inverts if source else 1 - shape.opens_at}
    if shape.kind == "flip_flop":
        return {RISE} if source == 0 or (shape.reset and shape.reset[0]) else {FALL}
    truth, bit = shape.functions[target], 1 << source
    states = (state for state in range(1 << len(shape.inputs)) if not state & bit)
    steps = {(truth >> (state | bit) & 1) - (truth >> state & 1) for state in states}
    sense = timing.values.get("timing_sense")
    steps &= {"positive_unate": {1}, "negative_unate": {-1}}.get(sense or "", {1, -1})
    return {edge if step > 0 else 1 - edge for step in steps}


def _checks(shape: Shape, pins: Mapping[str, Group], scales: Scales) -> Iterator[Check]:
    for index, name in enumerate(shape.inputs):
        for timing in pins[name].each("timing"):
            check, _, clock_edge = timing.values.get("timing_type", "").partition("_")
            closes = "falling" if shape.opens_at else "rising"
            is_clocked = clock_edge == closes and related(timing, shape)[:1] == [0]
            applies = is_clocked and not (shape.tied and shape.states(timing, pins) == 0)
            kind = _CHECKS.get(check) if applies else None
            for edge, word in EDGES.items():
                if kind and (table := timing.first(f"{word}_constraint")):
                    yield Check(kind, index, edge, scales.time_table(table))
