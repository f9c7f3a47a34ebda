"""The checks that no clock rate changes: loads, slews, and hold in every corner."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..libraries import corners_of
from .delays import Delays
from .hold import hold_slacks
from .mismatch import variation


@dataclass(frozen=True)
class Checks:
    """Slacks: `load` in farads, the rest in seconds.

    `hold` is by corner, each at the supply nearest the one asked for, and is the worst of hold,
    removal and clock-gate hold over all clocks.
    """

    load: float = math.inf
    slew: float = math.inf
    hold: Mapping[str, float] = field(default_factory=dict)

    @property
    def met(self) -> bool:
        return min(self.load, self.slew, *self.hold.values()) >= 0


def check_netlist(delays: Delays, sigmas: float = 0.0) -> Checks:
    """Mismatch of `sigmas` counts in the library's own corner."""
    hold, own = {}, delays.circuit.library
    for corner, library in corners_of(own).items():
        circuit = delays.circuit.at(library)
        there, varied = Delays(circuit), variation(circuit, sigmas * (library is own))
        slacks = (hold_slacks(there, port, varied).values() for port in circuit.clock_ports)
        hold[corner] = min(map(min, slacks), default=math.inf)
    return Checks(*delays.limit_slacks(), hold)
