"""Both compressors and FLAC on whole records: size, error, and what is left of the diagnosis."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import records
from ...codec.compression import Measured, configure
from ...golden import heart_rate
from ...golden.goals import Goal
from ...golden.metrics import Distortion, bits_per_sample
from ...golden.samples import Samples
from ...hdl import catalogue
from ...records import Recording
from ...sim import compression
from ..common import diagnosis
from ..common.context import Context
from ..common.noise import Floats

WAVELET, ANGLE = "wavelet", "turning-angle"
DETECTORS = ("sleepecg", "heart-rate")
Scores = Sequence[diagnosis.Score]
"""One for each of `DETECTORS`."""

_BEAT_S = 0.4


class Setting(NamedTuple):
    core: str
    goal: Goal

    def __str__(self) -> str:
        value = "" if self.goal.measure == "lossless" else f" {self.goal.value:g}"
        return f"{self.core} --{self.goal.measure}{value}"


DEFAULT = Setting(WAVELET, Goal("prd", 5.87))
BOUNDED = Setting(WAVELET, Goal("max-error", 4))
LOSSLESS = Setting(WAVELET, Goal("lossless"))
REFERENCE = Setting(ANGLE, DEFAULT.goal)
VERIFIED = (DEFAULT, BOUNDED, LOSSLESS)
HEADLINE = (DEFAULT, Setting(WAVELET, Goal("prdn", 6)), BOUNDED, LOSSLESS, REFERENCE)
CURVES = {
    f"{WAVELET} --prdn": [Setting(WAVELET, Goal("prdn", value)) for value in (2, 4, 6, 9, 14)],
    f"{WAVELET} --max-error": [
        LOSSLESS,
        *(Setting(WAVELET, Goal("max-error", n)) for n in (1, 2, 4, 8)),
    ],
    f"{ANGLE} --prdn": [Setting(ANGLE, Goal("prdn", value)) for value in (2, 4, 6, 9, 14)],
}


@dataclass(frozen=True)
class Harm:
    """Errors at the annotated beats in µV, and the beat with the largest, before and after."""

    scores: Scores
    r_amplitude: Floats
    st_level: Floats
    worst_beat: tuple[Floats, Floats]


@dataclass(frozen=True)
class Record:
    name: str
    fs: float
    microvolts: float
    flac_bits: float
    scores: Scores
    sizes: Mapping[Setting, float]
    errors: Mapping[Setting, Distortion]
    harms: Mapping[Setting, Harm]


def compressed(setting: Setting, recording: Recording, engine: str) -> Measured:
    core: Any = catalogue.get(setting.core)
    lead = recording.as_lead()
    params = configure(core, lead, lead.survey(), setting.goal)
    return compression.measure(core, params, recording, engine)


def measure(name: str | None, context: Context) -> Record:
    recording = records.load(name, duration=30 if context.quick else None, db=context.db)
    samples, fs = recording.samples.astype(np.int64), recording.fs
    microvolts = recording.microvolts_per_count or np.nan
    beats = None if name is None else records.beats(name, context.db)
    beats = None if beats is None else beats[beats < len(samples)]

    def found(signal: Samples, annotated: Samples) -> Scores:
        params = heart_rate.HeartRateParameters(fs=fs)
        ours = heart_rate.beat_samples(params, heart_rate.detect(params, signal)[0])
        return [
            diagnosis.match(annotated, each, fs) for each in (diagnosis.detect(signal, fs), ours)
        ]

    sizes, errors, harms = {}, {}, {}
    for setting in dict.fromkeys([*HEADLINE, *(s for curve in CURVES.values() for s in curve)]):
        engine = (context.engine or "rtl") if setting in VERIFIED else "model"
        got = compressed(setting, recording, engine)
        sizes[setting], errors[setting] = got.bits_per_sample, got.distortion
        if beats is not None and setting in HEADLINE and setting != LOSSLESS:
            at_beats = diagnosis.beat_errors(samples, got.samples, beats, fs)
            worst = at_beats.beats[np.argmax(np.abs(at_beats.r_amplitude))]
            span = np.clip(worst + np.arange(-_BEAT_S * fs, _BEAT_S * fs), 0, len(samples) - 1)
            before, after = (microvolts * x[span.astype(int)] for x in (samples, got.samples))
            r, st = (microvolts * np.abs(x) for x in (at_beats.r_amplitude, at_beats.st_level))
            harms[setting] = Harm(found(got.samples, beats), r, st, (before, after))
    scores = [] if beats is None else found(samples, beats)
    return Record(
        recording.name, fs, microvolts, _flac_bits(recording), scores, sizes, errors, harms
    )


def mean(of: Sequence[Record], setting: Setting, measure: str) -> float:
    """Of `bits`, or of any figure of a `Distortion`."""
    if measure == "bits":
        return float(np.mean([record.sizes[setting] for record in of]))
    return float(np.mean([getattr(record.errors[setting], measure) for record in of]))


def with_samples(recording: Recording, samples: NDArray[np.int64], fs: float) -> Recording:
    return replace(recording, samples=samples, valid=np.ones(len(samples), np.bool_), fs=fs)


def _flac_bits(recording: Recording) -> float:
    import soundfile

    file = io.BytesIO()
    counts = recording.samples.astype(np.int16)
    soundfile.write(file, counts, round(recording.fs), format="FLAC", compression_level=1)
    return bits_per_sample(len(file.getvalue()), len(counts))
