"""Terminal output. Results go to stdout, and notes and progress to stderr. No text is markup."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table as RichTable

from ..studies.common.report import Finding, Part, Table

Item = TypeVar("Item")

_PIPED_WIDTH = 160


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _PIPED_WIDTH
    return console


def printable(text: str) -> str:
    """Users' text with control characters spelled out, so that it cannot steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(text: str = "") -> None:
    _console().print(printable(text), soft_wrap=True)


def note(text: str) -> None:
    _console(stderr=True).print(printable(text), soft_wrap=True)


def warn(text: str) -> None:
    note(f"warning: {text}")


def json_text(document: Any) -> str:
    """Strict JSON: a value that is not finite becomes null."""
    return json.dumps(_plain(document), indent=2) + "\n"


def print_json(document: Any) -> None:
    print(json_text(document), end="")


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_facts(rows: Iterable[tuple[str, str]], title: str | None = None) -> None:
    """Labels and their values, in two columns."""
    grid = RichTable.grid(padding=(0, 2))
    grid.add_column(style="dim", no_wrap=True)
    grid.add_column(overflow="fold")
    for label, value in rows:
        grid.add_row(printable(label), printable(value))
    if title:
        _console().print(printable(title), style="bold")
    _print_trimmed(grid)


def print_table(table: Table) -> None:
    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, column in enumerate(table.columns):
        justify: Any = "right" if table.is_numeric(index) else "left"
        shown.add_column(printable(column.heading), justify=justify, overflow="fold")
    for row in table.shown_rows():
        shown.add_row(*map(printable, row))
    console = _console()
    console.print(f"\n{printable(table.title)}", style="bold")
    _print_trimmed(shown)
    if table.note:
        console.print(printable(table.note), style="dim")


def _print_trimmed(table: RichTable) -> None:
    console = _console()
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def print_parts(parts: Sequence[Part]) -> None:
    """Tables and findings. Plots are left to the HTML report."""
    for part in parts:
        if isinstance(part, Table):
            print_table(part)
        elif isinstance(part, Finding):
            _console().print(f"\n{printable(part.text)}")


@contextmanager
def progress(
    label: str, total: float | None = None, quiet: bool = False
) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal, or else a line unless `quiet`. Yields a function of the amount done."""
    console = _console(stderr=True)
    if not console.is_terminal:
        if not quiet:
            note(f"{label} ...")
        yield lambda done: None
        return
    columns = [TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()]
    with Progress(
        *columns, TimeElapsedColumn(), console=console, transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(printable(label), total=total)
        yield lambda done: bar.update(task, completed=done)


def track(items: Iterable[Item], total: int, label: str) -> Iterator[Item]:
    with progress(label, total) as advance:
        for done, item in enumerate(items, start=1):
            advance(done)
            yield item
