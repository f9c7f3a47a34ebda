"""Columns that share their rows, and the rate and the gaps that their clocks give."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

import numpy as np

from .. import likeness
from .. import units as unit_names
from ..errors import RateNeeded, RecordError
from ..moment import Moment
from ..scaling import Numbers, Values
from ..source import MAX_RATE, MIN_RATE, Hints
from ..timeline import Timeline
from ..units import SECONDS
from . import timing
from .statements import Heading

_ECG_RATES = (20, 20_000)  # Hz: a span of 1000, so that only one of s, ms, µs and ns can fit
_UNIX_TIMES = (1e9, 4e9)  # seconds
TIME_NAME = re.compile(
    r"time|stamp|elapsed|zeit|temps|tiempo|tempo|tijd|czas|время|时间|時間|時刻|시간"
    r"|^(t|ts|date|datum|epoch|unix|utc|clock)$",
    re.IGNORECASE,
)
_INDEX_NAME = re.compile(
    r"sample ?(#|n[or]\b|num|ind|id|count)|^(#|n[or]\.?|n?seq\w*|idx|index|row|frame|counter)$"
    r"|^unnamed: 0$|\b(packet|pkt)( ?(n[or]|num\w*|id|count\w*))?$",
    re.IGNORECASE,
)


@dataclass(eq=False)
class Column:
    """`head` is its first finite values, and `read` gives them all.

    A column of packets has `per_row` values for each row. `place` counts from 1, for messages.
    """

    name: str
    unit: str | None
    head: Values
    read: Callable[[], Numbers]
    place: int = 1
    is_clock: bool = False
    sensor: str | None = None
    bits: int | None = None
    per_row: int = 1

    @classmethod
    def of(cls, name: str, unit: str | None, numbers: Numbers, place: int = 1) -> "Column":
        head = numbers.read(0, min(numbers.length, likeness.HEAD))
        return cls(name, unit, head[np.isfinite(head)], lambda: numbers, place)

    @property
    def is_named_time(self) -> bool:
        return self.is_clock or self.unit in SECONDS or bool(TIME_NAME.search(self.name))

    @property
    def is_named_index(self) -> bool:
        return bool(_INDEX_NAME.search(self.name.replace("_", " ")))

    @property
    def is_named_signal(self) -> bool:
        if unit_names.millivolts(self.unit or "") or self.sensor is not None:
            return True
        return likeness.is_ecg_name(self.name) and not self.is_named_time

    @property
    def is_index(self) -> bool:
        if self.is_named_time:
            return False
        head = self.head
        counts_by_one = len(head) > 1 and np.median(np.diff(head)) == 1 and head[0] < 1e9
        return self.is_named_index or bool(counts_by_one)


@dataclass(frozen=True)
class Sampling:
    fs: float
    timeline: Timeline
    notes: tuple[str, ...]
    began: Moment | None = None
    start: int = 0


@dataclass(eq=False)
class Sheet:
    """`notes` is asked once the columns have been read. `label` names a sheet of one signal."""

    record: str
    columns: Sequence[Column]
    heading: Heading
    label: str | None = None
    notes: Callable[[bool], tuple[str, ...]] = field(default=lambda has_clock: ())

    @cached_property
    def axes(self) -> list[Column]:
        """The columns that count time or samples, by their names or by how they run."""
        axes = [column for order, column in enumerate(self.columns) if self._is_axis(order)]
        # A ramp under an ECG's name may be a test signal, if nothing else can be the lead.
        if all(column in axes or likeness.is_other_name(column.name) for column in self.columns):
            named = [column for column in axes if column.is_named_signal]
            return [column for column in axes if column not in named[-1:]]
        return axes

    @property
    def signals(self) -> list[Column]:
        inputs = [column for column in self.columns if column.sensor is not None] or self.columns
        return [c for c in inputs if c not in self.axes and not likeness.is_personal(c.name)]

    def _is_axis(self, order: int) -> bool:
        column, is_alone = self.columns[order], len(self.columns) == 1
        if column.per_row > 1 or (is_alone and not (column.name or column.is_clock)):
            return False
        if column.is_named_signal:
            return likeness.is_ramp(column.head)
        is_telling = len(column.head) >= 32 or (order == 0 and not is_alone)
        runs_one_way = is_telling and (timing.is_axis(column.head) or likeness.is_ramp(column.head))
        return column.is_named_time or column.is_named_index or runs_one_way

    def sampling(self, signal: Column, hints: Hints) -> Sampling:
        """The rate of a signal, the place in time of each of its values, and notes on both."""
        length, per_row = signal.read().length, signal.per_row
        timeline, measured = Timeline.with_gaps(length), None
        began, start = self.heading.began, 0
        is_needed = not (hints.fs or self.heading.rates or self.heading.fs)
        notes: list[str] = []
        # A column such as `RR (ms)` is no signal, but no clock either.
        clocks = [
            column
            for column in self.axes
            if timing.is_axis(column.head) or TIME_NAME.search(column.name) or column.is_clock
        ]
        cause = "does not state its sample rate"
        if clocks and length > per_row:
            axis = min(clocks, key=lambda c: (c.is_index, timing.unevenness(c.head)))
            try:
                found = timing.measure(axis.read(), axis.is_clock, axis.is_index)
                rows, places = found.timeline.rows, found.timeline.places
                timeline = Timeline(rows * per_row, places * per_row, length)
                self._refuse_mingled(axis, signal)
                if not axis.is_index:
                    measured = self._rate_of(axis, found, per_row, is_needed, notes)
            except timing.Unusable as error:
                cause = f"has {'an index' if axis.is_index else 'a time'} column that {error}"
                if is_needed:
                    raise RateNeeded(self.record, f"{cause}, so its rate is unknown") from None
                notes.append(f"{self.record} {cause}: took the rows in their order")
            began = began or next(filter(None, map(_unix_time, clocks)), None)
            if axis.name == "time" and axis.unit == "s" and measured and not began:
                start = round(axis.head[0] * measured) if 0 < axis.head[0] * measured < 1e12 else 0
        if timeline.missing:
            absent = timeline.missing // per_row
            notes.append(f"{absent:,} rows are absent from the sequence: kept as gaps")
        notes += self.notes(bool(clocks))
        fs = self._rate(hints, measured, cause, notes)
        return Sampling(fs, timeline, tuple(notes), began, start)

    def _refuse_mingled(self, axis: Column, signal: Column) -> None:
        """Rows that share a time are a batch if each follows the last, and leads if not."""
        values = signal.head.clip(-1e30, 1e30)
        if len(values) < 64 or signal.per_row > 1 or np.mean(np.diff(axis.head) == 0) < 0.45:
            return
        apart = [np.abs(values[lag:] - values[:-lag]).mean() for lag in range(1, 13)]
        turn = round(len(axis.head) / len(np.unique(axis.head)))
        if 1 < turn <= len(apart) and apart[turn - 1] < 0.6 * min(apart[: turn - 1]):
            raise RecordError(
                f"{self.record} has a row for each lead and time, and no column that names the "
                "lead; add one, or save each lead as a column"
            )

    def _rate(self, hints: Hints, measured: float | None, cause: str, notes: list[str]) -> float:
        given, rates = hints.fs, self.heading.likely_rates()
        agreeing = [r for r in rates if not measured or math.isclose(r, measured, rel_tol=0.03)]
        listed = " and ".join(f"{rate:g} Hz" for rate in rates[:4])
        if rates and not agreeing and not given:
            raise RateNeeded(self.record, f"states {listed} but its times give {measured:g} Hz")
        if len(agreeing) > 1 and not (given or measured):
            raise RateNeeded(self.record, f"states more than one sample rate: {listed}")
        stated = min(agreeing or rates, key=lambda r: abs(r - (given or measured or 0)), default=0)
        if len(set(self.heading.rates.values())) > 1 and not (given or measured):
            notes.append(
                f"of the rates stated, took {stated:g} Hz as the ECG's; --fs gives another"
            )
        fs = stated or measured
        if fs is None and given is None and (fs := self.heading.loose_fs):
            notes.append(f"took the {fs:g} Hz above the table as the rate; give --fs if it is not")
        if fs is None:
            if given is None:
                raise RateNeeded(self.record, cause)
            return given
        fs, replaced = hints.rate(fs)
        notes += replaced
        return fs

    def _rate_of(
        self, column: Column, found: timing.Timing, per_row: int, is_needed: bool, notes: list[str]
    ) -> float | None:
        """The rate that a time column gives, if it settles one. Adds to `notes`."""

        def rate(unit: str) -> float:
            return found.rate(SECONDS[unit] / per_row)

        unit = "s" if column.is_clock else column.unit
        if found.doubt > 0.02:
            if is_needed:
                raise RateNeeded(
                    self.record, "has times too coarse or uneven to give a sample rate"
                )
            return None
        if unit is None or unit not in SECONDS:
            low, high = _ECG_RATES
            unit = next((u for u in ("s", "ms", "us", "ns") if low <= rate(u) < high), None)
            counts_rows = math.isclose(found.period, 1) or math.isclose(found.period, per_row)
            if unit is None or (counts_rows and column.head[0] < 1e9):
                if is_needed:
                    raise RateNeeded(self.record, "does not state the unit of its time column")
                return None
            if is_needed and (unit != "s" or not column.is_named_time):
                notes.append(
                    f"took column {column.place} as time in {unit}; give --fs if it is not"
                )
        if not MIN_RATE <= rate(unit) <= MAX_RATE:
            raise timing.Unusable(f"gives a rate of {rate(unit):g} Hz")
        if found.stray > found.period:
            stray = 1000 * found.stray * SECONDS[unit]
            notes.append(f"times stray by up to {stray:.3g} ms: took the samples as evenly spaced")
        return rate(unit)


def _unix_time(column: Column) -> Moment | None:
    """The first of a column of Unix times, in UTC."""
    if column.is_clock or not column.is_named_time or len(column.head) < 2:
        return None
    step = (column.head[-1] - column.head[0]) / (len(column.head) - 1)
    for unit in [column.unit] if column.unit in SECONDS else ["s", "ms", "us", "ns"]:
        seconds = SECONDS[str(unit)]
        if _UNIX_TIMES[0] <= column.head[0] * seconds < _UNIX_TIMES[1] and step * seconds < 2:
            return Moment.at(datetime(1970, 1, 1)).after(float(column.head[0] * seconds))
    return None
