"""What level shifters on a core's outputs would use.

The figures are those that `bench` measures on the chosen design; `nanoecg reproduce shifter` checks
the file.
"""

import json
from functools import cache
from pathlib import Path

from ..flow import Analysis
from ..mapping.netlist import HIGH
from .designs import HIGH_VOLTS

FIGURES_FILE = Path(__file__).with_name("figures.json")


@cache
def figures() -> dict[str, dict[str, float]]:
    """By library: `joules` for a rise and a fall, and `watts` at rest."""
    found: dict[str, dict[str, float]] = json.loads(FIGURES_FILE.read_text(encoding="utf-8"))
    return found


def count(analysis: Analysis) -> int:
    """One for each output bit that is not constant. An input at 1.8 V can drive a gate as it is."""
    if analysis.library.vdd >= HIGH_VOLTS:
        return 0
    return sum(net > HIGH for net in analysis.mapped.netlist.port_nets("output"))


def nanowatts(analysis: Analysis) -> float:
    """On the edges that the outputs really made. The pads and what they drive are not counted."""
    if not count(analysis):
        return 0.0
    each = figures()[analysis.library.name]
    cycles = sum(analysis.output_toggles.values()) / 2
    return 1e9 * (cycles * each["joules"] + count(analysis) * each["watts"])
