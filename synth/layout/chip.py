"""A design on its die: where each cell lies, and the wires of each net."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...golden.errors import CheckFailed
from ..libraries.cells import Library
from ..mapping.names import bit_name, instance_names, net_names
from ..mapping.netlist import HIGH, LOW, Netlist, Point
from .access import Pad, pads
from .floorplan import BOTTOM, LEFT, Floorplan, Spot, centre_of, spot_of
from .kit import DIODE, FILLS, METALS, ROW, SITE, TAP, TIE, VIAS, Box, Kit, Shape, around


class Wire(NamedTuple):
    """A straight piece of a route, perhaps of no length, and perhaps with a via at its end."""

    layer: str
    start: tuple[int, int]
    end: tuple[int, int]
    via: str = ""
    width: int = 0

    def shapes(self) -> Iterator[Shape]:
        if self.start != self.end:
            half = (self.width or METALS[self.layer].width) // 2
            (left, right), (bottom, top) = map(sorted, zip(self.start, self.end, strict=True))
            # A wire with a width of its own stops at its ends, as DEF's special nets do.
            x, y = (0 if self.width and a != b else half for a, b in ((left, right), (bottom, top)))
            yield self.layer, (left - x, bottom - y, right + x, top + y)
        for layer, halves in VIAS.get(self.via, {}).items():
            yield layer, around(*self.end, *halves)


@dataclass(frozen=True)
class Component:
    """A cell at its spot, with the net on each signal pin. Odd rows are upside down."""

    name: str
    cell: str
    spot: Spot
    nets: Mapping[str, str] = field(default_factory=dict)
    block: str = ""
    pad: Pad | None = None
    """Of a diode that lies under a finished wire, in place of its cell's usual one."""

    @property
    def origin(self) -> tuple[int, int]:
        return LEFT + self.spot[0] * SITE, BOTTOM + self.spot[1] * ROW

    @property
    def flipped(self) -> bool:
        return bool(self.spot[1] % 2)

    def point(self, x: int, y: int) -> tuple[int, int]:
        return self.origin[0] + x, self.origin[1] + (ROW - y if self.flipped else y)

    def box(self, inner: Box) -> Box:
        (left, one), (right, other) = self.point(*inner[:2]), self.point(*inner[2:])
        return left, min(one, other), right, max(one, other)


