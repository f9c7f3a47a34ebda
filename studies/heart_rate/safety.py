"""What a monitor must not get wrong: a standstill, the meter tests, and a QRS that shrinks."""

from collections.abc import Sequence

import numpy as np

from ... import records
from ...golden.heart_rate import HeartRateParameters, beat_samples, detect
from ...golden.heart_rate.parameters import MIN_QRS_MV
from ...golden.samples import Samples
from ..common import diagnosis, meter, noise
from ..common.context import Context
from ..common.report import Cell, Column, Finding, Table

_GAIN = 200
_RATES = 250, 360, 1000
_STANDSTILL_S = 60, 90
_REMOVED_S = -0.06, 0.44
_SHRUNK_MV = 0.5


def core_as_meter(fs: float) -> meter.Meter:
    params = HeartRateParameters(fs=fs, min_qrs=MIN_QRS_MV * _GAIN)

    def read(millivolts: meter.Floats) -> meter.Readings:
        words, positions = detect(params, noise.counts(_GAIN * millivolts))
        return meter.Readings(positions / fs, words["beat"] == 1, words["bpm"].astype(float))

    return read


def meter_table() -> Table:
    by_rate = [list(meter.checks(core_as_meter(fs), fs)) for fs in _RATES]
    rows: list[list[Cell]] = [
        [each[0].name, each[0].limit, *(c.measured for c in each), all(c.passes for c in each)]
        for each in zip(*by_rate, strict=True)
    ]
    columns = [Column("test", "Test"), Column("limit", "Limit")]
    columns += [*(Column(f"at_{fs}", f"{fs} Hz") for fs in _RATES), Column("passes", "Passes")]
    note = (
        "Triangular complexes of both signs, with and without Q and S waves, on the model. The "
        "limits are those of IEC 60601-2-27 and EC13 as monitors' manuals quote them, some from "
        "memory. A pass is no claim of compliance."
    )
    return Table("meter", "Heart-rate meter tests", columns, rows, note)


def without_ventricles(samples: Samples, beats: Samples, fs: float) -> Samples:
    """Each of `beats` becomes a straight line, from before its QRS to the end of its T wave."""
    left, (before, after) = samples.copy(), (round(fs * each) for each in _REMOVED_S)
    for beat in beats.tolist():
        ends = left[beat + before], left[beat + after]
        left[beat + before : beat + after + 1] = np.rint(np.linspace(*ends, after - before + 1))
    return left


def standstill(samples: Samples, beats: Samples, fs: float) -> tuple[int, float]:
    """The beats found in a standstill of 30 s, and the seconds until the rate reads 0."""
    params, (start, stop) = HeartRateParameters(fs=fs), (round(s * fs) for s in _STANDSTILL_S)
    removed = beats[(beats >= start) & (beats < stop)]
    words, positions = detect(params, without_ventricles(samples, removed, fs))
    found, margin = beat_samples(params, words), diagnosis.MATCH_WINDOW_S * fs
    first, last = beats[beats < start][-1], beats[beats >= stop][0]
    count = int(((found > first + margin) & (found < last - margin)).sum())
    zeros = positions[(positions > removed[0]) & (positions < last) & (words["bpm"] == 0)]
    return count, (zeros[0] - removed[0]) / fs if len(zeros) else np.inf


def _recovers(samples: Samples, beats: Samples, fs: float) -> bool:
    """Whether, 10 s after the QRS shrinks to `_SHRUNK_MV`, 95 % of the beats are found."""
    reach, start = round(0.05 * fs), round(_STANDSTILL_S[0] * fs)
    beats = beats[(beats > start + 10 * fs) & (beats < len(samples) - fs)]
    height = np.median(np.ptp(samples[beats[:, None] + np.arange(-reach, reach)], axis=1))
    shrunk = (samples - samples[start]).astype(float)
    shrunk[start:] *= min(_SHRUNK_MV * _GAIN / height, 1)
    params = HeartRateParameters(fs=fs)
    found = beat_samples(params, detect(params, noise.counts(shrunk))[0])
    return diagnosis.match(beats, found, fs).sensitivity >= 95


def findings(names: Sequence[str], context: Context) -> list[Finding]:
    def tried(name: str) -> tuple[int, float, bool]:
        recording = records.load(name, duration=120, db=context.db)
        signal = recording.samples, records.beats(name, context.db), recording.fs
        return *standstill(*signal), _recovers(*signal)

    done = dict(zip(names, context.map(tried, names, "Standstills"), strict=True))
    quiet = [delay for count, delay, _ in done.values() if count <= 1]
    others = [f"{name} ({count})" for name, (count, *_) in done.items() if count > 1]
    stuck = [name for name, (*_, recovers) in done.items() if not recovers]
    return [
        Finding(
            "standstill",
            "For 30 s from the first minute of each record, each beat was replaced by a straight "
            "line from 60 ms before its R peak to 440 ms after, which leaves the P waves. "
            f"{len(quiet)} of {len(done)} records then give at most one beat, and their rate reads "
            f"0 within {max(quiet, default=np.nan):.1f} s of the first missing beat. The others, "
            f"with their counts: {', '.join(others) or 'none'}.",
        ),
        Finding(
            "shrinking",
            f"When the signal suddenly shrinks so that its median QRS spans {_SHRUNK_MV} mV, "
            f"{len(done) - len(stuck)} of {len(done)} records have 95 % of their beats found from "
            f"10 s later. The others: {', '.join(stuck) or 'none'}.",
        ),
    ]
