"""Place, route and check a mapped design, and repair it until the checks pass."""

import hashlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...sim.parallel import in_parallel
from ..libraries import mapped_on
from ..libraries.cells import Library
from ..mapping.buffering import buffers, insert_buffers, remove_buffers
from ..mapping.clock_tree import note_references
from ..mapping.closure import build_trees, close_hold, speed_up
from ..mapping.mapper import MARGIN, Mapped
from ..mapping.netlist import HIGH, TOP, Netlist
from ..sources import is_remembered, remembered, source_of
from ..timing.checks import check_netlist
from ..timing.static import time_clocks
from . import antennas, extraction, floorplan, placement, routing, stream, verify
from .chip import Chip, Component
from .floorplan import Floorplan
from .kit import METALS, Box, Kit, Shape
from .settings import Settings, check
from .verify import Fault

_ROUNDS = 6
_FAR_MICRONS = 25
_FULLNESS = (0.83, 0.87, 0.9)  # of the rows with padded cells, for each try at routing
_GUARD_NANDS = 1.2  # of hold slack, for what the router's wires will change

Say = Callable[[str], object]


@dataclass(frozen=True)
class Layout:
    """`mapped` is the final netlist with its extracted wires. `drc` is by the tool that checked."""

    chip: Chip
    mapped: Mapped
    gds: bytes
    def_text: str
    unrouted: Sequence[str]
    lvs_match: bool
    lvs_report: str
    antennas: Sequence[Fault]
    timing_faults: Sequence[str]
    drc: Mapping[str, Sequence[Fault]] = field(default_factory=dict)
    rounds: int = 1

    @property
    def drc_errors(self) -> int:
        return sum(map(len, self.drc.values()))

    @property
    def die_um(self) -> tuple[float, float]:
        return self.chip.plan.width / 1000, self.chip.plan.height / 1000

    def remaining(self) -> list[str]:
        """What still fails, in words. Empty for a clean layout."""
        faults = [f"{len(self.unrouted)} unrouted nets"] * bool(self.unrouted)
        for tool, found in self.drc.items():
            faults += [f"{len(found)} DRC errors in {tool}, first {f.rule}" for f in found[:1]]
        faults += [f"{len(self.antennas)} antenna errors"] * bool(self.antennas)
        return [*faults, *["LVS does not match"] * (not self.lvs_match), *self.timing_faults]


def lay_out(mapped: Mapped, kit: Kit, settings: Settings, say: Say = lambda text: None) -> Layout:
    """The result is cached. It may still fail its checks: see `Layout.remaining`."""
    check(mapped.library, settings.utilisation, settings.seed)
    key = _key(mapped, kit, settings)
    layout, _ = remembered("layout", key, lambda: _Run(mapped, kit, settings, say).finish())
    layout.chip.kit, layout.chip.library = kit, mapped.library
    return replace(layout, mapped=replace(layout.mapped, library=mapped.library))


def is_laid_out(mapped: Mapped, kit: Kit, settings: Settings) -> bool:
    """Whether `lay_out` would answer from the cache."""
    return is_remembered("layout", _key(mapped, kit, settings))


def _key(mapped: Mapped, kit: Kit, settings: Settings) -> list[str]:
    what = mapped.netlist, mapped.library, mapped.hold_sigmas, settings, verify.has_second_drc(kit)
    return [
        repr(what),
        mapped.library.digest,
        kit.digest,
        *source_of("layout", "mapping", "timing"),
    ]


def timing_faults(mapped: Mapped, clocks: Mapping[str, float]) -> Iterator[str]:
    library, checks = mapped.library, check_netlist(mapped.delays, mapped.hold_sigmas)
    where = f"{library.corner} at {library.vdd:g} V"
    for port, timing in time_clocks(mapped.delays, clocks).items():
        if timing.reached_hz < timing.needed_hz:
            yield f"{port} reaches {timing.reached_hz:,.0f} of {timing.needed_hz:,.0f} Hz, {where}"
    for corner, slack in checks.hold.items():
        if slack < 0:
            yield f"hold fails by {-1e9 * slack:.3g} ns in the {corner} corner"
    if min(checks.load, checks.slew) < 0:
        yield f"a net has more load or slew than its cells allow, {where}"


