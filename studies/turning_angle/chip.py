"""Gates and power of the three cores, and what the engine's options cost."""

from typing import Any, NamedTuple

from ...golden.samples import Samples
from ...golden.turning_angle import EngineParameters
from ...hdl import catalogue
from ...synth import flow
from ...synth.flow import Analysis
from ..common import hardware
from ..common.context import Context
from ..common.report import Column, Finding, Part, Table
from .score import CLAIMED_GATES, FS

ENGINE, DETECTOR, TUNER = "Engine", "Detector alone", "Tuner alone"
_UNGATED = "Engine without clock gating"


class _Build(NamedTuple):
    core: str
    settings: dict[str, Any]
    clock_gating: bool = True


_BUILDS = {
    ENGINE: _Build("turning-angle", {}),
    _UNGATED: _Build("turning-angle", {}, clock_gating=False),
    "Engine, period=4": _Build("turning-angle", {"period": 4}),
    "Engine, guard=false": _Build("turning-angle", {"guard": False}),
    "Engine, guard=false, period=10": _Build("turning-angle", {"guard": False, "period": 10}),
    "Engine, tuner off": _Build("turning-angle", {"tune": False}),
    DETECTOR: _Build("turning-angle-detector", {}),
    TUNER: _Build("prd-tuner", {}),
}
_OPTIONS: dict[str, dict[str, Any]] = {
    "default": {},
    "guard=false": {"guard": False},
    "narrow_points=true": {"narrow_points": True},
    "max_window=4": {"max_window": 4},
    "preset paper": {"preset": "paper"},
    "normalised=true": {"normalised": True},
    "width=16": {"width": 16},
    "width=24": {"width": 24},
}


def analyses(samples: Samples, context: Context) -> dict[str, Analysis]:
    """Over whole tuning periods, so that the tuner measures for exactly its share of the time."""
    span = samples[: (4 if context.quick else 40) * EngineParameters().block_length]

    def analyse(label: str) -> Analysis:
        name, settings, clock_gating = _BUILDS[label]
        core = catalogue.get(name)
        return flow.analyse(core, core.configure(settings), span, FS, clock_gating=clock_gating)

    labels = [ENGINE, _UNGATED] if context.quick else list(_BUILDS)
    return dict(zip(labels, context.map(analyse, labels, "Gates and power"), strict=True))


def parts(source: str, analysed: dict[str, Analysis], context: Context) -> list[Part]:
    engine = analysed[ENGINE]
    note = f"{hardware.method(engine)} The signal is {source}."
    found: list[Part] = [
        hardware.table("hardware", "Gates and power", analysed, note),
        _finding(engine, analysed[_UNGATED]),
        hardware.block_table("blocks", "The engine by block", engine),
    ]
    return found if context.quick else [*found, _options(context)]


def _finding(engine: Analysis, ungated: Analysis) -> Finding:
    share = f"{engine.power_nw / ungated.power_nw:.1%}".replace("%", " %")
    lowest = flow.lowest_supply(engine)
    slow = "at no characterised supply" if lowest is None else f"from {lowest:g} V"
    return Finding(
        "hardware-finding",
        f"The engine has {engine.gate_equivalents:,.0f} gates; the paper claims "
        f"{sum(CLAIMED_GATES.values()):,}. It draws {hardware.power_text(engine)}, which is "
        f"{share} of the {hardware.power_text(ungated)} of the same RTL without clock gating. It "
        f"needs a clock of {engine.clock_hz:,.0f} Hz and reaches {engine.timing.reached_hz:,.0f} "
        f"Hz in {hardware.library_text(engine.library)}. The slow corner closes {slow}.",
    )


def _options(context: Context) -> Table:
    core = catalogue.get("turning-angle")

    def row(label: str) -> tuple[str, int, int, int]:
        mapped = flow.map_core(core, core.configure(_OPTIONS[label]))
        sizes = (round(mapped.blocks[name].gate_equivalents) for name in CLAIMED_GATES)
        detector, tuner = sizes
        return label, detector, tuner, round(mapped.gate_equivalents)

    columns = [Column("option", "Option")]
    columns += [
        Column(name, f"{name.capitalize()}, gates", ",d") for name in (*CLAIMED_GATES, "engine")
    ]
    rows = context.map(row, list(_OPTIONS), "Options")
    return Table("options", "What the options cost", columns, rows)