@dataclass
class Chip:
    """`spots` is by instance of the netlist. `helpers` are the cells that timing does not know:
    ties and diodes. `routes` is by the net's name.
    """

    kit: Kit
    library: Library
    plan: Floorplan
    netlist: Netlist
    spots: list[Spot] = field(default_factory=list)
    helpers: list[Component] = field(default_factory=list)
    routes: dict[str, list[Wire]] = field(default_factory=dict)

    def sites(self, cell: str) -> int:
        return self.kit.macro(cell).sites

    @property
    def utilisation(self) -> float:
        """The share of the rows that the netlist's own cells cover."""
        used = sum(self.sites(each.cell) for each in self.netlist.instances)
        return used / (self.plan.sites * self.plan.rows)

    def pin_name(self, port: str, bit: int) -> str:
        return self.plan.names.get((port, bit)) or bit_name(self.netlist, port, bit)

    def net_names(self) -> list[str]:
        renamed = {bit_name(self.netlist, *bit): name for bit, name in self.plan.names.items()}
        return [renamed.get(name, name) for name in net_names(self.netlist)]

    def outline(self, component: Component) -> Box:
        return component.box((0, 0, self.sites(component.cell) * SITE, ROW))

    def working(self) -> list[Component]:
        """The cells that have signal pins."""
        netlist, nets, found = self.netlist, self.net_names(), []
        for each, name, spot in zip(
            netlist.instances, instance_names(netlist), self.spots, strict=False
        ):
            cell = self.library.cells[each.cell]
            pins = zip(cell.inputs + cell.outputs, each.inputs + each.outputs, strict=True)
            joined = {pin: _tied(name, pin) if net <= HIGH else nets[net] for pin, net in pins}
            found.append(Component(name, each.cell, spot, joined, each.submodule))
        return found + self.helpers

    def components(self) -> list[Component]:
        """With taps, and fill in every site that is left."""
        found = self.working()
        found += [Component(f"tap_{s}_{r}", TAP, (s, r)) for s, r in self.plan.taps()]
        for row, free in enumerate(self.free_sites().tolist()):
            site = 0
            while site < len(free):
                size = next((n for n in FILLS if free[site : site + n] == [True] * n), 0)
                found += [Component(f"fill_{site}_{row}", FILLS[size], (site, row))] if size else []
                site += size or 1
        return found

    def landings(self) -> Iterator[tuple[str, Component, str, Pad]]:
        """Each connected pin, with its net and its pad."""
        for component in self.working():
            for pin, net in component.nets.items():
                yield net, component, pin, component.pad or pads(self.kit, component.cell)[pin]

    def terminals(self) -> Iterator[tuple[str, str, Shape]]:
        """Each port bit's name, which is also its net's, its direction and its pin."""
        for port in self.netlist.ports:
            for bit in range(port.width):
                name = self.pin_name(port.name, bit)
                yield name, port.direction, self.plan.terminals[port.name, bit]

    def settle(self) -> None:
        """Give each instance that is new, or has grown, the free spot nearest its place."""
        instances = self.netlist.instances
        grown = [
            index
            for index, (each, spot) in enumerate(zip(instances, self.spots, strict=False))
            if each.place != centre_of(spot, self.sites(each.cell))
        ]
        free = self.free_sites(without=grown)
        for index in [*grown, *range(len(self.spots), len(instances))]:
            each = instances[index]
            spot = _take(free, each.place, self.sites(each.cell))
            self.spots[index : index + 1] = [spot]
            instances[index] = replace(each, place=centre_of(spot, self.sites(each.cell)))

    def add_ties(self) -> None:
        netlist, free = self.netlist, self.free_sites()
        wanted = [
            (self.pin_name(name, bit), netlist.bits[name][bit], place)
            for (name, bit), place in netlist.port_places.items()
        ]
        for each, name in zip(netlist.instances, instance_names(netlist), strict=True):
            pins = zip(self.library.cells[each.cell].inputs, each.inputs, strict=True)
            wanted += [(_tied(name, pin), net, each.place) for pin, net in pins]
        for name, net, place in wanted:
            if net in (LOW, HIGH):
                spot, pin = _take(free, place, self.sites(TIE)), "HI" if net == HIGH else "LO"
                self.helpers.append(Component(f"tie_{len(self.helpers)}", TIE, spot, {pin: name}))

    def add_diode(self, net: str, place: Point) -> None:
        spot = _take(self.free_sites(), place, self.sites(DIODE))
        self.helpers.append(Component(f"diode_{len(self.helpers)}", DIODE, spot, {"DIODE": net}))

    def free_sites(self, without: list[int] | None = None) -> np.ndarray:
        free = np.ones((self.plan.rows, self.plan.sites), bool)
        taken = [(spot, TAP) for spot in self.plan.taps()]
        taken += [(helper.spot, helper.cell) for helper in self.helpers]
        for index, (each, spot) in enumerate(zip(self.netlist.instances, self.spots, strict=False)):
            taken += [(spot, each.cell)] * (index not in (without or ()))
        for (site, row), cell in taken:
            free[row, site : site + self.sites(cell)] = False
        return free


def _tied(instance: str, pin: str) -> str:
    return f"{instance}_{pin}_tied"


def _take(free: np.ndarray, place: Point, sites: int) -> Spot:
    fits = np.lib.stride_tricks.sliding_window_view(free, sites, axis=1).all(axis=2)
    rows, starts = np.nonzero(fits)
    if not len(rows):
        raise CheckFailed("the die has no room for another cell; lower --utilisation")
    site, row = spot_of(place, sites)
    best = np.argmin(abs(starts - site) * SITE + abs(rows - row) * ROW)
    free[rows[best], starts[best] : starts[best] + sites] = False
    return int(starts[best]), int(rows[best])
