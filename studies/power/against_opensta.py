"""Validation 3: our critical path against OpenSTA's."""

import shutil
from collections.abc import Sequence

from ...synth.flow import Analysis
from ...synth.timing import opensta
from ..common import hardware
from ..common.context import Context
from ..common.report import Cell, Column, Table
from .checks import Check, Validation

_LIMIT = 0.10


def validate(analyses: Sequence[Analysis], context: Context) -> Validation:
    if not shutil.which("sta"):
        return Validation(skipped=["Skipped the timing check: install OpenSTA (sta)."])
    paths = context.map(lambda each: opensta.critical_path(each.mapped), analyses, "OpenSTA")
    rows: list[list[Cell]] = []
    errors = []
    for analysis, theirs in zip(analyses, paths, strict=True):
        ours = analysis.timing.critical_path_s
        errors.append(ours / theirs - 1)
        rows.append([hardware.library_text(analysis.library), 1e6 * ours, 1e6 * theirs, errors[-1]])
    columns = [
        Column("library", "Library"),
        Column("ours_us", "Ours, µs", ",.3f"),
        Column("opensta_us", "OpenSTA, µs", ",.3f"),
        Column("error", "Error", "+.1%"),
    ]
    what = f"the engine's critical path, against OpenSTA: worst of {len(rows)} libraries"
    check = Check(3, what, max(errors, key=abs), _LIMIT)
    return Validation([Table("opensta", "The engine's critical path", columns, rows)], [check])
