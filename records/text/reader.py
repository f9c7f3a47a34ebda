"""A text file as sheets of columns, whatever its dialect and layout."""

import io
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from .. import likeness
from .. import units as unit_names
from ..errors import RecordError
from ..moment import Moment
from ..scaling import Numbers
from ..source import Hints
from ..tables import cells, packets, shapes, statements
from ..tables.sheet import Column, Sheet
from ..tables.source import TableSource
from ..tables.statements import Heading
from ..text_encoding import encoding_of
from . import dialects, heading, layout, lists, serial
from .table import Table

_HEAD_LINES = 3000
_HEAD_SIZE = 1 << 23  # characters
_LONGEST_LINE = 1 << 16
_SETTING = re.compile(r"units?|fs|sampl\w+.?(rate|freq\w*)", re.IGNORECASE)


class TextSource(TableSource):
    format = "text"

    def __init__(self, path: Path, name: str, hints: Hints) -> None:
        text = _Text(path, name)
        if mark := dialects.part_mark(text.head):
            starts = [at for at, line in enumerate(text.lines()) if line.startswith(mark)] or [0]
            index, notes = hints.part_of(name, len(starts), "blocks")
            text = _Text(path, name, (starts[index], [*starts, None][index + 1]), notes)
        if separator := lists.separator_of(text.head):
            sheets = lists.sheets(name, text.lines, separator, hints)
        elif any(len(line) >= _LONGEST_LINE for line in text.head):
            raise text.too_wide()
        elif serial.is_labelled(text.head):
            sheets = _labelled(text)
        else:
            sheets = _Grid(text).sheets()
        super().__init__(name, self.format, sheets, hints)


class _Text:
    """The lines of a file, which may be read more than once. `span` picks some of them."""

    def __init__(
        self,
        path: Path,
        name: str,
        span: tuple[int, int | None] = (0, None),
        notes: Sequence[str] = (),
    ) -> None:
        self.name, self._path, self._span, self.notes = name, path, span, notes
        with path.open("rb") as file:
            start = file.read(1 << 16)
        self._encoding = encoding_of(start)
        self._refuse_binary(start.decode(self._encoding, errors="replace")[:8192])
        self.head, size = [], 0
        for line in itertools.islice(self.lines(), _HEAD_LINES):
            self.head.append(line.rstrip("\n"))
            if (size := size + len(line)) > _HEAD_SIZE:
                break
        if not "".join(self.head).strip():
            raise RecordError(f"{name} is empty; give a file with samples in it")

    def lines(self) -> Iterator[str]:
        return itertools.islice(self._all_lines(), *self._span)

    def _all_lines(self) -> Iterator[str]:
        with self._path.open(encoding=self._encoding, errors="replace") as file:
            while block := file.read(_LONGEST_LINE):
                rest = file.readline(lists.LONGEST_LINE)
                if len(rest) == lists.LONGEST_LINE:
                    raise self.too_wide()
                yield from io.StringIO(block + rest)

    def too_wide(self) -> RecordError:
        return RecordError(f"{self.name} has a very long row; save each lead as a column")

    def _refuse_binary(self, start: str) -> None:
        if 50 * len(re.findall(r"[\0-\x08\x0e-\x19]", start.rstrip("\0") or start)) > len(start):
            raise RecordError(
                f"{self.name} is binary, with no WFDB header (.hea) beside it; "
                "put the header there, or give a format that docs/recordings.md lists"
            )


def _labelled(text: _Text) -> list[Sheet]:
    stated = Heading([], [])
    notes: list[str] = []
    above: list[str] = []

    def records() -> Iterator[packets.Record]:
        yield from serial.labelled(text.lines(), notes, above)
        for line in above[:100]:
            statements.take(stated, line.strip("#%/ \n"))

    return packets.gather(text.name, records(), stated, notes)


def _moment(before: str, clock: str) -> Moment | None:
    """From a clock, and the cell before it if that holds the date."""
    for moment in Moment.parse(f"{before} {clock}"), Moment.parse(clock):
        if moment and moment.day:
            return moment
    # With no date, a clock in its first hour is the time elapsed.
    return moment if moment and moment.clock.hour and clock.count(":") > 1 else None


