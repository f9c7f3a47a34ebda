"""Gates and power as rows, tables and words. A figure from a corner that fails timing says so."""

from collections.abc import Callable, Iterable, Mapping

from ...synth.flow import Analysis, lowest_supply
from ...synth.libraries import choose
from ...synth.libraries.cells import Library
from ...synth.mapping.mapper import Area
from ...synth.power.estimator import Power
from .report import Cell, Column, Table

_GATES = Column("gate_equivalents", "Gates", ",.0f")
_FLIP_FLOPS = Column("flip_flops", "Flip-flops", ",d")
_MET = Column("timing_met", "Timing met")

COLUMNS = (
    _GATES,
    _FLIP_FLOPS,
    Column("clock_hz", "Clock, Hz", ",.0f"),
    Column("power_nw", "Power, nW", ",.3f"),
    Column("energy_pj_per_sample", "pJ per sample", ",.2f"),
    _MET,
)

_PARTS = {
    "clock_tree": "Clock tree: buffers, gates and nets",
    "clock_pins": "Clock inside the flip-flops",
    "internal": "Data inside the cells",
    "pin_load": "Data: pin load",
    "wire_load": "Data: wire load",
    "leakage": "Leakage",
    "total": "Total",
    "glitches": "of which glitches",
}


def cells(analysis: Analysis) -> list[Cell]:
    """A row under `COLUMNS`."""
    size: list[Cell] = [round(analysis.gate_equivalents), analysis.flip_flops, analysis.clock_hz]
    return [*size, analysis.power_nw, analysis.energy_pj_per_sample, analysis.timing_met]


def table(key: str, title: str, analyses: Mapping[str, Analysis], note: str = "") -> Table:
    """A row for each design. The note defaults to the method behind the first."""
    rows = [
        [label + mark(True, analysis.missing), *cells(analysis)]
        for label, analysis in analyses.items()
    ]
    note = note or method(next(iter(analyses.values())))
    return Table(key, title, [Column("design", "Design"), *COLUMNS], rows, note)


def block_table(key: str, title: str, analysis: Analysis) -> Table:
    """Area and power for each first-level submodule, and for the whole."""
    parts = ("clock", "logic", "leakage", "total")

    def row(name: str, area: Area, power: Power) -> list[Cell]:
        size: list[Cell] = [round(area.gate_equivalents), area.flip_flops, area.memory_bits]
        used = [*(getattr(power, part) for part in parts), analysis.pj_per_sample(power.total)]
        return [name, *size, sum(area.cells.values()), *used, analysis.timing_met]

    columns = [
        Column("block", "Block"),
        _GATES,
        _FLIP_FLOPS,
        Column("memory_bits", "Memory bits", ",d"),
        Column("cells", "Cells", ",d"),
        *(Column(f"{part}_nw", f"{part.capitalize()}, nW", ",.3f") for part in parts),
        *COLUMNS[-2:],
    ]
    mapped = analysis.mapped
    rows = [row(name, area, analysis.blocks[name]) for name, area in mapped.blocks.items()]
    rows.append(row("total", mapped.total, analysis.power))
    return Table(key, marked(title, analysis), columns, rows, method(analysis))


def parts_table(key: str, title: str, analysis: Analysis) -> Table:
    """Where the power goes: clock, data and leakage."""
    columns = [Column("part", "Part"), *COLUMNS[3:5], Column("share", "Share", ".1%"), _MET]
    power = analysis.power.as_dict()
    rows: list[list[Cell]] = [
        [label, nw, analysis.pj_per_sample(nw), nw / power["total"], analysis.timing_met]
        for label, nw in ((label, power[part]) for part, label in _PARTS.items())
    ]
    return Table(key, marked(title, analysis), columns, rows)


def marked(text: str, analysis: Analysis) -> str:
    """Any text that quotes the analysis's power, with a warning if that does not count."""
    return text + mark(analysis.timing_met, analysis.missing)


def mark(timing_met: bool, missing: Iterable[str] = ()) -> str:
    lacking = " or ".join(missing)
    return " (fails timing)" * (not timing_met) + f" (incomplete: no {lacking})" * bool(lacking)


def lack_text(analysis: Analysis) -> str:
    """A sentence on what the library leaves out of the power; empty if nothing."""
    used = len(analysis.mapped.total.cells)
    parts = [
        f"no {what} for {len(cells)} of the {used} cells in use, such as {cells[0]}"
        for what, cells in analysis.missing.items()
    ]
    return f"the library has {', and '.join(parts)}, so the power is too low" if parts else ""


def power_text(analysis: Analysis) -> str:
    return marked(f"{three_figures(analysis.power_nw)} nW", analysis)


def energy_text(analysis: Analysis) -> str:
    return marked(f"{three_figures(analysis.energy_pj_per_sample)} pJ per sample", analysis)


def three_figures(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"


def library_text(library: Library) -> str:
    name = f"{library.process} {library.corner}" if library.process else library.name
    heat = "" if library.temperature is None else f", {library.temperature:g} °C"
    return f"{name} at {library.vdd:g} V{heat}"


def method(analysis: Analysis) -> str:
    gating = "with" if analysis.mapped.clock_gating else "without"
    return (
        f"Estimated before layout, for {library_text(analysis.library)}, {gating} clock gating, "
        f"from the netlist simulated on {analysis.samples:,} samples at {analysis.fs:g} Hz. "
        "A gate is the area of the smallest two-input NAND."
        + f" Incomplete: {lack_text(analysis)}."
        * bool(analysis.missing)
    )


def where_it_closes(analyse: Callable[[Library], Analysis]) -> Analysis:
    """The analysis at the lowest typical supply that meets timing with the flow's margin.

    If none does, it is at the default supply.
    """
    first = analyse(choose())
    vdd = lowest_supply(first, "typical", spare=True)
    return first if vdd in (None, first.library.vdd) else analyse(choose(vdd=vdd))


def supplies_table(key: str, title: str, analyses: Mapping[str, Analysis], note: str) -> Table:
    """As `table`, for designs that each run at their own supply."""
    supplies = [Column("vdd", "Supply, V", "g"), Column("slow_vdd", "Slow corner from, V", "g")]
    rows = [
        [label, *cells(analysis), analysis.library.vdd, lowest_supply(analysis)]
        for label, analysis in analyses.items()
    ]
    note = (
        "Estimated before layout for sky130, typical, at the lowest characterised supply that "
        f"meets timing with a fifth of the period to spare, from the gated netlist simulated on "
        f"{note}. A design that only just does so is larger for it."
    )
    return Table(key, title, [Column("design", "Design"), *COLUMNS, *supplies], rows, note)
