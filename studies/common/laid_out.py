"""A layout's checks and power as rows and tables, beside the estimate before it."""

from dataclasses import dataclass

from ...synth import flow
from ...synth.layout.pipeline import Layout
from ...synth.shifter import power as shifters
from . import hardware
from .report import Cell, Column, Table

CLAIMED_NW = 39.0
"""Zhou and Wang's (2017) engine, after layout and with level shifters."""


@dataclass(frozen=True)
class LaidOut:
    """One core on one signal, `before` and `after` its layout."""

    layout: Layout
    before: flow.Analysis
    after: flow.Analysis

    @property
    def shifter_nw(self) -> float:
        return shifters.nanowatts(self.after)

    @property
    def estimate_error(self) -> float:
        return self.before.power_nw / self.after.power_nw - 1

    def facts(self) -> list[tuple[str, str]]:
        layout = self.layout
        drc = (f"{len(faults)} errors in {tool}" for tool, faults in layout.drc.items())
        return [
            ("die", "{:.1f} × {:.1f} µm".format(*layout.die_um)),
            ("utilisation", f"{layout.chip.utilisation:.1%}"),
            ("DRC", ", ".join(drc)),
            ("antennas", f"{len(layout.antennas)} errors"),
            ("LVS", "matches, with the pins" if layout.lvs_match else "DOES NOT MATCH"),
        ]

    def power_table(self, key: str, title: str) -> Table:
        before, after = self.before, self.after
        rows: list[list[Cell]] = [
            [name, round(area.gate_equivalents), _nw(before, name), _nw(after, name)]
            for name, area in after.mapped.blocks.items()
        ]
        rows += [
            ["the core", round(after.gate_equivalents), before.power_nw, after.power_nw],
            [f"{shifters.count(after)} level shifters to 1.8 V", None, None, self.shifter_nw],
            ["core and shifters", None, None, after.power_nw + self.shifter_nw],
            ["Zhou and Wang's claim for their engine", None, None, CLAIMED_NW],
        ]
        columns = [Column("block", "Block"), hardware.COLUMNS[0]]
        columns += [
            Column(f"{w}_nw", f"{w.capitalize()} layout, nW", ",.3f") for w in ("before", "after")
        ]
        note = (
            f"For {hardware.library_text(after.library)}, from the netlist simulated on "
            f"{after.samples:,} samples at {after.fs:g} Hz, with the extracted wires after layout. "
            "The shifters lie outside the die, and each drives 10 fF. The claim is for another "
            "process, and includes shifters."
        )
        return Table(key, hardware.marked(title, after), columns, rows, note)


def _nw(analysis: flow.Analysis, block: str) -> float | None:
    return analysis.blocks[block].total if block in analysis.blocks else None
