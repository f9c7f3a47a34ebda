"""What each of the node's compressors does for the battery."""

from collections.abc import Mapping

from ...golden.ads1292r import convert
from ...golden.node import COMPRESSORS, NodeParameters, Run, transmit
from ...golden.node.parameters import FS
from ...golden.samples import Samples
from ...hdl.node import cases
from ...synth.flow import Analysis
from ..common import battery, energy, hardware
from ..common.report import Cell, Column, Finding, Part, Table

FRONT_END_UW = battery.FACTS["ads1292r"].likely


def parts(params: NodeParameters, samples: Samples, analysed: Mapping[str, Analysis]) -> list[Part]:
    readings = convert(params.front_end, cases.whole_packets(params, samples))
    count, volts = len(readings["ecg"]), energy.COIN_CELL_VOLTS
    rows: list[list[Cell]] = []
    days = {}
    for compressor, analysis in analysed.items():
        run = Run(readings, {"compressor": COMPRESSORS.index(compressor)})
        packets = [bytes(packet) for packet in transmit(params, [run])]
        # A linear regulator takes the chip's current from the cell's voltage.
        chip_ua = analysis.power_nw / 1000 / analysis.library.vdd
        for name in battery.PAYLOADS:
            budget = battery.of_node(name, battery.node_frames(packets, name), count / FS, chip_ua)
            total, front_end = float(budget.total[1]), float(budget.currents["front end"][1])
            days[compressor, name] = likely = float(budget.days[1])
            radio = float(sum(budget.currents[part][1] for part in battery.RADIO_PARTS))
            sizes = [8 * sum(map(len, packets)) / count, chip_ua * volts, radio * volts]
            alone = likely * total / (total - front_end)
            rows.append([hardware.marked(compressor, analysis), name, *sizes, likely, alone])
    columns = [
        Column("compressor", "Compressor"),
        Column("radio", "Radio"),
        Column("bits_per_sample", "Bits a sample", ".2f"),
        Column("chip_uw", "Chip, µW", ".3f"),
        Column("radio_uw", "Radio, µW", ".1f"),
        Column("days", "Days", ".1f"),
        Column("days_without_front_end", "Without the front end", ",.0f"),
    ]
    note = (
        f"The battery model's likely figures. Bits are whole packets of {len(samples) / FS:.0f} s "
        "of ECG, filtered, at PRD 5.87. The radio's power includes its host and its sleep."
    )
    first, last = next(iter(analysed)), list(analysed)[-1]
    gains = (
        f"from {days[first, n]:.0f} to {days[last, n]:.0f} days with the {n}"
        for n in battery.PAYLOADS
    )
    text = f"Going from compressor {first} to {last} takes the battery {', and '.join(gains)}."
    return [Table("battery", "Days on a coin cell", columns, rows, note), Finding("verdict", text)]
