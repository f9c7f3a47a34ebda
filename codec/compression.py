"""Run a compressor over recordings, on its model or an engine handed in, into a `.necg` file.

The core starts afresh at each segment, and sees only valid samples: gaps cost it nothing.
"""

import io
import itertools
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ..golden.errors import BadInput, CheckFailed
from ..golden.goals import Goal
from ..golden.metrics import Distortion, bits_per_sample, distortion
from ..golden.parameters import Parameters
from ..golden.samples import MAX_WIDTH, Samples, width_for
from ..records import Lead, Recording
from ..records.recording import Survey
from ..records.spool import Spool
from . import fitting, necg
from .archive import Archive
from .formats import Format

_EXACT = ("lossless", "max-error")

Progress = Callable[[int], object]
"""Called now and then with the number of samples done, over all leads."""

Engine = Callable[[Any, Samples, Progress], bytes]
"""Makes the core's bytes from parameters and samples, in place of its model."""


@dataclass(frozen=True)
class Outcome:
    """The size of a whole file, and for each lead the core's own bytes and the error decoded."""

    size_bytes: int
    payload_bytes: Sequence[int]
    distortions: Sequence[Distortion]

    @property
    def bits_per_sample(self) -> float:
        """Every byte of the file, over the valid samples."""
        return bits_per_sample(self.size_bytes, sum(item.count for item in self.distortions))


@dataclass(frozen=True)
class Measured:
    """One recording through a real file and back. `samples` is what the file decodes to."""

    size_bytes: int
    payload_bytes: int
    bits_per_sample: float
    distortion: Distortion
    samples: NDArray[np.int64]


