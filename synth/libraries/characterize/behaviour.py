"""What a cell should do, as a state machine in which one input changes at a time."""

import ast
import re
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Literal, NamedTuple

STORED = "IQ"
"""The name of the stored bit in a sequential cell's functions."""


class State(NamedTuple):
    """The level of each input, in the order of `Behaviour.inputs`, and the stored bit."""

    levels: tuple[int, ...]
    stored: int = 0


class Move(NamedTuple):
    """One edge on one input."""

    start: State
    pin: str


def _value(node: ast.expr, levels: Mapping[str, int]) -> int:
    match node:
        case ast.Name(name):
            return levels[name]
        case ast.Constant(int(value)):
            return value
        case ast.UnaryOp(ast.Invert(), operand):
            return 1 - _value(operand, levels)
        case ast.BinOp(left, operator, right):
            a, b = _value(left, levels), _value(right, levels)
            return {ast.BitAnd: a & b, ast.BitOr: a | b, ast.BitXor: a ^ b}[type(operator)]
    raise ValueError(f"not a Boolean function: {ast.unparse(node)}")


def _evaluate(function: str, levels: Mapping[str, int]) -> int:
    return _value(ast.parse(function.replace("!", "~"), mode="eval").body, levels)


@dataclass(frozen=True)
class Behaviour:
    """`outputs` maps each output pin to its Liberty function.

    A flip-flop stores `data` as `clock` rises, a latch while it is high, and a clock gate while it
    is low. `clear` and `preset` name asynchronous pins, which are active low.
    """

    name: str
    outputs: Mapping[str, str]
    kind: Literal["logic", "flip-flop", "latch", "clock gate"] = "logic"
    clock: str = ""
    data: tuple[str, ...] = ()
    clear: str = ""
    preset: str = ""

    @property
    def force(self) -> str:
        """The asynchronous pin, if there is one."""
        return self.clear or self.preset

    @property
    def forced(self) -> int:
        """The bit that the asynchronous pin stores."""
        return int(bool(self.preset))

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        if self.kind != "logic":
            return tuple(pin for pin in (self.clock, *self.data, self.force) if pin)
        return tuple(sorted(set(re.findall(r"[A-Z]\w*", " ".join(self.outputs.values())))))

    def levels(self, state: State) -> dict[str, int]:
        """The level of every pin."""
        known = dict(zip(self.inputs, state.levels, strict=True))
        for pin, function in self.outputs.items():
            known[pin] = _evaluate(function, known | {STORED: state.stored})
        return known

    def offered(self, state: State) -> int:
        """The bit that the data pins offer for storing."""
        return max(state.levels[self.inputs.index(pin)] for pin in self.data)

    def after(self, move: Move) -> State:
        index = self.inputs.index(move.pin)
        levels = tuple(level ^ (i == index) for i, level in enumerate(move.start.levels))
        return self._settled(State(levels, move.start.stored), move.pin == self.clock)

    def _settled(self, state: State, clocked: bool = False) -> State:
        if self.kind == "logic":
            return state._replace(stored=0)
        if self.force and not state.levels[self.inputs.index(self.force)]:
            return state._replace(stored=self.forced)
        clock = state.levels[0]
        takes = {"flip-flop": clock and clocked, "latch": clock, "clock gate": not clock}
        return state._replace(stored=self.offered(state)) if takes[self.kind] else state

    def rises(self, move: Move, pin: str) -> bool:
        """Whether a pin that the move changes ends high."""
        return not self.levels(move.start)[pin]

    def switched(self, move: Move) -> list[str]:
        """The outputs that a move changes."""
        before, after = self.levels(move.start), self.levels(self.after(move))
        return [pin for pin in self.outputs if before[pin] != after[pin]]

    @cached_property
    def states(self) -> list[State]:
        every = product(product((0, 1), repeat=len(self.inputs)), (0, 1))
        return sorted({self._settled(State(levels, stored)) for levels, stored in every})

    @cached_property
    def moves(self) -> list[Move]:
        return [Move(state, pin) for state in self.states for pin in self.inputs]

    @cached_property
    def tabled_moves(self) -> list[Move]:
        """The moves that the tables are made from. For a logic cell that is all of them."""
        return [move for move in self.moves if self.kind == "logic" or self._is_tabled(move)]

    def _is_tabled(self, move: Move) -> bool:
        # New data flips the first latch once: at once if the clock is low, else when it falls.
        # Charging that to the data pin leaves the clock pin with the energy of an idle cycle.
        levels, switches = self.levels(move.start), bool(self.switched(move))
        idle = self.offered(move.start) == move.start.stored
        if move.pin == self.force:
            return not levels[self.clock] and (idle or self.offered(move.start) != self.forced)
        if self.force and not levels[self.force]:
            return False
        if move.pin == self.clock:
            return idle or (switches and self.kind != "clock gate")
        others = any(levels[pin] for pin in self.data if pin != move.pin)
        return switches or not (levels[self.clock] or others)

    def tour(self, moves: Iterable[Move]) -> list[Move]:
        """A walk from `states[0]` that makes each of `moves` at least once."""
        untried = set(moves)
        walk: list[Move] = []
        here = self.states[0]
        while untried:
            path = self._nearest(here, untried)
            untried.discard(path[-1])
            walk += path
            here = self.after(path[-1])
        return walk

    def _nearest(self, start: State, wanted: set[Move]) -> list[Move]:
        queue: deque[tuple[State, list[Move]]] = deque([(start, [])])
        seen = {start}
        while True:
            state, path = queue.popleft()
            for pin in self.inputs:
                move = Move(state, pin)
                if move in wanted:
                    return [*path, move]
                if (following := self.after(move)) not in seen:
                    seen.add(following)
                    queue.append((following, [*path, move]))
