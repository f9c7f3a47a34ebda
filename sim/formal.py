"""Prove that a signal stays low for ever, with Yosys and ABC's model checker."""

import importlib.util
import re
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from ..hdl.design import Design
from ..hdl.yosys import run_script
from .tools import ToolError, run_tool

FLATTEN = """
proc
flatten
memory -nomap -nordff
memory_map
"""

# Registers with no initial value become free inputs of the first clock: any power-up state.
TO_AIGER = """
async2sync
techmap
dffunmap
setundef -undriven -anyseq
opt_clean -purge
aigmap
"""

# A data register may load any value. That only adds behaviour, so a proof still holds, and it
# spares the model checker the arithmetic.
_FREE_DATA = r"""
module \$dffe (CLK, EN, D, Q);
  parameter WIDTH = 1, CLK_POLARITY = 1, EN_POLARITY = 1;
  input CLK, EN; input [WIDTH-1:0] D; output [WIDTH-1:0] Q;
  wire _TECHMAP_FAIL_ = WIDTH < 4;
  wire [WIDTH-1:0] free;
  \$anyseq #(.WIDTH(WIDTH)) source (.Y(free));
  \$dff #(.WIDTH(WIDTH), .CLK_POLARITY(CLK_POLARITY))
    state (.CLK(CLK), .D(EN == EN_POLARITY ? free : Q), .Q(Q));
endmodule
"""


@dataclass(frozen=True)
class Verdict:
    """`clock` is that of a counterexample. An `undecided` search ran out of time."""

    status: Literal["proven", "refuted", "undecided"]
    seconds: float
    clock: int | None = None


@dataclass(frozen=True)
class Property:
    """`monitor` is Verilog that sees the design's ports by name and drives the wire `bad`.

    Every input is free in every clock, but for those that `held` keeps at a value. Reset is
    high for the first clock only: from any power-up state, that covers any later reset too.
    `control_only` says that the values in data registers should not matter. `inductive` says
    that no `depth` good clocks lead to a bad one, from any state at all, so induction takes the
    place of a search.
    Wires with the names in `free` may take any value, which only adds behaviour.
    """

    design: Design
    monitor: str
    held: Mapping[str, int] = field(default_factory=dict)
    control_only: bool = False
    inductive: bool = False
    free: Sequence[str] = ()
    depth: int = 3

    def harness(self) -> str:
        ports = [port for port in self.design.ports if port.name not in ("clk", "rst")]
        free = [p for p in ports if p.direction == "input" and p.name not in self.held]
        header = ["input clk", *(f"input {port.declaration}" for port in free), "output failed"]
        return "\n".join(
            [
                f"module proof({', '.join(header)});",
                "reg rst = 1; always @(posedge clk) rst <= 0;",
                "wire bad; assign failed = bad && !rst;",
                *(f"wire {port.declaration};" for port in ports if port not in free),
                *(f"assign {name} = {value};" for name, value in self.held.items()),
                self.monitor,
                self.design.instance("dut"),
                "endmodule",
            ]
        )


def prove(claim: Property, seconds: float = 60, random_clocks: int = 0) -> Verdict:
    """An unbounded proof, a counterexample, or neither within `seconds`.

    `random_clocks` of random simulation come first; they find failures too deep for the prover.
    """
    start = time.monotonic()
    with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
        folder = Path(scratch)
        verdict = Verdict("undecided", 0)
        if random_clocks:
            verdict = model_check(_compiled(claim, folder), [random_search(random_clocks)])
        prover = ["dc2", f"pdr -T {max(round(seconds), 1)}"]
        if verdict.status == "undecided" and claim.inductive:
            # `ind` checks only the step, so the first clocks are searched before it.
            prover = ["dc2", f"bmc3 -F {claim.depth + 1}", f"ind -F {claim.depth}"]
        if verdict.status == "undecided" and claim.control_only:
            loose = model_check(_compiled(claim, folder, free_data=True), prover)
            verdict = loose if loose.status == "proven" else verdict
        if verdict.status == "undecided":
            verdict = model_check(_compiled(claim, folder), prover)
    return Verdict(verdict.status, time.monotonic() - start, verdict.clock)


def _compiled(claim: Property, folder: Path, free_data: bool = False) -> Path:
    sources = {"design.v": claim.design.verilog, "proof.v": claim.harness(), "free.v": _FREE_DATA}
    for name, text in sources.items():
        (folder / name).write_text(text, encoding="utf-8")
    script = [
        f"read_verilog design.v; hierarchy -check -top {claim.design.top}",
        FLATTEN,
        *(f"cutpoint w:{name} w:*.{name}" for name in claim.free),
        "opt -keepdc -nosdff; techmap -map free.v t:$dffe" * free_data,
        "read_verilog proof.v; hierarchy -check -top proof",
        FLATTEN,
        TO_AIGER,
        "write_aiger -zinit model.aig",
    ]
    run_script("\n".join(script), folder)
    return folder / "model.aig"


def random_search(clocks: int) -> str:
    """ABC's command for 512 random runs from reset, each `clocks` long."""
    return f"sim3 -W 8 -F {clocks} -R 1"


def model_check(aiger: Path, commands: Sequence[str], seconds: float | None = None) -> Verdict:
    """Run ABC on a circuit whose one output must stay low."""
    script = "; ".join([f"read {aiger.name}", "scleanup", *commands])
    start = time.monotonic()
    try:
        log = run_tool([_abc(), "-s", "-c", script], aiger.parent, seconds=seconds)
    except subprocess.TimeoutExpired:
        log = "UNDECIDED"
    taken = time.monotonic() - start
    if found := re.search(r"was asserted in frame (\d+)", log):
        return Verdict("refuted", taken, int(found[1]))
    if re.search("^SATISFIABLE", log, re.MULTILINE):  # a circuit with no registers left
        return Verdict("refuted", taken, 0)
    if re.search("Property proved|Networks are equivalent|^UNSATISFIABLE", log, re.MULTILINE):
        return Verdict("proven", taken)
    if re.search("UNDECIDED|did not assert POs", log):
        return Verdict("undecided", taken)
    raise ToolError(f"ABC gave no verdict: {log.strip().splitlines()[-1]}", log)


def _abc() -> Path:
    spec = importlib.util.find_spec("pyosys")
    if spec is None or spec.origin is None:
        raise ToolError("the pyosys package is missing; run: pip install pyosys==0.70")
    return Path(spec.origin).with_name("yosys-abc")
