"""The heart-rate core: beats against MIT-BIH's annotations, and BPM under mains."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import records
from ...golden.heart_rate import HeartRateParameters, beat_samples, synthetic
from ...golden.samples import Samples
from ...hdl import catalogue
from ...records.reading import flutter
from ...sim.engines import outputs
from ...synth import flow
from ..common import diagnosis, hardware, noise
from ..common.context import Context
from ..common.diagnosis import Score
from ..common.plots import BLUE, GREY, RED, new_figure
from ..common.report import Column, Finding, Part, Plot, Report, Table
from . import safety

# The filter was chosen on these: DS1 of de Chazal et al. (2004), and two paced records.
_DESIGN_RECORDS = frozenset(
    f"mitdb/{number}"
    for hundreds, ends in (
        (100, (1, 2, 6, 7, 8, 9, 12, 14, 15, 16, 18, 19, 22, 24)),
        (200, (1, 3, 5, 7, 8, 9, 15, 20, 23, 30)),
    )
    for number in (hundreds + end for end in ends)
)
_PACED = frozenset(f"mitdb/{number}" for number in (102, 104, 107, 217))
_RATES_BPM = (60, 80, 120, 160, 180)
_MAINS_MV = 0.3
_SETTLE_S = 10
_OTHER_FORMATS = ((125, 0), (250, 0), (250, -2), (500, 0), (1000, 5))  # Hz, and bits gained

_CORE = catalogue.get("heart-rate")


@dataclass(frozen=True)
class _Scored:
    name: str
    ours: Score
    sleepecg: Score
    rr_errors_ms: Samples
    by_ec57: Score


def run(context: Context) -> Report:
    engine = context.engine or "rtl"
    names = records.database("mitdb", context.db)
    parts: list[Part] = [_rate_table(context, engine), safety.meter_table()]
    if names:
        names, duration = (names[:2], 30) if context.quick else (names, None)
        scored = context.map(lambda n: _score(n, duration, context, engine), names, "Records")
        parts += [_beat_table(scored, engine), _errors(scored), _formats(names, duration, context)]
        parts += [_ec57_table(scored), *safety.findings(names, context)]
    else:
        text = "Beats were not scored: that needs mitdb/ under --db or $NANOECG_DATA."
        parts.append(Finding("beats", text))
    parts += [_cost(context), _example(engine)]
    return Report("heart-rate", "Heart rate", parts, complete=len(names) == 48)


def _beats(params: HeartRateParameters, samples: Samples, engine: str) -> Samples:
    return beat_samples(params, dict(outputs(_CORE, params, samples, engine=engine)))


def _annotated(recording: records.Recording, context: Context) -> Samples:
    beats = records.beats(recording.name, context.db)
    return beats[beats < len(recording.samples)]


def _score(name: str, duration: float | None, context: Context, engine: str) -> _Scored:
    recording = records.load(name, duration=duration, db=context.db)
    samples, fs = recording.samples, recording.fs
    found = (_beats(HeartRateParameters(fs=fs), samples, engine), diagnosis.detect(samples, fs))
    annotated = _annotated(recording, context)
    ours, theirs = (diagnosis.match(annotated, beats, fs) for beats in found)
    by_ec57 = diagnosis.match_by_ec57(annotated, found[0], flutter(name, context.db), fs)
    return _Scored(name, ours, theirs, _rr_errors_ms(annotated, found[0], fs), by_ec57)


def _rr_errors_ms(annotated: Samples, found: Samples, fs: float) -> Samples:
    """For each two successive annotated beats that were both found."""
    window = diagnosis.MATCH_WINDOW_S * fs
    offsets = np.append(found, 2**40)[np.searchsorted(found, annotated - window)] - annotated
    matched = offsets <= window
    return noise.counts(1000 / fs * np.abs(np.diff(offsets))[matched[1:] & matched[:-1]])


_SCORE_COLUMNS = [
    Column("missed", "missed", ","),
    Column("false", "false", ","),
    Column("sensitivity", "sensitivity %", ".2f"),
    Column("precision", "precision %", ".2f"),
]


def _score_cells(scores: list[Score]) -> list[Any]:
    total = sum(scores, Score())
    return [total.missed, total.false, total.sensitivity, total.precision]


def _beat_table(scored: list[_Scored], engine: str) -> Table:
    unseen = [each for each in scored if each.name not in _DESIGN_RECORDS]
    rows: list[list[Any]] = [
        [label, len(chosen), *_score_cells([getattr(each, detector) for each in chosen])]
        for label, chosen, detector in (
            ("heart-rate", scored, "ours"),
            ("sleepecg (software)", scored, "sleepecg"),
            ("heart-rate, records not used to choose its filter", unseen, "ours"),
        )
    ]
    columns = [Column("detector", "detector"), Column("records", "records"), *_SCORE_COLUMNS]
    note = (
        f"Whole MIT-BIH records, first channel, from the {engine.replace('rtl', 'RTL')}; beats "
        "pooled and matched to the database's annotations within 150 ms. Nothing is left out, so "
        "start-up and ventricular flutter count."
    )
    return Table("beats", "Beats found", columns, rows, note)


def _ec57_table(scored: list[_Scored]) -> Table:
    def row(label: str, chosen: list[_Scored]) -> list[Any]:
        scores = [one.by_ec57 for one in chosen]
        each = np.array([(score.sensitivity, score.precision) for score in scores])
        return [
            label,
            *_score_cells(scores),
            *each.mean(axis=0).tolist(),
            *each.min(axis=0).tolist(),
        ]

    unpaced = [each for each in scored if each.name not in _PACED]
    columns = [Column("records", "records"), *_SCORE_COLUMNS]
    columns += [
        Column(f"{how}_{what}", f"{how} {what} %", ".2f")
        for how in ("mean", "worst")
        for what in ("sensitivity", "precision")
    ]
    rows = [row(f"all {len(scored)}", scored), row(f"the {len(unpaced)} not paced", unpaced)]
    note = (
        "By EC57's rules: the nearest beats pair first, and the first five minutes and marked "
        "flutter are left out. Figures are pooled, and then the mean and the worst of the records."
    )
    return Table("ec57", "Beats found, by EC57's rules", columns, rows, note)


def _errors(scored: list[_Scored]) -> Finding:
    worst = sorted(scored, key=lambda each: -each.ours.missed - each.ours.false)[:3]
    listed = ", ".join(f"{s.name} ({s.ours.missed} missed, {s.ours.false} false)" for s in worst)
    median, high = np.percentile(np.concatenate([each.rr_errors_ms for each in scored]), [50, 95])
    return Finding(
        "errors",
        f"Most errors are in {listed}. Against the annotations, RR intervals have a median error "
        f"of {median:.0f} ms, and 95 % are within {high:.0f} ms.",
    )


def _formats(names: list[str], duration: float | None, context: Context) -> Table:
    def scores(name: str) -> list[Score]:
        recording = records.load(name, duration=duration or 300, db=context.db)
        annotated, found = _annotated(recording, context), []
        for fs, bits in ((recording.fs, 0), *_OTHER_FORMATS):
            samples = noise.counts(noise.resampled(recording.samples, recording.fs, fs) * 2.0**bits)
            gain = _CORE.gain_settings(recording.gain * 2.0**bits)
            params = HeartRateParameters(fs=fs, width=12 + bits, **gain)
            beats = _beats(params, samples, "model")
            found.append(diagnosis.match(noise.counts(annotated * fs / recording.fs), beats, fs))
        return found

    by_format = zip(*context.map(scores, names, "Other rates"), strict=True)
    rows = [
        [fs, 11 + bits, *_score_cells(list(found))]
        for (fs, bits), found in zip(((360, 0), *_OTHER_FORMATS), by_format, strict=True)
    ]
    columns = [Column("fs", "Hz"), Column("bits", "bits"), *_SCORE_COLUMNS]
    note = "The first five minutes of each record, resampled and rescaled, on the model."
    return Table("formats", "Other rates and resolutions", columns, rows, note)


def _bpm_error(bpm: int, fs: int, mains_hz: int, mains_mv: float, engine: str) -> float:
    """The largest error of any word after the start. A report of silence reads 0 BPM."""
    ecg = synthetic.steady(bpm, 40, fs)
    hum = noise.sine(len(ecg), fs, mains_hz + 0.03, mains_mv)  # so that its phase at a beat drifts
    params = HeartRateParameters(fs=fs)
    words = outputs(_CORE, params, noise.counts(200 * (ecg + hum)), engine=engine)
    settled = np.cumsum(words["interval"]) > _SETTLE_S * fs
    return float(np.abs(words["bpm"][settled] - bpm).max())


def _rate_table(context: Context, engine: str) -> Table:
    def row(setting: tuple[int, int]) -> list[Any]:
        errors = [_bpm_error(bpm, *setting, _MAINS_MV, engine) for bpm in _RATES_BPM]
        held = 0.0
        for millivolts in np.arange(1, 21) / 10:
            if max(_bpm_error(bpm, *setting, millivolts, "model") for bpm in _RATES_BPM) > 1:
                break
            held = float(millivolts)
        return [*setting, *errors, held]

    settings = [(fs, hz) for fs in ((360,) if context.quick else (250, 360)) for hz in (50, 60)]
    columns = [
        Column("fs", "sample rate, Hz"),
        Column("mains_hz", "mains, Hz"),
        *(Column(f"error_at_{bpm}", f"{bpm} BPM", ".0f") for bpm in _RATES_BPM),
        Column("mains_held_mv", "within 1 BPM up to, mV of mains", ".1f"),
    ]
    note = (
        f"Largest error of any reading from {_SETTLE_S} s to 40 s of a synthetic ECG with a 1 mV "
        f"R wave, under {_MAINS_MV} mV peak of mains and no filter before the core, from the "
        f"{engine.replace('rtl', 'RTL')}. The last column is from the model."
    )
    return Table("rate", "Error in BPM", columns, context.map(row, settings, "Rates"), note)


def _cost(context: Context) -> Table:
    recording = records.load(duration=2 if context.quick else 30)
    analyses = {}
    for fs, width in ((360, 12), (250, 12), (1000, 12), (360, 24))[: 1 if context.quick else None]:
        samples = noise.counts(noise.resampled(recording.samples, recording.fs, fs))
        params = HeartRateParameters(fs=fs, width=width)
        analyses[f"{fs} Hz, {width} bits"] = flow.analyse(_CORE, params, samples, fs)
    note = hardware.method(next(iter(analyses.values())))
    return hardware.table("cost", "Gates and power", analyses, note)


def _example(engine: str) -> Plot:
    recording = records.load(start=10, duration=15)
    params = HeartRateParameters(fs=recording.fs)
    words = dict(outputs(_CORE, params, recording.samples, engine=engine))
    beats, millivolts = beat_samples(params, words), recording.samples / recording.gain
    figure, (signal, rate) = new_figure(2, sharex=True, height=4.2)
    signal.plot(np.arange(len(millivolts)) / params.fs, millivolts, color=GREY, linewidth=0.8)
    signal.plot(beats / params.fs, millivolts[beats], "o", color=RED, markersize=4)
    signal.set_ylabel("mV")
    rated = words["bpm"] > 0
    seconds = np.cumsum(words["interval"])[rated] / params.fs
    rate.plot(seconds, 60 * params.fs / words["interval"][rated], ".", color=RED, label="60 / RR")
    rate.step(seconds, words["bpm"][rated], where="post", color=BLUE, label="bpm output")
    rate.set(xlabel="seconds", ylabel="BPM")
    rate.legend(frameon=False, ncols=2)
    return Plot("example", "Beats and rate on record 208, which has many premature beats", figure)
