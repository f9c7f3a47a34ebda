"""The main job's results as tables and words."""

from collections.abc import Sequence
from typing import Any

from ...golden.metrics import Distortion
from ...golden.turning_angle import EngineParameters
from ...golden.turning_angle.points import point_bits
from ...records import Recording
from ..common import hardware
from ..common.energy import RADIO_NJ_PER_BIT, radio_nw
from ..common.report import Column, Finding, Part, Report, Table
from . import plots
from .measure import Result

_SETTLED = 0.2  # of the target
_CLAIMED_BITS = 16 * (1 - 0.7108)
CLAIM: dict[str, Any] = {
    "bits_per_sample": _CLAIMED_BITS,
    "percent_saved_of_16": 71.08,
    "prd": 5.87,
    "gate_equivalents": 13_800,
    "vdd": 0.5,
    "clock_hz": None,  # the paper gives only its sample rate
    "power_nw": {"total": 39},
    "energy_pj_per_sample": 39e3 / 360,
    "radio_nw": radio_nw(_CLAIMED_BITS, 360),
}
"""Zhou and Wang (2017), over the 48 MIT-BIH records. They do not say of how many bits."""

_ROWS = (
    ("bits per sample", "bits_per_sample", ".2f"),
    ("saved of 16 bits, %", "percent_saved_of_16", ".2f"),
    ("saved of 12 bits, %", "percent_saved_of_12", ".2f"),
    ("PRD, %", "prd", ".2f"),
    ("PRDN, %", "prdn", ".2f"),
    ("WEDD, %", "wedd", ".2f"),
    ("RMS error, µV", "rms_error_uv", ",.1f"),
    ("peak error, µV", "peak_error_uv", ",.0f"),
    ("gates", "gate_equivalents", ",.0f"),
    ("supply, V", "vdd", "g"),
    ("clock needed, Hz", "clock_hz", ",.0f"),
    ("clock reached, Hz", "reached_hz", ",.0f"),
    ("slow corner closes from, V", "lowest_slow_vdd", "g"),
    ("power, nW", "power_nw", ""),
    ("energy, pJ per sample", "energy_pj_per_sample", ""),
    (f"radio at {RADIO_NJ_PER_BIT:g} nJ/bit, nW", "radio_nw", ",.0f"),
)


def report(recording: Recording, results: Sequence[Result], understood: Table) -> Report:
    """The parts keyed `summary`, `checks` and `caveats` are the ones for a terminal."""
    parts: list[Part] = [understood, _summary(recording, results), _checks(results)]
    parts += [_caveats(results), plots.waveforms(recording, results)]
    parts += [plots.over_time(recording, results), plots.blocks(results)]
    for result in results:
        name, analysis = result.core.name, result.analysis
        parts.append(hardware.block_table(f"{name}-blocks", f"{name} by block", analysis))
        parts.append(hardware.parts_table(f"{name}-parts", f"{name}: where power goes", analysis))
        settings = ", ".join(f"{key}={value}" for key, value in result.params.as_dict().items())
        parts.append(Finding(f"{name}-parameters", f"Parameters of {name}: {settings}."))
    return Report("run", f"nanoecg on {recording.name}", parts)


def _summary(recording: Recording, results: Sequence[Result]) -> Table:
    def shown(figures: dict[str, Any], key: str, spec: str) -> str | None:
        value = figures.get(key)
        if value is None:
            return None
        if spec:
            return format(value, spec)
        text = hardware.three_figures(value["total"] if key == "power_nw" else value)
        return text + hardware.mark(
            figures.get("timing_met", True), figures.get("power_missing", ())
        )

    designs = {"paper (claim)": CLAIM} | {r.core.name: r.figures(recording) for r in results}
    columns = [Column("measure", ""), *(Column(name, name, ">") for name in designs)]
    rows = [[label, *(shown(f, key, spec) for f in designs.values())] for label, key, spec in _ROWS]
    note = (
        "The claim is Zhou and Wang's (2017) mean over 48 MIT-BIH records; ours are for this "
        "recording, with every byte of the .necg file counted. Gates and power: "
        f"{hardware.method(results[0].analysis).replace('Estimated', 'estimated')} Each core's own "
        "supply is in the table."
    )
    return Table("summary", "The paper's claim beside our measurements", columns, rows, note)


def _checks(results: Sequence[Result]) -> Finding:
    first = results[0]
    gates = f"on the first {min(result.analysis.samples for result in results):,} samples or more"
    if first.engine == "model":
        return Finding("checks", f"Sizes and errors are the model's. The gates equal it {gates}.")
    trials = ", ".join(f"{result.trials} for {result.core.name}" for result in results)
    return Finding(
        "checks",
        f"The RTL equals the model on all {first.compressed.distortion.count:,} samples and in "
        f"every cocotb trial ({trials}). So do the gates, {gates}.",
    )


def _caveats(results: Sequence[Result]) -> Finding:
    text = (
        "The 39 nW is claimed after layout, in another 0.18 µm process. Ours is before layout, in "
        "a library with different leakage and loads, so the gap between the two is not a gain of "
        "the design. Ours runs at the slowest clock that keeps up, and leaves out the ADC, the "
        "oscillator, the regulator, the pads and the radio."
    )
    for result in results:
        if isinstance(params := result.params, EngineParameters):
            text += f" {_tuning(params, result.compressed.distortion)}"
    return Finding("caveats", text)


def _tuning(params: EngineParameters, error: Distortion) -> str:
    narrow = " (narrow_points)" if params.narrow_points else ""
    size = f"A turning-angle point takes {point_bits(params)} bits{narrow}; the paper's takes 21."
    if not params.tune:
        return f"{size} Our tuner is off."
    duty = "every block" if params.period == 1 else f"one block in {params.period}"
    text = f"{size} Our tuner measures {duty}."
    reached = error.prdn if params.normalised else error.prd
    if reached is not None and abs(reached - params.prd) > _SETTLED * params.prd:
        text += f" On this recording it has not settled on its target of {params.prd:g} %."
    return text
