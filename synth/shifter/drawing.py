"""Draw a level shifter as a cell of its own. Lengths are in nanometres.

The transistors stand in one row, each with its own diffusion. Every terminal rises on met1 to the
met2 track of its net. That is larger than a hand layout, but a chip needs only one for each pad.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import klayout.db as db

from ..layout import stream, verify
from ..layout.kit import BOUNDARY, GDS_LAYERS, VIAS, Box, Kit, around
from ..libraries.characterize.pdk import Circuit, Transistor
from .designs import GROUND, HIGH, LOW, PINS

NAME = "nanoecg_level_shifter"

_LAYERS = GDS_LAYERS | {
    "nwell": (64, 20),
    "diff": (65, 20),
    "tap": (65, 44),
    "poly": (66, 20),
    "licon": (66, 44),
    "li1": (67, 20),
    "hvtp": (78, 44),
    "nsdm": (93, 44),
    "psdm": (94, 20),
    "npc": (95, 20),
}
_MODELS = {"n": "sky130_fd_pr__nfet_01v8", "p": "sky130_fd_pr__pfet_01v8_hvt"}

_COLUMN = 460  # from a gate's middle to a contact, at the least
_GAP, _WELL_GAP = 700, 2000
_TRACK_PITCH = 480
_MARGIN = 700

Drawn = Iterator[tuple[str, Box]]


class Checked(NamedTuple):
    size_um: tuple[float, float]
    drc_errors: int
    lvs_match: bool


def checked(kit: Kit, circuit: Circuit) -> Checked:
    drawn = gds(circuit)
    faults = verify.magic_drc(kit, drawn, NAME)
    faults += verify.klayout_drc(kit, drawn) if verify.has_second_drc(kit) else []
    match = verify.connections(kit, drawn, NAME, schematic(circuit)).lvs_match
    layout = stream.load(drawn)
    outline = layout.top_cell().dbbox()
    return Checked((outline.width(), outline.height()), len(faults), match)


def gds(circuit: Circuit) -> bytes:
    layout = db.Layout()
    layout.dbu = 0.001
    cell = layout.create_cell(NAME)
    row = _Row(circuit)
    for layer, box in row.shapes():
        cell.shapes(layout.layer(*_LAYERS[layer])).insert(db.Box(*box))
    for pin in PINS:
        stream.add_pin(cell, pin, "met2", around(_MARGIN, row.tracks[pin], 130, 130))
    cell.shapes(layout.layer(*BOUNDARY)).insert(cell.bbox().enlarged(_MARGIN, _MARGIN))
    return stream.save(layout)


def schematic(circuit: Circuit) -> str:
    lines = [f"* A level shifter from {LOW} to {HIGH}.", f".subckt {NAME} {' '.join(PINS)}"]
    for index, each in enumerate(circuit):
        sizes = f"w={1e6 * each.width:.3g} l={1e6 * each.length:.3g}"
        lines.append(f"X{index} {' '.join(each[:4])} {_MODELS[each.polarity]} {sizes}")
    return "\n".join([*lines, ".ends\n"])


class _Row:
    def __init__(self, circuit: Circuit) -> None:
        self.circuit = sorted(circuit, key=lambda each: (LOW, GROUND, HIGH).index(each.bulk))
        self.tallest = max(round(1e9 * each.width) for each in circuit)
        nets = dict.fromkeys([*PINS, *(net for each in circuit for net in each[:3])])
        self.tracks = {net: self.tallest + 1100 + n * _TRACK_PITCH for n, net in enumerate(nets)}
        self.taps: dict[str, list[int]] = {net: [_MARGIN] * (net in PINS) for net in nets}

    def shapes(self) -> Drawn:
        x = _MARGIN
        for well, devices in groupby(self.circuit, key=lambda each: each.bulk):
            start = x
            yield from self._well_tap(well, x)
            x += _GAP + 200
            for device in devices:
                reach = max(_COLUMN, round(1e9 * device.length) // 2 + 250)
                yield from self._transistor(device, x + reach, reach)
                x += 2 * reach + _GAP
            if well != GROUND:
                yield "nwell", (start - 450, -400, x - _GAP + 450, self.tallest + 400)
                yield "hvtp", (start + 400, -400, x - _GAP + 450, self.tallest + 400)
            x += _WELL_GAP - _GAP + 300
        for net, y in self.tracks.items():
            yield "met2", (min(self.taps[net]) - 160, y - 130, max(self.taps[net]) + 160, y + 130)

    def _well_tap(self, net: str, x: int) -> Drawn:
        yield "tap", around(x, 210, 205, 210)
        yield "psdm" if net == GROUND else "nsdm", around(x, 210, 330, 335)
        yield from self._riser(net, x, 210)

    def _transistor(self, device: Transistor, x: int, reach: int) -> Drawn:
        width, half = round(1e9 * device.width), round(1e9 * device.length) // 2
        head = width + 450
        yield "diff", (x - reach - 150, 0, x + reach + 150, width)
        yield f"{device.polarity}sdm", (x - reach - 350, -125, x + reach + 350, width + 125)
        yield "poly", (x - half, -130, x + half, head)
        yield "poly", around(x, head, max(half, 165), 165)
        yield "npc", around(x, head, 185, 185)
        yield from self._riser(device.gate, x, head)
        yield from self._riser(device.source, x - reach, width // 2)
        yield from self._riser(device.drain, x + reach, width // 2)

    def _riser(self, net: str, x: int, y: int) -> Drawn:
        """From a contact up to the net's track."""
        track = self.tracks[net]
        self.taps[net].append(x)
        yield from ((cut, around(x, y, 85, 85)) for cut in ("licon", "mcon"))
        yield "li1", around(x, y, 85, 170)
        yield "met1", around(x, y, 115, 145)
        yield "met1", (x - 70, y, x + 70, track)
        yield "met1", around(x, track, 130, 160)
        yield "via", around(x, track, *VIAS["M1M2_PR"]["via"])