class _Run:
    def __init__(self, mapped: Mapped, kit: Kit, settings: Settings, say: Say) -> None:
        self.mapped, self.kit, self.settings, self.say = mapped, kit, settings, say
        self.library = mapped_on(mapped.library)
        self.goal_hz = MARGIN * settings.clocks["clk"]
        self.sigmas = {mapped.library.corner: mapped.hold_sigmas}
        self.blocked: list[Shape] = []

    def finish(self) -> Layout:
        for attempt, fullness in enumerate(_FULLNESS):
            chip = self._placed(fullness, self.settings.seed + attempt)
            self.say(f"Routing {len(chip.working()):,} cells")
            if not (unrouted := routing.route(chip)):
                break
            self.say(f"{len(unrouted)} nets found no way")
        for number in range(1, _ROUNDS + 1):
            drawing, unrouted = self._protected(chip, unrouted)
            layout = replace(self._checked(drawing, unrouted), rounds=number)
            needs_cells = layout.antennas or self._is_repairable(layout)
            if unrouted or number == _ROUNDS or not needs_cells:
                layout = replace(layout, drc=self._drc(layout.gds))
                if unrouted or number == _ROUNDS or (layout.lvs_match and not layout.drc_errors):
                    break
            self.say(f"Repairing: {'; '.join(layout.remaining()) or 'too little hold slack'}")
            self._repair(layout, drawing)
            unrouted = self._rerouted(chip)
        return layout

    def _rerouted(self, chip: Chip) -> list[str]:
        """New cells fill the gaps that the router needed. If it fails, all are spread out again."""
        unrouted = routing.route(chip, self.blocked)
        for attempt, fullness in enumerate(_FULLNESS):
            if not unrouted:
                break
            self.say(f"{len(unrouted)} nets found no way; spreading the cells")
            chip.helpers, chip.routes, self.blocked = [], {}, []
            self._spread(chip, fullness, self.settings.seed + attempt)
            unrouted = routing.route(chip)
        return unrouted

    def _protected(self, chip: Chip, unrouted: list[str]) -> tuple[stream.Drawing, list[str]]:
        """Diodes go in before the slow checks, so that those seldom have to run twice."""
        for _ in range(_ROUNDS):
            drawing, unrouted = self._untangled(chip, unrouted)
            if unrouted:
                return drawing, unrouted
            helpers = len(chip.helpers)
            if not (endangered := antennas.protect(drawing)):
                if len(chip.helpers) == helpers:
                    return drawing, unrouted
                continue
            self.say(f"Routing to {len(endangered)} diodes")
            before = chip.working()
            for net, place in endangered:
                chip.add_diode(net, place)
            _drop(chip, _disturbed(drawing, before))
            unrouted = self._rerouted(chip)
        return self._untangled(chip, unrouted)

    def _untangled(self, chip: Chip, unrouted: list[str]) -> tuple[stream.Drawing, list[str]]:
        """Nets that the router has left too near each other are routed again, together."""
        drawing = stream.Drawing(chip)
        for last in (False, False, True):
            if unrouted or not (clashing := drawing.clashes()):
                break
            self.say(f"Routing {len(clashing)} nets again")
            _drop(chip, set(chip.routes) if last else clashing)
            unrouted = routing.route(chip, self.blocked)
            drawing = stream.Drawing(chip)
        return drawing, unrouted

    def _plan(self, netlist: Netlist) -> Floorplan:
        sites = sum(self.kit.macro(each.cell).sites for each in netlist.instances)
        return self.settings.plan or floorplan.fitted(
            netlist.ports, sites, self.settings.utilisation
        )

    def _placed(self, fullness: float, seed: int) -> Chip:
        self.say("Placing the cells")
        netlist = self.mapped.netlist.copy()
        chip = Chip(self.kit, self.library, self._plan(netlist), netlist)
        remove_buffers(netlist, self.library)
        netlist.renumber()
        placement.place(chip, fullness, seed, afresh=True)

        self.say("Building the clock tree and closing timing")
        _separate_outputs(netlist, self.library)
        build_trees(netlist, self.library)
        self._close(netlist)
        self._spread(chip, fullness, seed)
        return chip

    def _spread(self, chip: Chip, fullness: float, seed: int) -> None:
        """Fit the die to the netlist as it now is, and place each cell near where it was."""
        netlist = chip.netlist
        old, chip.plan = chip.plan, self._plan(netlist)
        across, up = chip.plan.width / old.width, chip.plan.height / old.height
        netlist.instances = [
            replace(e, place=(across * e.place[0], up * e.place[1])) for e in netlist.instances
        ]
        placement.place(chip, fullness, seed, afresh=False)
        note_references(netlist, self.library)
        for _ in range(2):
            self._close(netlist)
            chip.settle()
        chip.add_ties()

    def _close(self, netlist: Netlist, goal_hz: float | None = None) -> None:
        asked, goal_hz = self.mapped.library, goal_hz or self.goal_hz
        insert_buffers(netlist, self.library)
        if self._is_within_reach(netlist):
            speed_up(netlist, asked, goal_hz)
        close_hold(netlist, self.library, goal_hz, self.sigmas, _GUARD_NANDS, asked)

    def _is_within_reach(self, netlist: Netlist) -> bool:
        """Buffers win back what wires cost, but cannot make up for too low a supply."""
        delays = replace(self.mapped, netlist=netlist).delays
        return 1.5 * time_clocks(delays, {"clk": 0})["clk"].reached_hz > self.settings.clocks["clk"]

    def _checked(self, drawing: stream.Drawing, unrouted: Sequence[str]) -> Layout:
        self.say("Extracting the wires, and checking LVS and antennas")
        chip, gds = drawing.chip, stream.gds_of(drawing)
        jobs: list[Callable[[], Any]] = [
            lambda: extraction.wires(chip, gds),
            lambda: verify.connections(self.kit, gds, chip.netlist.top, verify.schematic(chip)),
        ]
        wires, (match, report, exposed) = in_parallel(lambda job: job(), jobs)
        names = enumerate(chip.net_names())
        chip.netlist.wires = {net: wires[name] for net, name in names if name in wires}
        netlist = chip.netlist.copy()
        digest = hashlib.sha256(repr(netlist).encode()).hexdigest()
        mapped = replace(self.mapped, netlist=netlist, digest=digest)
        faults = [
            fault
            for library in (mapped.library, *self.settings.also)
            for fault in timing_faults(replace(mapped, library=library), self.settings.clocks)
        ]
        files = gds, drawing.def_text()
        return Layout(chip, mapped, *files, unrouted, match, report, exposed, faults)

    def _is_repairable(self, layout: Layout) -> bool:
        """Whether a repair would change anything. That covers hold at every other supply too."""
        netlist = layout.mapped.netlist.copy()
        if layout.timing_faults:
            self._close(netlist, 1.05 * self.settings.clocks["clk"])
        else:
            close_hold(netlist, self.library, None, self.sigmas, 0.02)
        return netlist.instances != layout.mapped.netlist.instances

    def _drc(self, gds: bytes) -> dict[str, list[Fault]]:
        self.say("Checking the design rules")
        jobs = {"magic": lambda: verify.magic_drc(self.kit, gds, self.mapped.netlist.top)}
        if verify.has_second_drc(self.kit):
            jobs["KLayout"] = lambda: verify.klayout_drc(self.kit, gds)
        return dict(zip(jobs, in_parallel(lambda job: job(), jobs.values()), strict=True))

    def _repair(self, layout: Layout, drawing: stream.Drawing) -> None:
        """Add cells, and drop the routes that they change or cross, or that break a rule."""
        chip = layout.chip
        before = chip.working()
        if self._is_repairable(layout):
            self._close(chip.netlist, 1.05 * self.settings.clocks["clk"])
            chip.settle()
        for net, place in sorted(set(_endangered(drawing, layout.antennas))):
            chip.add_diode(net, place)
        dropped = _disturbed(drawing, before)
        for fault in (fault for found in layout.drc.values() for fault in found):
            for layer in _layers_of(fault.rule):
                dropped |= drawing.nets_at(layer, fault.box, METALS[layer].width)
                self.blocked += [(layer, fault.box)] * (layer != "met1")
        _drop(chip, dropped if layout.lvs_match else set(chip.routes))


