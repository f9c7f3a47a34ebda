"""An analysis as JSON and as rows for the terminal, for `synth` and `layout`."""

import math
from dataclasses import asdict
from typing import Any

from ..studies.common import hardware
from ..studies.common.report import Column, Table
from ..synth import flow
from ..synth.timing.static import Stage, Timing

_CHECK_NAMES = {"setup": "set-up", "gate_setup": "gate set-up", "gate_hold": "gate hold"}


def document(analysis: flow.Analysis) -> dict[str, Any]:
    library, mapped = analysis.library, analysis.mapped
    blocks = {
        name: {**asdict(area), "power_nw": analysis.blocks[name].as_dict()}
        for name, area in mapped.blocks.items()
    }
    timings = {
        port: {"met": timing.met, "reached_hz": timing.reached_hz, **asdict(timing)}
        for port, timing in analysis.timings.items()
    }
    return {
        "library": library.name,
        "process": library.process,
        "corner": library.corner,
        "vdd": library.vdd,
        "temperature": library.temperature,
        "clock_gating": mapped.clock_gating,
        **asdict(mapped.total),
        "memory_gate_equivalents": mapped.memory.gate_equivalents,
        "fs": analysis.fs,
        "samples": analysis.samples,
        "clock_hz": analysis.clock_hz,
        "timing_met": analysis.timing_met,
        "power_nw": analysis.power.as_dict(),
        "power_missing": analysis.missing,
        "library_notes": list(library.notes),
        "energy_pj_per_sample": analysis.energy_pj_per_sample,
        "active_nets": analysis.active_nets,
        "timing": timings,
        "margin": analysis.margin,
        "hold_sigmas": mapped.hold_sigmas,
        "hold_slack_s": {corner: _finite(slack) for corner, slack in analysis.checks.hold.items()},
        "load_slack_f": _finite(analysis.checks.load),
        "slew_slack_s": _finite(analysis.checks.slew),
        "blocks": blocks,
    }


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def summary(
    analysis: flow.Analysis,
    supplies: dict[str, float | None],
    check: str = "the gates equal the model",
) -> list[tuple[str, str]]:
    mapped, total = analysis.mapped, analysis.mapped.total
    rows = [
        ("library", hardware.library_text(analysis.library)),
        ("gates", f"{total.gate_equivalents:,.0f}, in {sum(total.cells.values()):,} cells"),
        ("flip-flops", f"{total.flip_flops:,}, with {total.clock_gates:,} clock gates"),
    ]
    if total.memory_bits:
        memory, rest = mapped.memory.gate_equivalents, mapped.logic.gate_equivalents
        text = f"{total.memory_bits:,} bits in {memory:,.0f} of the gates; the rest is {rest:,.0f}"
        rows.append(("memory", text))
    for port, timing in analysis.timings.items():
        rates = f"needs {timing.needed_hz:,.0f} Hz, reaches {timing.reached_hz:,.0f} Hz"
        rows.append((port, f"{rates}: {'met' if timing.met else 'FAILS TIMING'}"))
        if timing.path:
            rows.append(("critical path", _path_text(timing)))
        slacks = (f"{_CHECK_NAMES.get(k, k)} {_time(v)}" for k, v in timing.slacks.items())
        tree = f"latency {_time(timing.latency_s)}, skew {_time(timing.skew_s)}"
        rows += [("clock tree", tree), ("slacks", ", ".join(slacks))]
    checks = analysis.checks
    sigmas = f" at {mapped.hold_sigmas:g} sigmas" if mapped.hold_sigmas else ""
    holds = ", ".join(f"{corner} {_time(slack)}" for corner, slack in checks.hold.items())
    limits = f"load {1e15 * checks.load:.1f} fF, slew {_time(checks.slew)}"
    rows += [(f"hold slack{sigmas}", holds), ("slack to the limits", limits)]
    for corner, vdd in supplies.items():
        closes = f"closes from {vdd:g} V" if vdd else "closes at no characterised supply"
        rows.append((f"{corner} corner", closes))
    return [
        *rows,
        ("check", f"{check}; {analysis.active_nets:.0%} of the nets toggled"),
        ("power", hardware.power_text(analysis)),
        ("energy", hardware.energy_text(analysis)),
        *([("missing", hardware.lack_text(analysis))] if analysis.missing else []),
    ]


def _time(seconds: float) -> str:
    scale, unit = (1e6, "µs") if abs(seconds) >= 1e-6 else (1e9, "ns")
    return f"{hardware.three_figures(seconds * scale)} {unit}"


def _path_text(timing: Timing) -> str:
    def name(stage: Stage) -> str:
        return stage.label or f"a clock gate in {stage.block}"

    first, *between, last = timing.path
    length = _time(timing.critical_path_s)
    return f"{length}, from {name(first)} through {len(between)} cells to {name(last)}"


def details(analysis: flow.Analysis) -> list[Table]:
    library = analysis.library
    counts = [
        (name, count, count * library.cells[name].area / library.nand2.area)
        for name, count in analysis.mapped.total.cells.items()
    ]
    cell, time = Column("cell", "Cell"), Column("time_ns", "Time, ns", ",.2f")
    columns = [cell, Column("count", "Count", ",d"), Column("gates", "Gates", ",.0f")]
    tables = [Table("cells", "Cells", columns, counts)]
    for port, timing in analysis.timings.items():
        stages = [(stage.cell, stage.block, stage.label, 1e9 * stage.time) for stage in timing.path]
        columns = [cell, Column("block", "Block"), Column("signal", "Signal"), time]
        tables.append(Table(port, f"The critical path of {port}", columns, stages))
    return tables
