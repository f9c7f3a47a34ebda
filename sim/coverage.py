"""Verilator's line and toggle coverage of a design under its trials."""

import re
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..hdl.design import Design
from . import batch
from .outcome import check
from .trials import Trial

_POINT = re.compile(r"^C '(?P<key>.*\x01page\x02v_(?P<kind>[a-z]+)/.*)' (?P<count>\d+)$", re.M)
_ROOT = re.compile(r"\x01h\x02(TOP)?\.?")  # the two runners name it differently


@dataclass(frozen=True)
class Coverage:
    """In per cent. `line` includes branches, and `toggle` counts each bit's rise and fall."""

    line: float
    toggle: float


def measure(
    design: Design,
    trials: Sequence[Trial],
    settle_clocks: int,
    with_device: Callable[[Path], object] | None = None,
) -> Coverage:
    """Raises `CheckFailed` if a trial fails. `with_device` runs more, and writes their counts."""
    reached: dict[bool, dict[str, bool]] = {False: {}, True: {}}
    with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
        counts = Path(scratch, "coverage.dat")

        def gather() -> None:
            for point in _POINT.finditer(counts.read_text(encoding="utf-8")):
                points = reached[point["kind"] == "toggle"]
                key = _ROOT.sub("\x01h\x02", point["key"])
                points[key] = points.get(key) or point["count"] != "0"

        command = [*batch.command(design, coverage=True), f"+verilator+coverage+file+{counts}"]
        for trial in trials:
            case = trial.case
            check(case, batch.play(command, design, case.stimulus, settle_clocks, trial.traffic))
            gather()
        if with_device:
            with_device(counts)
            gather()
    line, toggle = (100 * sum(points.values()) / len(points) for points in reached.values())
    return Coverage(line, toggle)