class _Grid:
    """A table with one value in each cell."""

    def __init__(self, text: _Text) -> None:
        self._text, self.name = text, text.name
        known, skipped = dialects.recognise(text.head) or (None, 0)
        self._mend = serial.mender(text.head[skipped:])
        body = list(map(self._mend or str, text.head[skipped:]))
        found = layout.detect(self.name, body)
        above = [line for line in body[: found.first] if line.strip()]
        cut = [line for line in above[-1:] if layout.is_fragment(line, found)]
        if known:
            self._heading = heading.fitted(known, found)
        else:
            self._heading = heading.parse(above[: len(above) - len(cut)], found)
        first, rows = found.first, [line for line in body[found.first :] if line.strip()]
        self._notes = [*text.notes, *found.notes]
        may_be_cut = not (cut or found.notes or any(self._heading.names))
        if may_be_cut and serial.is_cut(rows[0], rows[1 : serial.NEIGHBOURS], found, is_last=False):
            cut, first = [rows.pop(0)], first + 1
        if cut:
            self._notes.append(f"left out the first row, {cut[0].strip()[:40]!r}, which looks cut")
        self._layout, self._header = found, [*text.head[:skipped], *body[:first]]
        self._rows = [cells.split(row, found.separator) for row in rows[: serial.NEIGHBOURS]]
        self._rows = [row for row in self._rows if len(row) == len(found.kinds)]
        self._numeric = [i for i in range(len(self._heading.names)) if self._holds_values(i)]
        self._key: int | None = None

    def sheets(self) -> list[Sheet]:
        start = self._read(_HEAD_LINES)
        columns = [replace(self._column(i), head=start.head(i)) for i in self._numeric]
        self._take_cells()
        sheet = Sheet(self.name, columns, self._heading, notes=self._remarks)
        self._key = key = self._lead_column(sheet)
        if key is None:
            return [shapes.with_packets(sheet)]
        sheet = replace(sheet, columns=[column for column in columns if column.place != key + 1])
        if not sheet.columns:
            return []
        leads = shapes.by_lead(sheet, self._table.column(key), self._table.labels)
        return [shapes.with_packets(self._with_own_unit(lead, key)) for lead in leads]

    def _read(self, limit: int | None = None) -> Table:
        lines = itertools.islice(self._text.lines(), len(self._header), limit)
        rows = map(self._mend, lines) if self._mend else lines
        width = len(self._heading.names)
        return Table(self.name, self._header, rows, self._layout, width, self._numeric, self._key)

    @cached_property
    def _table(self) -> Table:
        return self._read()

    def _numbers(self, index: int) -> Numbers:
        return self._table.column(index)

    def _column(self, index: int) -> Column:
        return Column(
            self._heading.names[index],
            self._heading.units[index],
            np.empty(0),
            partial(self._numbers, index),
            place=index + 1,
            is_clock=self._layout.kinds[index : index + 1] == ["clock"],
            sensor=self._heading.sensors.get(index),
            bits=self._heading.bits.get(index),
        )

    def _holds_values(self, index: int) -> bool:
        kind = self._layout.kinds[index] if index < len(self._layout.kinds) else "missing"
        # A lead that starts with a long gap shows no number in the first lines.
        is_awaited = kind == "missing" and self._column(index).is_named_signal
        return kind in ("number", "clock") or is_awaited

    def _take_cells(self) -> None:
        """What the first row says of the whole table: its time, and any unit or rate."""
        stated, row = self._heading, next(iter(self._rows), [])
        for index, cell in enumerate(row):
            name = stated.names[index]
            if self._layout.kinds[index] == "clock":
                stated.began = stated.began or _moment(row[index - 1] if index else "", cell)
            elif _SETTING.fullmatch(name) and all(other[index] == cell for other in self._rows):
                statements.take(stated, f"{name}: {cell}")

    def _lead_column(self, sheet: Sheet) -> int | None:
        """The column that says which lead each row belongs to, if there is one."""
        for index, kind in enumerate(self._layout.kinds):
            keys, name = [row[index] for row in self._rows], self._heading.names[index]
            kinds = set(keys)
            is_few = len(kinds) <= min(len(keys) // 4, 16)
            is_label = kind == "text" or (is_few and all(key.isdigit() for key in kinds))
            others = [column for column in sheet.signals if column.place != index + 1]
            if not is_label or not others or likeness.is_personal(name):
                continue
            is_named = shapes.LEAD_KEY.fullmatch(name) and (
                kind == "text" or not any(column.is_named_signal for column in others[1:])
            )
            if is_named and (kind == "text" or name.lower() not in ("signal", "sensor")):
                return index
            if kind == "text" and all(
                re.fullmatch(r"(?i).*e[ck]g.*|(ml)?i+|av[rlf]|v\d", k) for k in kinds
            ):
                return index
            takes_turns = any(
                np.mean(np.diff(axis.head) == 0) > 0.3 for axis in sheet.axes if len(axis.head) > 1
            )
            if (kind == "text" or takes_turns) and self._are_interleaved(keys, others[-1]):
                return index
        return None

    def _are_interleaved(self, keys: Sequence[str], signal: Column) -> bool:
        index = signal.place - 1
        if index >= len(self._layout.kinds):
            return False
        values = [cells.number(row[index], self._layout.decimals[index]) for row in self._rows]
        return shapes.are_interleaved(keys, np.array(values, dtype=np.float64))

    def _with_own_unit(self, sheet: Sheet, key: int) -> Sheet:
        """A lead's unit may be in its label, or in a column of units."""
        label, unit = unit_names.split(sheet.label or "")
        for index, name in enumerate(self._heading.names[: len(self._layout.kinds)]):
            if name.lower() in ("unit", "units"):
                own = (row[index] for row in self._rows if row[key] == sheet.label)
                unit = unit_names.known(next(own, "")) or unit
        signals = sheet.signals
        columns = [replace(c, unit=c.unit or unit) if c in signals else c for c in sheet.columns]
        return replace(sheet, columns=columns, label=label)

    def _remarks(self, has_clock: bool) -> tuple[str, ...]:
        table, notes = self._table, list(self._notes)
        if not has_clock and 0 < table.blank_lines < table.length - 1:
            notes.append(
                f"passed over {table.blank_lines:,} empty rows, the first at line "
                f"{table.first_blank_line}; write NaN in them if they are missing samples"
            )
        if table.footer_line:
            notes.append(f"left out the text from line {table.footer_line} to the end")
        if table.cut_line:
            notes.append(f"left out the last row, at line {table.cut_line}, which looks cut")
        if table.remarks:
            notes.append(f"passed over {table.remarks:,} rows that hold only a remark")
        return tuple(notes)
