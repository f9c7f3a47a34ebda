"""One met1 pad on the routing grid for each pin of a cell.

qrouter fails on a quarter of the nets if it has to reach the cells' own li1 pins, so it never sees
that layer.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import product
from typing import NamedTuple

import klayout.db as db

from ...golden.errors import BadInput
from .kit import CONTACT, GRID, METALS, ROW, SITE, TRACK, VIAS, Box, Kit, Macro, around, near

_SPACE = METALS["met1"].width
_RAIL = 240  # half the width of a supply rail
_REACH = 300, 100  # how far a contact may lie from the pad's grid point
_TRACKS = range(3 * TRACK // 2, ROW - TRACK, TRACK)


class Pad(NamedTuple):
    """`contact` is the centre of the cut down to li1, unless the pin is on met1 already."""

    cost: int
    at: tuple[int, int]
    box: Box
    contact: tuple[int, int] | None


@cache
def pads(kit: Kit, cell: str) -> Mapping[str, Pad]:
    """The cheapest choice in which no two pads are too near, and few share a met2 track."""
    macro = kit.macro(cell)
    options = {pin: sorted(pad_options(macro, pin), key=lambda pad: pad[:2]) for pin in macro.pins}
    order = sorted(options, key=lambda pin: len(options[pin]))
    best: tuple[float, list[Pad] | None] = float("inf"), None

    def extend(chosen: list[Pad], cost: int) -> None:
        nonlocal best
        if cost >= best[0]:
            return
        if len(chosen) == len(order):
            best = cost, chosen
            return
        for pad in options[order[len(chosen)]]:
            if not any(near(pad.box, other.box, _SPACE) for other in chosen):
                shared = sum(pad.at[0] == other.at[0] for other in chosen)
                extend([*chosen, pad], cost + pad.cost + 300 * shared)

    extend([], 0)
    if best[1] is None:
        raise BadInput(
            f"the pins of {cell} cannot all be reached; install another release of sky130"
        )
    return dict(zip(order, best[1], strict=True))


def own_metal(macro: Macro) -> list[Box]:
    shapes = [*macro.obstructions, *(shape for pin in macro.pins.values() for shape in pin)]
    return [box for layer, box in shapes if layer == "met1"]


def pad_options(macro: Macro, pin: str) -> Iterator[Pad]:
    width = macro.sites * SITE
    own = [box for layer, box in macro.pins[pin] if layer == "met1"]
    others = [box for box in own_metal(macro) if box not in own]
    points = list(product(range(SITE // 2, width, SITE), _TRACKS))

    def is_free(box: Box) -> bool:
        inside = min(box[0], width - box[2]) >= _SPACE // 2
        inside &= min(box[1], ROW - box[3]) >= _RAIL + _SPACE
        return inside and not any(near(box, other, _SPACE) for other in others)

    on_metal = [
        Pad(abs(x - width // 2) // 100, (x, y), box, None)
        for x, y in points
        if any(b[0] <= x <= b[2] and b[1] < y < b[3] for b in own)
        if is_free(box := around(x, y, *VIAS["M1M2_PR"]["met1"]))
    ]
    yield from on_metal
    centres = [] if on_metal else _contact_centres(macro, pin)
    for x, y in points:
        via, found = around(x, y, *VIAS["M1M2_PR"]["met1"]), []
        for left, bottom, right, top in centres:
            contact = min(max(x, left), right), min(max(y, bottom), top)
            cover = around(*contact, *VIAS[CONTACT]["met1"])
            box = (
                min(via[0], cover[0]),
                min(via[1], cover[1]),
                max(via[2], cover[2]),
                max(via[3], cover[3]),
            )
            if (
                abs(contact[0] - x) <= _REACH[0]
                and abs(contact[1] - y) <= _REACH[1]
                and is_free(box)
            ):
                # A pad that is larger than the via blocks a neighbouring grid point, or a track.
                wider, taller = (box[n + 2] - box[n] - via[n + 2] + via[n] for n in (0, 1))
                cost = 200 * bool(wider) + wider + 1000 * bool(taller)
                cost += 60 * (y in (_TRACKS[0], _TRACKS[-1])) + 20 * (y != _TRACKS[2])
                found.append(Pad(cost, (x, y), box, contact))
        yield from sorted(found)[:1]


def _contact_centres(macro: Macro, pin: str) -> list[Box]:
    """Where a contact lies wholly on the pin's li1."""
    region = db.Region()
    for box in (box for layer, box in macro.pins[pin] if layer == "li1"):
        region.insert(db.Box(*box))
    # One short of half a contact, so that a strip just as wide as the contact is not lost.
    shrunk = region.merged().sized(1 - VIAS[CONTACT]["mcon"][0])
    boxes = (piece.bbox() for piece in shrunk.decompose_trapezoids_to_region().each())
    snapped: Iterator[Box] = (
        (
            -(-b.left // GRID) * GRID,
            -(-b.bottom // GRID) * GRID,
            b.right // GRID * GRID,
            b.top // GRID * GRID,
        )
        for b in boxes
    )
    return [box for box in snapped if box[0] <= box[2] and box[1] <= box[3]]
