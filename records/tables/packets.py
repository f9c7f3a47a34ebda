"""Gather records of named fields, each a value or a packet of values, into sheets."""

import math
import re
from array import array
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import likeness
from .. import units as unit_names
from ..errors import RecordError
from ..moment import Moment
from ..scaling import Numbers
from ..spool import Spool
from . import cells, statements
from .shapes import LEAD_KEY, MAX_LEADS
from .sheet import TIME_NAME, Column, Sheet
from .statements import Heading

Record = Mapping[str, Any]
"""A field's name is its path, joined by `/`. It holds text, a number, None or a list of those."""

_KIND_KEY = re.compile(r"name|label|type|kind|topic|id|code", re.IGNORECASE)
_PLAIN_NAME = re.compile(r"samples?|values?|data|signal|raw|voltages?|y|\d+|", re.IGNORECASE)
_SPELLED_LIST = re.compile(r"\s*(?:-?[\d.]++[\s,;]++){3,}+-?[\d.]++\s*")
_BUFFER = 1 << 14


@dataclass
class _Field:
    """Its values, and for each record that has it the record's number and how many it gave."""

    is_clock: bool = False
    is_packed: bool = False
    spool: Spool = field(default_factory=lambda: Spool(np.float64))
    pending: list[float] = field(default_factory=list)
    rows: "array[int]" = field(default_factory=lambda: array("q"))
    sizes: "array[int]" = field(default_factory=lambda: array("i"))

    def add(self, row: int, values: list[float]) -> None:
        self.rows.append(row)
        self.sizes.append(len(values))
        self.pending += values
        if len(self.pending) > _BUFFER:
            self.numbers()

    def numbers(self) -> Numbers:
        self.spool.append(self.pending)
        self.pending = []
        return Numbers(len(self.spool), self.spool.read)


@dataclass
class _Stream:
    """The records of one label."""

    heading: Heading
    fields: dict[str, _Field] = field(default_factory=dict)
    said: set[str] = field(default_factory=set)
    count: int = 0


def gather(
    name: str, records: Iterable[Record], heading: Heading, notes: Iterable[str] = ()
) -> list[Sheet]:
    """A sheet for each signal. `heading` and `notes` may be filled while `records` is read."""
    streams: dict[str, _Stream] = {}
    for record in records:
        label = _label(record)
        if label not in streams:
            streams[label] = _Stream(Heading([], []))
        _add(name, streams[label], record)
        if max(len(streams), len(streams[label].fields)) > MAX_LEADS:
            raise RecordError(f"{name} has over {MAX_LEADS} signals; export the ECG by itself")
    said = tuple(notes)
    general = streams[""].heading.over(heading) if "" in streams else heading
    sheets = [
        replace(sheet, label=label or None, notes=lambda has_clock: said)
        for label, stream in streams.items()
        for sheet in _sheets(name, stream, stream.heading.over(general))
    ]
    if not sheets:
        raise RecordError(f"{name} has no series of numbers; give a file with samples in it")
    return sheets


def name_of(path: str) -> tuple[str, str | None]:
    """The name and unit of a field. `ecg/Samples` is called `ecg`."""
    *parents, last = path.split("/")
    name, unit = unit_names.split(last)
    name = "" if name.isdigit() and not any(map(_is_sensor, parents)) else name
    unit = unit or (unit_names.standard(last) if last != "V" else None)
    # Other parents stay out of it: a file may be keyed by its patient's name.
    sensor = next((parent for parent in reversed(parents) if _is_sensor(parent)), None)
    if sensor is None or likeness.is_ecg_name(name):
        return name, unit
    if _PLAIN_NAME.fullmatch(name) and not name.isdigit():
        return unit_names.split(sensor)[0], unit or unit_names.split(sensor)[1]
    is_axis = unit in unit_names.SECONDS or TIME_NAME.search(name)
    return (name if is_axis else f"{sensor} {name}"), unit


def context(record: Record) -> Record:
    """The fields that hold for records nested in this one: its label, rate, scale and start."""

    def holds(path: str, value: Any) -> bool:
        heading = Heading([], [])
        says = statements.take(heading, f"{path}: {value}") or heading.began or heading.unit
        return bool(says or _label({path: value}))

    return {k: v for k, v in record.items() if not isinstance(v, list) and holds(k, v)}


def _is_sensor(name: str) -> bool:
    return len(name) < 24 and (likeness.is_ecg_name(name) or likeness.is_other_name(name))


def _label(record: Record) -> str:
    for path, value in record.items():
        if isinstance(value, str | int):
            key = path.rpartition("/")[2]
            is_kind = isinstance(value, str) and _KIND_KEY.fullmatch(key) and _is_sensor(value)
            is_value = not isinstance(value, str) and key.lower() in ("signal", "sensor")
            if is_kind or (LEAD_KEY.fullmatch(key) and not is_value):
                return str(value)[:80]
    return ""


