"""What each filter removes, what it does to the heartbeat, and what it costs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...golden.samples import Samples
from ...synth.flow import Analysis
from ..common import diagnosis, hardware, noise
from ..common.noise import Floats
from ..common.report import Cell, Column, Finding, Table
from .rig import COUNTS_PER_MV, UV_PER_COUNT, Ecg, Rig, Unit

QRS_HZ = 15
_QRS_HALF_S = 0.06
_HUM_OFFSET_HZ = 0.2
_SETTLE_S = 15


@dataclass(frozen=True)
class Effect:
    """Noise removed, in dB. `harm` has a row for each record: R in µV, QRS in %, ST in µV."""

    hum_db: float
    wander_db: float | None
    muscle_db: float | None
    harm: Floats
    delay_ms: float


def mains_hz(unit: Unit) -> float:
    return getattr(unit.params, "mains_hz", None) or unit.params.notch_hz or 60.0


def aligned(unit: Unit, filtered: Samples) -> Floats:
    """Moved back by the delay at the QRS's frequencies."""
    return ndimage.shift(filtered.astype(np.float64), -unit.delay(QRS_HZ), mode="nearest")


def _harm(unit: Unit, ecg: Ecg, samples: Samples, engine: str) -> list[float]:
    beats = noise.counts(ecg.beats * unit.fs / ecg.fs)
    beats = beats[(beats > unit.samples_in(_SETTLE_S)) & (beats < len(samples) - unit.fs)]
    processed = aligned(unit, unit.run(samples, engine))
    errors = diagnosis.beat_errors(samples, processed, beats, unit.fs)
    half = unit.samples_in(_QRS_HALF_S)
    spans = beats[:, None] + np.arange(-half, half + 1)
    shape = np.var(processed[spans] - samples[spans], axis=1).sum() / samples[spans].var(1).sum()
    r_wave, st_level = (
        UV_PER_COUNT * float(np.abs(each).mean()) for each in (errors.r_amplitude, errors.st_level)
    )
    return [r_wave, 100 * float(np.sqrt(shape)), st_level]


def _removed(rig: Rig, unit: Unit) -> tuple[float, float | None, float | None]:
    clean = rig.first.at(unit.fs)[: unit.samples_in(300)]
    settled = slice(unit.samples_in(_SETTLE_S), None)
    engine = rig.context.engine or "model"

    def left(added: Floats) -> Samples:
        return (unit.run(clean + noise.counts(added), engine) - unit.run(clean, engine))[settled]

    def recorded(kind: str) -> float | None:
        added = rig.noise(kind, len(clean), unit.fs)
        if added is None:
            return None
        return noise.decibels(noise.power(added[settled]), noise.power(left(added)))

    hz = mains_hz(unit) + _HUM_OFFSET_HZ
    hum = noise.tone_amplitude(
        left(noise.sine(len(clean), unit.fs, hz, COUNTS_PER_MV)), unit.fs, hz
    )
    return noise.decibels(COUNTS_PER_MV**2, max(hum, 0.5) ** 2), recorded("bw"), recorded("ma")


def effects(rig: Rig, units: Sequence[Unit]) -> dict[Unit, Effect]:
    def harms(name: str | None) -> list[list[float]]:
        ecg = rig.load(name)
        signals = {fs: ecg.at(fs) for fs in {unit.fs for unit in units}}
        return [_harm(unit, ecg, signals[unit.fs], rig.context.engine or "model") for unit in units]

    by_unit = np.array(rig.context.map(harms, rig.names, "Distortion")).swapaxes(0, 1)
    return {
        unit: Effect(*_removed(rig, unit), harm, 1000 * unit.delay(QRS_HZ) / unit.fs)
        for unit, harm in zip(units, by_unit, strict=True)
    }