def _drop(chip: Chip, nets: set[str]) -> None:
    chip.routes = {net: wires for net, wires in chip.routes.items() if net not in nets}


def _disturbed(drawing: stream.Drawing, before: Sequence[Component]) -> set[str]:
    """The nets whose pins have changed since `before`, and those that run over a new cell."""
    chip, earlier, nets = drawing.chip, {each.name: each for each in before}, set()
    for each in chip.working():
        old = earlier.get(each.name)
        if old is None or (old.spot, old.cell) != (each.spot, each.cell):
            nets |= {*each.nets.values(), *drawing.nets_at("met1", chip.outline(each), 140)}
        if old is not None and old.nets != each.nets:
            nets |= {net for _, net in old.nets.items() ^ each.nets.items()}
    return nets


def _layers_of(rule: str) -> list[str]:
    """magic writes `met3.6`, and KLayout `m3.6`. A rule that names no metal may touch any."""
    named = [name for name in METALS if name in rule or rule.startswith(f"m{name[-1]}")]
    return named or list(METALS)


def _endangered(
    drawing: stream.Drawing, faults: Sequence[Fault]
) -> Iterator[tuple[str, tuple[float, float]]]:
    """The net of each antenna, and the place of its pin on the cell at risk."""
    landings = [(net, each.point(*pad.at)) for net, each, _, pad in drawing.chip.landings()]
    for fault in faults:
        gate: Box = fault.gate or fault.box
        nets = drawing.nets_at(fault.rule.replace("metal", "met"), fault.box)
        pins = [(math.dist(at, gate[:2]), net, at) for net, at in landings if net in nets]
        for _, net, (x, y) in sorted(pins)[:1]:
            yield net, (x / 1000, y / 1000)


def _separate_outputs(netlist: Netlist, library: Library) -> None:
    """A buffer for each output that shares its net with another port, or lies far from its cell."""
    named, drivers = set(netlist.port_nets("input")), netlist.drivers()
    for port in netlist.ports:
        bits = list(netlist.bits[port.name])
        for bit, net in enumerate(bits if port.direction == "output" else ()):
            place = netlist.port_places[port.name, bit]
            is_far = net in drivers and math.dist(drivers[net].place, place) > _FAR_MICRONS
            if is_far or (net in named and net > HIGH):
                block = drivers[net].block if net in drivers else TOP
                bits[bit] = netlist.add(buffers(library)[0].name, block, net)
                netlist.instances[-1] = replace(netlist.instances[-1], place=place)
            named.add(bits[bit])
        netlist.bits[port.name] = tuple(bits)
