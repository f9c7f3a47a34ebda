"""Both compressors in five open libraries, as their makers publish them."""

import os
from pathlib import Path

from ... import records
from ...hdl import catalogue
from ...synth import flow, libraries
from ..common import hardware
from ..common.context import Context
from ..common.report import Cell, Column, Finding, Part, Report, Table

CORES = ("turning-angle", "wavelet")
SECONDS = 30

_OSU018 = Path("/usr/share/qflow/tech/osu018")  # Debian's qflow-tech-osu018
# Each library's node in nm, and its files under $NANOECG_PDK.
_LIBRARIES = {
    "sky130 hd": (130, "sky130/*tt_025C_1v80.lib*"),
    "GF180 7-track": (180, "gf180/*tt_025C_1v80.lib*"),
    "IHP SG13G2": (130, "others/ihp/*typ_1p20V_25C.lib*"),
    "ASAP7 RVT": (7, "others/asap7/*RVT_TT*.lib*"),
    "osu018": (180, "others/osu018/*.lib*"),
}
_COLUMNS = [
    Column("library", "Library"),
    Column("node_nm", "nm", "d"),
    Column("vdd", "Supply, V", "g"),
    Column("core", "Core"),
    Column("gate_equivalents", "Gates", ",.0f"),
    Column("clock_gate", "Clock gate"),
    Column("dynamic_nw", "Dynamic, nW", ",.1f"),
    Column("leakage_nw", "Leakage, nW", ",.1f"),
    Column("power_nw", "Total, nW", ",.1f"),
    Column("timing_met", "Timing met"),
]


def files_of(name: str) -> list[Path]:
    folder = os.environ.get("NANOECG_PDK")
    found = sorted(Path(folder).glob(_LIBRARIES[name][1])) if folder else []
    return found or (sorted(_OSU018.glob("*.lib")) if name == "osu018" else [])


def run(context: Context) -> Report:
    found = {name: files for name in _LIBRARIES if (files := files_of(name))}
    jobs = [(name, core) for name in found for core in CORES]
    recording = records.load(duration=1 if context.quick else SECONDS)

    def row(job: tuple[str, str]) -> list[Cell]:
        name, core = job[0], catalogue.get(job[1])
        library, params = libraries.choose(found[name]), core.configure(fs=recording.fs)
        analysis = flow.analyse(core, params, recording.samples, recording.fs, library=library)
        gates = [library.cells[cell] for cell in analysis.mapped.total.cells]
        gate = next(
            ("built" if c.parts else "cell" for c in gates if c.kind == "clock_gate"), "none"
        )
        power = analysis.power
        label = name + hardware.mark(True, analysis.missing)
        what: list[Cell] = [label, _LIBRARIES[name][0], library.vdd, core.name]
        used = [power.dynamic, power.leakage, power.total]
        return [*what, analysis.gate_equivalents, gate, *used, analysis.timing_met]

    note = (
        "Estimated before layout, at each library's own typical supply and 25 °C, from the gated "
        f"netlist simulated on {recording.duration:g} s of MIT-BIH record 208 at 360 Hz. A gate is "
        "the area of that library's smallest two-input NAND. "
        "A built clock gate is a latch and an AND."
    )
    rows = context.map(row, jobs[-2:-1] if context.quick else jobs, "Libraries")
    parts: list[Part] = (
        [Table("libraries", "In other libraries", _COLUMNS, rows, note)] if rows else []
    )
    if absent := [name for name in _LIBRARIES if name not in found]:
        parts.append(
            Finding("absent", f"Not found: {', '.join(absent)}; see docs/your-library.md.")
        )
    return Report("libraries", "Other people's libraries", parts, complete=not absent)
