"""The bench tests of the ECG standards, through each preset's whole chain."""

from dataclasses import dataclass

from ...golden.biquad import BiquadParameters
from ...golden.node import NodeParameters
from ...golden.patch import PatchParameters
from ..common import meter
from ..common.context import Context
from ..common.report import Cell, Column, Finding, Part, Report, Table
from . import chains, waveforms
from .chains import OVERSAMPLING, Chain

_MOST_PPM = 347  # 30 s in 24 h


@dataclass(frozen=True)
class Outcome:
    impulse: waveforms.Impulse
    sines: dict[float, float]
    triangles: dict[int, tuple[float, float]]
    checks: list[meter.Check]
    ppm: float | None

    def gains(self, reference_hz: float) -> tuple[float, float]:
        percents = [100 * gain / self.sines[reference_hz] for gain in self.sines.values()]
        return min(percents), max(percents)


def presets() -> dict[str, Chain]:
    found = {
        f"biquad {name}": chains.of_biquad(BiquadParameters.preset(name))
        for name in BiquadParameters.PRESETS
    }
    for name in ["default", *NodeParameters.PRESETS]:
        found[f"node {name}"] = chains.of_node(NodeParameters.preset(name))
    for name in ["default", *PatchParameters.PRESETS]:
        found[f"patch {name}"] = chains.of_patch(PatchParameters.preset(name))
    return found


def measure(chain: Chain, with_meter: bool = True) -> Outcome:
    checks = meter.checks(lambda mv: chain.play(mv).readings, OVERSAMPLING * chain.fs)
    triangles = {ms: waveforms.triangles(chain, ms) for ms in (40, 20)}
    impulse, sines = waveforms.impulse(chain), waveforms.sines(chain)
    return Outcome(impulse, sines, triangles, list(checks) if with_meter else [], chain.ppm)


def run(context: Context) -> Report:
    found = presets()
    names = ["node default", "patch default"] if context.quick else list(found)
    measured = context.map(lambda name: measure(found[name], not context.quick), names, "Presets")
    outcomes = dict(zip(names, measured, strict=True))
    parts: list[Part] = [
        _table(outcomes),
        _verdict(outcomes),
        _meter_failures(outcomes),
        _capacitor(),
    ]
    return Report("standards", "Tests of the ECG standards", parts)


def _marked(passes: bool, figures: str) -> str:
    return f"{'pass' if passes else 'FAIL'} {figures}"


def _within(span: tuple[float, float], low: float, high: float) -> str:
    least, most = (round(each, 1) for each in span)
    return _marked(low <= least and most <= high, f"{least:.1f}–{most:.1f}")


def _table(outcomes: dict[str, Outcome]) -> Table:
    headings = {
        "chain": "Core and preset",
        "impulse": "Impulse: µV, µV/s, % over",
        "sine_ambulatory": "Sine, ambulatory, %",
        "sine_monitor": "Sine, monitor, %",
        "sine_diagnostic": "Sine, diagnostic, %",
        "triangle_ambulatory": "Triangle, ambulatory, %",
        "triangle_monitor": "Triangle, monitor, %",
        "triangle_diagnostic": "Triangle, diagnostic, %",
        "meter": "Meter tests",
        "timing": "Time base, ppm",
    }
    rows: list[list[Cell]] = []
    for name, got in outcomes.items():
        right = sum(check.passes for check in got.checks)
        rows.append(
            [
                name,
                _marked(got.impulse.passes, ", ".join(f"{value:.0f}" for value in got.impulse)),
                _within(got.gains(5), 70, 140),
                _within(got.gains(5), 71, 110),
                _within(got.gains(10), 90, 110),
                _within(got.triangles[40], 60, 110),
                _within(got.triangles[20], 75, 100),
                _within(got.triangles[20], 90, 100),
                _marked(right == len(got.checks), f"{right} of {len(got.checks)}")
                if right
                else None,
                None if got.ppm is None else _marked(got.ppm <= _MOST_PPM, f"{got.ppm:,.0f}"),
            ]
        )
    note = (
        "From the bit-exact models: front end, filter, canceller, detector, compressor and "
        "receiver, with any notch left on. biquad runs at 360 Hz between an ideal converter and "
        "heart-rate. The time base is the oscillator's tolerance and no measurement. The limits "
        "are second-hand, so a pass is no compliance."
    )
    columns = [Column(*each) for each in headings.items()]
    return Table("tests", "Pass or fail", columns, rows, note)


def _verdict(outcomes: dict[str, Outcome]) -> Finding:
    def listed(passes: bool) -> str:
        return ", ".join(n for n, got in outcomes.items() if got.impulse.passes == passes) or "none"

    text = (
        f"These fail the impulse test, and so distort the ST segment: {listed(False)}. "
        f"These pass it: {listed(True)}."
    )
    return Finding("st-segment", text)


def _meter_failures(outcomes: dict[str, Outcome]) -> Finding:
    failures: dict[str, list[str]] = {}
    for name, got in outcomes.items():
        for check in got.checks:
            if not check.passes:
                failures.setdefault(check.name, []).append(f"{name} ({check.measured})")
    text = " ".join(f'"{test}" fails for {", ".join(names)}.' for test, names in failures.items())
    return Finding("meter", text or "No meter test that was run fails.")


def _capacitor() -> Finding:
    def offset(capacitor: float, shelf: bool = True) -> str:
        chain = chains.of_patch(PatchParameters(shelf=shelf), capacitor)
        return f"{waveforms.impulse(chain).offset_uv:.0f} µV"

    text = (
        f"With its capacitor 20 % low, right and 20 % high, patch leaves {offset(0.8)}, "
        f"{offset(1)} and {offset(1.2)} after the impulse. Without its shelf it would leave "
        f"{offset(0.8, False)}, {offset(1, False)} and {offset(1.2, False)}."
    )
    return Finding("capacitor", text)
