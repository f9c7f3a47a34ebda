"""A second opinion on timing, from OpenSTA.

It gets only the files that a user gets: the netlist, the Liberty file, the wires and the SDC.
"""

import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ...sim.tools import ToolError, require, run_tool
from ..libraries.cells import Library
from ..libraries.liberty import plain_texts
from ..mapping.mapper import Mapped
from ..mapping.verilog import structural
from . import sdc, spef
from .static import time_clocks

_SCRIPT = """
{libraries}
read_verilog design.v
link_design {top}
read_sdc design.sdc
read_spef design.spef
proc worst {{name delay arguments}} {{
  foreach end [eval find_timing_paths -path_delay $delay -group_count 1 $arguments] {{
    puts "slack $name [$end slack]"
  }}
}}
worst setup max {{}}
worst hold min {{}}
worst clk max {{-from [get_clocks clk] -to [get_clocks clk]}}
report_check_types -max_transition -all_violators
puts finished
"""


@dataclass(frozen=True)
class Verdict:
    """Worst slacks in seconds. `setup` covers recovery and clock gates, as `hold` covers removal.

    `clk_setup` is that of the paths within `clk`. `slow_pins` have more slew than they may.
    """

    setup: float
    hold: float
    clk_setup: float
    slow_pins: int

    @property
    def met(self) -> bool:
        return min(self.setup, self.hold) >= 0 and not self.slow_pins


def check(mapped: Mapped, clocks: Mapping[str, float], library: Library | None = None) -> Verdict:
    """`library` is another supply or corner; the constraints stay those of `mapped`."""
    program = require("sta")
    texts = enumerate(plain_texts(library or mapped.library))
    libraries = {f"cells{number}.lib": text for number, text in texts}
    reading = "\n".join(f"read_liberty {name}" for name in libraries)
    files = {
        **libraries,
        "design.v": structural(mapped),
        "design.sdc": sdc.for_netlist(mapped.delays, clocks),
        "design.spef": spef.text(mapped.delays),
        "job.tcl": _SCRIPT.format(top=mapped.netlist.top, libraries=reading),
    }
    with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
        for name, text in files.items():
            Path(scratch, name).write_text(text, encoding="utf-8")
        log = run_tool([program, "-no_init", "-no_splash", "-exit", "job.tcl"], Path(scratch))
    slacks = [re.findall(rf"(?m)^slack {name} (\S+)", log) for name in ("setup", "hold", "clk")]
    errors = [line for line in log.splitlines() if re.match(r"Error|Warning: design\.", line)]
    if errors or not all(slacks) or "finished" not in log:
        raise ToolError(f"OpenSTA failed: {errors[0] if errors else 'it found no path'}", log)
    setup, hold, within = (min(map(float, found)) for found in slacks)
    return Verdict(setup, hold, within, log.count("VIOLATED"))


def critical_path(mapped: Mapped) -> float:
    """The shortest period of `clk` in seconds, to set beside `Timing.critical_path_s`."""
    # Any period would do; one of the right size keeps the digits of the slack.
    period = time_clocks(mapped.delays, {"clk": 1.0})["clk"].critical_path_s or 1e-9
    return period - check(mapped, mapped.clocks(1 / period)).clk_setup
