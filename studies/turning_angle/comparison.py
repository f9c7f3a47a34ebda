"""The paper's table 1, and its battery and radio arithmetic done again."""

from ...synth.flow import Analysis
from ..common import energy, hardware
from ..common.report import Cell, Column, Finding, Part, Table
from .score import CLAIMED_GATES, CLAIMED_NW, CLAIMED_PRD, CLAIMED_SAVED, FS, PRD, Score

_LEADS, _VOLTS, _ADC_BITS = 12, 0.5, 12
_COMPRESSOR_MAH = energy.COIN_CELL_MAH / 10

_PUBLISHED: list[list[Cell]] = [
    [
        "Zhou and Wang, 2017",
        "0.18 µm, post-layout",
        CLAIMED_SAVED,
        CLAIMED_PRD,
        "39 nW",
        sum(CLAIMED_GATES.values()),
    ],
    ["Liu et al., 2014", "0.18 µm", 37.5, None, "435 nW", 115_000],
    ["Deepu et al., 2014, lossless", "0.35 µm", 60.7, None, "535 nW", 560],
    ["Liu, Zhang et al., 2014", "FPGA", 60, 7.32, "about 11 mW", None],
    ["Luo et al., 2014", "DSP", 74.8, 9, "2.18 mW", None],
]


def parts(ours: Score, engine: Analysis) -> list[Part]:
    return [_table_1(ours, engine), _arithmetic(ours, engine), _finding(ours, engine)]


def _table_1(ours: Score, engine: Analysis) -> Table:
    process = f"{hardware.library_text(engine.library)}, before layout"
    power, gates = hardware.power_text(engine), round(engine.gate_equivalents)
    columns = [
        Column("design", "Design"),
        Column("process", "Process"),
        Column("saved", "Saved, %", ".2f"),
        PRD,
        Column("power", "Power"),
        Column("gates", "Gates", ",d"),
    ]
    note = (
        "The first row is ours, saved of 16 bits. The others are claims, as the paper's table 1 "
        "gives them. Power follows the process and the method as much as the design, so that "
        "column ranks no design."
    )
    rows: list[list[Cell]] = [["nanoecg", process, ours.saved, ours.prd, power, gates], *_PUBLISHED]
    return Table("table-1", "Table 1: the engine among others", columns, rows, note)


def _figures(power_nw: float, bits: float) -> list[float]:
    months = energy.battery_days(_LEADS * power_nw, _VOLTS, _COMPRESSOR_MAH) / energy.DAYS_PER_MONTH
    radio_nw = energy.radio_nw(bits, FS)
    return [
        _LEADS * power_nw / _VOLTS,
        months,
        256 * bits * energy.RADIO_NJ_PER_BIT / 1000,
        energy.joules_per_day(_LEADS * radio_nw),
        radio_nw,
    ]


def _arithmetic(ours: Score, engine: Analysis) -> Table:
    printed = {
        "Engine current, 12 leads at 0.5 V, nA": 936,
        "Months on 24 mAh": 36,
        "Radio energy for 256 samples, µJ": 17.5,
        "Radio energy for 12 leads over a day, J": 0.00742,
        "Radio power for one lead, nW": None,
    }
    theirs = _figures(CLAIMED_NW, _ADC_BITS * (1 - CLAIMED_SAVED / 100))
    figures = zip(printed.items(), theirs, _figures(engine.power_nw, ours.bits), strict=True)
    columns = [
        Column("quantity", "Quantity"),
        Column("printed", "As printed", "g"),
        Column("recomputed", "From the paper's inputs", ",.1f"),
        Column("ours", hardware.marked("From our figures", engine), ",.1f"),
    ]
    note = (
        "The paper's assumptions: a tenth of a CR2032's 240 mAh, a 6 nJ/bit radio, 360 Hz, and "
        f"{CLAIMED_SAVED} % saved of 12 bits. Self-discharge and the regulator are left out, and "
        "would end the battery long before a life of decades."
    )
    rows = [(*item, recomputed, own) for item, recomputed, own in figures]
    return Table("energy", "Battery and radio", columns, rows, note)


def _finding(ours: Score, engine: Analysis) -> Finding:
    sent, raw = energy.radio_nw(ours.bits, FS), energy.radio_nw(_ADC_BITS, FS)
    return Finding(
        "energy-finding",
        f"Sending the points takes {sent:,.0f} nW, against {raw:,.0f} nW for raw 12-bit samples. "
        f"That is {sent / engine.power_nw:,.0f} times the engine's {hardware.power_text(engine)}, "
        f"and {sent / CLAIMED_NW:,.0f} times the paper's {CLAIMED_NW:g} nW.",
    )
