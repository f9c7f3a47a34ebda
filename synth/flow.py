"""The whole flow for a core: gates, timing and power."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..golden.errors import BadInput
from ..golden.parameters import Parameters
from ..golden.samples import Samples
from ..hdl.case import Case
from ..hdl.core import Core
from ..hdl.design import Design
from ..hdl.verilog import export
from ..sim.batch import DRIVER_HEADER, Progress
from .libraries import built_in, choose, mapped_on
from .libraries.cells import Library
from .mapping.mapper import MARGIN, Mapped, map_design
from .mapping.verilog import with_models
from .power.activity import simulate
from .power.estimator import Power, power_by_block
from .sources import remembered, source_of
from .timing import sdc
from .timing.checks import Checks, check_netlist
from .timing.delays import Delays
from .timing.static import Timing, time_clocks

_ESTIMATOR = ("flow", "power")
_USUAL_FS = 360
_MOST_CLOCKS = 2**31 - 1  # the simulator counts half clocks in 32 bits


@dataclass(frozen=True)
class Analysis:
    """A core's gates, timing and power on a signal of `samples` at `fs` Hz.

    `timings` is by clock port, and `blocks` by first-level submodule, the hungriest first.
    `active_nets` is the fraction of the nets that toggled, and `output_toggles` the edges a second
    on each output port, over all its bits.
    """

    mapped: Mapped
    fs: float
    clock_hz: float
    samples: int
    timings: Mapping[str, Timing]
    blocks: Mapping[str, Power]
    active_nets: float
    checks: Checks = field(default_factory=Checks)
    output_toggles: Mapping[str, float] = field(default_factory=dict)

    @property
    def library(self) -> Library:
        return self.mapped.library

    @property
    def gate_equivalents(self) -> float:
        return self.mapped.gate_equivalents

    @property
    def flip_flops(self) -> int:
        return self.mapped.flip_flops

    @property
    def timing(self) -> Timing:
        return self.timings["clk"]

    @property
    def clocks(self) -> dict[str, float]:
        return {port: timing.needed_hz for port, timing in self.timings.items()}

    @property
    def timing_met(self) -> bool:
        """Every check of every clock here, the loads and slews, and hold in every corner."""
        return all(timing.met for timing in self.timings.values()) and self.checks.met

    @property
    def margin(self) -> float:
        """The share of its period that the tightest clock has to spare."""
        return min(1 - each.needed_hz / each.reached_hz for each in self.timings.values())

    @property
    def power(self) -> Power:
        return Power.sum(self.blocks.values())

    @property
    def missing(self) -> dict[str, list[str]]:
        """What the library leaves out of the power, with the cells in use that lack it."""
        found: dict[str, list[str]] = {}
        for name in sorted(self.mapped.total.cells):
            for what in self.library.cells[name].lacks:
                found.setdefault(what, []).append(name)
        return found

    @property
    def power_nw(self) -> float:
        return self.power.total

    @property
    def glitch_nw(self) -> float:
        return self.power.glitches

    @property
    def energy_pj_per_sample(self) -> float:
        return self.pj_per_sample(self.power_nw)

    def pj_per_sample(self, nanowatts: float) -> float:
        return 1e3 * nanowatts / self.fs


def map_core(
    core: Core[Any],
    params: Parameters,
    library: Library | None = None,
    clock_gating: bool = True,
    clock_hz: float | None = None,
    hold_sigmas: float = 0.0,
) -> Mapped:
    """The core's exported Verilog as library cells, as small as it can be at `clock_hz`.

    That defaults to the clock that the core needs at its own sample rate, or else at 360 Hz.
    """
    rate = float(usual_clock(core, params) if clock_hz is None else clock_hz)
    design, cells = export(core, params), library or choose()
    if others := core.other_clocks(params):
        # If another clock needs a higher supply anyway, faster logic for `clk` would be wasted.
        smallest = map_design(design, cells, clock_gating, None, hold_sigmas)
        timings = time_clocks(Delays(smallest.delays.circuit.at(mapped_on(cells))), others)
        if any(timing.reached_hz < timing.needed_hz for timing in timings.values()):
            return smallest
    return map_design(design, cells, clock_gating, rate, hold_sigmas)


def usual_clock(core: Core[Any], params: Parameters, fs: float | None = None) -> float:
    """The slowest `clk` that keeps up with the core's own rate, or with `fs`, or with 360 Hz."""
    rate = core.fixed_rate(params) or fs or getattr(params, "fs", _USUAL_FS)
    return float(rate * core.clocks_per_sample(params))


def gate_level(
    core: Core[Any],
    params: Parameters,
    library: Library | None = None,
    clock_gating: bool = True,
    clock_hz: float | None = None,
) -> Design:
    """The mapped netlist with models of its cells, to stand in for the RTL in any simulator."""
    return with_models(map_core(core, params, library, clock_gating, clock_hz))


