"""The whole node: one run from electrodes to receiver, gates and power, battery, and an FPGA."""

from typing import Any

from ... import records
from ...golden.node import COMPRESSORS, NodeParameters, register_map
from ...golden.node.parameters import FS
from ...golden.samples import Samples
from ...hdl import catalogue
from ...hdl.node import cases
from ...sim import bench
from ...synth import flow
from ...synth.mapping import ice40
from ..common import fpga, hardware, noise
from ..common.context import Context
from ..common.reference import register_table
from ..common.report import Cell, Column, Finding, Part, Report, Table
from . import battery
from .diagram import diagram

_CORE = catalogue.get("node")
_PACKETS = 4
_BYPASSED = "all bypassed"
_WRITES = {name: {"compressor": code} for code, name in enumerate(COMPRESSORS)} | {
    _BYPASSED: dict.fromkeys(
        ["compressor", "filter", "canceller", "heart_rate", "power_control"], 0
    )
}
_PRESETS = ("default", "wavelet", "turning-angle", "paper")


def run(context: Context) -> Report:
    recording = records.load()
    samples = noise.counts(noise.resampled(recording.samples, recording.fs, FS))
    params = NodeParameters(packet_samples=128) if context.quick else NodeParameters()
    span = samples[: _PACKETS * params.packet_samples]

    def analyse(label: str) -> flow.Analysis:
        case = cases.case(params, span, _WRITES[label])
        return hardware.where_it_closes(
            lambda library: flow.analyse(_CORE, params, span, FS, library=library, case=case)
        )

    labels = COMPRESSORS[-1:] if context.quick else list(_WRITES)
    analysed = dict(zip(labels, context.map(analyse, labels, "Gates and power"), strict=True))
    default = analysed[params.compressor]
    coded = {name: each for name, each in analysed.items() if name in COMPRESSORS}
    parts: list[Part] = [
        diagram(default.mapped),
        _clocks(default),
        _blocks(analysed),
        *battery.parts(params, samples, coded),
        register_table(register_map(params)),
    ]
    if not context.quick:
        presets = {name: _CORE.configure(preset=name) for name in _PRESETS}
        parts += [_end_to_end(params, span), _builds(span, context)]
        parts.append(fpga.table(_CORE, presets, "Preset", ["clk", "afe_clk"], context))
    return Report("node", "The sensor node (Sodhro et al., 2018)", parts, ice40.is_installed())


def _clocks(analysis: flow.Analysis) -> Finding:
    clocks = "; ".join(
        f"{port} needs {timing.needed_hz:,.0f} Hz and reaches {timing.reached_hz:,.0f} Hz"
        for port, timing in analysis.timings.items()
    )
    slow = flow.lowest_supply(analysis)
    return Finding(
        "clocks",
        f"In {hardware.library_text(analysis.library)}, the lowest characterised supply at which "
        f"both clocks close: {clocks}. The slow corner closes "
        f"{f'from {slow:g} V' if slow else 'at no characterised supply'}.",
    )


def _blocks(analysed: dict[str, flow.Analysis]) -> Table:
    first = next(iter(analysed.values()))
    rows: list[list[Cell]] = [
        [name, round(area.gate_equivalents), *(a.blocks[name].total for a in analysed.values())]
        for name, area in first.mapped.blocks.items()
    ]
    rows.append(["total", round(first.gate_equivalents), *(a.power_nw for a in analysed.values())])
    columns = [Column("block", "Block"), hardware.COLUMNS[0]]
    columns += [Column(k, hardware.marked(f"{k}, nW", a), ".3f") for k, a in analysed.items()]
    note = f"One chip, with each compressor in turn. {hardware.method(first)}"
    return Table("blocks", "Gates and power by block", columns, rows, note)


def _end_to_end(params: NodeParameters, samples: Samples) -> Finding:
    """Raises `CheckFailed` unless chip, link and receiver all equal the chained models."""
    result = bench.run(_CORE, params, samples)[0]
    return Finding(
        "end-to-end",
        f"Under cocotb, {len(samples) / FS:g} s of MIT-BIH record 208 with mains, wander and an "
        f"electrode offset went through the device model, the chip and a lossy link, in "
        f"{result.clocks:,} core clocks. Packets, transmit levels, the decoded ECG and the heart "
        "rate equal the chained models'.",
    )


def _builds(samples: Samples, context: Context) -> Table:
    builds: dict[str, tuple[Any, Any]] = {
        f"node, preset {name}": (_CORE, _CORE.configure(preset=name)) for name in _PRESETS
    }
    front_end = catalogue.get("ads1292r")
    builds["ads1292r"] = front_end, front_end.configure()
    builds["ads1292r, respiration=false"] = front_end, front_end.configure({"respiration": False})

    def analyse(label: str) -> flow.Analysis:
        job = *builds[label], samples, FS
        return hardware.where_it_closes(lambda library: flow.analyse(*job, library=library))

    analysed = dict(zip(builds, context.map(analyse, list(builds), "Builds"), strict=True))
    signal = f"{len(samples):,} samples at {FS} Hz"
    return hardware.supplies_table("builds", "What each build costs", analysed, signal)
