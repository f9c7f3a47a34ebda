"""What the filters must do, each measured."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...golden.biquad import design
from ...golden.samples import Samples
from ...synth.flow import Analysis
from ..common import hardware
from ..common.report import Cell, Column, Table
from .rig import COUNTS_PER_MV, UV_PER_COUNT, Rig, Unit

# The gain that Li et al.'s transfer functions give at 480 Hz: Hz -> dB, plain and improved.
_EXPECTED_DB = {
    0.3: (-28.7, -22.9),
    0.67: (-15.2, -9.9),
    10: (-1.2, -0.2),
    17: (-4.0, -1.3),
    25: (-8.7, -4.5),
    50: (-55.7, -49.6),
    60: (-29.3, -23.5),
}
_LOWEST_DB = -40
_PULSE_S = 0.1
_AFTER_PULSE_S = (0.02, 0.52)


@dataclass(frozen=True)
class Target:
    """`limit` is the most that `measured` may be, or with `at_least` the least."""

    what: str
    unit: Unit
    measured: float
    limit: float
    at_least: bool = False

    def cells(self) -> list[Cell]:
        met = self.measured >= self.limit if self.at_least else self.measured <= self.limit
        limit = f"{'≥' if self.at_least else '≤'} {self.limit:,g}"
        return [self.what, self.unit.label, float(self.measured), limit, bool(met)]


def _table(key: str, title: str, targets: Sequence[Target], note: str) -> Table:
    columns = [
        Column("measure", "Measure"),
        Column("filter", "Filter"),
        Column("measured", "Measured", ",.4g"),
        Column("target", "Limit"),
        Column("met", "Met"),
    ]
    return Table(key, title, columns, [target.cells() for target in targets], note)


def record_errors(rig: Rig, units: Sequence[Unit], on_rtl: Sequence[Unit]) -> dict[Unit, float]:
    """The largest error on any record. `on_rtl` take the first record through the RTL."""

    def errors(name: str | None) -> list[float]:
        ecg = rig.load(name)
        signals = {key: ecg.at(*key) for key in {(u.fs, u.params.width) for u in units}}
        found = []
        for unit in units:
            first = name == rig.names[0] and unit in on_rtl
            engine = rig.engine if first else rig.context.engine or "model"
            found.append(np.abs(unit.error(signals[unit.fs, unit.params.width], engine)).max())
        return found

    worst = np.max(rig.context.map(errors, rig.names, "Against float64"), axis=0)
    return dict(zip(units, worst.tolist(), strict=True))


def _hostile(rig: Rig, unit: Unit) -> Samples:
    """A minute at one rail and ten seconds at the other, the worst signs, noise, and then ECG."""
    low, high = unit.rails
    rails = np.repeat([high, low], [unit.samples_in(60), unit.samples_in(10)])
    noise = np.random.default_rng(0).integers(low, high + 1, unit.samples_in(10))
    ecg = rig.first.at(unit.fs, unit.params.width)[: unit.samples_in(30)]
    return np.concatenate([rails, unit.core.loudest(unit.params, unit.samples_in(10)), noise, ecg])


def _full_scale(rig: Rig, unit: Unit, limit: float) -> Target:
    error = np.abs(unit.error(_hostile(rig, unit), rig.engine)).max()
    return Target("Error through long rails and full-scale input, counts", unit, error, limit)


def _silence(rig: Rig, unit: Unit) -> Target:
    """The exact filter's response has died away by the start of the minute that is counted."""
    minute = unit.samples_in(60)
    signal = np.pad(_hostile(rig, unit), (0, len(unit.impulse_response) + minute))
    left = int(np.count_nonzero(unit.run(signal, rig.engine)[-minute:]))
    return Target("Outputs that are not 0 in a minute of silence", unit, left, 0)


def pulse(unit: Unit, engine: str) -> Samples:
    """The response to 3 mV for 100 ms, which starts at time 0."""
    signal = np.repeat([3 * COUNTS_PER_MV, 0], [unit.samples_in(_PULSE_S), unit.samples_in(1)])
    return unit.run(signal, engine)


def _pulse_targets(unit: Unit, engine: str) -> Iterator[Target]:
    first, last = (unit.samples_in(_PULSE_S + seconds) for seconds in _AFTER_PULSE_S)
    after = UV_PER_COUNT * pulse(unit, engine)[first:last]
    slope = np.polyfit(np.arange(len(after)) / unit.fs, after, 1)[0]
    yield Target("Offset after a 3 mV, 100 ms pulse, µV", unit, np.abs(after).max(), 100)
    yield Target("Slope after that pulse, µV/s", unit, abs(slope), 300)


