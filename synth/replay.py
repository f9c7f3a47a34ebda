"""Gates, timing and power for a design that is driven by the waveform of its own simulation."""

from dataclasses import dataclass, replace
from itertools import accumulate, takewhile

import numpy as np

from ..hdl.case import Case, Stimulus
from ..hdl.design import Design
from ..hdl.foreign.core import ForeignCore
from ..sim import vcd
from . import flow
from .libraries.cells import Library
from .power.activity import simulate

_COMPARED_CLOCKS = 50_000
_SETTLE_CLOCKS = 1


@dataclass(frozen=True)
class Replayed:
    """`agreement` is the share of the waveform's output values that the gates give too."""

    analysis: flow.Analysis
    agreement: float | None


def analyse(
    design: Design,
    replay: vcd.Replay,
    clock_hz: float,
    fs: float,
    library: Library,
    clock_gating: bool = True,
    hold_sigmas: float = 0.0,
    other_clocks: dict[str, float] | None = None,
) -> Replayed:
    """Other clocks keep their ratio to `clk`. `fs` serves only for the energy of a sample."""
    clocks = replay.edges["clk"]
    ratios = {
        port: edges / clocks for port, edges in replay.edges.items() if port != "clk" and edges
    }
    core = ForeignCore(
        design, settle=_SETTLE_CLOCKS, clocks={k: clock_hz * v for k, v in ratios.items()}
    )
    case = Case(design.top, Stimulus({}, replay.steps), {})
    # To the flow, each clock is a sample.
    analysis = flow.analyse(
        core,
        core.configure(),
        np.zeros(clocks, dtype=np.int8),
        clock_hz,
        library=library,
        clock_gating=clock_gating,
        case=case,
        hold_sigmas=hold_sigmas,
        other_clocks=other_clocks,
    )
    elapsed = accumulate((step.clocks for step in replay.steps), initial=0)
    first = replay.steps[: sum(1 for _ in takewhile(lambda n: n < _COMPARED_CLOCKS, elapsed))]
    start = replace(case, stimulus=Stimulus({}, first))
    trace = simulate(analysis.mapped.delays, start, _SETTLE_CLOCKS, 1, trace=True).trace
    played = sum(step.clocks for step in first)
    agreement = vcd.agreement(replay, {name: values[:played] for name, values in trace.items()})
    return Replayed(replace(analysis, fs=fs, samples=round(clocks * fs / clock_hz)), agreement)
