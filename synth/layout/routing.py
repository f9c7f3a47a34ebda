"""qrouter joins the pads, on met1 to met4."""

import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ...sim.tools import ToolError, require, run_tool
from ..sources import remembered
from . import lefdef
from .access import own_metal, pads
from .chip import Chip, Wire
from .floorplan import LEFT
from .kit import METALS, ROW, SITE, TRACK, VIAS, Shape

# qrouter mis-spaces a layer whose pitch is a multiple of the grid's. So it is told that met3 and
# met4 are as fine as the rest, with vias to suit, and every second track of theirs is blocked.
_FINE_WIDTH = 140
_FINE_VIAS = {"met3": (260, 100), "met4": (100, 100)}

# Passes are counted, not timed, so that a slow machine gives the same layout. At qrouter's own cost
# of a conflict, a net takes long detours before it rips up another, and they choke a crowded spot.
_SCRIPT = """
read_lef cells.lef
layers 4
verbose 0
via stack all
vdd VPWR
gnd VGND
{obstructions}
unblock
read_def placed.def
cost conflict 20
set left [stage1]
set stalled 0
for {{set pass 1}} {{$left > 0 && $pass <= {passes} && $stalled < 6}} {{incr pass}} {{
  set before $left
  set left [stage2 mask [expr {{min(10 * $pass, 60)}}] effort 20]
  set stalled [expr {{$left < $before ? 0 : $stalled + 1}}]
  puts "pass $pass: $left"
}}
if {{$left == 0}} {{
  set left [stage3]
  for {{set pass 0}} {{$left > 0 && $pass < 10}} {{incr pass}} {{set left [stage2 mask none]}}
}}
puts "unrouted: [failing]"
write_def routed.def
quit
"""
_PASSES = 20


def route(chip: Chip, blocked: Sequence[Shape] = ()) -> list[str]:
    """Route the nets that `chip.routes` lacks, around those it has. Returns the nets that fail.

    In a crowded chip the gaps seldom suffice, and then every net is routed afresh.
    """
    if kept := dict(chip.routes):
        routes, failed = _route_rest(chip, kept, blocked)
        if not failed:
            chip.routes = kept | routes
            return []
    chip.routes, failed = _route_rest(chip, {}, blocked)
    return failed


def _route_rest(
    chip: Chip, kept: Mapping[str, Sequence[Wire]], blocked: Sequence[Shape]
) -> tuple[dict[str, list[Wire]], list[str]]:
    """qrouter cannot take up routes that it reads, so those that stay become obstructions."""
    chip.helpers = [
        each if kept.keys() >= set(each.nets.values()) else replace(each, pad=None)
        for each in chip.helpers
    ]
    fixed = [
        _as_obstruction(shape) for wires in kept.values() for w in wires for shape in w.shapes()
    ]
    fixed += [_as_obstruction(shape) for net, _, shape in chip.terminals() if net in kept]
    fixed += [("met1", each.box(each.pad.box)) for each in chip.helpers if each.pad]
    obstructions = "\n".join(
        f"obstruction {' '.join(f'{value / 1000:.3f}' for value in box)} {layer}"
        for layer, box in [*_keep_out(chip), *blocked, *fixed]
        if layer in METALS
    )
    files = {
        "cells.lef": _lef(chip),
        "placed.def": lefdef.design_text(chip, {}, without=kept),
        "job.tcl": _SCRIPT.format(obstructions=obstructions, passes=_PASSES),
    }
    return remembered("routing", files.values(), lambda: _run(files))[0]


def _as_obstruction(shape: Shape) -> Shape:
    """The router keeps a wire clear of an obstruction, but not a via, so the metal is grown
    along its track. On met3 and met4 it is as thin as the router believes.
    """
    layer, (left, bottom, right, top) = shape
    x, y, half = (left + right) // 2, (bottom + top) // 2, _FINE_WIDTH // 2
    if layer == "met3" and top - bottom < 2 * TRACK:
        return layer, (left - 320, y - half, right + 320, y + half)
    if layer == "met4" and right - left < 2 * SITE:
        return layer, (x - half, bottom - 200, x + half, top + 200)
    longer = 115 * (layer == "met2")
    return layer, (left, bottom - longer, right, top + longer)


def _run(files: Mapping[str, str]) -> tuple[dict[str, list[Wire]], list[str]]:
    with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
        for name, text in files.items():
            Path(scratch, name).write_text(text, encoding="utf-8")
        log = run_tool([require("qrouter"), "-nog", "-s", "job.tcl"], Path(scratch))
        found, result = re.search(r"(?m)^unrouted:(.*)", log), Path(scratch, "routed.def")
        if not found or not result.exists():
            raise ToolError(f"qrouter failed: {' '.join(log.strip().splitlines()[-1:])}", log)
        failed = re.sub(r"[{}\\]", "", found[1]).split()
        return lefdef.read_routes(result.read_text(encoding="utf-8")), failed


def _keep_out(chip: Chip) -> Iterator[Shape]:
    width, height = chip.plan.width, chip.plan.height
    for y in range(TRACK // 2, height + 2 * TRACK, 2 * TRACK):
        yield "met3", (-1000, y - 5, width + 1000, y + 5)
    for x in range(0, width + 2 * SITE, 2 * SITE):
        yield "met4", (x - 5, -1000, x + 5, height + 1000)
    for layer in METALS:  # the straps, and the die's edge
        yield layer, (-1000, -1000, LEFT - 3 * SITE, height + 1000)
        yield layer, (width - LEFT + 3 * SITE, -1000, width + 1000, height + 1000)
        if layer in ("met1", "met3"):
            yield layer, (0, -1000, width, 1000)
            yield layer, (0, height - 1300, width, height + 1000)


def _lef(chip: Chip) -> str:
    text = "VERSION 5.7 ;\nUNITS\n  DATABASE MICRONS 1000 ;\nEND UNITS\nMANUFACTURINGGRID 0.005 ;\n"
    for number, layer in enumerate(METALS):
        direction, pitch = (("HORIZONTAL", TRACK), ("VERTICAL", SITE))[number % 2]
        text += f"LAYER {layer}\n  TYPE ROUTING ;\n  DIRECTION {direction} ;\n"
        text += f"  PITCH {pitch / 1000} ;\n  WIDTH {_FINE_WIDTH / 1000} ;\n"
        text += f"  SPACING {_FINE_WIDTH / 1000} ;\nEND {layer}\n"
        for cut in ("via", "via2", "via3")[number : number + 1]:
            text += f"LAYER {cut}\n  TYPE CUT ;\nEND {cut}\n"
    for via, layers in list(VIAS.items())[:3]:
        text += f"VIA {via} DEFAULT\n"
        for layer in sorted(layers, key=METALS.__contains__):
            x, y = _FINE_VIAS.get(layer, layers[layer])
            text += f"  LAYER {layer} ;\n{lefdef.rectangles([(-x, -y, x, y)])}"
        text += f"END {via}\n"
    for cell in sorted({component.cell for component in chip.working()}):
        macro, boxes = chip.kit.macro(cell), {k: v.box for k, v in pads(chip.kit, cell).items()}
        pins = [(pin, "", [("met1", box)]) for pin, box in boxes.items()]
        # A pad is an obstruction too, or other nets would pass too near it.
        blocked = {"met1": [*own_metal(macro), *boxes.values()]}
        text += lefdef.macro_text(cell, (macro.sites * SITE, ROW), pins, blocked, "CORE")
    return text + "END LIBRARY\n"
