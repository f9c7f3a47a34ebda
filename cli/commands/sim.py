"""`nanoecg sim`."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

import click

from ...golden.errors import CheckFailed
from ...sim import bench, engines
from ...sim.bench.simulators import SIMULATORS
from ...studies.common.report import Column, Table
from ...synth import flow
from ...synth.libraries.cells import Library
from .. import inputs, output
from ..foreign import Foreign, WithSources, foreign_options, parameters_of
from ..library_options import library_options
from ..options import json_option, parameter_options

_DEFAULT_SECONDS = 10


@click.command(cls=WithSources)
@click.argument("core_name", metavar="CORE")
@inputs.input_options
@inputs.reference_options
@parameter_options
@foreign_options
@click.option(
    "--simulator", type=click.Choice(SIMULATORS), default=SIMULATORS[0], show_default=True
)
@click.option("--gate-level", is_flag=True, help="Simulate the mapped, clock-gated netlist.")
@library_options
@click.option(
    "--waves",
    type=Path,
    is_flag=False,
    flag_value="",
    metavar="[FILE.vcd]",
    help="Write the recording's waveforms, or the first failure's. [default: <core>.vcd]",
)
@click.option(
    "--engine",
    type=click.Choice(["model", "rtl"]),
    help="Skip cocotb and run the whole input once: on the compiled Verilog, or the model alone.",
)
@click.option("--seed", type=click.IntRange(1, 2**31 - 1), default=1, help="For stalls and noise.")
@json_option
def command(
    core_name: str,
    source: inputs.Input,
    reference: str | None,
    reference_channel: str | None,
    settings: dict[str, str],
    preset: str | None,
    simulator: str,
    gate_level: bool,
    library: Library,
    waves: Path | None,
    engine: str | None,
    seed: int,
    as_json: bool,
    foreign: Foreign | None = None,
) -> None:
    """Check a core against its model under cocotb, on a recording and on hostile inputs.

    CORE is one of ours, FILE.py:CORE, or your own FILE.v or FILE.sv with --model.
    cocotb takes the first 10 s, unless --start and --duration choose another span.
    """
    if engine and (gate_level or waves is not None or simulator != SIMULATORS[0]):
        raise click.UsageError(
            "--engine skips cocotb, which --gate-level, --waves and Icarus need."
        )
    if source.duration is None and not engine:
        source = replace(source, duration=_DEFAULT_SECONDS)
    core, recording, work = (foreign or Foreign()).load(
        core_name, source, settings, preset, reference, reference_channel, needs_model=True
    )
    if waves == Path():
        waves = Path(f"{core.name}.vcd")
    signal = work.params, work.samples, work.reference

    results: Sequence[bench.Result] = ()
    failure = None
    with output.progress(f"Simulating {core.name}", len(work.samples) if engine else None) as show:
        try:
            if engine:
                engines.outputs(core, *signal, engine, show)
            else:
                design = flow.gate_level(core, work.params, library) if gate_level else None
                results = bench.run(core, *signal, simulator, design=design, seed=seed, waves=waves)
        except CheckFailed as error:
            results, failure = getattr(error, "results", ()), error

    if as_json:
        output.print_json(
            {
                "core": core.name,
                "parameters": parameters_of(core, work),
                "input": inputs.understood(recording),
                "simulator": None if engine else simulator,
                "engine": engine,
                "gate_level": gate_level,
                "samples": len(work.samples),
                "passed": failure is None,
                "failure": failure and str(failure),
                "trials": [asdict(result) for result in results],
                "waves": waves and str(waves),
            }
        )
    else:
        output.print_facts(inputs.facts(recording)[:2], core.name)
        if results:
            output.print_table(_table(results, simulator))
        if waves:
            output.say(f"Waveforms: {waves}")
        if failure is None:
            output.say(f"\n{_verdict(engine, gate_level, len(work.samples), len(results))}")
    if failure:
        raise failure


def _table(results: Sequence[bench.Result], simulator: str) -> Table:
    columns = [
        Column("trial", "trial"),
        Column("clocks", "clocks", ","),
        Column("result", "result"),
    ]
    rows = [(r.name, r.clocks, "FAILED" if r.failure else "passed") for r in results]
    return Table("trials", f"cocotb on {simulator.capitalize()}", columns, rows)


def _verdict(engine: str | None, gate_level: bool, samples: int, trials: int) -> str:
    if engine == "model":
        return f"The model ran on {samples:,} samples. No hardware was checked."
    scope = f"on all {samples:,} samples" if engine else f"in all {trials} trials"
    return f"The {'netlist' if gate_level else 'RTL'} equals the model {scope}."
