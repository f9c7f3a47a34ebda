"""What a study returns. The terminal, HTML, JSON and the docs' tables are all made from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Cell = str | int | float | bool | None


@dataclass(frozen=True)
class Column:
    """`key` names the value in JSON; `format` is a format spec for numbers, such as `,.2f`."""

    key: str
    heading: str
    format: str = ""

    def show(self, value: Cell) -> str:
        if value is None:
            return "–"
        if isinstance(value, bool):
            return "yes" if value else "no"
        return value if isinstance(value, str) else format(value, self.format)


@dataclass(frozen=True)
class Table:
    """`note` gives the method. A docs page takes the table in by its `key`."""

    key: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    note: str = ""

    def is_numeric(self, column: int) -> bool:
        has_number = any(not isinstance(row[column], str | bool | None) for row in self.rows)
        return has_number or bool(self.columns[column].format)

    def shown_rows(self) -> list[list[str]]:
        return [
            [column.show(cell) for column, cell in zip(self.columns, row, strict=True)]
            for row in self.rows
        ]

    def records(self) -> list[dict[str, Cell]]:
        keys = [column.key for column in self.columns]
        return [dict(zip(keys, row, strict=True)) for row in self.rows]


@dataclass(frozen=True)
class Plot:
    """`figure` is a bare `matplotlib.figure.Figure`, made without pyplot."""

    key: str
    title: str
    figure: "Figure"
    note: str = ""


@dataclass(frozen=True)
class Finding:
    """A paragraph of plain text, worded from the figures just measured."""

    key: str
    text: str


Part = Table | Plot | Finding


@dataclass(frozen=True)
class Report:
    """`complete` is false if data or tools were missing or cut short; the docs then stay as is."""

    name: str
    title: str
    parts: Sequence[Part] = field(default_factory=list)
    complete: bool = True

    def table(self, key: str) -> Table:
        return {part.key: part for part in self.parts if isinstance(part, Table)}[key]

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "title": self.title,
            "complete": self.complete,
            "tables": {p.key: p.records() for p in self.parts if isinstance(p, Table)},
            "findings": {p.key: p.text for p in self.parts if isinstance(p, Finding)},
        }