def configure(
    core: Format[Any],
    lead: Lead,
    survey: Survey,
    goal: Goal | None = None,
    settings: Mapping[str, Any] | None = None,
    preset: str | None = None,
) -> Parameters:
    """Parameters that hold `goal` at this lead's rate, and are wide enough for all its samples.

    An RMS goal is in microvolts here.
    """
    bits = width_for(np.array([survey.low, survey.high]))
    step = fitting.fit(survey, may_shift=True).step
    if goal and step > 1 and goal.measure == "max-error" and goal.value >= step // 2:
        goal = replace(goal, value=(goal.value - step // 2) // step)  # rounding takes the rest
    elif step > 1 and (goal.measure if goal else (settings or {}).get("mode")) in _EXACT:
        raise BadInput(
            f"lead {lead.name} spans {survey.low} to {survey.high} counts, or "
            f"{(survey.high - survey.low).bit_length()} bits, and a core takes {MAX_WIDTH}; "
            f"give --prd, --prdn, or --max-error {step // 2} or more, which round it"
        )
    if goal and goal.measure == "rms":
        goal = _in_counts(core, lead, goal.value, fitting.fit(survey, may_shift=False).step)
    wanted = {**(core.settings_for(goal) if goal else {}), **(settings or {})}
    params: Parameters = core.configure(wanted, preset, fs=lead.fs, bits=min(bits, MAX_WIDTH))
    return params


def _in_counts(core: Format[Any], lead: Lead, microvolts: float, step: int) -> Goal:
    """A core with no such mode is given the PRD that means the same on this lead."""
    if not lead.microvolts_per_count:
        raise BadInput(f"lead {lead.name} is in {lead.units}, not volts; give --prdn for --rms")
    counts = microvolts / lead.microvolts_per_count
    if core.holds_rms:
        return Goal("rms", counts / step)
    whole = sum((distortion(x[valid], 0 * x[valid]) for x, valid in lead.blocks()), Distortion())
    return Goal("prd", 100 * counts / max(whole.rms_error, counts))


def compress(
    core: Format[Any],
    leads: Sequence[tuple[Lead, Parameters]],
    file: BinaryIO,
    engine: Engine | None = None,
    progress: Progress | None = None,
    segment_length: int = necg.MAX_SEGMENT,
) -> Outcome:
    """Write `leads`, each under its own parameters. Each segment is decoded to measure it."""
    necg.check_size([lead.length for lead, _ in leads], 0, segment_length)
    encoder = _Encoder(core, engine, progress or (lambda done: None), segment_length)
    tracks, distortions = zip(*(encoder.track(*pair) for pair in leads), strict=True)
    if not any(item.count for item in distortions):
        raise BadInput(f"{leads[0][0].record} has no valid sample here; give another span or lead")
    header = necg.Header(
        core=core.name,
        record=PurePath(leads[0][0].record).name,
        segment_length=segment_length,
        tracks=tracks,
    )
    sizes = [[segment.size for segment in track.segments] for track in tracks]
    ends = np.cumsum([0, *(size for row in sizes for size in row)]).tolist()
    payloads = (encoder.payloads.read(*span).tobytes() for span in itertools.pairwise(ends))
    return Outcome(necg.write(file, header, payloads), [sum(row) for row in sizes], distortions)


def measure(
    core: Format[Any],
    params: Parameters,
    recording: Recording,
    engine: Engine | None = None,
    progress: Progress | None = None,
) -> Measured:
    """What `nanoecg compress` and `decompress` would make of `recording`, without a disk."""
    file = io.BytesIO()
    outcome = compress(core, [(recording.as_lead(), params)], file, engine, progress)
    return Measured(
        outcome.size_bytes,
        outcome.payload_bytes[0],
        outcome.bits_per_sample,
        outcome.distortions[0],
        Archive(file, recording.name, core).lead(0).read().samples,
    )


class _Encoder:
    """Encodes lead after lead, and keeps the payloads until the header can be written."""

    def __init__(
        self, core: Format[Any], engine: Engine | None, progress: Progress, segment_length: int
    ) -> None:
        self._core, self._engine, self._progress = core, engine, progress
        self._segment_length = segment_length
        self._done = self._edges = 0
        self.payloads = Spool(np.uint8)

    def track(self, lead: Lead, params: Parameters) -> tuple[necg.Track, Distortion]:
        segments, edges, total, was_valid = [], [], Distortion(), True
        may_be_wider = getattr(params, "width", 0) == MAX_WIDTH
        fit = fitting.for_core(lead.survey(), params) if may_be_wider else fitting.Fit()
        for index, (samples, valid) in enumerate(lead.blocks(self._segment_length)):
            changes = np.flatnonzero(np.diff(valid, prepend=was_valid))
            edges.append(changes + index * self._segment_length)
            was_valid = bool(valid[-1])
            self._edges += len(changes)
            necg.check_size([], self._edges // 2)

            good = samples if valid.all() else samples[valid]
            payload, decoded = (
                self._encode(params, fit.narrowed(good)) if len(good) else (b"", good)
            )
            self.payloads.append(np.frombuffer(payload, dtype=np.uint8))
            segments.append(
                necg.Segment(len(payload), zlib.crc32(payload), necg.samples_crc(decoded))
            )
            total += distortion(good, fit.restored(decoded), bands=True)
            self._done += len(samples)
            self._progress(self._done)
        if not was_valid:
            edges.append(np.array([lead.length]))
        track = necg.Track(
            name=lead.name,
            fs=lead.fs,
            length=lead.length,
            gain=lead.gain,
            baseline=lead.baseline,
            units=lead.units,
            start=lead.start,
            assumed=lead.assumed,
            parameters=params.as_dict(),
            gaps=np.concatenate(edges).reshape(-1, 2),
            segments=segments,
            began=lead.began,
            offset=fit.offset,
            step=fit.step,
        )
        return track, total

    def _encode(self, params: Parameters, samples: Samples) -> tuple[bytes, Samples]:
        if self._engine is None:
            payload = self._core.encode(params, samples)
        else:
            payload = self._engine(params, samples, lambda n: self._progress(self._done + n))
        decoded = self._core.decode(params, payload, len(samples))
        if decoded.lost:
            raise CheckFailed(f"{self._core.name} cannot decode its own output; report this bug")
        return payload, decoded.samples
