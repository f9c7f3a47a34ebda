"""A Liberty cell's internal energy and leakage."""

from collections.abc import Iterator, Mapping
from statistics import fmean

from .cells import FALL, RISE, Energy
from .liberty_shapes import Shape
from .liberty_syntax import Group
from .liberty_tables import Loads, Scales, number

EDGES = {RISE: "rise", FALL: "fall"}


def related(group: Group, shape: Shape) -> list[int]:
    """The inputs in use among a group's `related_pin`."""
    names = group.values.get("related_pin", "").split()
    return [shape.inputs.index(name) for name in names if name in shape.inputs]


def loads_on(name: str, shape: Shape) -> Loads:
    """An output that the flow leaves open has no load. Two in use are taken to have the same."""
    if name in shape.known:
        return "other"
    return "both" if len(shape.outputs) > 1 else "own"


def energies(shape: Shape, pins: Mapping[str, Group], scales: Scales) -> Iterator[Energy]:
    """An unused output switches with the one in use, so its energy counts on that one's edges."""
    for name, pin in pins.items():
        is_unused = name in shape.known
        if not (is_unused or name in shape.pins):
            continue
        index = len(shape.inputs) if is_unused else shape.pins.index(name)
        is_output = index >= len(shape.inputs)
        is_opposite = is_unused and shape.known[name] & 1
        for power in pin.each("internal_power"):
            sources: list[int | None] = [None]
            if is_output and "related_pin" in power.values:
                sources = [*related(power, shape)]
            when = shape.states(power, pins)
            share = f"{name if is_unused else ''}/{power.values.get('related_pg_pin', '')}"
            for edge, word in EDGES.items():
                if when != 0 and (group := power.first(f"{word}_power") or power.first("power")):
                    table = scales.energy_table(group, loads_on(name, shape))
                    seen = edge ^ is_opposite
                    yield from (Energy(index, seen, s, when, table, share) for s in sources)


def leakage(
    group: Group, shape: Shape, pins: Mapping[str, Group], scales: Scales
) -> tuple[float, ...]:
    """Leakage in each state: the mean of the entries that fit, summed over the supply pins.

    Where none fits it is the cell's own figure, or else the library's default.
    """
    rails: dict[str | None, list[tuple[int | None, float]]] = {}
    for entry in group.each("leakage_power"):
        value = number(entry.values.get("value", ""))
        rail = entry.values.get("related_pg_pin")
        rails.setdefault(rail, []).append((shape.states(entry, pins), value))
    by_area = number(scales.leakage_density) * number(group.values.get("area", "0"))
    if "cell_leakage_power" in group.values:
        overall = number(group.values["cell_leakage_power"])
    else:
        means = (fmean(value for _, value in entries) for entries in rails.values())
        overall = sum(means) if rails else number(scales.default_leakage) or by_area

    def in_state(state: int) -> float:
        fitting = [
            [value for when, value in entries if when is not None and when >> state & 1]
            or [value for when, value in entries if when is None]
            for entries in rails.values()
        ]
        return sum(map(fmean, filter(None, fitting))) if any(fitting) else overall

    values = [in_state(state) for state in range(1 << len(shape.pins))]
    return tuple(value and value * scales.leakage for value in values)
