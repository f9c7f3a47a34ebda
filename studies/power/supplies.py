"""One netlist for each process, at every built-in supply and corner."""

from collections.abc import Sequence

from ...synth.flow import Analysis
from ..common import hardware
from ..common.plots import BLUE, GREEN, ORANGE, RED, new_figure
from ..common.report import Cell, Column, Finding, Plot, Table

_COLOURS = {"typical": BLUE, "slow": ORANGE, "fast": RED}


def series(analyses: Sequence[Analysis], process: str, corner: str) -> list[Analysis]:
    """By rising supply."""
    found = (a for a in analyses if (a.library.process, a.library.corner) == (process, corner))
    return sorted(found, key=lambda analysis: analysis.library.vdd)


def lowest_closing(analyses: Sequence[Analysis], process: str, corner: str) -> Analysis | None:
    return next((each for each in series(analyses, process, corner) if each.timing_met), None)


def table(analyses: Sequence[Analysis]) -> Table:
    columns = [
        Column("process", "Process"),
        Column("corner", "Corner"),
        Column("temperature", "°C", ".0f"),
        Column("vdd", "Supply, V", ".2f"),
        Column("power_nw", "Power, nW", ",.2f"),
        Column("leakage_nw", "of which leakage", ".3g"),
        Column("energy_pj_per_sample", "pJ per sample", ",.1f"),
        Column("reached_hz", "Fastest clock, Hz", ",.0f"),
        Column("spi_hz", "Fastest SPI clock, Hz", ",.0f"),
        Column("timing_met", "Timing met"),
    ]
    rows: list[list[Cell]] = [
        [
            *(a.library.process, a.library.corner, a.library.temperature, a.library.vdd),
            *(a.power_nw, a.power.leakage, a.energy_pj_per_sample),
            *(a.timing.reached_hz, a.timings["spi_sclk"].reached_hz, a.timing_met),
        ]
        for a in analyses
    ]
    note = (
        f"The engine needs {analyses[0].clock_hz:,.0f} Hz, and every power is at that clock. "
        "The power of a row that fails timing does not count: that chip would not work."
    )
    return Table("supplies", "Supplies, corners and processes", columns, rows, note)


def timing(ours: Analysis, analyses: Sequence[Analysis]) -> Finding:
    text = (
        f"The engine needs a clock of {ours.clock_hz:,.0f} Hz. With "
        f"{hardware.library_text(ours.library)}, it reaches {ours.timing.reached_hz:,.0f} Hz, so "
        f"timing {'closes' if ours.timing_met else 'fails'}."
    )
    for process, corner in (("sky130", "slow"), ("gf180", "typical")):
        if lowest := lowest_closing(analyses, process, corner):
            text += (
                f" The lowest characterised supply at which {process} {corner} closes is "
                f"{lowest.library.vdd:g} V, where the engine uses {hardware.power_text(lowest)}."
            )
        else:
            text += f" In {process} {corner} it closes at no characterised supply."
    return Finding("timing", text)


def plot(analyses: Sequence[Analysis], claimed_pj: float, claimed_vdd: float) -> Plot:
    figure, (energy, speed) = new_figure(1, 2, height=3.8)
    for process, corner in dict.fromkeys((a.library.process, a.library.corner) for a in analyses):
        line = series(analyses, str(process), str(corner))
        colour = _COLOURS[str(corner)] if process == "sky130" else GREEN
        supplies = [each.library.vdd for each in line]
        # Two supplies far apart say nothing of the curve between them.
        style = "o-" if process == "sky130" else "s"
        for axis, values in (
            (energy, [each.energy_pj_per_sample for each in line]),
            (speed, [each.timing.reached_hz for each in line]),
        ):
            label = f"{process} {corner}" if axis is energy else None
            axis.plot(supplies, values, style, color=colour, markersize=5, label=label)
            for each, value in zip(line, values, strict=True):
                if not each.timing_met:
                    axis.plot(each.library.vdd, value, "kx", markersize=10)
    if not all(each.timing_met for each in analyses):
        energy.plot([], [], "kx", label="fails timing")
    energy.plot(claimed_vdd, claimed_pj, "k*", markersize=10, label="paper's claim")
    speed.axhline(analyses[0].clock_hz, color="black", linestyle="--", label="clock needed")
    energy.set(xlabel="supply, V", ylabel="pJ per sample", yscale="log")
    speed.set(xlabel="supply, V", ylabel="fastest clock, Hz", yscale="log")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return Plot("curves", "Energy and speed against supply", figure)
