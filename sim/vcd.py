"""Take a design's stimulus from the VCD file of its own simulation."""

import gzip
import re
import zlib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..golden.errors import BadInput
from ..hdl.case import Step
from ..hdl.design import Design, Port
from .vcd_syntax import VcdError, VcdFile

MOST_CLOCKS = 1 << 21
UNKNOWN = -1

Origins = Mapping[str, tuple[str, int]]
"""For each port, the signal that it is part of in the file, and the lowest bit of that."""


@dataclass
class Replay:
    """`outputs` has those that the file holds, just before each rising edge of `clk`.

    `edges` counts the rising edges of each clock, and `seconds` is the mean period of `clk`.
    """

    scope: str
    found: list[Port]
    missing: list[Port]
    steps: list[Step] = field(default_factory=list)
    outputs: dict[str, list[int]] = field(default_factory=dict)
    edges: dict[str, int] = field(default_factory=lambda: defaultdict(int))
    seconds: float = 0.0
    is_cut: bool = False

    @property
    def share(self) -> float:
        """Of the input bits, the clock aside."""
        found, missing = (sum(port.width for port in x) for x in (self.found, self.missing))
        return found / (found + missing) if found + missing else 1.0


def read(
    path: Path, design: Design, origins: Origins, clocks: tuple[str, ...], scope: str | None = None
) -> Replay:
    """An input that changes with a clock's edge is taken to change just after it."""
    try:
        with path.open("rb") as raw:
            opener: Any = gzip.open if raw.read(2) == b"\x1f\x8b" else open
        with opener(path, "rt", encoding="utf-8-sig", errors="replace") as lines:
            file = VcdFile(lines)
            file.read_declarations()
            return _Reader(path, design, origins, clocks, file, scope).replay()
    except VcdError as error:
        remedy = "give a VCD file (for FST, run fst2vcd first)"
        raise BadInput(f"{path}:{file.line}: {error}; {remedy}") from None
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise BadInput(f"cannot read {path}: {cause}; give a VCD file") from None


class _Reader:
    def __init__(
        self,
        path: Path,
        design: Design,
        origins: Origins,
        clocks: tuple[str, ...],
        file: VcdFile,
        scope: str | None,
    ) -> None:
        self._path, self._file, self._clocks = path, file, clocks
        scopes = file.scopes
        ports = [port for port in design.ports if port.name in origins]
        inputs = [port for port in ports if port.direction == "input"]

        def merit(name: str) -> tuple[int, int, int]:
            held = [origins[port.name][0] in scopes[name] for port in ports]
            driven = sum(origins[port.name][0] in scopes[name] for port in inputs)
            return driven, sum(held), -len(scopes[name])

        if scope is not None and scope not in scopes:
            raise BadInput(
                f"{path} has no scope {scope!r}; choose from {', '.join(list(scopes)[:20])}"
            )
        scope = scope or max(scopes, key=merit, default="")
        signals = scopes.get(scope, {})
        wanted = [origins[port.name][0] for port in inputs if port.name == "clk"]
        if not any(origins[port.name][0] in signals for port in inputs) or set(wanted) - set(
            signals
        ):
            names = ", ".join(wanted or (origins[port.name][0] for port in inputs))
            raise BadInput(
                f"{path} has no signal {names} of {design.top}; dump that module's ports"
            )
        # For each of the file's codes: the ports that it feeds, the shift to their bits, its width.
        self._feeds: dict[str, list[tuple[Port, int, int]]] = defaultdict(list)
        for port in ports:
            name, low = origins[port.name]
            pieces = signals.get(name, [])
            lowest = min((first for _, first, _ in pieces), default=0)
            for code, first, size in pieces:
                self._feeds[code].append((port, first - lowest - low, size))
        held = [port for port in ports if origins[port.name][0] in signals]
        data = [port for port in inputs if port.name != "clk"]
        self._result = Replay(
            scope, [p for p in data if p in held], [p for p in data if p not in held]
        )
        self._result.outputs = {port.name: [] for port in held if port.direction == "output"}
        self._has_clock = bool(wanted)

    def replay(self) -> Replay:
        result = self._result
        self._now: dict[str, int] = {}  # an unknown input bit counts as 0
        self._before: dict[str, int] = {}
        self._driven: dict[str, int] = {}
        self._times: list[int] = []
        time = 0
        for code, value in self._file.changes():
            if code is None and int(value) != time:
                self._close(time)
                time = int(value)
                if result.edges["clk"] >= MOST_CLOCKS:
                    result.is_cut = True
                    break
            elif code in self._feeds:
                self._change(code, value)
        self._close(time)
        if len(set(self._times)) < 2:
            raise BadInput(f"{self._path} holds fewer than two clocks; simulate for longer")
        result.seconds = (
            self._file.seconds * (self._times[-1] - self._times[0]) / (result.edges["clk"] - 1)
        )
        return result

    def _change(self, code: str, value: str) -> None:
        is_known = not value.strip("01")
        bits = int("0" + (value if is_known else re.sub("[^1]", "0", value)), 2)
        for port, shift, size in self._feeds[code]:
            mask, placed = (
                (x << shift if shift >= 0 else x >> -shift) & port.mask
                for x in ((1 << size) - 1, bits)
            )
            new = max(self._now.get(port.name, 0), 0) & ~mask | placed
            self._now[port.name] = new if is_known or port.direction == "input" else UNKNOWN

    def _close(self, time: int) -> None:
        """Turn the changes at one time into steps."""
        now, before, result = self._now, self._before, self._result
        if now == before:
            return
        moved = [name for name in self._clocks if now.get(name) != before.get(name)]
        if self._has_clock:
            rises = now.get("clk") == 1 and before.get("clk") == 0
        else:  # with no clock, each change of the inputs counts as one
            rises = any(
                now.get(port.name) != before.get(port.name) for port in result.found
            ) and bool(before)
        if rises or moved:
            data = (port.name for port in result.found if port.name not in self._clocks)
            pins = {x: before[x] for x in data if x in before and before[x] != self._driven.get(x)}
            self._driven |= pins
        if rises:
            last = result.steps[-1] if result.steps else None
            if last and last.clocks and not pins:
                result.steps[-1] = Step(0, last.pins, last.clocks + 1)
            else:
                result.steps.append(Step(0, pins))
            result.edges["clk"] += 1
            self._times[1:] = [time]  # the first and the latest
            for name, values in result.outputs.items():
                values.append(before.get(name, UNKNOWN))
        elif moved:
            result.steps.append(Step(0, pins, clocks=0))
        if moved:
            result.steps.append(Step(0, {name: now[name] for name in moved}, clocks=0))
            for name in moved:
                result.edges[name] += now[name]
        self._before = dict(now)


def agreement(replay: Replay, trace: Mapping[str, Any]) -> float | None:
    """The share of the file's known output values that a trace of the same clocks has too."""
    equal = known = 0
    for name, values in replay.outputs.items():
        theirs = np.array(values[: len(trace[name])], dtype=np.int64)
        known += int(np.count_nonzero(theirs != UNKNOWN))
        equal += int(np.count_nonzero(theirs == trace[name][: len(theirs)]))
    return equal / known if known else None