def analyse(
    core: Core[Any],
    params: Parameters,
    samples: Samples,
    fs: float,
    reference: Samples | None = None,
    *,
    library: Library | None = None,
    clock_gating: bool = True,
    clock_hz: float | None = None,
    case: Case | None = None,
    progress: Progress | None = None,
    hold_sigmas: float = 0.0,
    other_clocks: Mapping[str, float] | None = None,
    mapped: Mapped | None = None,
) -> Analysis:
    """Map and time a core, and measure its power on a signal. The result is cached.

    The clock is the slowest at which the core keeps up, or else `clock_hz`, rounded down to a whole
    number of clocks per sample. `case` replaces the core's own way of feeding the signal.
    `other_clocks` sets the rates of other clock ports. `mapped` stands in for the core's own
    netlist, for instance with a laid-out one.

    Raises `CheckFailed` if the gates do not give the model's output, or if the simulation meets a
    hold violation, or a set-up violation that static timing has not already reported.
    """
    if len(samples) == 0:
        raise BadInput("the input has no samples; give a longer span")
    pace = _pace(core, params, fs, clock_hz)
    if pace * len(samples) > _MOST_CLOCKS:
        raise BadInput("the run would take over 2^31 clocks; give a shorter span or a slower clock")
    played = replace(case or core.case(params, samples, reference), name=f"{core.name} as gates")
    gates = mapped or map_core(core, params, library, clock_gating, pace * fs, hold_sigmas)
    clocks = gates.clocks(pace * fs, core.other_clocks(params))
    clocks |= checked_rates(clocks, other_clocks or {})
    settle = core.settle_clocks(params)

    def measure() -> tuple[Any, ...]:
        timings = time_clocks(gates.delays, clocks)
        closed = {port: clocks[port] for port, timing in timings.items() if timing.met}
        activity = simulate(gates.delays, played, settle, pace, progress, clocks=closed)
        blocks = power_by_block(gates.delays, activity, clocks["clk"])
        toggles = activity.toggles * clocks["clk"] / activity.clocks
        outputs = {
            port.name: float(toggles[list(gates.netlist.bits[port.name])].sum())
            for port in gates.netlist.ports
            if port.direction == "output"
        }
        checks = check_netlist(gates.delays, gates.hold_sigmas)
        return timings, blocks, float(np.mean(activity.toggles[2:] > 0)), checks, outputs

    key = [gates.digest, gates.library.digest, repr((clocks, pace, settle)), *_content(played)]
    key += [DRIVER_HEADER.read_bytes(), *source_of(*_ESTIMATOR)]
    result, _ = remembered("analysis", key, measure)
    return Analysis(gates, fs, clocks["clk"], len(samples), *result)


def checked_rates(clocks: Mapping[str, float], rates: Mapping[str, float]) -> dict[str, float]:
    """A user's rates for the clocks beside `clk`."""
    others = [port for port in clocks if port != "clk"]
    for port, rate in rates.items():
        if port not in others:
            choices = f"choose from {', '.join(others)}" if others else "it has only clk"
            raise BadInput(f"the core has no other clock {port!r}; {choices}")
        _check_rate(rate)
    return dict(rates)


def _check_rate(rate: float) -> None:
    if not 0 < rate < math.inf:
        raise BadInput(f"a clock of {rate:g} Hz is not possible; give a positive one")


def time_core(mapped: Mapped, clock_hz: float, library: Library | None = None) -> Timing:
    """The timing of `clk`, perhaps with the same netlist at another supply or corner."""
    retimed = mapped if library is None else replace(mapped, library=library)
    return time_clocks(retimed.delays, {"clk": clock_hz})["clk"]


def lowest_supply(analysis: Analysis, corner: str = "slow", spare: bool = False) -> float | None:
    """The lowest characterised supply at which every clock closes. None if there is none.

    `spare` asks for the flow's margin as well.
    A user's Liberty file has no other supplies, and so gives None too.
    """
    process = analysis.library.process
    clocks = {port: timing.needed_hz * MARGIN**spare for port, timing in analysis.timings.items()}
    for entry in built_in(process, corner) if process else ():
        circuit = analysis.mapped.delays.circuit.at(choose(None, entry.vdd, corner, process))
        if all(timing.met for timing in time_clocks(Delays(circuit), clocks).values()):
            return entry.vdd
    return None


def lowest_supplies(analysis: Analysis) -> dict[str, float | None]:
    """For the typical and the slow corner, where the process has them."""
    process = analysis.library.process
    corners = [corner for corner in ("typical", "slow") if process and built_in(process, corner)]
    return {corner: lowest_supply(analysis, corner) for corner in corners}


def rtl_constraints(
    design: Design, clock_hz: float, own: Mapping[str, float], chosen: Mapping[str, float]
) -> str:
    """SDC for a design's Verilog. `own` and then `chosen` give the rates of its other clocks."""
    _check_rate(clock_hz)
    mapped = map_design(design, choose())
    clocks = mapped.clocks(clock_hz, own)
    return sdc.for_rtl(mapped.delays.circuit, clocks | checked_rates(clocks, chosen))


def _pace(core: Core[Any], params: Parameters, fs: float, clock_hz: float | None) -> int:
    if not 0 < fs < math.inf:
        raise BadInput(f"a sample rate of {fs:g} Hz is not possible; give a positive one")
    least = core.clocks_per_sample(params)
    if clock_hz is None:
        return least
    clocks = clock_hz / fs + 1e-9
    if not least <= clocks < math.inf:
        raise BadInput(
            f"{core.name} needs {least} clocks per sample, which a clock of {clock_hz:g} Hz does "
            f"not give; choose at least {least * fs:g} Hz"
        )
    return int(clocks)


def _content(case: Case) -> Iterator[str | bytes]:
    for columns in (case.stimulus.words, case.expected):
        yield repr(list(columns))
        yield from (np.asarray(values, np.int64).tobytes() for values in columns.values())
    yield repr(list(case.stimulus.steps))
