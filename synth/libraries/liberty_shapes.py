"""What a Liberty cell does, and which of its pins play which part."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Literal

from .cells import MAX_INPUTS, MAX_OUTPUTS, variable
from .liberty_syntax import Group, evaluate
from .liberty_tables import Unsupported

_MOST_PINS = 6  # clock, data, set, reset and two for a scan chain


@dataclass
class Shape:
    """`tied` has the level of each spare input. `known` has a truth table, over the cell's states,
    for each unused output and inner state. A latch has the level that opens it in `opens_at`.
    """

    kind: Literal["logic", "flip_flop", "clock_gate"]
    inputs: list[str]
    outputs: list[str]
    functions: tuple[int, ...] = ()
    reset: tuple[int, int] | None = None
    inverts: bool = False
    tied: dict[str, int] = field(default_factory=dict)
    known: dict[str, int] = field(default_factory=dict)
    opens_at: int | None = None

    @property
    def pins(self) -> list[str]:
        return self.inputs + self.outputs

    def states(self, group: Group, pins: Mapping[str, Group]) -> int | None:
        """Those in which a group applies; None if it has no `when`. Inner nodes may be anything."""
        if "when" not in group.values:
            return None
        inner = [name for name in pins if name not in [*self.pins, *self.tied, *self.known]]
        require(len(inner) <= _MOST_PINS)
        states = 0
        for levels in product((0, 1), repeat=len(inner)):
            fixed = _constants(self.tied | dict(zip(inner, levels, strict=True)))
            states |= truth(group.values["when"], self.pins, fixed | self.known)
        return states


def require(condition: object) -> None:
    if not condition:
        raise Unsupported


def shape_of(group: Group, pins: Mapping[str, Group]) -> Shape:
    """Raises `Unsupported` for a cell that the flow has no use for."""
    inputs, outputs, two_way = (
        [name for name, pin in pins.items() if pin.values.get("direction") == direction]
        for direction in ("input", "output", "inout")
    )
    require(0 < len(inputs) <= _MOST_PINS and 0 < len(outputs) <= MAX_OUTPUTS and not two_way)
    require(not any("three_state" in pins[name].values for name in outputs))
    if "clock_gating_integrated_cell" in group.values:
        shape = _clock_gate(group, pins, inputs, outputs)
    elif storage := group.first("ff") or group.first("latch"):
        shape = _storage(storage, pins, inputs, outputs)
    else:
        require(len(inputs) <= MAX_INPUTS)
        functions = (truth(pins[name].values.get("function"), inputs) for name in outputs)
        shape = Shape("logic", inputs, outputs, tuple(functions))
    require(sorted([*shape.inputs, *shape.tied]) == sorted(inputs))
    return shape


def truth(expression: str | None, names: list[str], fixed: Mapping[str, int] | None = None) -> int:
    variables = {name: variable(index, len(names)) for index, name in enumerate(names)}
    if expression is None:
        raise Unsupported
    try:
        return evaluate(expression, {**variables, **(fixed or {})}) & _always(len(names))
    except KeyError:
        raise Unsupported from None


def _always(pins: int) -> int:
    return (1 << (1 << pins)) - 1


def _constants(levels: Mapping[str, int]) -> dict[str, int]:
    return {name: -level for name, level in levels.items()}


def _literal(
    expression: str | None, names: list[str], tied: Mapping[str, int] | None = None
) -> tuple[str, int]:
    """The one name in an expression, and the level of it that makes the expression true."""
    table = truth(expression, names, _constants(tied or {}))
    for index, name in enumerate(names):
        high = variable(index, len(names))
        if table in (high, high ^ _always(len(names))):
            return name, int(table == high)
    raise Unsupported


def _storage(
    storage: Group, pins: Mapping[str, Group], inputs: list[str], outputs: list[str]
) -> Shape:
    """A flip-flop keeps one of its set and reset, and a latch neither."""
    is_latch, values = storage.kind == "latch", storage.values
    clock, level = _literal(values.get("enable" if is_latch else "clocked_on"), inputs)
    require(level or is_latch)
    forcing = {
        value: _literal(values[attribute], inputs)
        for attribute, value in (("clear", 0), ("preset", 1))
        if attribute in values
    }
    free = [name for name in inputs if name != clock and name not in dict(forcing.values())]
    data, direct, tied = _data(
        values.get("data_in" if is_latch else "next_state"), free, pins, storage.names
    )
    shape = Shape("flip_flop", [clock, data], [], tied=tied, opens_at=level if is_latch else None)
    # Most registers reset to 0, so that is the pin to keep.
    for value in sorted(forcing, key=lambda value: value ^ (1 - direct)):
        pin, active = forcing[value]
        if shape.reset or is_latch:
            shape.tied[pin] = 1 - active
        else:
            shape.inputs.append(pin)
            shape.reset = (active, value ^ (1 - direct))

    opposite = {name: bool(order) == bool(direct) for order, name in enumerate(storage.names)}
    for name in outputs:
        state, high = _literal(pins[name].values.get("function"), storage.names)
        opposite[name] = opposite[state] ^ (not high)
    shape.inverts, output = min((opposite[name], name) for name in outputs)
    shape.outputs.append(output)
    seen = variable(len(shape.inputs), len(shape.pins))
    shape.known = {
        name: seen if flipped == shape.inverts else ~seen
        for name, flipped in opposite.items()
        if name != output
    }
    return shape


def _data(
    expression: str | None, free: list[str], pins: Mapping[str, Group], states: list[str]
) -> tuple[str, int, dict[str, int]]:
    """The data pin, whether it is stored as it is, and the levels that switch off any others."""

    def is_spare(name: str) -> bool:
        return pins[name].values.get("nextstate_type", "data") != "data" or name[0] != "D"

    for data in sorted(free, key=is_spare):
        others = [name for name in free if name != data]
        for levels in product((0, 1), repeat=len(others)):
            tied = dict(zip(others, levels, strict=True))
            try:
                name, direct = _literal(expression, [data, *states], tied)
            except Unsupported:
                continue
            if name == data:
                return data, direct, tied
    raise Unsupported


def _clock_gate(
    group: Group, pins: Mapping[str, Group], inputs: list[str], outputs: list[str]
) -> Shape:
    require(group.values["clock_gating_integrated_cell"].startswith("latch_posedge"))
    clock, enable, test, out = (
        [name for name in inputs + outputs if pins[name].flag(f"clock_gate_{role}_pin")]
        for role in ("clock", "enable", "test", "out")
    )
    require(len(clock) == len(enable) == len(out) == 1)
    return Shape("clock_gate", clock + enable + test, out)
