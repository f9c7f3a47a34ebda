"""From Verilog to a netlist of library cells, and its area."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version

from ...hdl.design import Design
from ..libraries import conditions_of, mapped_on
from ..libraries.cells import Library
from ..sources import remembered, source_of
from ..timing.circuit import Circuit
from ..timing.delays import Delays
from ..timing.mismatch import check_sigmas, spreads
from ..timing.static import late_nets, time_clocks
from .closure import build_trees, close_hold, speed_up
from .enables import find_enables
from .gating import MIN_GATED_BITS, clock_gate_cell, gate_clocks
from .generic import synthesise
from .logic import RECIPES, map_logic
from .netlist import Instance, Netlist
from .registers import map_registers
from .restructure import decode_multiplexers, map_adders
from .simplify import simplify

MARGIN = 1.25
"""The clock that the flow aims for, over the one that is needed: a fifth of the period to spare."""

_FLOW = ("cells", "mapping", "timing")
_GENERIC = ("generic", "enables", "gating", "arithmetic.v", "netlist", "restructure", "simplify")
_MOST_ATTEMPTS = 8
_MOST_GAIN = 6  # no remapping makes a design more than so many times faster


@dataclass(frozen=True)
class Area:
    """`area` is in the library's unit, as a rule µm². `cells` counts the instances of each cell."""

    gate_equivalents: float
    area: float
    flip_flops: int
    clock_gates: int
    memory_bits: int
    cells: dict[str, int]


@dataclass(frozen=True)
class Mapped:
    """A design as cells. `clock_gating` is false if not asked for, or if the library has none."""

    netlist: Netlist
    library: Library
    clock_gating: bool
    digest: str = ""
    hold_sigmas: float = 0.0

    @cached_property
    def delays(self) -> Delays:
        return Delays(Circuit(self.netlist, self.library))

    def clocks(
        self, clock_hz: float, others: Mapping[str, float] | None = None
    ) -> dict[str, float]:
        """The rate of each clock port. One that is not given is taken to run as fast as `clk`."""
        return dict.fromkeys(["clk", *self.delays.circuit.clock_ports], clock_hz) | dict(
            others or {}
        )

    @cached_property
    def total(self) -> Area:
        return self._area(self.netlist.instances)

    @cached_property
    def memory(self) -> Area:
        """Memories, built of flip-flops, with their write decoders and read multiplexers."""
        return self._area(each for each in self.netlist.instances if each.in_memory)

    @cached_property
    def logic(self) -> Area:
        """All but the memories."""
        return self._area(each for each in self.netlist.instances if not each.in_memory)

    @cached_property
    def blocks(self) -> dict[str, Area]:
        """By first-level submodule, largest first. The rest of the design is the block `top`."""
        instances = self.netlist.instances
        names = sorted({instance.submodule for instance in instances})
        areas = {name: self._area(i for i in instances if i.submodule == name) for name in names}
        return dict(sorted(areas.items(), key=lambda item: -item[1].area))

    @property
    def gate_equivalents(self) -> float:
        return self.total.gate_equivalents

    @property
    def flip_flops(self) -> int:
        return self.total.flip_flops

    def _area(self, instances: Iterable[Instance]) -> Area:
        placed = [(self.library.cells[each.cell], each.in_memory) for each in instances]
        cells = [cell for cell, _ in placed]
        bits = sum(in_memory and cell.kind == "flip_flop" for cell, in_memory in placed)
        area = sum(cell.area for cell in cells)
        kinds = Counter(cell.kind for cell in cells)
        counts = dict(Counter(cell.name for cell in cells).most_common())
        gates = area / self.library.nand2.area
        return Area(gates, area, kinds["flip_flop"], kinds["clock_gate"], bits, counts)


