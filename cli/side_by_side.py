"""Reports of different designs in one table, perhaps beside the published claim."""

from collections.abc import Mapping
from typing import Any

from ..studies.common import hardware
from ..studies.common.report import Column, Table

_ROWS = {
    "core": "design",
    "library": "library",
    "vdd": "supply, V",
    "fs": "samples a second",
    "clock_hz": "clock, Hz",
    "gate_equivalents": "gates",
    "flip_flops": "flip-flops",
    "power_nw": "power, nW",
    "energy_pj_per_sample": "pJ per sample",
}
_POWERS = ("power_nw", "energy_pj_per_sample")
_CLAIM_NOTE = (
    "The claim is Zhou and Wang's (2017), in a 180 nm process of their own; the others are "
    "estimates before layout. Only figures from one library compare the designs themselves."
)


def side_by_side(reports: Mapping[str, Mapping[str, Any]], claim: bool) -> Table:
    designs = dict(reports)
    if claim:
        from ..studies.main_job.report import CLAIM  # slow to import

        designs["paper (claim)"] = {
            **CLAIM,
            "core": "turning angle",
            "library": "180 nm",
            "fs": 360,
        }
    columns = [Column("measure", ""), *(Column(name, name, ">") for name in designs)]
    rows = [[label, *(_shown(x, key) for x in designs.values())] for key, label in _ROWS.items()]
    return Table("designs", "Designs", columns, rows, _CLAIM_NOTE if claim else "")


def _shown(report: Mapping[str, Any], key: str) -> str | None:
    value = report.get(key)
    value = value.get("total") if isinstance(value, dict) else value
    if not isinstance(value, int | float) or not abs(value) < 1e300:
        return None if value is None else str(value)
    if key not in _POWERS:
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    missing = report.get("power_missing")
    mark = hardware.mark(
        report.get("timing_met") is not False, missing if isinstance(missing, dict) else ()
    )
    return hardware.three_figures(value) + mark
