"""The filters under test, and the measurements that several parts of the study make."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from ... import records
from ...golden.biquad import BiquadParameters
from ...golden.samples import Samples, limits
from ...hdl import catalogue
from ...hdl.catalogue._filter import LinearFilter
from ...sim.engines import outputs
from ...synth import flow
from ..common import diagnosis, noise
from ..common.context import Context
from ..common.noise import Floats

COUNTS_PER_MV = 200
UV_PER_COUNT = 1000 / COUNTS_PER_MV


@dataclass(frozen=True)
class Unit:
    """A filter core with its parameters."""

    label: str
    core: LinearFilter[Any]
    params: Any

    @classmethod
    def of(cls, name: str, fs: float, preset: str | None = None, **settings: Any) -> "Unit":
        core = cast(LinearFilter[Any], catalogue.get(name))
        extras = (f"{key}={str(value).lower()}" for key, value in settings.items())
        label = ", ".join([name, *filter(None, [preset]), *extras, f"{fs:g} Hz"])
        return cls(label, core, core.configure(settings, preset, fs=fs))

    @property
    def fs(self) -> float:
        return float(self.params.fs)

    @property
    def rails(self) -> tuple[int, int]:
        return limits(self.params.width)

    @cached_property
    def impulse_response(self) -> Floats:
        return self.core.impulse_response(self.params)

    def samples_in(self, seconds: float) -> int:
        return round(seconds * self.fs)

    def run(self, samples: Samples, engine: str = "model") -> Samples:
        return self.core.filtered(outputs(self.core, self.params, samples, engine=engine))

    def error(self, samples: Samples, engine: str = "model") -> Floats:
        """The output less the float64 filter's, which is clipped to the same range."""
        if isinstance(self.params, BiquadParameters):
            exact = signal.sosfilt(np.array(self.params.sections), samples)
        else:
            exact = signal.oaconvolve(samples, self.impulse_response)[: len(samples)]
        return self.run(samples, engine) - np.clip(exact, *self.rails)

    def exact_response(self, hz: ArrayLike) -> Any:
        return signal.freqz(self.impulse_response, worN=np.atleast_1d(hz), fs=self.fs)[1]

    def delay(self, hz: float) -> float:
        """The group delay, in samples."""
        below, above = self.exact_response([hz - 1e-3, hz + 1e-3])
        return float(np.angle(below / above)) * self.fs / (2 * np.pi * 2e-3)

    def gains_db(self, frequencies: Sequence[float], engine: str) -> list[float]:
        """From one tone after another. An output under half a count counts as half a count."""
        amplitude, settle = 0.7 * self.rails[1], self.samples_in(4)
        lengths = [settle + self.samples_in(max(2, 2 / hz)) for hz in frequencies]
        pairs = list(zip(lengths, frequencies, strict=True))
        tones = np.concatenate([noise.sine(n, self.fs, hz, amplitude) for n, hz in pairs])
        spans = np.split(self.run(noise.counts(tones), engine), np.cumsum(lengths)[:-1])
        return [
            20 * math.log10(max(noise.tone_amplitude(span[settle:], self.fs, hz), 0.5) / amplitude)
            for span, hz in zip(spans, frequencies, strict=True)
        ]


@dataclass(frozen=True)
class Ecg:
    samples: Samples
    fs: float
    beats: Samples

    def at(self, fs: float, width: int = 12) -> Samples:
        """Resampled, and scaled from 12 bits to `width`."""
        return noise.counts(noise.resampled(self.samples, self.fs, fs) * 2.0 ** (width - 12))


class Rig:
    """The study's data and engines. Without MIT-BIH, the embedded excerpt stands in for it."""

    def __init__(self, context: Context) -> None:
        self.context = context
        names = records.database("mitdb", context.db)
        self.has_wander = noise.has_noise_records(context.db)
        self.complete = len(names) == 48 and self.has_wander
        self.names: Sequence[str | None] = names[: 2 if context.quick else None] or [None]
        self.engine = context.engine or ("model" if context.quick else "rtl")
        self.source = "RTL" if self.engine == "rtl" else "model"
        self.first = self.load(self.names[0])

    @property
    def data(self) -> str:
        if self.names[0] is None:
            return "the embedded excerpt of MIT-BIH record 208"
        span = "30 s of" if self.context.quick else "the whole of"
        return f"{span} {len(self.names)} MIT-BIH records, first channel"

    def load(self, name: str | None) -> Ecg:
        db = self.context.db
        recording = records.load(name, duration=30 if self.context.quick else None, db=db)
        samples, fs = recording.samples, recording.fs
        beats = records.beats(name, db) if name else diagnosis.detect(samples, fs)
        return Ecg(samples, fs, beats[beats < len(samples)])

    def noise(self, kind: str, length: int, fs: float) -> Floats | None:
        return noise.recorded(kind, length, fs, self.context.db) if self.has_wander else None

    def analyse(self, units: Sequence[Unit]) -> dict[Unit, flow.Analysis]:
        """Gates and power. A quick run has time for the first unit only."""
        units = list(dict.fromkeys(units))[: 1 if self.context.quick else None]
        recording = records.load(duration=1 if self.context.quick else 10)
        ecg = Ecg(recording.samples, recording.fs, np.zeros(0, dtype=np.int64))

        def analyse(unit: Unit) -> flow.Analysis:
            return flow.analyse(unit.core, unit.params, ecg.at(unit.fs, unit.params.width), unit.fs)

        return dict(zip(units, self.context.map(analyse, units, "Gates and power"), strict=True))
