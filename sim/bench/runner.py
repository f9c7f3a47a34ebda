"""Take a core through its trials under cocotb."""

import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...golden.errors import BadInput, CheckFailed
from ...golden.parameters import Parameters
from ...golden.samples import Samples
from ...hdl.core import Core
from ...hdl.design import Design
from ...hdl.verilog import export
from ...records.files import check_destination, replacing
from ..parallel import in_parallel
from ..trials import Trial, plan, power_up_trial
from . import simulators
from .job import Job
from .simulators import ONES, RANDOM, ZEROS, Result


class BenchFailed(CheckFailed):
    """The message is that of the first failure; `results` has every trial."""

    def __init__(self, results: Sequence[Result]) -> None:
        first = next(result for result in results if result.failure)
        message = first.failure or ""
        super().__init__(message if first.name in message else f"{first.name}: {message}")
        self.results = results


def run(
    core: Core[Any],
    params: Parameters,
    samples: Samples,
    reference: Samples | None = None,
    simulator: str = "verilator",
    *,
    design: Design | None = None,
    seed: int = 1,
    waves: Path | None = None,
    counts: Path | None = None,
) -> list[Result]:
    """Run every trial, and raise `BenchFailed` if any differs from the model.

    `design` stands in for the core's own Verilog, for instance with a mapped netlist.
    `waves` gets a VCD of the first trial that fails, or else of the recording. `counts` gets
    Verilator's coverage, for a core with a bench of its own.
    """
    if len(samples) == 0:
        raise BadInput("the input has no samples; give a longer span")
    if waves:
        check_destination(waves)
    chosen = design or export(core, params)
    module = core.bench_module or f"{__package__}.stream"
    own = params if core.bench_module else None
    job = Job(core.name, own, chosen, samples, reference, seed, core.settle_clocks(params), ())

    def simulate(trials: Sequence[Trial], power_up: int, vcd: Path | None = None) -> list[Result]:
        if counts:
            command = simulators.counting_command(chosen, counts)
        else:
            command = simulators.command(chosen, simulator, vcd is not None, power_up, seed)
        with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
            replace(job, trials=trials).save(Path(scratch))
            results = simulators.run_module(command, chosen.top, module, Path(scratch), seed)
            if vcd:
                with replacing(vcd) as target:
                    shutil.copyfile(Path(scratch, simulators.WAVES_FILE), target)
        if not trials:
            return results
        return [replace(r, name=trial.name) for r, trial in zip(results, trials, strict=True)]

    if core.bench_module:
        results = simulate((), RANDOM, waves)
    else:
        first, *others = plan(core, params, samples, reference, seed)
        # Each run is one power-up, and the runs share the processors.
        runs = [([first], RANDOM), (others, RANDOM)]
        if simulator == "verilator":
            for state, name in ((ZEROS, "power-up as zeros"), (ONES, "power-up as ones")):
                runs.append(([power_up_trial(core, params, samples, reference, name)], state))
        by_run = list(in_parallel(lambda each: simulate(*each), runs))
        results = [result for batch in by_run for result in batch]
        if waves:
            played = [(trial, state) for trials, state in runs for trial in trials]
            worst = next((index for index, r in enumerate(results) if r.failure), 0)
            simulate([played[worst][0]], played[worst][1], waves)
    if any(result.failure for result in results):
        raise BenchFailed(results)
    return results
