"""A core's builds, placed and routed on an iCE40."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...golden.parameters import Parameters
from ...hdl.core import Core
from ...hdl.verilog import export
from ...synth.mapping import ice40
from .context import Context
from .report import Cell, Column, Finding, Part, Table


def table(
    core: Core[Any],
    builds: Mapping[str, Parameters],
    heading: str,
    clocks: Sequence[str],
    context: Context,
) -> Part:
    if not ice40.is_installed():
        return Finding("fpga", "No FPGA was tried; run: pip install 'nanoecg[fpga]'")

    def row(label: str) -> list[Cell]:
        layout = ice40.place_and_route(export(core, builds[label]))
        speeds = (layout.fmax_hz.get(port) for port in clocks)
        return [label, *layout.used.values(), layout.fits, *(hz and hz / 1e6 for hz in speeds)]

    columns = [Column(heading.lower(), heading)]
    columns += [
        Column(key, f"{key.replace('_', ' ').capitalize()}, of {most:,}", ",d")
        for key, most in ice40.CAPACITY.items()
    ]
    columns.append(Column("fits", "Fits"))
    columns += [Column(f"{port}_mhz", f"Fmax of {port}, MHz", ".1f") for port in clocks]
    note = (
        "The exported Verilog through Yosys and nextpnr, with free pins. It has not run on a board."
    )
    rows = context.map(row, list(builds), "Place and route")
    return Table("fpga", f"On an {ice40.PART}", columns, rows, note)
