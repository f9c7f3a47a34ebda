"""A routed chip as GDS: the foundry's cells, the pads, the wires, and patches to the wires."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import product
from pathlib import Path

import klayout.db as db

from ...golden.errors import BadInput
from .chip import Chip, Wire
from .kit import (
    BOUNDARY,
    CONTACT,
    GDS_LAYERS,
    GRID,
    LABEL,
    METALS,
    PIN,
    ROW,
    Box,
    Kit,
    Shape,
    near,
    read,
)
from .lefdef import design_text, power_wires

_CUT_SPACE = 200
_PATCH_SIZES = ((620, 390), (640, 380), (730, 330), (560, 430))
_PATCH_SHIFTS = (0, 60, -60, 90, -90, 120, -120, 170, -170)


class Drawing:
    """All that is drawn over the cells, by net. `patches` has what `routes` cannot express."""

    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self.routes = defaultdict(
            list, {k: [w for w in v if not w.width] for k, v in chip.routes.items()}
        )
        self.patches: dict[str, list[Shape]] = defaultdict(list)
        for net, wires in chip.routes.items():
            self.patches[net] += [shape for wire in wires if wire.width for shape in wire.shapes()]
        for net, component, _, pad in chip.landings():
            self.patches[net].append(("met1", component.box(pad.box)))
            if pad.contact:
                at = component.point(*pad.contact)
                self.routes[net].append(Wire("li1", at, at, CONTACT))
        self._index = {layer: db.Shapes() for layer in GDS_LAYERS}
        self._owners: dict[Shape, str] = {}
        for net, shape in self.shapes():
            self._note(net, shape)
        for net, component, pin, _ in chip.landings():
            for layer, box in chip.kit.macro(component.cell).pins[pin]:
                if layer == "met1":
                    self._note(net, (layer, component.box(box)))
        for layer in METALS:
            self._fill_notches(layer)
            self._grow_islands(layer)

    def shapes(self) -> Iterator[tuple[str, Shape]]:
        for net, wires in (*self.routes.items(), *power_wires(self.chip).items()):
            yield from ((net, shape) for wire in wires for shape in wire.shapes())
        yield from ((net, shape) for net, shapes in self.patches.items() for shape in shapes)
        yield from ((net, tuple(shape)) for net, _, shape in self.chip.terminals())  # type: ignore[misc]

    def nets_at(self, layer: str, box: Box, margin: int = 0) -> set[str]:
        found = self._index[layer].each_touching(db.Box(*box).enlarged(margin, margin))
        return {self._owners[layer, _corners(shape.box)] for shape in found}

    def claim(self, net: str, shapes: list[Shape]) -> bool:
        """Keep some shapes for a net, if they are clear of other nets and of all other cuts."""
        for layer, box in shapes:
            space, allowed = (
                (METALS[layer].width, {net}) if layer in METALS else (_CUT_SPACE, set())
            )
            if self.nets_at(layer, box, space - 1) - allowed:
                return False
        for shape in shapes:
            self._note(net, shape)
        return True

    def clashes(self) -> set[str]:
        """Nets that touch another or come too near it: a quick look ahead of the real checks."""
        found = set()
        for (layer, box), net in self._owners.items():
            for shape in (
                self._index[layer].each_touching(db.Box(*box).enlarged(300, 300))
                if layer in METALS
                else ()
            ):
                other = _corners(shape.box)
                if self._owners[layer, other] != net and near(box, other, METALS[layer].width):
                    found.add(net)
        for layer, metal in METALS.items():  # notches that no patch could fill
            for pair in db.Region(self._index[layer]).space_check(metal.width).each():
                found |= self.nets_at(layer, _on_grid(pair.bbox()))
        return found & self.chip.routes.keys()

    def def_text(self) -> str:
        return design_text(self.chip, self.routes, self.patches)

    def _note(self, net: str, shape: Shape) -> None:
        self._index[shape[0]].insert(db.Box(*shape[1]))
        self._owners[shape] = net

    def _patch(self, patches: list[tuple[str, Shape]]) -> None:
        for net, shape in patches:
            self.patches[net].append(shape)
            self._note(net, shape)

    def _fill_notches(self, layer: str) -> None:
        """Only gaps within one net. One between two nets is left for DRC to report."""
        for _ in range(5):
            pairs = db.Region(self._index[layer]).space_check(METALS[layer].width).each()
            gaps = sorted({_on_grid(pair.bbox()) for pair in pairs})
            owned = [(self.nets_at(layer, gap), gap) for gap in gaps]
            patches = [(min(nets), (layer, gap)) for nets, gap in owned if len(nets) == 1]
            if not patches:
                return
            self._patch(patches)

    def _grow_islands(self, layer: str) -> None:
        """A stack of vias leaves less met3 than the least area."""
        metal = METALS[layer]
        small = db.Region(self._index[layer]).merged().with_area(0, metal.area, False)
        for island in sorted(_corners(polygon.bbox()) for polygon in small.each()):
            net, centre = min(self.nets_at(layer, island)), db.Box(*island).center()
            for (length, breadth), shift in product(_PATCH_SIZES, _PATCH_SHIFTS):
                x, y, dx, dy = (length // 2, breadth // 2, shift, 0)
                if layer in ("met2", "met4"):
                    x, y, dx, dy = y, x, dy, dx
                box = _on_grid(db.Box(-x, -y, x, y).moved(centre.x + dx, centre.y + dy))
                if abs(shift) <= length // 2 - 190 and self.nets_at(
                    layer, box, metal.width - 1
                ) == {net}:
                    self._patch([(net, (layer, box))])
                    break
        if not small.is_empty():
            self._fill_notches(layer)


def _corners(box: db.Box) -> Box:
    return box.left, box.bottom, box.right, box.top


def _on_grid(box: db.Box) -> Box:
    left, bottom = box.left // GRID * GRID, box.bottom // GRID * GRID
    return left, bottom, -(-box.right // GRID) * GRID, -(-box.top // GRID) * GRID


@cache
def cell_library(kit: Kit) -> db.Layout:
    try:
        return load(read(kit.gds))
    except RuntimeError as error:
        raise BadInput(f"cannot read {kit.gds}: it is damaged; install the PDK again") from error


def load(gds: bytes) -> db.Layout:
    layout = db.Layout()
    with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
        Path(scratch, "in.gds").write_bytes(gds)
        layout.read(str(Path(scratch, "in.gds")))
    return layout


def save(layout: db.Layout) -> bytes:
    """With no time stamps, so that the same layout gives the same bytes."""
    options = db.SaveLayoutOptions()
    options.write_context_info = options.gds2_write_timestamps = False
    with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
        layout.write(str(Path(scratch, "out.gds")), options)
        return Path(scratch, "out.gds").read_bytes()


def add_pin(cell: db.Cell, name: str, layer: str, box: Box) -> None:
    layout, number, centre = cell.layout(), METALS[layer].gds, db.Box(*box).center()
    cell.shapes(layout.layer(number, PIN)).insert(db.Box(*box))
    cell.shapes(layout.layer(number, LABEL)).insert(db.Text(name, centre.x, centre.y))


def gds_of(drawing: Drawing) -> bytes:
    chip, layout = drawing.chip, db.Layout()
    layout.dbu = 0.001
    top, components, cells = layout.create_cell(chip.netlist.top), chip.components(), {}
    for name in sorted({component.cell for component in components}):
        source = cell_library(chip.kit).cell(name)
        if source is None:
            raise BadInput(f"{chip.kit.gds} has no cell {name}; install the PDK again")
        cells[name] = layout.create_cell(name)
        cells[name].copy_tree(source)
    for each in components:
        x, y = each.origin
        where = db.Trans(db.Trans.M0, x, y + ROW) if each.flipped else db.Trans(x, y)
        top.insert(db.CellInstArray(cells[each.cell].cell_index(), where))
    for layer, box in sorted({shape for _, shape in drawing.shapes()}):
        top.shapes(layout.layer(*GDS_LAYERS[layer])).insert(db.Box(*box))
    for name, _, (layer, box) in chip.terminals():
        add_pin(top, name, layer, box)
    for net, box in chip.plan.straps():
        add_pin(top, net, "met4", box)
    top.shapes(layout.layer(*BOUNDARY)).insert(db.Box(0, 0, chip.plan.width, chip.plan.height))
    return save(layout)
