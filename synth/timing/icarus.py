"""A second opinion on the netlist at work: Icarus, with every cell's own delay."""

import tempfile
from pathlib import Path

import numpy as np

from ...golden.errors import CheckFailed
from ...hdl.case import Case
from ...sim.bench import simulators
from ...sim.bench.job import Job
from ...sim.outcome import Traffic
from ...sim.trials import Trial
from ..mapping.mapper import Mapped
from ..mapping.verilog import with_models

_BENCH = f"{simulators.__package__}.stream"


def check(mapped: Mapped, case: Case, settle_clocks: int, clock_hz: float) -> None:
    """Raise `CheckFailed` unless the delayed gates, at `clock_hz`, give what `case` expects.

    Every register starts unknown, and the inputs change on the falling edge.
    """
    design = with_models(mapped, simulators.CLOCK_PERIOD_NS * clock_hz)
    trials = [Trial(case, Traffic())]
    job = Job(case.name, None, design, np.zeros(0, np.int64), None, 1, settle_clocks, trials)
    command = simulators.command(design, "icarus", False, simulators.RANDOM, 1)
    with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
        job.save(Path(scratch))
        (result,) = simulators.run_module(command, design.top, _BENCH, Path(scratch), 1)
    if result.failure:
        raise CheckFailed(f"in Icarus, with delays: {result.failure}")