def table(rig: Rig, found: Mapping[Unit, Effect], costs: Mapping[Unit, Analysis]) -> Table:
    rows: list[list[Cell]] = []
    for unit, effect in found.items():
        cost = costs.get(unit)
        size = (
            [round(cost.gate_equivalents), cost.power_nw, cost.timing_met] if cost else [None] * 3
        )
        removed = [effect.hum_db, effect.wander_db, effect.muscle_db]
        rows.append([unit.label, *removed, *effect.harm.mean(0).tolist(), effect.delay_ms, *size])
    columns = [
        Column("filter", "Filter"),
        Column("hum_db", "Hum, dB", "z.0f"),
        Column("wander_db", "Wander, dB", "z.1f"),
        Column("muscle_db", "Muscle, dB", "z.1f"),
        Column("r_error_uv", "R error, µV", ".0f"),
        Column("qrs_error_percent", "QRS error, %", ".1f"),
        Column("st_error_uv", "ST error, µV", ".0f"),
        Column("delay_ms", "Delay, ms", ".0f"),
        Column("gate_equivalents", "Gates", ",d"),
        Column("power_nw", "nW", ".1f"),
        Column("timing_met", "Timing met"),
    ]
    note = (
        f"The dB are noise power removed: 1 mV of hum {_HUM_OFFSET_HZ:g} Hz off the nominal mains, "
        "capped by half a count of output, and the wander and muscle records of the MIT-BIH Noise "
        f"Stress Test Database. The errors are means over {rig.data}, with no noise added and the "
        f"output moved back by the delay, which is the group delay at {QRS_HZ} Hz. R and ST are "
        "the mean absolute change of R amplitude and of the level 110 ms after it; QRS is the RMS "
        f"change of shape within {1000 * _QRS_HALF_S:.0f} ms of a beat, against the beat's own. "
        "Noise that a record already has counts as signal. Signals are from the "
        f"{'RTL' if rig.context.engine == 'rtl' else 'bit-exact model'}; gates and power are "
        f"estimates for {hardware.library_text(next(iter(costs.values())).library)}."
    )
    return Table("choice", "Choosing a filter", columns, rows, note)


def detail(
    plain: Unit, improved: Unit, found: Mapping[Unit, Effect], costs: Mapping[Unit, Analysis]
) -> Finding:
    """Whether the improved filter keeps more detail, and at what price."""
    before, after = found[plain], found[improved]
    old, new = before.harm.mean(0), after.harm.mean(0)
    better = (after.harm < before.harm).sum(0)

    def change(index: int, name: str, unit: str) -> str:
        verb = "falls" if new[index] < old[index] else "rises"
        return (
            f"{name} {verb} from {old[index]:.0f} to {new[index]:.0f} {unit} (smaller in "
            f"{better[index]} of {len(after.harm)} records)"
        )

    def less(name: str, one: float | None, other: float | None) -> list[str]:
        if one is None or other is None:
            return []
        return [f"{abs(one - other):.1f} dB {'less' if other < one else 'more'} {name}"]

    removal = [
        *less("hum", before.hum_db, after.hum_db),
        *less("wander", before.wander_db, after.wander_db),
        *less("muscle noise", before.muscle_db, after.muscle_db),
    ]
    prices = [f"{after.delay_ms / before.delay_ms:.1f} times the delay"]
    if plain in costs and improved in costs:
        one, other = costs[plain], costs[improved]
        prices.append(f"{other.gate_equivalents / one.gate_equivalents:.1f} times the gates")
        prices.append(
            hardware.marked(f"{other.power_nw / one.power_nw:.1f} times the power", other)
        )
    verdict = "holds" if new[0] < old[0] and new[1] < old[1] else "does not hold"
    return Finding(
        "detail",
        f"Li et al. claim that the improved filter keeps more detail. For the QRS that {verdict}: "
        f"at {plain.fs:g} Hz, {change(1, 'its error of shape', '%')} and "
        f"{change(0, 'the error in R amplitude', 'µV')}. {change(2, 'The ST error', 'µV')}. The "
        f"improved filter removes {', '.join(removal)}, and has {', '.join(prices)}.",
    )


def memory_table(costs: Mapping[Unit, Analysis]) -> Table:
    rows: list[list[Cell]] = []
    for unit, cost in costs.items():
        names = [name for name in cost.mapped.blocks if name.endswith("_lines")]
        lines = round(sum(cost.mapped.blocks[name].gate_equivalents for name in names))
        power = sum(cost.blocks[name].total for name in names)
        logic = [round(cost.gate_equivalents) - lines, cost.power_nw - power]
        rows.append(
            [unit.label, cost.mapped.total.memory_bits, lines, power, *logic, cost.timing_met]
        )
    columns = [
        Column("filter", "Filter"),
        Column("memory_bits", "Memory bits", ",d"),
        Column("line_gates", "Lines, gates", ",d"),
        Column("line_nw", "Lines, nW", ".2f"),
        Column("logic_gates", "Logic, gates", ",d"),
        Column("logic_nw", "Logic, nW", ".2f"),
        Column("timing_met", "Timing met"),
    ]
    note = "The memories are built of flip-flops; a line includes its address counter and ports. "
    note += hardware.method(next(iter(costs.values()))) if costs else "A quick run maps none."
    return Table("integer-cost", "Integer IIR: delay lines and logic", columns, rows, note)
