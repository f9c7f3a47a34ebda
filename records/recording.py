"""One lead of a recording: in memory as a `Recording`, or still in its file as a `Lead`."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from . import units as unit_names
from .errors import RecordError
from .moment import Moment

DEFAULT_GAIN = 200.0
MAX_SAMPLES = 1 << 33  # twelve days at 8 kHz
BLOCK = 1 << 20  # samples handled at a time, so that long records need little memory

Block = tuple[NDArray[np.int64], NDArray[np.bool_]]
"""Counts with the baseline removed, and which are valid. The others may hold anything."""


def step_to_fit(low: int, high: int, bits: int) -> int:
    """The least power of two by which counts must be divided, rounding, to fit `bits` bits."""
    step, limit = 1, 1 << (bits - 1)
    while not -limit <= (low + step // 2) // step <= (high + step // 2) // step < limit:
        step *= 2
    return step


def _microvolts_per_count(gain: float, units: str) -> float | None:
    millivolts = unit_names.millivolts(units)
    return None if millivolts is None else 1000 * millivolts / abs(gain)


@dataclass(frozen=True, eq=False)
class Recording:
    """`samples` are counts with `baseline` removed, and `gain` is counts for each of `units`.

    `valid` is false in gaps. There `samples` repeats the last good value, so that a core sees no
    step. `notes` says what the reader changed, and `assumed` which of `units`, `gain` and
    `baseline` neither the file nor the caller stated. `start` counts the samples of the
    original recording that come before these, and `began` is when that recording began.
    """

    name: str
    lead: str
    fs: float
    samples: NDArray[np.int64]
    gain: float = DEFAULT_GAIN
    baseline: int = 0
    valid: NDArray[np.bool_] = field(default=None)  # type: ignore[arg-type]
    units: str = "mV"
    start: int = 0
    notes: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()
    began: Moment | None = None

    def __post_init__(self) -> None:
        if self.valid is None:
            object.__setattr__(self, "valid", np.ones(len(self.samples), dtype=np.bool_))
        if len(self.valid) != len(self.samples):
            raise RecordError(
                f"{len(self.samples)} samples have {len(self.valid)} valid flags; give one for each"
            )

    @property
    def duration(self) -> float:
        return len(self.samples) / self.fs

    @property
    def microvolts_per_count(self) -> float | None:
        """None if the signal is not a voltage."""
        return _microvolts_per_count(self.gain, self.units)

    def narrowed(self, bits: int) -> "Recording":
        """The same voltages in counts coarse enough for `bits` bits, with a note if they round."""
        step = step_to_fit(int(self.samples.min()), int(self.samples.max()), bits)
        if step == 1:
            return self
        return replace(
            self,
            samples=(self.samples + step // 2) // step,
            gain=self.gain / step,
            baseline=round(self.baseline / step),
            notes=(
                *self.notes,
                f"lead {self.lead} is too wide for a core: rounded to every {step} counts",
            ),
        )

    def as_lead(self) -> "Lead":
        def fetch(first: int, stop: int) -> Block:
            return np.asarray(self.samples[first:stop], dtype=np.int64), self.valid[first:stop]

        return Lead(
            record=self.name,
            name=self.lead,
            fs=self.fs,
            length=len(self.samples),
            fetch=fetch,
            gain=self.gain,
            baseline=self.baseline,
            units=self.units,
            start=self.start,
            notes=self.notes,
            assumed=self.assumed,
            began=self.began,
        )


@dataclass(frozen=True)
class Survey:
    """What one pass over a lead finds. `low` and `high` are 0 if no sample is valid."""

    low: int
    high: int
    valid_samples: int
    gaps: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Lead:
    """A `Recording` whose samples are read on demand: `fetch(first, stop)` gives a `Block`."""

    record: str
    name: str
    fs: float
    length: int
    fetch: Callable[[int, int], Block] = field(repr=False)
    gain: float = DEFAULT_GAIN
    baseline: int = 0
    units: str = "mV"
    start: int = 0
    notes: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()
    began: Moment | None = None

    def __post_init__(self) -> None:
        if self.length > MAX_SAMPLES:
            raise RecordError(
                f"{self.record} has {self.length:,} samples in a lead, over the limit of "
                f"{MAX_SAMPLES:,}; split the recording"
            )

    @property
    def duration(self) -> float:
        return self.length / self.fs

    @property
    def microvolts_per_count(self) -> float | None:
        return _microvolts_per_count(self.gain, self.units)

    @property
    def first_moment(self) -> Moment | None:
        """The time of this lead's own first sample."""
        return self.began and self.began.after(self.start / self.fs)

    def noting(self, *notes: str) -> "Lead":
        return replace(self, notes=(*self.notes, *notes))

    def span(self, start: float | None = None, duration: float | None = None) -> "Lead":
        """The part that begins `start` seconds in and lasts at most `duration` seconds."""
        if start is not None and not (math.isfinite(start) and start >= 0):
            raise RecordError(f"--start must be 0 seconds or more, not {start:g}")
        if duration is not None and not duration > 0:
            raise RecordError(f"--duration must be more than 0 seconds, not {duration:g}")
        first = round(min((start or 0) * self.fs, self.length))
        if first >= self.length:
            raise RecordError(f"{self.record} ends at {self.duration:g} s; give an earlier --start")
        left = self.length - first
        length = left if duration is None else round(min(duration * self.fs, left))
        if length == 0:
            raise RecordError(f"--duration {duration:g} holds no sample; give a longer one")
        return replace(
            self,
            length=length,
            start=self.start + first,
            fetch=lambda begin, stop: self.fetch(first + begin, first + stop),
        )

    def blocks(self, size: int = BLOCK) -> Iterator[Block]:
        for first in range(0, self.length, size):
            yield self.fetch(first, min(first + size, self.length))

    def survey(self) -> Survey:
        extremes, count, gaps, was_valid = [], 0, 0, True
        for samples, valid in self.blocks():
            good = samples[valid]
            if good.size:
                extremes += [int(good.min()), int(good.max())]
            count += good.size
            gaps += int(np.count_nonzero(np.append(was_valid, valid[:-1]) & ~valid))
            was_valid = bool(valid[-1])
        return Survey(min(extremes, default=0), max(extremes, default=0), count, gaps)

    def read(self) -> Recording:
        """The whole lead in memory."""
        if self.length > BLOCK:  # find out a header that lies before taking memory on its word
            self.fetch(self.length - 1, self.length)
        samples = np.empty(self.length, dtype=np.int64)
        valid = np.empty(self.length, dtype=np.bool_)
        for index, block in enumerate(self.blocks(BLOCK)):
            place = slice(index * BLOCK, (index + 1) * BLOCK)
            samples[place], valid[place] = block
        _hold_through_gaps(samples, valid)
        return Recording(
            self.record,
            self.name,
            self.fs,
            samples,
            self.gain,
            self.baseline,
            valid,
            self.units,
            self.start,
            self.notes,
            self.assumed,
            self.began,
        )


def _hold_through_gaps(samples: NDArray[np.int64], valid: NDArray[np.bool_]) -> None:
    if valid.all():
        return
    held = samples[valid.argmax()] if valid.any() else 0
    for first in range(0, len(samples), BLOCK):
        part, good = samples[first : first + BLOCK], valid[first : first + BLOCK]
        part[:] = np.append(held, part[good])[np.cumsum(good)]
        held = part[-1]