def map_design(
    design: Design,
    library: Library,
    clock_gating: bool = True,
    clock_hz: float | None = None,
    hold_sigmas: float = 0.0,
) -> Mapped:
    """Synthesise any design that has `clk` and `rst`, for the least cost. The result is cached.

    If that leaves less than `MARGIN` at `clock_hz`, the late paths get faster and larger logic. If
    nothing meets the clock at all, the smallest netlist stands. Either way the clock tree is built
    and hold is closed, with local mismatch of `hold_sigmas` in the library's corner.
    """
    check_sigmas(library, hold_sigmas)
    target = mapped_on(library)
    clock_gating = clock_gating and clock_gate_cell(target) is not None
    key = [*_source(design), *(each.digest for each in conditions_of(target)), str(clock_gating)]
    key += [repr(spreads()), repr((hold_sigmas, library.corner))] if hold_sigmas else []

    def attempts() -> _Attempts:
        return _Attempts(
            generic_netlist(design), target, clock_gating, {library.corner: hold_sigmas}
        )

    (netlist, reached), digest = remembered("netlist", key, lambda: attempts().smallest())
    if clock_hz is not None and reached < MARGIN * clock_hz <= _MOST_GAIN * reached:
        faster, faster_digest = remembered(
            "netlist", [*key, repr(clock_hz)], lambda: attempts().for_clock(clock_hz)
        )
        if faster:
            netlist, digest = faster, faster_digest
    return Mapped(netlist, library, clock_gating, digest, hold_sigmas)


def _source(design: Design) -> list[str]:
    return [design.verilog, repr(design.ports), version("pyosys"), *source_of(*_FLOW)]


def generic_netlist(design: Design) -> Netlist:
    """The design as simplified gates of no library, before its clocks are gated."""

    def build() -> Netlist:
        netlist = synthesise(design)
        simplify(netlist)
        find_enables(netlist, MIN_GATED_BITS)
        decode_multiplexers(netlist)
        return netlist

    source = [design.verilog, repr(design.ports), version("pyosys"), *source_of(*_GENERIC)]
    return remembered("generic", source, build)[0]


class _Attempts:
    """Maps one design again and again, with more of it built for speed each time."""

    def __init__(
        self,
        generic: Netlist,
        library: Library,
        clock_gating: bool,
        sigmas: Mapping[str | None, float],
    ) -> None:
        self.generic, self.library, self.sigmas = generic, library, sigmas
        if clock_gating and (gate := clock_gate_cell(library)):
            gate_clocks(generic, gate)
        map_registers(generic, library)
        self.hurried_nets: set[int] = set()
        self.efforts: Counter[str] = Counter()

    def _map(self) -> Netlist:
        netlist = self.generic.copy()
        map_adders(netlist, self.library, self.hurried_nets)
        map_logic(netlist, self.library, self.efforts)
        build_trees(netlist, self.library)
        return netlist

    def _timed(self, netlist: Netlist) -> tuple[Delays, float]:
        delays = Delays(Circuit(netlist, self.library))
        return delays, time_clocks(delays, {"clk": 0})["clk"].reached_hz

    def _closed(self, netlist: Netlist, clock_hz: float) -> tuple[Netlist, float]:
        closed = netlist.copy()
        close_hold(closed, self.library, clock_hz, self.sigmas)
        closed.renumber()
        return closed, self._timed(closed)[1]

    def smallest(self) -> tuple[Netlist, float]:
        """The netlist, and the clock that it reaches."""
        netlist = self._map()
        return self._closed(netlist, self._timed(netlist)[1])

    def for_clock(self, clock_hz: float) -> Netlist | None:
        """The first netlist with the margin, or else the first that meets the clock at all."""
        goal, fallback = MARGIN * clock_hz, None
        for _ in range(_MOST_ATTEMPTS):
            netlist = self._map()
            speed_up(netlist, self.library, goal)
            delays, reached = self._timed(netlist)
            if reached >= (goal if fallback else clock_hz):
                closed, reached = self._closed(netlist, goal)
                if reached >= goal:
                    return closed
                fallback = fallback or (closed if reached >= clock_hz else None)
            if not self._hurry(netlist, late_nets(delays, goal)):
                break
        return fallback

    def _hurry(self, netlist: Netlist, nets: set[int]) -> bool:
        """First break up the late full adders; then let ABC work harder on the late blocks."""
        late = [each for each in netlist.instances if nets.intersection(each.outputs)]
        if adders := [each for each in late if len(each.outputs) > 1]:
            self.hurried_nets.update(*(each.outputs for each in adders))
            return True
        cells = self.library.cells
        blocks = {each.block for each in late if cells[each.cell].kind == "logic"}
        blocks = {block for block in blocks if self.efforts[block] + 1 < len(RECIPES)}
        self.efforts.update(blocks)
        return bool(blocks)
