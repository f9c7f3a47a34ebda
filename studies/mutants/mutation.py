"""One core's mutants, from making them to the fate of each."""

import pickle
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ... import records
from ...golden.errors import CheckFailed
from ...golden.parameters import Parameters
from ...golden.samples import Samples
from ...hdl.core import Core
from ...hdl.design import Design
from ...hdl.verilog import export
from ...sim import bench as cocotb_bench
from ...sim import coverage, trials
from ...sim.mutants import Fate, Mutants, Mutation
from ...sim.outcome import Traffic
from ...synth.sources import remembered
from ..common.context import Context

BENCH_SECONDS = 10
_DEVICE_SECONDS = 2
_LONGEST_RUN_CLOCKS = 2_000_000
_LONGEST_WAVEFORM = 3_000  # samples, each of which is hundreds of steps


@dataclass(frozen=True)
class Fates:
    by_mutation: Mapping[Any, Fate]

    def count(self, *fates: Fate) -> int:
        return sum(fate in fates for fate in self.by_mutation.values())

    @property
    def percent_caught(self) -> float:
        """Of the mutants that are known to change behaviour."""
        return 100 * self.count("caught") / max(self.count("caught", "escaped"), 1)

    @property
    def least_percent_caught(self) -> float:
        """If every unknown mutant changes behaviour too."""
        return 100 * self.count("caught") / max(self.count("caught", "escaped", "unknown"), 1)


def bench_trials(core: Core[Any], params: Parameters) -> list[trials.Trial]:
    """As many samples of the embedded recording as `nanoecg sim` takes, and all the rest."""
    planner = trials.waveform_plan if core.bench_module else trials.plan
    return planner(core, params, _excerpt(core, params))


def _excerpt(core: Core[Any], params: Parameters) -> Samples:
    recording = records.load()
    seconds = _DEVICE_SECONDS if core.bench_module else BENCH_SECONDS
    return recording.samples[: round(seconds * (core.fixed_rate(params) or recording.fs))]


def covered(core: Core[Any], params: Parameters) -> coverage.Coverage:
    """Under the same trials that judge the mutants."""

    def with_device(counts: Path) -> None:
        cocotb_bench.run(core, params, _excerpt(core, params), counts=counts)

    design, settle = export(core, params), core.settle_clocks(params)
    more = with_device if core.bench_module else None
    return coverage.measure(design, bench_trials(core, params), settle, more)


def assess(
    core: Core[Any], params: Parameters, count: int, context: Context
) -> tuple[Fates, coverage.Coverage]:
    """Cached by the design, its trials and the bench's source, so an interrupted study resumes."""
    root = Path(trials.__file__).parent
    names = "batch", "block_proof", "coverage", "formal", "mutants"
    sources = [Path(__file__), *(root / f"{name}.py" for name in names)]
    if core.bench_module:
        sources += sorted([*root.glob("bench/*.py"), *root.glob("devices/*.py")])
    key: list[str | bytes] = [export(core, params).verilog, repr((count, context.quick))]
    key += [pickle.dumps(bench_trials(core, params)), *(path.read_bytes() for path in sources)]

    def work() -> tuple[Fates, coverage.Coverage]:
        return judge(core, params, count, context), covered(core, params)

    return remembered("fates", key, work)[0]


def _fails_with_device(core: Core[Any], params: Parameters, design: Design) -> bool:
    """Under cocotb, for a core whose bench has a model of a device."""
    try:
        if core.bench_module:
            cocotb_bench.run(core, params, _excerpt(core, params), design=design)
    except CheckFailed:
        return True
    return False


def judge(
    core: Core[Any], params: Parameters, count: int, context: Context, seed: int = 1
) -> Fates:
    """A survivor gets a far longer recording, then random inputs, then the model checker."""
    mutants = Mutants.of(export(core, params), count, seed)
    bench, settle = bench_trials(core, params), core.settle_clocks(params)
    longest = _LONGEST_RUN_CLOCKS // core.clocks_per_sample(params)
    samples = records.load().samples[: _LONGEST_WAVEFORM if core.bench_module else longest]
    long_run = [trials.Trial(core.case(params, samples), Traffic())]

    def is_caught(number: int) -> bool:
        design = mutants.chosen(number)
        return mutants.is_caught(number, bench, settle) or _fails_with_device(core, params, design)

    if is_caught(0) or mutants.is_caught(0, long_run, settle):
        raise CheckFailed(f"{core.name} fails with no mutation; see `nanoecg sim {core.name}`")

    def fate(mutation: Mutation) -> Fate:
        if is_caught(mutation.number):
            return "caught"
        if mutants.is_caught(mutation.number, long_run, settle):
            return "escaped"
        return mutants.judge_survivor(mutation, seconds=1 if context.quick else 2)

    fates = context.map(fate, mutants.mutations, f"Mutants of {core.name}")
    return Fates(dict(zip(mutants.mutations, fates, strict=True)))
