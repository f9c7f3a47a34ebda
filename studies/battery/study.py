"""Both chips with both radios, on a coin cell."""

import numpy as np

from ... import records
from ...golden import ads1292r, node, patch
from ...golden.samples import Samples
from ...hdl.node import cases as node_cases
from ...hdl.patch import cases as patch_cases
from ..common import battery, noise
from ..common.battery import CC2420, NRF52832, Budget
from ..common.context import Context
from ..common.report import Cell, Column, Finding, Report, Table

CHIP_UA = 0.3
"""An allowance for either chip, above what each one's own study finds."""

_MAIN = f"patch, {NRF52832}"


def run(context: Context) -> Report:
    recording = records.load(duration=30 if context.quick else None)

    def counts(fs: float, per_millivolt: float) -> Samples:
        millivolts = noise.resampled(recording.samples / recording.gain, recording.fs, fs)
        return noise.counts(millivolts * per_millivolt)

    def of_node(radio: str, preset: str = "default") -> Budget:
        params, fs = node.NodeParameters.preset(preset), node.parameters.FS
        samples = counts(fs, 1e-3 / params.front_end.volts_per_count)
        readings = ads1292r.convert(params.front_end, node_cases.whole_packets(params, samples))
        packets = [bytes(packet) for packet in node.transmit(params, [node.Run(readings)])]
        seconds = len(readings["ecg"]) / fs
        return battery.of_node(radio, battery.node_frames(packets, radio), seconds, CHIP_UA)

    def of_patch(radio: str, preset: str = "default", switches: bool = True) -> Budget:
        params, fs = patch.PatchParameters.preset(preset), patch.parameters.FS
        packets, _ = patch_cases.whole_packets(params, counts(fs, params.counts_per_millivolt))
        sizes = [len(frame) for frame in patch_cases.frames_of(params, packets)]
        return battery.of_patch(radio, sizes, packets[-1].stop / fs, CHIP_UA, switches)

    main = {
        f"node, {CC2420}": of_node(CC2420),
        f"node, {NRF52832}": of_node(NRF52832),
        f"patch, {CC2420}": of_patch(CC2420, "802.15.4"),
        _MAIN: of_patch(NRF52832),
    }
    others = {
        f"node diagnostic, {NRF52832}": of_node(NRF52832, "diagnostic"),
        f"{_MAIN}, 20-byte frames": of_patch(NRF52832, "bluetooth-4.0"),
        f"{_MAIN}, beat-wavelet": of_patch(NRF52832, "beat-wavelet"),
        f"{_MAIN}, lossless": of_patch(NRF52832, "lossless"),
        f"{_MAIN}, linear regulator": of_patch(NRF52832, switches=False),
    }
    parts = [_days(main | others, len(recording.samples) / recording.fs), _currents(main)]
    return Report("battery", "Days on a coin cell", [*parts, _verdict(main), _facts()])


def _days(budgets: dict[str, Budget], seconds: float) -> Table:
    columns = [Column("system", "System"), Column("current_ua", "Likely µA", ".1f")]
    columns += [
        Column(key, f"{key.capitalize()}, days", ".0f") for key in ("worst", "likely", "best")
    ]
    rows: list[list[Cell]] = [
        [name, float(got.total[1]), *got.days[::-1].tolist()] for name, got in budgets.items()
    ]
    note = (
        f"Estimates, from the frames that each chip's model sends for {seconds:.0f} s of MIT-BIH "
        "record 208. Best and worst take every figure at that end at once. Bluetooth connects "
        f"every {battery.CONNECTION_SECONDS:g} s, and with nothing to send sleeps for up to "
        f"{battery.IDLE_SECONDS:g} s. Each chip is allowed {CHIP_UA:g} µA."
    )
    return Table("days", "Days on a CR2032", columns, rows, note)


def _currents(budgets: dict[str, Budget]) -> Table:
    columns = [Column("part", "Likely µA"), *(Column(name, name, ".2f") for name in budgets)]
    rows: list[list[Cell]] = [
        [part, *(float(got.currents[part][1]) for got in budgets.values())]
        for part in budgets[_MAIN].currents
    ]
    return Table("currents", "Where the charge goes", columns, rows)


def _verdict(budgets: dict[str, Budget]) -> Finding:
    def days(name: str) -> str:
        best, likely, worst = np.rint(budgets[name].days).astype(int)
        return f"{likely} days ({worst} to {best})"

    text = (
        f"On a CR2032, patch with an {NRF52832} lasts an estimated {days(_MAIN)}, and node with a "
        f"{CC2420} {days(f'node, {CC2420}')}."
    )
    return Finding("verdict", text)


def _facts() -> Table:
    columns = [Column("figure", "Figure")]
    columns += [Column(key, key.capitalize(), "g") for key in ("best", "likely", "worst")]
    rows = list(battery.FACTS.values())
    return Table("facts", "What the model takes", [*columns, Column("basis", "Basis")], rows)
