"""Liberty's numbers, units and look-up tables, turned into SI."""

import math
import re
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from .cells import Table, weights
from .liberty_syntax import Group, LibertyError

_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_ROWS = {"input_net_transition", "input_transition_time", "related_pin_transition"}
_LOAD = "total_output_net_capacitance"
_COLUMNS = {_LOAD, "constrained_pin_transition"}
_OTHER_LOADS = {
    "equal_or_opposite_output_net_capacitance",
    "related_out_total_output_net_capacitance",
}

Loads = Literal["own", "other", "both", "neither"]
"""Which of a table's two outputs bear the load that it is asked about. Any other is open."""


class Unsupported(Exception):
    """A cell is sound, but described in a way that the flow does not use."""


def number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise LibertyError(f"{text.strip()[:30]!r} is not a number")
    return value


def _numbers(rows: list[str]) -> list[float]:
    return [number(item) for item in " ".join(rows).replace("\\", " ").replace(",", " ").split()]


def _unit(name: str, text: str | None, symbol: str) -> float:
    if text is None:
        raise LibertyError(f"it has no {name}")
    match = re.fullmatch(rf"([\d.e+-]+)\s*([munpf]?){symbol}", text.strip().lower())
    if not match or number(match[1]) <= 0:
        raise LibertyError(f"its {name} {text!r} is not a unit")
    return number(match[1]) * _PREFIXES[match[2]]


class Scales:
    """A library's units, defaults and table templates."""

    def __init__(self, library: Group) -> None:
        values = library.values
        load = library.lists.get("capacitive_load_unit")
        self.time = _unit("time_unit", values.get("time_unit", "1ns"), "s")
        self.voltage = _unit("voltage_unit", values.get("voltage_unit", "1V"), "v")
        self.load = _unit("capacitive_load_unit", "".join(load) if load else None, "f")
        self._leakage_unit = values.get("leakage_power_unit")
        self.energy = self.load * self.voltage**2
        self.default_leakage = values.get("default_cell_leakage_power", "0")
        self.leakage_density = values.get("default_leakage_power_density", "0")
        self.default_load = values.get("default_input_pin_cap")
        limits = ("max_capacitance", "max_transition")
        self.default_limits = {name: values.get(f"default_{name}") for name in limits}
        self._templates = {(group.kind, group.name): group for group in library.groups}

    @property
    def leakage(self) -> float:
        """Only a library that states some leakage needs a unit for it."""
        return _unit("leakage_power_unit", self._leakage_unit, "w")

    def time_table(self, group: Group, loads: Loads = "own") -> Table:
        return self._table(group, "lu_table_template", self.time, loads)

    def energy_table(self, group: Group, loads: Loads = "own") -> Table:
        return self._table(group, "power_lut_template", self.energy, loads)

    def _table(self, group: Group, kind: str, scale: float, loads: Loads) -> Table:
        """A third axis, the load on another output, is folded into the columns."""
        values = np.array(_numbers(group.lists.get("values", []))) * scale
        axes = self._axes(group, kind)
        if len(values) != math.prod(map(len, axes.values())):
            raise LibertyError(f"the values of a {group.kind} table do not fit its indices")
        order = [*axes, *(name for name in ("rows", "columns", "other") if name not in axes)]
        rows, columns, other = (axes.get(name, (0.0,)) for name in ("rows", "columns", "other"))
        grid = values.reshape([len(axes.get(name, "1")) for name in order])
        grid = grid.transpose([order.index(name) for name in ("rows", "columns", "other")])
        points = {"other": other, "neither": (0.0,)}.get(loads, columns)
        points = other if loads == "both" and "columns" not in axes else points
        own = points if loads in ("own", "both") else np.zeros(len(points))
        beside = points if loads in ("other", "both") else np.zeros(len(points))
        folded = np.einsum("rco,pc,po->rp", grid, _along(columns, own), _along(other, beside))
        return Table(rows, tuple(points), tuple(map(tuple, folded.tolist())))

    def _axes(self, group: Group, kind: str) -> dict[str, tuple[float, ...]]:
        if group.name == "scalar":
            return {}
        template = self._templates.get((kind, group.name))
        if template is None:
            raise LibertyError(f"the table template {group.name!r} is not defined")
        axes = {}
        for index in (1, 2, 3):
            if (quantity := template.values.get(f"variable_{index}")) is None:
                break
            axis = "rows" if quantity in _ROWS else "columns" if quantity in _COLUMNS else "other"
            if axis in axes or (axis == "other" and quantity not in _OTHER_LOADS):
                raise Unsupported
            key = f"index_{index}"
            points = _numbers(group.lists.get(key) or template.lists.get(key, []))
            if not points or any(low >= high for low, high in pairwise(points)):
                raise LibertyError(f"{key} of a {group.kind} table does not rise")
            scale = self.load if quantity.endswith("capacitance") else self.time
            axes[axis] = tuple(point * scale for point in points)
        return axes


def _along(axis: tuple[float, ...], points: Any) -> Any:
    return weights(axis, np.array(points, dtype=np.float64))
