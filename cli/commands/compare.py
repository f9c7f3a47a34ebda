"""`nanoecg compare`."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from ...golden.errors import BadInput
from ...studies.common.hardware import three_figures
from ...studies.common.report import Cell, Column, Table
from .. import output
from ..options import json_option
from ..side_by_side import side_by_side

_TOTALS = ("gate_equivalents", "flip_flops", "clock_gates", "clock_hz", "energy_pj_per_sample")
_CONDITIONS = ("core", "library", "vdd", "clock_gating", "fs", "samples", "timing_met")
_INPUT = ("name", "lead", "start_s")
_MOST_BYTES = 1 << 26


@click.command()
@click.argument("first", metavar="A.json", type=Path)
@click.argument("second", metavar="B.json", type=Path)
@click.argument("more", metavar="[C.json]...", type=Path, nargs=-1)
@click.option("--claim", is_flag=True, help="Add a column for Zhou and Wang's (2017) claim.")
@json_option
def command(
    first: Path, second: Path, as_json: bool, more: tuple[Path, ...] = (), claim: bool = False
) -> None:
    """Set reports of `nanoecg synth --json` side by side, or show what changed in one core."""
    everything = {str(path): _read(path) for path in (first, second, *more)}
    reports = everything[str(first)], everything[str(second)]
    table = side_by_side(everything, claim)
    conditions = _differences(*(dict(_conditions(report)) for report in reports))
    figures = _differences(*(dict(_figures(report)) for report in reports))
    changes = [(name, a, b, *_change(a, b)) for name, a, b in figures]
    for path, report in everything.items():
        if lacking := " or ".join(_entries(report, "power_missing")):
            output.warn(f"the library of {path} has no {lacking}, so its power is too low")
        if report.get("timing_met") is False:
            output.warn(f"{path} fails timing, so its power figures do not count")
    if as_json:
        keys = ("name", "a", "b", "change", "percent")
        lists: dict[str, list[Any]] = {"conditions": conditions, "figures": changes}
        records = {k: [dict(zip(keys, r, strict=False)) for r in v] for k, v in lists.items()}
        output.print_json({**records, "table": table.records()})
        return
    if more or claim or reports[0].get("core") != reports[1].get("core"):
        output.print_table(table)
        return
    sides = [Column("a", str(first), ">"), Column("b", str(second), ">")]
    if conditions:
        rows = [
            [name, *(None if x is None else str(x) for x in pair)] for name, *pair in conditions
        ]
        output.print_table(Table("conditions", "Conditions", [Column("name", ""), *sides], rows))
    if changes:
        columns = [Column("name", ""), *sides, Column("change", "change", ">")]
        columns.append(Column("percent", "%", "+.1f"))
        shown = [[name, *map(_shown, values), percent] for name, *values, percent in changes]
        lacking = " or ".join({k: 0 for x in reports for k in _entries(x, "power_missing")})
        title = "Figures" + f" (incomplete: no {lacking})" * bool(lacking)
        output.print_table(Table("figures", title, columns, shown))
    else:
        output.say("No figure differs.")


def _read(path: Path) -> dict[str, Any]:
    remedy = "write one with `nanoecg synth CORE --json > FILE`"
    with path.open("rb") as file:
        data = file.read(_MOST_BYTES)
    try:
        report = json.loads(data)
    except (ValueError, RecursionError):
        raise BadInput(f"{path} is not JSON, or is cut short; {remedy}") from None
    if not isinstance(report, dict) or not {"gate_equivalents", "power_nw.total"} <= {
        name for name, _ in _figures(report)
    }:
        raise BadInput(f"{path} holds no gates and power; {remedy}")
    return report


def _entries(value: Any, *path: str) -> dict[str, Any]:
    """The object at `path`, or an empty one."""
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value if isinstance(value, dict) else {}


def _conditions(report: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    yield from ((key, report.get(key)) for key in _CONDITIONS)
    yield from ((f"input.{key}", _entries(report, "input").get(key)) for key in _INPUT)
    yield from ((f"parameters.{k}", v) for k, v in _entries(report, "parameters").items())


def _figures(report: dict[str, Any]) -> Iterator[tuple[str, float]]:
    found: list[tuple[str, Any]] = [(key, report.get(key)) for key in _TOTALS]
    found += [(f"power_nw.{key}", value) for key, value in _entries(report, "power_nw").items()]
    for port in _entries(report, "timing"):
        found.append((f"{port}.reached_hz", _entries(report, "timing", port).get("reached_hz")))
    for name in _entries(report, "blocks"):
        block = _entries(report, "blocks", name)
        found.append((f"blocks.{name}.gate_equivalents", block.get("gate_equivalents")))
        found.append((f"blocks.{name}.power_nw", _entries(block, "power_nw").get("total")))
    return ((name, x) for name, x in found if type(x) in (int, float) and abs(x) < 1e300)


def _differences(a: dict[str, Any], b: dict[str, Any]) -> list[tuple[str, Any, Any]]:
    def same(x: Any, y: Any) -> bool:
        return math.isclose(x, y) if isinstance(x, float) and isinstance(y, float) else x == y

    return [(key, a.get(key), b.get(key)) for key in a | b if not same(a.get(key), b.get(key))]


def _change(a: float | None, b: float | None) -> tuple[float, float | None]:
    change = (b or 0) - (a or 0)
    return change, 100 * change / a if a else None


def _shown(value: Any) -> Cell:
    return value if value is None else f"{value:,}" if type(value) is int else three_figures(value)
