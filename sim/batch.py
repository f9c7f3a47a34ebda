"""Run whole records through a core's Verilog, in a compiled loop."""

import struct
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..golden.parameters import Parameters
from ..hdl.case import Case, Columns, Step, Stimulus
from ..hdl.core import Core
from ..hdl.design import Design
from ..hdl.verilog import export
from .outcome import Fault, Outcome, Traffic, check, output_limit
from .tools import ToolError
from .verilator import build_program

DRIVER_HEADER = Path(__file__).with_name("driver.hpp")

Progress = Callable[[int], object]
"""Called now and then with the number of input words taken so far."""

_CONTROL_PORTS = ("clk", "rst", "i_valid", "i_ready", "o_valid", "o_ready")
_ABSENT = 2**64 - 1
_FLAT_OUT = Traffic()


def run(
    core: Core[Any], params: Parameters, stimulus: Stimulus, progress: Progress | None = None
) -> Columns:
    """The words that the core's Verilog gives for `stimulus`, from a random power-up state."""
    outcome = _run(core, params, stimulus, _FLAT_OUT, progress)
    outcome.raise_fault(core.name)
    return outcome.words


def verify(
    core: Core[Any],
    params: Parameters,
    case: Case,
    progress: Progress | None = None,
    traffic: Traffic = _FLAT_OUT,
) -> Outcome:
    """Raise `CheckFailed` unless the core's Verilog gives what `case` expects."""
    outcome = _run(core, params, case.stimulus, traffic, progress)
    check(case, outcome)
    return outcome


def _run(
    core: Core[Any],
    params: Parameters,
    stimulus: Stimulus,
    traffic: Traffic,
    progress: Progress | None,
) -> Outcome:
    design = export(core, params)
    return play(command(design), design, stimulus, core.settle_clocks(params), traffic, progress)


def command(design: Design, seed: int = 1, coverage: bool = False) -> list[str]:
    """The runner for a design, built if need be. `seed` picks the power-up state."""
    ports = " ".join(f"X({index}, {port.name})" for index, port in enumerate(design.ports))
    files = {
        "main.cpp": Path(__file__).with_name("runner.cpp").read_text(),
        "driver.hpp": DRIVER_HEADER.read_text(),
        "ports.h": f"#define PORTS(X) {ports}\n" + "#define COVERAGE\n" * coverage,
    }
    options = ["--coverage-line", "--coverage-toggle"] if coverage else ["-O3"]
    runtime = ["verilated_cov"] if coverage else []
    program = build_program(design, files, options=options, runtime=runtime)
    return [str(program), "+verilator+rand+reset+2", f"+verilator+seed+{seed}"]


def play(
    command: Sequence[str | Path],
    design: Design,
    stimulus: Stimulus,
    settle_clocks: int,
    traffic: Traffic = _FLAT_OUT,
    progress: Progress | None = None,
    most_words: int | None = None,
) -> Outcome:
    """Run any program built on driver.hpp. The job's and the result's paths are its last words.

    A design that gives more than `most_words` is stopped as a runaway.
    """
    limit = output_limit(stimulus) if most_words is None else most_words
    with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
        job, result = Path(scratch, "job"), Path(scratch, "result")
        with job.open("wb") as file:
            for part in _job(design, stimulus, settle_clocks, traffic, limit):
                np.asarray(part, dtype=np.uint64).tofile(file)
        messages = []
        with subprocess.Popen(
            [*command, job, result], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        ) as process:
            for line in process.stdout or ():
                if not line.strip().isdigit():
                    messages.append(line.strip())
                elif progress:
                    progress(int(line))
        if process.returncode:
            cause = messages[0] if messages else f"exit status {process.returncode}"
            raise ToolError(f"the simulator stopped: {cause}", "\n".join(messages))
        return _outcome(design, stimulus, np.fromfile(result, dtype=np.int64))


def _job(
    design: Design, stimulus: Stimulus, settle_clocks: int, traffic: Traffic, limit: int
) -> Iterable[Any]:
    """The job file, in parts. Each list in it follows its length."""
    number = {port.name: index for index, port in enumerate(design.ports)}
    mask = {port.name: port.mask for port in design.ports}

    def counted(values: Iterable[int]) -> list[int]:
        items = list(values)
        return [len(items), *items]

    def pins(values: Iterable[tuple[str, int]]) -> list[int]:
        return counted(x for name, value in values for x in (number[name], int(value) & mask[name]))

    inputs = design.columns("input")
    yield [number.get(name, _ABSENT) for name in _CONTROL_PORTS]
    yield [settle_clocks, traffic.pace, traffic.stall_seed, limit, traffic.reset_after]
    yield pins((port.name, port.init) for port in design.ports if port.direction == "input")
    yield counted(number[port.name] for port in inputs.values())
    yield counted(port.mask for port in inputs.values())
    yield counted(number[port.name] for port in design.columns("output").values())

    words = np.empty((len(stimulus), len(inputs)), dtype=np.uint64)
    for index, (column, port) in enumerate(inputs.items() if len(stimulus) else ()):
        words[:, index] = np.asarray(stimulus.words[column]).astype(np.uint64) & port.mask
    yield [words.size]
    yield words

    def encode(step: Step) -> bytes:
        timing = [step.before, step.clocks, step.block_output, number[step.clock]]
        ports = pins(step.pins.items()) + counted(number[name] for name in step.expect)
        return struct.pack(f"={len(timing + ports)}Q", *timing, *ports)

    # A waveform plays a few steps many times over, so each is encoded once.
    encoded = {key: encode(step) for key, step in {id(s): s for s in stimulus.steps}.items()}
    yield [len(stimulus.steps)]
    yield np.frombuffer(b"".join([encoded[id(step)] for step in stimulus.steps]), np.uint64)


def _outcome(design: Design, stimulus: Stimulus, result: NDArray[np.int64]) -> Outcome:
    fault, taken, clocks, measured_clocks, observations = result[:5].tolist()
    observed_bits, body = np.split(result[5:], [observations])
    ports = {port.name: port for port in design.ports}
    names = (name for step in stimulus.steps for name in step.expect)
    observed = [
        ports[name].value(bits) for name, bits in zip(names, observed_bits.tolist(), strict=False)
    ]
    outputs = design.columns("output")
    words = {}
    for index, (column, port) in enumerate(outputs.items()):
        spare = 64 - port.width if port.signed else 0
        words[column] = (body[index :: len(outputs)] << spare) >> spare
    return Outcome(words, observed, Fault(fault), taken, clocks, measured_clocks)
