"""Turn a Liberty `cell` group into a `Cell`, if it is of a kind that the flow uses."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import inf
from statistics import fmean
from typing import Literal

from .cells import FALL, MAX_INPUTS, MAX_OUTPUTS, RISE, Arc, Cell, Check, Energy, variable
from .liberty_syntax import Group, LibertyError, evaluate
from .liberty_tables import Scales, Unsupported, number

_EDGES = {RISE: "rise", FALL: "fall"}
_SPECIAL = ("dont_use", "is_isolation_cell", "is_level_shifter", "always_on", "pad_cell")
_CHECKS: dict[str, Literal["setup", "hold"]] = {
    "setup_rising": "setup",
    "hold_rising": "hold",
    "recovery_rising": "setup",
    "removal_rising": "hold",
}


@dataclass
class _Shape:
    """What a cell does, and which of its pins play which part."""

    kind: Literal["logic", "flip_flop", "clock_gate"]
    inputs: list[str]
    outputs: list[str]
    functions: tuple[int, ...] = ()
    reset: tuple[int, int] | None = None
    inverts: bool = False


def read_cell(group: Group, scales: Scales) -> Cell | None:
    try:
        return _cell(group, scales)
    except Unsupported:
        return None


def _require(condition: object) -> None:
    if not condition:
        raise Unsupported


def _cell(group: Group, scales: Scales) -> Cell:
    pins = {name: pin for pin in group.each("pin") for name in pin.names}
    inputs, outputs, two_way = (
        [name for name, pin in pins.items() if pin.values.get("direction") == direction]
        for direction in ("input", "output", "inout")
    )
    _require(0 < len(inputs) <= MAX_INPUTS and 0 < len(outputs) <= MAX_OUTPUTS and not two_way)
    _require(not any(map(group.flag, _SPECIAL)) and not group.first("bus"))
    _require(not any("three_state" in pins[name].values for name in outputs))
    # Names go into Verilog and tool scripts as they are, so only plain ones pass.
    _require(all(re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) for name in [group.name, *pins]))
    area = number(group.values.get("area", "0"))
    _require(area > 0)

    if "clock_gating_integrated_cell" in group.values:
        shape = _clock_gate(group, pins, inputs, outputs)
    elif storage := group.first("ff"):
        shape = _flip_flop(storage, pins, inputs, outputs)
    else:
        functions = (_truth(pins[name].values.get("function"), inputs) for name in outputs)
        shape = _Shape("logic", inputs, outputs, tuple(functions))
    _require(sorted(shape.inputs) == sorted(inputs))

    arcs = tuple(_arcs(shape, pins, scales))
    timed = {(arc.source, arc.target, arc.target_edge) for arc in arcs}
    sources = range(len(inputs) if shape.kind == "logic" else 1)
    targets = range(len(shape.outputs))
    _require(all((s, t, edge) in timed for s in sources for t in targets for edge in _EDGES))
    return Cell(
        group.name,
        shape.kind,
        area,
        tuple(shape.inputs),
        tuple(shape.outputs),
        tuple(_capacitance(pins[name], scales) for name in shape.inputs),
        arcs,
        tuple(_checks(shape, pins, scales)),
        tuple(_energies(shape, pins, scales)),
        _leakage(group, shape, pins, scales),
        shape.functions,
        shape.reset,
        shape.inverts,
        _limits(pins, scales),
    )


def _limits(pins: Mapping[str, Group], scales: Scales) -> tuple[float, float]:
    def least(attribute: str) -> float:
        texts = [
            pin.values.get(attribute, scales.default_limits[attribute]) for pin in pins.values()
        ]
        return min((number(text) for text in texts if text), default=inf) or inf

    return least("max_capacitance") * scales.load, least("max_transition") * scales.time


def _truth(expression: str | None, names: list[str]) -> int:
    variables = {name: variable(index, len(names)) for index, name in enumerate(names)}
    if expression is None:
        raise Unsupported
    try:
        return evaluate(expression, variables) & ((1 << (1 << len(names))) - 1)
    except KeyError:
        raise Unsupported from None


def _literal(expression: str | None, names: list[str]) -> tuple[str, int]:
    """The one name in an expression, and the level of it that makes the expression true."""
    truth = _truth(expression, names)
    for index, name in enumerate(names):
        high = variable(index, len(names))
        if truth in (high, high ^ ((1 << (1 << len(names))) - 1)):
            return name, int(truth == high)
    raise Unsupported


def _flip_flop(
    storage: Group, pins: Mapping[str, Group], inputs: list[str], outputs: list[str]
) -> _Shape:
    clock, rising = _literal(storage.values.get("clocked_on"), inputs)
    data, direct = _literal(storage.values.get("next_state"), inputs)
    _require(rising)
    shape = _Shape("flip_flop", [clock, data], [])
    for attribute, value in (("clear", 0), ("preset", 1)):
        if attribute in storage.values:
            pin, level = _literal(storage.values[attribute], inputs)
            shape.inputs.append(pin)
            shape.reset = (level, value if direct else 1 - value)
    choices = []
    for name in outputs:
        state, level = _literal(pins[name].values.get("function"), storage.names)
        choices.append((bool(storage.names.index(state) ^ level ^ direct), name))
    shape.inverts, output = min(choices)
    shape.outputs.append(output)
    return shape


def _clock_gate(
    group: Group, pins: Mapping[str, Group], inputs: list[str], outputs: list[str]
) -> _Shape:
    _require(group.values["clock_gating_integrated_cell"].startswith("latch_posedge"))
    clock, enable, test, out = (
        [name for name in inputs + outputs if pins[name].flag(f"clock_gate_{role}_pin")]
        for role in ("clock", "enable", "test", "out")
    )
    _require(len(clock) == len(enable) == len(out) == 1)
    return _Shape("clock_gate", clock + enable + test, out)


def _capacitance(pin: Group, scales: Scales) -> tuple[float, float]:
    both = pin.values.get("capacitance", scales.default_load)
    texts = [pin.values.get(f"{edge}_capacitance", both) for edge in _EDGES.values()]
    rise, fall = (-1.0 if text is None else number(text) * scales.load for text in texts)
    if min(rise, fall) < 0:
        raise LibertyError(f"pin {pin.name} has no capacitance")
    return rise, fall


def _related(group: Group, shape: _Shape) -> list[int]:
    names = group.values.get("related_pin", "").split()
    return [shape.inputs.index(name) for name in names if name in shape.inputs]


def _arcs(shape: _Shape, pins: Mapping[str, Group], scales: Scales) -> Iterator[Arc]:
    for target, name in enumerate(shape.outputs):
        for timing in pins[name].each("timing"):
            for edge, word in _EDGES.items():
                delay, slew = timing.first(f"cell_{word}"), timing.first(f"{word}_transition")
                if delay is None or slew is None:
                    continue
                tables = scales.time_table(delay), scales.time_table(slew)
                for source in _related(timing, shape):
                    for cause in _causes(shape, source, target, edge, timing):
                        yield Arc(source, cause, target, edge, *tables)


def _causes(shape: _Shape, source: int, target: int, edge: int, timing: Group) -> set[int]:
    """The edges of an input that an arc's output edge can follow."""
    if shape.kind == "clock_gate":
        return {edge} if source == 0 else set()
    if shape.kind == "flip_flop":
        return {RISE} if source == 0 or (shape.reset and shape.reset[0]) else {FALL}
    truth, bit = shape.functions[target], 1 << source
    states = (state for state in range(1 << len(shape.inputs)) if not state & bit)
    steps = {(truth >> (state | bit) & 1) - (truth >> state & 1) for state in states}
    sense = timing.values.get("timing_sense")
    steps &= {"positive_unate": {1}, "negative_unate": {-1}}.get(sense or "", {1, -1})
    return {edge if step > 0 else 1 - edge for step in steps}


