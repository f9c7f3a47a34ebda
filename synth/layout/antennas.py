"""Where diodes are needed, from the routes alone. magic's check has the last word, but is slow."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

from scipy.cluster.hierarchy import DisjointSet

from ..mapping.netlist import Point
from .chip import Chip, Wire
from .kit import DIODE, METALS, Box, around, near

_THICKNESS = {"met1": 0.35, "met2": 0.35, "met3": 0.8, "met4": 0.8}  # µm
_RATIO = 360  # of a layer's side wall to the gates that it alone is joined to; the rule is 400

Pin = tuple[tuple[int, int], float | None]
"""A pad, and the gate area behind it in µm². None for a driver or a diode."""


def at_risk(chip: Chip) -> Iterator[tuple[str, Point]]:
    """Nets that would charge a gate while they are etched, and where that gate is."""
    pins: dict[str, list[Pin]] = defaultdict(list)
    for net, each, pin, pad in chip.landings():
        area = None if each.cell == DIODE else chip.kit.macro(each.cell).gate_areas.get(pin)
        pins[net].append((each.point(*pad.at), area))
    for net, wires in chip.routes.items():
        least = min((area for _, area in pins[net] if area), default=math.inf)
        layers = (layer for layer in METALS if _side_area(wires, layer) > _RATIO * least)
        for x, y in sorted({at for layer in layers for at in _exposed(wires, pins[net], layer)}):
            yield net, (x / 1000, y / 1000)


def _side_area(wires: Sequence[Wire], layer: str) -> float:
    lengths = (math.dist(w.start, w.end) + 300 for w in wires if w.layer == layer and not w.width)
    return 2 * sum(lengths) / 1000 * _THICKNESS[layer]


def _exposed(wires: Sequence[Wire], pins: Sequence[Pin], top: str) -> Iterator[tuple[int, int]]:
    """A pin of each piece of the net that is too large when `top` is its highest layer."""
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
            yield reached[0][0]
