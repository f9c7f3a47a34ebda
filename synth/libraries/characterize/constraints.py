"""Setup and hold times: how near the closing clock edge another input may move."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from .behaviour import Behaviour, Move, State
from .bench import NOISE_MARGIN, Bench, CellFault, Voltages
from .deck import Edge

_PUSH_OUT = 1.1
"""A race is lost once the delay from clock to output has grown by this factor."""

_HALVINGS = 7
_WIDENINGS = (1, 4, 16)  # a clock gate's latch can be far slower than its output


class Race(NamedTuple):
    """An edge on `pin` that comes before the closing clock edge (`setup`), or after it."""

    pin: str
    rises: bool
    setup: bool
    start: State


def races(cell: Behaviour) -> Iterator[Race]:
    """Both edges of each data pin, and the release of an asynchronous one."""
    if cell.kind == "logic":
        return

    def state(stored: int, **levels: int) -> State:
        usual = {cell.clock: int(cell.kind == "latch"), cell.force: 1}
        return State(tuple((usual | levels).get(pin, 0) for pin in cell.inputs), stored)

    for setup in (True, False):
        for pin in cell.data:
            for old in (0, 1):
                # A flip-flop starts from the bit that it should lose, so that its output moves.
                stored = 1 - old if cell.kind == "flip-flop" and not setup else old
                yield Race(pin, not old, setup, state(stored, **{pin: old}))
        if cell.force:
            levels = {cell.force: 0, cell.data[0]: 1 - cell.forced}
            yield Race(cell.force, True, setup, state(cell.forced, **levels))


def margin(
    bench: Bench,
    race: Race,
    settled: Mapping[State, Voltages],
    slews: tuple[float, float],
    load: float,
    delay: float,
) -> float:
    """The least time between the two edges that the cell needs; it may be negative.

    `slews` are the clock's and the pin's. `delay`, the cell's longest, sets the span to search.
    """
    cell, vdd = bench.cell, bench.conditions.vdd
    (output,) = cell.outputs
    ramps = sum(Edge(0, slew).half for slew in slews)
    first, second = (race.pin, cell.clock) if race.setup else (cell.clock, race.pin)
    opening = Move(race.start, first)
    closing = Move(cell.after(opening), second)
    clocked = bool(cell.switched(closing if race.setup else opening))
    steady = not cell.switched(opening) and not cell.switched(closing)
    wanted = cell.levels(cell.after(closing))[output] * vdd

    def attempt(gap: float, span: float) -> float | None:
        """The delay from the clock, 0 if the clock moves no output, or None for a wrong output."""
        times = {first: ramps + max(-gap, 0), second: ramps + max(gap, 0)}
        pins = zip((cell.clock, race.pin), slews, strict=True)
        edges = {pin: [Edge(times[pin], slew)] for pin, slew in pins}
        stop = max(times.values()) + span + delay
        waves = bench.switch(race.start, settled[race.start], edges, load, stop)
        errors = abs(waves.volts(output) - wanted)
        if (errors.max() if steady else errors[-1]) > 2 * NOISE_MARGIN * vdd:
            return None
        if not clocked:
            return 0.0
        return float(waves.crossings(output, vdd / 2, 0, stop)[-1]) - times[cell.clock]

    for widening in _WIDENINGS:
        span = 2 * delay * widening + ramps
        if (relaxed := attempt(span, span)) is not None:
            break
    else:
        raise CellFault(f"{race.pin} has no safe {'setup' if race.setup else 'hold'} time")
    safe, unsafe = span, -span
    for _ in range(_HALVINGS):
        gap = (safe + unsafe) / 2
        taken = attempt(gap, span)
        if taken is not None and taken <= _PUSH_OUT * abs(relaxed):
            safe = gap
        else:
            unsafe = gap
    return safe
