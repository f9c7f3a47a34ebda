"""The die: its rows, taps, power grid and port pins. Lengths are in nanometres."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...hdl.design import Port
from ..mapping.netlist import Point
from .kit import GROUND, POWER, ROW, SITE, Box, around

LEFT, BOTTOM = 12 * SITE + SITE // 2, 2 * ROW
"""The margins. They put the middle of every site on a multiple of `SITE`."""

STRAP, RAIL = 1200, 480
_TAP_PITCH = 56  # sites; every second row is shifted by half of it, so no well is 15 µm from one
_PIN_PITCH = 4 * SITE

Spot = tuple[int, int]
"""A site and a row."""


class Terminal(NamedTuple):
    layer: str
    box: Box

    @property
    def centre(self) -> tuple[int, int]:
        return (self.box[0] + self.box[2]) // 2, (self.box[1] + self.box[3]) // 2


@dataclass(frozen=True)
class Floorplan:
    """`terminals` has the pin of each bit of each port, and `names` any other name for it."""

    width: int
    height: int
    terminals: Mapping[tuple[str, int], Terminal]
    names: Mapping[tuple[str, int], str] = field(default_factory=dict)

    @property
    def sites(self) -> int:
        return (self.width - 2 * LEFT) // SITE

    @property
    def rows(self) -> int:
        return (self.height - 2 * BOTTOM) // ROW

    @property
    def port_places(self) -> dict[tuple[str, int], Point]:
        centres = {bit: terminal.centre for bit, terminal in self.terminals.items()}
        return {bit: (x / 1000, y / 1000) for bit, (x, y) in centres.items()}

    def taps(self) -> list[Spot]:
        spots = []
        for row in range(self.rows):
            # An outer row has no neighbour to share a well with.
            pitch = _TAP_PITCH // 2 if row in (0, self.rows - 1) else _TAP_PITCH
            sites = list(range(2 + row % 2 * _TAP_PITCH // 2 % pitch, self.sites, pitch))
            if not sites or self.sites - sites[-1] > _TAP_PITCH // 2:
                sites.append(self.sites - 1)
            spots += [(site, row) for site in sites]
        return spots

    def straps(self) -> Iterator[tuple[str, Box]]:
        """On met4, a pair down each side."""
        for net, inset in ((GROUND, 1380), (POWER, 3220)):
            for x in (inset, self.width - inset):
                yield net, around(x, self.height // 2, STRAP // 2, self.height // 2 - ROW)

    def rails(self) -> Iterator[tuple[str, int]]:
        """On met1, between the rows: each one's net and height."""
        for row in range(self.rows + 1):
            yield POWER if row % 2 else GROUND, BOTTOM + row * ROW


def fitted(ports: Sequence[Port], sites: int, utilisation: float) -> Floorplan:
    """Nearly square, with the inputs along the bottom and the outputs along the top."""
    sides = [
        [(port.name, bit) for port in ports if port.direction == way for bit in range(port.width)]
        for way in ("input", "output")
    ]
    rows = max(2, round(math.sqrt(sites / utilisation * SITE / ROW)))
    across = max(int(sites / utilisation / rows), 2 * max(map(len, sides)) + 2)
    width, height = across * SITE + 2 * LEFT, rows * ROW + 2 * BOTTOM
    terminals = {}
    for bits, y in zip(sides, (340, height - 340), strict=True):
        pitch = min(_PIN_PITCH, across // max(len(bits), 1) * SITE)
        first = (width - pitch * (len(bits) - 1)) // 2 // SITE * SITE
        for number, bit in enumerate(bits):
            terminals[bit] = Terminal("met2", around(first + number * pitch, y, 70, 340))
    return Floorplan(width, height, terminals)


def centre_of(spot: Spot, sites: int) -> Point:
    """Of a cell that is so many sites wide, in µm."""
    return (LEFT + (spot[0] + sites / 2) * SITE) / 1000, (BOTTOM + (spot[1] + 0.5) * ROW) / 1000


def spot_of(place: Point, sites: int) -> Spot:
    site, row = (1000 * place[0] - LEFT) / SITE - sites / 2, (1000 * place[1] - BOTTOM) / ROW - 0.5
    return round(site), round(row)
