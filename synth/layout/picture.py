"""The die as a picture, with each cell coloured by its block."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from .chip import Chip
from .kit import POWER, Box

_SUPPLY_COLOURS = {True: "#c0392b", False: "#34495e"}


def figure(chip: Chip) -> Figure:
    picture = Figure(figsize=(8, 6.2), layout="constrained")
    draw(picture.subplots(), chip)
    return picture


def draw(axis: Any, chip: Chip) -> None:
    """The upper two metals are drawn too; the lower two would hide the cells."""
    blocks, sites = defaultdict(list), Counter[str]()
    for each in chip.working():
        name = each.block or "ties and diodes"
        blocks[name].append(_corners(chip.outline(each)))
        sites[name] += chip.sites(each.cell)
    palette = colormaps["tab10" if len(blocks) <= 10 else "tab20"]
    for number, (name, _) in enumerate(sites.most_common()):
        style: dict[str, Any] = {
            "facecolors": palette(number % palette.N),
            "edgecolors": "white",
            "linewidths": 0.1,
        }
        axis.add_collection(PolyCollection(blocks[name], label=name.replace("$", ""), **style))
    wires = (w for net in chip.routes.values() for w in net if w.layer in ("met3", "met4"))
    lines = [np.array([wire.start, wire.end]) / 1000 for wire in wires]
    axis.add_collection(LineCollection(lines, colors="black", linewidths=0.15, alpha=0.45))
    for net, box in chip.plan.straps():
        axis.add_collection(
            PolyCollection([_corners(box)], facecolors=_SUPPLY_COLOURS[net == POWER])
        )
    pins = np.array([terminal.centre for terminal in chip.plan.terminals.values()]) / 1000
    axis.plot(*pins.T, "k|", markersize=4)
    width, height = chip.plan.width / 1000, chip.plan.height / 1000
    axis.add_patch(Rectangle((0, 0), width, height, fill=False))
    axis.set(xlim=(-2, width + 2), ylim=(-2, height + 2), aspect="equal", xlabel="µm")
    axis.grid(False)
    axis.spines[:].set_visible(False)
    axis.set_title(chip.netlist.top, loc="left", fontsize=10)
    axis.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)


def _corners(box: Box) -> Any:
    left, bottom, right, top = box
    return np.array([(left, bottom), (right, bottom), (right, top), (left, top)]) / 1000