def _checks(shape: _Shape, pins: Mapping[str, Group], scales: Scales) -> Iterator[Check]:
    for index, name in enumerate(shape.inputs):
        for timing in pins[name].each("timing"):
            kind = _CHECKS.get(timing.values.get("timing_type", ""))
            for edge, word in _EDGES.items():
                if kind and (table := timing.first(f"{word}_constraint")):
                    yield Check(kind, index, edge, scales.time_table(table))


def _when(group: Group, shape: _Shape, pins: Mapping[str, Group]) -> int | None:
    """The states in which a group may apply. Pins that the flow leaves open may have any level."""
    if "when" not in group.values:
        return None
    names = shape.inputs + shape.outputs
    others = [name for name in pins if name not in names]
    truth = _truth(group.values["when"], names + others)
    size, states = 1 << len(names), 0
    while truth:
        states, truth = states | truth & ((1 << size) - 1), truth >> size
    return states


def _energies(shape: _Shape, pins: Mapping[str, Group], scales: Scales) -> Iterator[Energy]:
    for index, name in enumerate(shape.inputs + shape.outputs):
        for power in pins[name].each("internal_power"):
            sources: list[int | None] = [*_related(power, shape)] if name in shape.outputs else []
            when = _when(power, shape, pins)
            for edge, word in _EDGES.items():
                if group := power.first(f"{word}_power") or power.first("power"):
                    table = scales.energy_table(group)
                    yield from (Energy(index, edge, s, when, table) for s in sources or [None])


def _leakage(
    group: Group, shape: _Shape, pins: Mapping[str, Group], scales: Scales
) -> tuple[float, ...]:
    """Leakage in each state: the mean of the entries that fit, summed over the supply pins."""
    rails: dict[str | None, list[tuple[int | None, float]]] = {}
    for entry in group.each("leakage_power"):
        value = number(entry.values.get("value", ""))
        rail = entry.values.get("related_pg_pin")
        rails.setdefault(rail, []).append((_when(entry, shape, pins), value))
    overall = number(group.values.get("cell_leakage_power", scales.default_leakage))

    def in_state(state: int) -> float:
        fitting = [
            [value for when, value in entries if when is not None and when >> state & 1]
            or [value for when, value in entries if when is None]
            for entries in rails.values()
        ]
        return sum(map(fmean, filter(None, fitting))) if any(fitting) else overall

    states = 1 << len(shape.inputs + shape.outputs)
    return tuple(in_state(state) * scales.leakage for state in range(states))
