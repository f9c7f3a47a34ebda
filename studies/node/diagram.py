"""The node's blocks, drawn with their gates."""

from itertools import pairwise

from matplotlib.figure import Figure

from ...synth.mapping.mapper import Mapped
from ..common.plots import BLUE, GREY
from ..common.report import Plot

_PLACES = {
    "ADS1292R": (0, 2),
    "front_end": (1, 2),
    "intake": (2, 2),
    "filter": (3, 2),
    "canceller": (4, 2),
    "wavelet": (5, 3),
    "turning_angle": (5, 2),
    "packer": (6, 2),
    "heart_rate": (5, 1),
    "pulse": (6, 1),
    "framer": (7, 2),
    "radio": (8, 2),
    "etpc": (8, 1),
    "host": (0, 1),
    "registers": (1, 1),
}
_CHAINS = (
    ("ADS1292R", "front_end", "intake", "filter", "canceller", "turning_angle", "packer", "framer"),
    ("canceller", "wavelet", "framer", "radio", "etpc", "radio"),
    ("canceller", "heart_rate", "pulse", "framer"),
    ("host", "registers", "host"),
)


def diagram(mapped: Mapped) -> Plot:
    figure = Figure(figsize=(9.5, 2.6), layout="constrained")
    axis = figure.subplots()
    axis.set(xlim=(-0.5, 8.5), ylim=(0.5, 3.5))
    axis.set_axis_off()
    boxes = {}
    for name, place in _PLACES.items():
        area = mapped.blocks.get(name)
        text = name.replace("_", " ") + (f"\n{area.gate_equivalents:,.0f}" if area else "")
        frame = {"boxstyle": "round,pad=0.4", "fc": "white", "ec": BLUE if area else GREY}
        boxes[name] = axis.text(*place, text, ha="center", va="center", size=8, bbox=frame)
    for start, end in (pair for chain in _CHAINS for pair in pairwise(chain)):
        ends = {"patchA": boxes[start].get_bbox_patch(), "patchB": boxes[end].get_bbox_patch()}
        arrow = {"arrowstyle": "-|>", "color": GREY, **ends}
        axis.annotate("", _PLACES[end], _PLACES[start], arrowprops=arrow)
    note = "Numbers are gates, and grey blocks are off the chip. Raw samples go to the packer too."
    return Plot("diagram", "The node", figure, note)
