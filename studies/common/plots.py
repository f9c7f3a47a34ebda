"""One look for every plot."""

from typing import Any

from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with colour blindness can tell apart.
BLUE, RED, GREEN, ORANGE, PURPLE, SKY = COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#e69f00",
    "#cc79a7",
    "#56b4e9",
)
GREY = "#888888"


def new_figure(
    rows: int = 1, columns: int = 1, *, height: float | None = None, **sharing: Any
) -> tuple[Figure, list[Any]]:
    """A figure and its axes, row by row. `sharing` goes to `subplots`, as in `sharex=True`."""
    figure = Figure(figsize=(9.5, height or 0.9 + 2.3 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for axis in axes:
        axis.set_prop_cycle(color=[*COLOURS, GREY])
        axis.spines[["top", "right"]].set_visible(False)
        axis.set_axisbelow(True)
        axis.grid(alpha=0.25)
    return figure, axes
