"""Prove a mutant harmless within its block, where the whole chip is too much for the model checker.

The block's inputs are free, so a proof holds in any surroundings. A difference shows nothing, since
the chip may never give such inputs.
"""

import re
import tempfile
from pathlib import Path

from ..hdl.design import Design
from ..hdl.yosys import run_script
from . import formal
from .cache import cached

# A flip-flop with a reset starts as that leaves it, and any other at zero.
_AFTER_RESET = r"""
module \$adff (CLK, ARST, D, Q);
  parameter WIDTH = 1, CLK_POLARITY = 1, ARST_POLARITY = 1, ARST_VALUE = 0;
  input CLK, ARST; input [WIDTH-1:0] D; output [WIDTH-1:0] Q;
  wire [WIDTH-1:0] held, value = ARST_VALUE, kept = {WIDTH{ARST != ARST_POLARITY}};
  \$dff #(.WIDTH(WIDTH), .CLK_POLARITY(CLK_POLARITY))
    state (.CLK(CLK), .D((D ^ value) & kept), .Q(held));
  assign Q = held & kept ^ value;
endmodule
"""


def is_harmless(original: Design, read: str, mutate: str, seconds: float) -> bool:
    """`read` is the script that made the netlist whose cell the command `mutate` names."""
    found = re.search(r"-cell \$flatten\\(\w+)\.", mutate)
    if not found:
        return False
    command = mutate.replace(f"-module {original.top}", "-module mutated")
    script = [
        f"read_rtlil block.il; copy nanoecg_block mutated; {command.partition(' -wire')[0]}",
        "miter -equiv -flatten nanoecg_block mutated proof; hierarchy -top proof",
        "techmap -map reset.v; setundef -zero -init",
        formal.TO_AIGER,
        "write_aiger -zinit model.aig",
    ]
    with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
        folder = Path(scratch)
        (folder / "block.il").write_bytes(_block(original, read, found[1]))
        (folder / "reset.v").write_text(_AFTER_RESET, encoding="utf-8")
        run_script("\n".join(script), folder)
        prover = ["scorr", f"dprove -T {max(round(seconds), 1)}"]
        return formal.model_check(folder / "model.aig", prover, 3 * seconds).status == "proven"


def _block(original: Design, read: str, name: str) -> bytes:
    """A first-level block, cut from the flat netlist."""
    script = read + (
        f"setundef -zero; submod -name nanoecg_block c:$flatten?{name}.*\n"
        "hierarchy -top nanoecg_block; write_rtlil block.il"
    )

    def build(folder: Path) -> None:
        (folder / "design.v").write_text(original.verilog, encoding="utf-8")
        run_script(script, folder)

    return (cached("block", [original.verilog, script], build) / "block.il").read_bytes()
