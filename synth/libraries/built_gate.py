"""A clock gate built of a latch and an AND, for a library that has none to use.

The flow treats it as one cell, whose figures follow from those of its parts. A netlist
holds the parts.
"""

from collections.abc import Callable, Iterator
from statistics import fmean

from .cells import FALL, RISE, Arc, Cell, Check, Energy, Part, Table, variable

NAME = "latch_and_gate"

_CLOCK, _ENABLE, _OUT = range(3)
_LATCH_OUT = 2
_EDGES = (RISE, FALL)


def build(latch: Cell, gate: Cell, inverter: Cell | None, vdd: float, wire: float) -> Cell:
    """`inverter` is for a latch that is open while its clock is high. `wire` is farads a pin."""
    first = inverter or latch
    pins = gate.inputs[0], "ENABLE", gate.outputs[0]
    held, inverted = fmean(gate.capacitance[1]) + wire, fmean(latch.capacitance[0]) + wire
    parts = [
        _part("", gate, pins[_CLOCK], "held", pins[_OUT]),
        _part("_latch", latch, "inverted" if inverter else pins[_CLOCK], pins[_ENABLE], "held"),
        *([_part("_inverter", inverter, pins[_CLOCK], "inverted")] if inverter else []),
    ]
    cells = [gate, latch, *filter(None, [inverter])]
    clock_load = [
        a + b + wire for a, b in zip(gate.capacitance[0], first.capacitance[0], strict=True)
    ]
    idle = fmean(latch.leakage) + (fmean(inverter.leakage) if inverter else 0)
    return Cell(
        NAME,
        "clock_gate",
        sum(cell.area for cell in cells),
        pins[:_OUT],
        pins[_OUT:],
        ((clock_load[RISE], clock_load[FALL]), latch.capacitance[1]),
        tuple(arc for arc in gate.arcs if arc.source == 0),
        tuple(_checks(latch, inverter, held, inverted)),
        tuple(_energies(latch, gate, inverter, vdd, held, inverted)),
        tuple(idle + value for value in gate.leakage),
        stated_limits=(gate.max_load, min(cell.max_slew for cell in cells)),
        parts=tuple(parts),
        lacks=tuple(dict.fromkeys(what for cell in cells for what in cell.lacks)),
    )


def _part(suffix: str, cell: Cell, *nets: str) -> Part:
    on = dict(zip(cell.inputs + cell.outputs, nets, strict=True))
    return Part(suffix, cell.name, tuple((p, on.get(p, net)) for p, net in cell.pieces[0].wiring))


def _tabulated(
    rows: tuple[float, ...], columns: tuple[float, ...], value: Callable[[float, float], float]
) -> Table:
    return Table(rows, columns, tuple(tuple(value(r, c) for c in columns) for r in rows))


def _slews(cell: Cell) -> tuple[float, ...]:
    return max((arc.delay.rows for arc in cell.arcs), key=len)


def _inverted(inverter: Cell | None, edge: int, slew: float, load: float) -> tuple[float, float]:
    """The delay and slew with which an edge of the clock reaches the latch."""
    arcs = [arc for arc in (inverter.arcs if inverter else ()) if arc.source_edge == edge]
    return (arcs[0].delay(slew, load), arcs[0].slew(slew, load)) if arcs else (0.0, slew)


def _checks(latch: Cell, inverter: Cell | None, held: float, inverted: float) -> Iterator[Check]:
    """The enable must meet the latch's own checks, and be through it before the clock rises."""
    for edge in _EDGES:
        own = [check for check in latch.checks if (check.pin, check.edge) == (1, edge)]
        through = [arc for arc in latch.arcs if (arc.source, arc.source_edge) == (1, edge)]

        def setup(
            clock: float, data: float, own: list[Check] = own, through: list[Arc] = through
        ) -> float:
            late, slew = _inverted(inverter, RISE, clock, inverted)
            times = [check.time(slew, data) - late for check in own if check.kind == "setup"]
            return max(times + [arc.delay(data, held) for arc in through], default=0.0)

        def hold(clock: float, data: float, own: list[Check] = own) -> float:
            late, slew = _inverted(inverter, RISE, clock, inverted)
            return late + max((c.time(slew, data) for c in own if c.kind == "hold"), default=0.0)

        stated = (slew for check in own for slew in (*check.time.rows, *check.time.columns))
        slews = tuple(sorted({*_slews(latch), *stated}))
        yield Check("setup", _ENABLE, edge, _tabulated(slews, slews, setup))
        yield Check("hold", _ENABLE, edge, _tabulated(slews, slews, hold))


def _energy(
    cell: Cell, pin: int, edge: int, source: int, state: int, slew: float, load: float
) -> float:
    terms = cell.energy_terms(pin, edge, source, state)
    return sum(weight * table(slew, load) for weight, table in terms)


def _energies(
    latch: Cell, gate: Cell, inverter: Cell | None, vdd: float, held: float, inverted: float
) -> Iterator[Energy]:
    """Each edge of the enable is taken to pass the latch, though a glitch would not."""
    opened = int(inverter is not None)
    yield from (entry for entry in gate.energies if entry.pin != _ENABLE and entry.source != 1)
    for edge in _EDGES:
        level = int(edge == RISE)
        for enabled in (0, 1):

            def on_clock(
                slew: float, _: float, edge: int = edge, level: int = level, enabled: int = enabled
            ) -> float:
                state = level ^ opened | enabled << 1 | enabled << _LATCH_OUT
                inner = _inverted(inverter, edge, slew, inverted)[1]
                joules = _energy(latch, 0, edge ^ opened, 0, state, inner, held)
                if inverter:
                    joules += _energy(inverter, 1, 1 - edge, 0, 2 - level, slew, inverted)
                    joules += inverted * vdd**2 / 2
                return joules

            when = variable(_ENABLE, 3) ^ (0 if enabled else 0xFF)
            yield Energy(
                _CLOCK, edge, None, when, _tabulated(_slews(latch), (0.0,), on_clock), "latch"
            )

        def on_enable(slew: float, _: float, edge: int = edge, level: int = level) -> float:
            before = opened | level << 1 | (1 - level) << _LATCH_OUT
            return (
                _energy(latch, 1, edge, 1, before, slew, held)
                + _energy(latch, _LATCH_OUT, edge, 1, before ^ 1 << _LATCH_OUT, slew, held)
                + _energy(gate, 1, edge, 1, level << 1, slew, 0.0)
                + held * vdd**2 / 2
            )

        yield Energy(
            _ENABLE, edge, None, None, _tabulated(_slews(latch), (0.0,), on_enable), "latch"
        )