def _number(value: Any) -> float | None:
    if isinstance(value, str):
        return cells.number(value.strip(), ".")
    if value is None:
        return math.nan
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return (float(value) if abs(value) < 1e300 else math.nan) if is_number else None


def _add(name: str, stream: _Stream, record: Record) -> None:
    for path, value in record.items():
        if isinstance(value, str) and _SPELLED_LIST.fullmatch(value):
            value = re.split(r"[\s,;]+", value.strip())
        known, is_packed = stream.fields.get(path), isinstance(value, list)
        items = value if is_packed else [value]
        if known is None:
            key = path.rpartition("/")[2]
            if not items or likeness.is_personal(key):
                continue
            if path in stream.said:
                continue
            if not is_packed and (
                statements.take(stream.heading, f"{path}: {value}") or _label({path: value})
            ):
                stream.said.add(path)
                continue
            is_clock = isinstance(items[0], str) and cells.kind(items[0]) == "clock"
            if not is_clock and _number(items[0]) is None:
                continue
            if is_clock:
                stream.heading.began = stream.heading.began or Moment.parse(items[0])
            known = stream.fields[path] = _Field(is_clock)
        values = [cells.clock(str(x or "")) if known.is_clock else _number(x) for x in items]
        if None in values:
            if is_packed:
                raise RecordError(
                    f"{name}, packet {stream.count + 1}: {name_of(path)[0]!r} holds something "
                    "that is not a number; mend it, or write null for a missing sample"
                )
            values = [math.nan]
        known.is_packed |= is_packed
        if values:
            known.add(stream.count, values)  # type: ignore[arg-type]
    stream.count += 1


def _sheets(name: str, stream: _Stream, heading: Heading) -> list[Sheet]:
    columns = {
        path: replace(Column.of(*name_of(path), f.numbers(), place), is_clock=f.is_clock)
        for place, (path, f) in enumerate(stream.fields.items(), 1)
    }
    whole = Sheet(name, list(columns.values()), heading)
    axes = [path for path, column in columns.items() if column in whole.axes]
    signals = [path for path in columns if path not in axes and len(stream.fields[path].spool) > 1]
    # Beside packets, a lone number is the battery's state or the like.
    packed = [path for path in signals if max(stream.fields[path].sizes) > 3]
    named = [p for p in signals if columns[p].is_named_signal and p not in packed]
    sheets = []
    for path in packed + named if packed else signals:
        own = stream.fields[path]
        sizes = np.array(own.sizes)
        is_even = len(sizes) > 1 and (sizes[:-1] == sizes[0]).all() and sizes[-1] <= sizes[0]
        has_own_times = any(stream.fields[axis].sizes == own.sizes for axis in axes)
        per_row = int(sizes[0]) if is_even and not has_own_times else 1
        clocks = [_beside(columns[axis], stream.fields[axis], own, per_row) for axis in axes]
        signal = replace(columns[path], per_row=per_row, sensor="")
        sheets.append(Sheet(name, [*filter(None, clocks), signal], heading))
    return sheets


def _beside(column: Column, axis: _Field, signal: _Field, per_row: int) -> Column | None:
    """An axis with a value for each row of a signal, if each of the signal's records has one."""
    if axis.rows == signal.rows and axis.sizes == signal.sizes:
        return column
    rows, wanted = np.array(axis.rows), np.array(signal.rows)
    if axis.is_packed or len(wanted) < 2 or not np.isin(wanted, rows).all():
        return None
    values = axis.spool.read(0, len(rows))[np.searchsorted(rows, wanted)]
    if per_row == 1 and max(signal.sizes) > 1:
        if column.is_index:
            return None
        values = _spread(values, np.array(signal.sizes))
    own = Column.of(column.name, column.unit, Numbers(len(values), lambda a, b: values[a:b]))
    return replace(own, place=column.place, is_clock=column.is_clock)


def _spread(stamps: Any, sizes: Any) -> Any:
    """A time for each sample of uneven packets: even between stamps, unless a packet is lost."""
    steps = np.diff(stamps)
    # A packet may be stamped at its first sample or at its last.
    counts = min(
        sizes[:-1],
        sizes[1:],
        key=lambda n: float(np.median(np.abs(np.diff(steps / n))) if len(n) > 1 else 0),
    )
    period = np.median(steps / counts)
    if not period > 0:
        return np.repeat(stamps, sizes)
    late = steps - counts * period
    lost = np.where(np.abs(late) > 0.5 * np.median(sizes) * period, late, 0)
    period = (steps - lost).sum() / counts.sum()
    return (
        stamps[0] + np.arange(sizes.sum()) * period + np.repeat(np.append(0, lost).cumsum(), sizes)
    )
