"""Read an Excel workbook: a sheet is copied to a text file, a row at a time, and read as that."""

import csv
import datetime
import os
import tempfile
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from . import likeness
from .errors import RecordError, damaged
from .recording import Lead
from .source import Hints, Source
from .text import TextSource
from .text.layout import MAX_COLUMNS

Rows = Callable[[], Iterable[Iterable[Any]]]


class _SheetSource(TextSource):
    format = "Excel"
    notes: tuple[str, ...] = ()

    def lead(self, index: int) -> Lead:
        return super().lead(index).noting(*self.notes)


def read(path: Path, name: str, hints: Hints) -> Source:
    """The sheet that `--part` numbers, or else the first that names an ECG or has numbers."""
    found: list[tuple[int, _SheetSource]] = []
    errors = []
    with damaged(name, "Excel"), warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        sheets = list(_old_sheets(path) if file.read(2) != b"PK" else _sheets(file))
        hints.part_of(name, len(sheets), "sheets")
        for number, rows in enumerate(sheets, 1):
            if hints.part in (None, number):
                try:
                    found.append((number, _opened(rows, name, replace(hints, part=None))))
                except RecordError as error:
                    errors.append(error)
                    continue
                if _names_an_ecg(found[-1][1]):
                    break
    if not found:
        raise errors[0] if errors else RecordError(f"{name} has no sheet; give another workbook")
    number, source = found[-1] if _names_an_ecg(found[-1][1]) else found[0]
    if len(sheets) - len(errors) > 1 and hints.part is None:
        source.notes = (
            f"{name} has {len(sheets)} sheets: took sheet {number}; --part N picks another",
        )
    return source


def _names_an_ecg(source: TextSource) -> bool:
    best = source.candidate(source.default_channel())
    return (best.is_voltage or best.is_named) and len(best.values) >= likeness.TELLING


def _sheets(file: Any) -> Iterator[Rows]:
    import openpyxl

    for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # some writers state a size of one cell
        yield lambda sheet=sheet: sheet.iter_rows(values_only=True)  # type: ignore[misc]


def _old_sheets(path: Path) -> Iterator[Rows]:
    import xlrd

    with open(os.devnull, "w") as quiet:
        book = xlrd.open_workbook(path, logfile=quiet)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for sheet in book.sheets():
        yield lambda sheet=sheet: (map(value, row) for row in sheet.get_rows())  # type: ignore[misc]


def _opened(rows: Rows, name: str, hints: Hints) -> _SheetSource:
    copy = tempfile.NamedTemporaryFile("w", encoding="utf-8", newline="")  # noqa: SIM115
    try:
        writer, width = csv.writer(copy, delimiter="\t", lineterminator="\n"), 0
        for row in rows():
            texts = list(map(_text, row))[: MAX_COLUMNS + 1]
            width = max(width, len(texts))
            # A sheet of one column may be a CSV file that Excel did not split.
            copy.write(texts[0] + "\n") if width == 1 and texts else writer.writerow(
                texts + [""] * (width - len(texts))
            )
        copy.flush()
        source = _SheetSource(Path(copy.name), name, hints)
    except BaseException:
        copy.close()
        raise
    weakref.finalize(source, copy.close)
    return source


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()} s"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else " ".join(str(value).split())
