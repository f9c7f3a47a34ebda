"""Days on a coin cell, with the front end and the radio."""

from collections.abc import Mapping

import numpy as np

from ...golden import etpc, radio
from ...golden.ads1292r import convert
from ...golden.node import COMPRESSORS, NodeParameters, Run, transmit
from ...golden.node.parameters import FS
from ...golden.samples import Samples
from ...hdl.node import cases
from ...sim.devices.link import Link
from ...synth.flow import Analysis
from ..common import energy, hardware
from ..common.report import Cell, Column, Finding, Part, Table

FRONT_END_UW = 335.0
"""TI's figure for one channel of the ADS1292R, as Sodhro et al. (2018) quote it."""

_CC2420_BITS_PER_S = 250e3
_IDEAL, _REAL = f"{energy.RADIO_NJ_PER_BIT:g} nJ/bit", "CC2420"


def _radios_uw(params: NodeParameters, samples: Samples, compressor: str) -> tuple[float, ...]:
    """Bits a sample, and the mean power of each of the two radios."""
    readings = convert(params.front_end, cases.whole_packets(params, samples))
    run = Run(readings, {"compressor": COMPRESSORS.index(compressor)})
    packets = [bytes(packet) for packet in transmit(params, [run])]
    count = len(packets) * params.packet_samples
    bits = 8 * sum(map(len, packets)) / count

    link = Link(radio.fading(40_000) - radio.DEFAULT_PATH_LOSS_DB)
    link.carry(packets, etpc.Controller(params.etpc))
    levels, air_bytes = np.array([(sent.level, sent.air_bytes) for sent in link.log]).T
    charge = np.sum(np.take(radio.CC2420.current_ma, levels) * 8 * air_bytes / _CC2420_BITS_PER_S)
    real = 1000 * energy.COIN_CELL_VOLTS * float(charge) * FS / count
    return bits, energy.radio_nw(bits, FS) / 1000, real


def parts(params: NodeParameters, samples: Samples, analysed: Mapping[str, Analysis]) -> list[Part]:
    rows: list[list[Cell]] = []
    days, shares = {}, []
    for compressor, analysis in analysed.items():
        bits, *radios = _radios_uw(params, samples, compressor)
        # A linear regulator takes the chip's current from the cell's voltage.
        chip = analysis.power_nw / 1000 * energy.COIN_CELL_VOLTS / analysis.library.vdd
        for name, sending in zip((_IDEAL, _REAL), radios, strict=True):
            total = FRONT_END_UW + chip + sending
            days[compressor, name] = energy.battery_days(1000 * total)
            shares.append((FRONT_END_UW / total, chip / total))
            alone = energy.battery_days(1000 * (chip + sending))
            label = hardware.marked(compressor, analysis)
            rows.append([label, name, bits, chip, sending, days[compressor, name], alone])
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
        f"Estimates for a CR2032 of {energy.COIN_CELL_MAH:g} mAh at {energy.COIN_CELL_VOLTS:g} V, "
        f"with {FRONT_END_UW:g} µW for one channel of the ADS1292R (TI's figure) and a linear "
        f"regulator for the chip. Bits are whole packets of {len(samples) / FS:.0f} s of ECG, "
        "filtered, at PRD 5.87. The CC2420 sends IEEE 802.15.4 frames under ETPC through the "
        f"fading model at {radio.DEFAULT_PATH_LOSS_DB:g} dB, retries included. Its listening, "
        "start-up and sleep, the oscillators and self-discharge are left out."
    )
    front_end, chip_share = np.array(shares).T
    first, last = next(iter(analysed)), list(analysed)[-1]
    text = (
        f"The front end takes {100 * front_end.min():.0f} to {100 * front_end.max():.0f} % of the "
        f"power, and the chip at most {100 * chip_share.max():.2f} %. Going from compressor "
        f"{first} to {last} takes the battery from {days[first, _REAL]:.0f} to "
        f"{days[last, _REAL]:.0f} days with the CC2420, and from {days[first, _IDEAL]:.0f} to "
        f"{days[last, _IDEAL]:.0f} with the {_IDEAL} radio."
    )
    return [Table("battery", "Days on a coin cell", columns, rows, note), Finding("verdict", text)]