def biquad_table(rig: Rig, errors: dict[Unit, float], fixed: dict[Unit, Analysis]) -> Table:
    """`fixed` has the builds that the targets for size and timing apply to."""

    def measure(unit: Unit) -> list[Target]:
        found = [_full_scale(rig, unit, 1), _silence(rig, unit)]
        if hz := unit.params.notch_hz:
            depth = -unit.gains_db([hz], rig.engine)[0]
            found.append(Target("Attenuation at the notch, dB", unit, depth, 40, at_least=True))
        if unit.params.highpass_order == 1:
            found += _pulse_targets(unit, rig.engine)
        return found

    targets = [Target("Error on MIT-BIH, counts", unit, error, 1) for unit, error in errors.items()]
    for found in rig.context.map(measure, list(errors), "Biquad targets"):
        targets += found
    for unit, analysis in fixed.items():
        timing = analysis.timing
        targets.append(Target("Gates", unit, round(analysis.gate_equivalents), 5000))
        what = f"Longest path in {hardware.library_text(analysis.library)}, µs"
        targets.append(Target(what, unit, 1e6 * timing.critical_path_s, 1e6 / timing.needed_hz))
    note = (
        "Errors are the largest at any sample against float64 sosfilt with unquantised "
        f"coefficients, clipped to the output's range. MIT-BIH is {rig.data}, resampled and scaled "
        f"to the core; {_engines(rig)} Attenuation is capped by half a count of output. The pulse "
        f"is judged from {1000 * _AFTER_PULSE_S[0]:.0f} to {1000 * _AFTER_PULSE_S[1]:.0f} ms after "
        "its end, at 5 µV a count. Each row shows the worst of its filters."
    )
    return _table("biquad-targets", "Biquad: targets", _worst(targets), note)


def _engines(rig: Rig) -> str:
    if rig.context.engine or rig.engine == "model":
        return f"every row is from the {rig.source}."
    return (
        "the model runs them all, and the RTL of the default filter the first as well. The other "
        "rows are from the RTL."
    )


def _worst(targets: Sequence[Target]) -> list[Target]:
    """Of each measure with one limit, the filter that came closest to it."""
    kept: dict[tuple[str, float], Target] = {}
    for target in sorted(targets, key=lambda t: -t.measured if t.at_least else t.measured):
        kept[target.what, target.limit] = target
    return [kept[key] for key in dict.fromkeys((t.what, t.limit) for t in targets)]


def word_table(errors: dict[Unit, float]) -> Table:
    rows: list[list[Cell]] = []
    for unit, error in errors.items():
        chosen = design(unit.params)
        lengths = chosen.cascade.lengths
        bits = [lengths.word_bits, lengths.signal_bits, max(map(max, lengths.state_bits))]
        rows.append([unit.label, *bits, chosen.error_bound, error])
    columns = [
        Column("filter", "Filter"),
        Column("coefficient_bits", "Coefficient bits"),
        Column("signal_bits", "Signal bits"),
        Column("state_bits", "Widest state"),
        Column("error_bound", "Bound for any input, counts", ".2f"),
        Column("error", "Largest on MIT-BIH, counts", ".2f"),
    ]
    note = "Both errors include the half count of rounding the output."
    return Table("biquad-words", "Biquad: word lengths and error", columns, rows, note)


def integer_tables(rig: Rig, errors: dict[Unit, float], paper: Sequence[Unit]) -> list[Table]:
    """`paper` is the plain and the improved filter at 480 Hz."""
    gains = [unit.gains_db(list(_EXPECTED_DB), rig.engine) for unit in paper]
    targets = []
    for index, unit in enumerate(paper):
        limit = index + 1
        family = [other for other in errors if other.core is unit.core]
        found = (Target("Error on MIT-BIH, counts", each, errors[each], limit) for each in family)
        pairs = zip(gains[index], (both[index] for both in _EXPECTED_DB.values()), strict=True)
        off = max(abs(gain - expected) for gain, expected in pairs if expected > _LOWEST_DB)
        what = f"Response off the expected, where above {_LOWEST_DB} dB, dB"
        targets += [*found, _full_scale(rig, unit, limit), _silence(rig, unit)]
        targets.append(Target(what, unit, off, 0.2))
    note = (
        "Errors are the largest at any sample against the float64 convolution, clipped to the "
        f"output's range, so any drift would show in them. MIT-BIH is {rig.data}, resampled; "
        f"{_engines(rig)}"
    )
    columns = [Column("hz", "Hz", "g")]
    for key, name in (("plain", "Plain"), ("improved", "Improved")):
        columns.append(Column(f"{key}_expected_db", f"{name}, expected", ".1f"))
        columns.append(Column(f"{key}_db", f"{name}, measured", ".2f"))
    rows = [
        [hz, expected[0], plain, expected[1], improved]
        for (hz, expected), plain, improved in zip(_EXPECTED_DB.items(), *gains, strict=True)
    ]
    method = (
        f"Gain in dB at 480 Hz, from tones at 70 % of full scale through the {rig.source}. The "
        "expected gains are those of the paper's transfer functions."
    )
    return [
        _table("integer-targets", "Integer IIR: targets", targets, note),
        Table("integer-response", "Integer IIR: response", columns, rows, method),
    ]
