"""Diodes where the routes call for them. magic's check has the last word, but is slow."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, product

from scipy.cluster.hierarchy import DisjointSet

from ..mapping.netlist import Point
from .access import pad_options
from .chip import Chip, Component, Wire
from .floorplan import BOTTOM, LEFT
from .kit import DIODE, METALS, ROW, SITE, TRACK, VIAS, Box, around, near
from .stream import Drawing

_THICKNESS = {"met1": 0.35, "met2": 0.35, "met3": 0.8, "met4": 0.8}  # µm
_RATIO = 360  # of a layer's side wall to the gates that it alone is joined to; the rule is 400
_LONGEST_STEP = 12  # grid points

Pin = tuple[tuple[int, int], float | None]
"""A pad, and the gate area behind it in µm². None for a driver or a diode."""


def protect(drawing: Drawing) -> list[tuple[str, Point]]:
    """Put a diode under or beside each wire that needs one, so that no net has to be routed again.

    Returns the nets that have no free spot in reach, and where their gate is.
    """
    return [
        (net, (x / 1000, y / 1000))
        for net, (x, y), wires in list(_at_risk(drawing.chip))
        if not _drop_diode(drawing, net, wires)
    ]


def _drop_diode(drawing: Drawing, net: str, wires: Sequence[Wire]) -> bool:
    chip, free = drawing.chip, drawing.chip.free_sites()
    sites, pads = chip.sites(DIODE), list(pad_options(chip.kit.macro(DIODE), "DIODE"))
    for (x, y), branch in _branches(wires):
        for shift in range(sites):
            site, row = (x - LEFT) // SITE - shift, (y - BOTTOM) // ROW
            if min(site, row) < 0 or free[row : row + 1, site : site + sites].sum() < sites:
                continue
            diode = Component(f"diode_{len(chip.helpers)}", DIODE, (site, row), {"DIODE": net})
            pad = next((pad for pad in pads if diode.point(*pad.at) == (x, y)), None)
            shapes = [shape for wire in branch for shape in wire.shapes()]
            # met3 between two vias is grown to its least area afterwards, and needs room for that.
            shapes += [("met3", around(*w.end, 310, 195)) for w in branch if w.layer == "met3"]
            if pad and drawing.claim(net, [("met1", diode.box(pad.box)), *shapes]):
                chip.helpers.append(replace(diode, pad=pad))
                chip.routes[net] = [*chip.routes[net], *branch]
                return True
    return False


def _branches(wires: Sequence[Wire]) -> Iterator[tuple[tuple[int, int], list[Wire]]]:
    """Ways from some wires down to met1, and where each ends: straight down first, and then with
    an ever longer step aside on met1 or met2.
    """
    layers = list(METALS)

    def vias(at: tuple[int, int], low: int, high: int) -> list[Wire]:
        return [Wire(layers[level], at, at, list(VIAS)[level]) for level in range(low, high)]

    for steps in sorted(range(-_LONGEST_STEP, _LONGEST_STEP + 1), key=abs):
        for wire in sorted(wires, key=lambda wire: wire.layer):
            top = layers.index(wire.layer)
            for (x, y), level in product(_points(wire), range(min(top, bool(steps)) + 1)):
                end = (x, y + steps * TRACK) if level else (x + steps * SITE, y)
                aside = [Wire(layers[level], (x, y), end)] * bool(steps)
                yield end, [*vias((x, y), level, top), *aside, *vias(end, 0, level)]


def _points(wire: Wire) -> Iterator[tuple[int, int]]:
    (left, right), (bottom, top) = map(sorted, zip(wire.start, wire.end, strict=True))
    return product(range(left, right + 1, SITE), range(bottom, top + 1, TRACK))


def _at_risk(chip: Chip) -> Iterator[tuple[str, tuple[int, int], list[Wire]]]:
    """Each net that would charge a gate while it is etched, with that pin and the wires on it."""
    pins: dict[str, list[Pin]] = defaultdict(list)
    for net, each, pin, pad in chip.landings():
        area = None if each.cell == DIODE else chip.kit.macro(each.cell).gate_areas.get(pin)
        pins[net].append((each.point(*pad.at), area))
    for net, wires in chip.routes.items():
        least = min((area for _, area in pins[net] if area), default=math.inf)
        layers = (layer for layer in METALS if _side_area(wires, layer) > _RATIO * least)
        found: dict[tuple[int, int], list[Wire]] = {}
        for at, piece in (each for layer in layers for each in _exposed(wires, pins[net], layer)):
            found.setdefault(at, piece)
        yield from ((net, at, piece) for at, piece in found.items())


def _side_area(wires: Sequence[Wire], layer: str) -> float:
    lengths = (math.dist(w.start, w.end) + 300 for w in wires if w.layer == layer and not w.width)
    return 2 * sum(lengths) / 1000 * _THICKNESS[layer]


def _exposed(
    wires: Sequence[Wire], pins: Sequence[Pin], top: str
) -> Iterator[tuple[tuple[int, int], list[Wire]]]:
    """A pin and the wires of each piece that is too large when `top` is its highest layer."""
    built = list(METALS)[: list(METALS).index(top) + 1]
    pieces: list[list[tuple[str, Box]]] = [[("met1", around(*at, 70, 70))] for at, _ in pins]
    pieces += [[shape for shape in wire.shapes() if shape[0] in built] for wire in wires]
    joined = DisjointSet(range(len(pieces)))
    for (a, one), (b, other) in combinations(enumerate(pieces), 2):
        if any(mine == theirs and near(x, y) for mine, x in one for theirs, y in other):
            joined.merge(a, b)
    for members in map(sorted, joined.subsets()):
        reached = [pins[index] for index in members if index < len(pins)]
        metal = [wires[index - len(pins)] for index in members if index >= len(pins)]
        areas = [area for _, area in reached if area]
        if areas and len(areas) == len(reached) and _side_area(metal, top) > _RATIO * sum(areas):
            yield reached[0][0], [wire for wire in metal if wire.layer in built]
