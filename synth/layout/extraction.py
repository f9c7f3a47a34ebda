"""The capacitance that layout adds to each net, from magic.

The whole chip is extracted flat, so that a wire sees the cells under it. The wiring that the
library already allows for each pin is then taken off. Coupling counts as grounded.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

import klayout.db as db

from ...sim.tools import ToolError
from ..libraries.characterize.processes import PROCESSES
from . import stream, tools
from .chip import Chip
from .kit import DIODE, LABEL, METALS, PIN, Kit
from .verify import in_scratch

_DIODE_FARADS = 0.88e-15  # its junction, as in the foundry's Liberty file
_TEXT_LAYER, _WELL_LABEL = 83, 59

_SCRIPT = """
drc off
gds read top.gds
load flat
extract do local
extract no resistance
extract all
"""
_TO_SPICE = """
ext2spice lvs
ext2spice cthresh 0
ext2spice subcircuit top off
ext2spice -o flat.spice
"""

Label = tuple[str, int, int, int]
"""A name, a GDS layer and a point."""


def wires(chip: Chip, gds: bytes) -> dict[str, float]:
    """Farads by the net's name."""
    found, added = _farads(chip.kit, _flat_chip(chip, gds)), Counter[str]()
    own = {cell: _allowed_farads(chip.kit, cell) for cell in {c.cell for c in chip.working()}}
    for net, component, pin, _ in chip.landings():
        added[net] += _DIODE_FARADS * (component.cell == DIODE) - own[component.cell][pin]  # type: ignore[assignment]
    # A net that is shorted to another has no name of its own; LVS reports that.
    return {net: max(found.get(net, 0.0) + farads, 0.0) for net, farads in added.items()}


def transistor_netlist(chip: Chip, gds: bytes) -> str:
    """Every transistor with its diffusion, and every capacitance, as magic writes them."""

    def work(folder: Path) -> str:
        tools.run_magic([_SCRIPT, _TO_SPICE], chip.kit.technology, folder)
        return (folder / "flat.spice").read_text(encoding="utf-8")

    return in_scratch("extraction", chip.kit, _flat_chip(chip, gds), [_SCRIPT, _TO_SPICE], work)


def _flat_chip(chip: Chip, gds: bytes) -> bytes:
    layout, met1 = stream.load(gds), METALS["met1"].gds
    labels = {net: (net, met1, *each.point(*pad.at)) for net, each, _, pad in chip.landings()}
    for net, y in list(chip.plan.rails())[:2]:
        labels[net] = net, met1, chip.plan.width // 2, y
    return _flattened(layout.cell(chip.netlist.top), labels.values())


def _allowed_farads(kit: Kit, cell: str) -> dict[str, float]:
    wiring, farads = PROCESSES["sky130"].wiring, defaultdict[str, float](float)
    for name, *nodes in filter(None, map(str.split, kit.subcircuit(cell)[1].splitlines())):
        if name[0] == "X" and "fet" in "".join(nodes):
            terminals = wiring.diffusion, wiring.gate, wiring.diffusion
            for node, allowance in zip(nodes, terminals, strict=False):
                farads[node] += allowance
    return farads


def _flattened(cell: db.Cell, labels: Iterable[Label]) -> bytes:
    source, layout = cell.layout(), db.Layout()
    layout.dbu = source.dbu
    flat = layout.create_cell("flat")
    for index in source.layer_indexes():
        info = source.get_info(index)
        if info.datatype not in (LABEL, PIN, _WELL_LABEL) and info.layer != _TEXT_LAYER:
            flat.shapes(layout.layer(info)).insert(db.Region(cell.begin_shapes_rec(index)))
    for name, layer, x, y in labels:
        flat.shapes(layout.layer(layer, LABEL)).insert(db.Text(name, x, y))
    return stream.save(layout)


def _farads(kit: Kit, flat: bytes) -> dict[str, float]:
    def work(folder: Path) -> dict[str, float]:
        log = tools.run_magic([_SCRIPT], kit.technology, folder)
        if not (folder / "flat.ext").exists():
            raise ToolError("magic extracted nothing", log)
        totals: dict[str, float] = {}
        with (folder / "flat.ext").open(encoding="utf-8") as file:
            for kind, *words in (line.replace('"', "").split() for line in file):
                if kind == "scale":
                    unit = 1e-18 * float(words[1])
                for net in words[: {"node": 1, "cap": 2}.get(kind, 0)]:
                    totals[net] = totals.get(net, 0.0) + unit * float(words[2])
        return {net: farads for net, farads in totals.items() if "#" not in net}

    return in_scratch("extraction", kit, flat, [_SCRIPT], work)
