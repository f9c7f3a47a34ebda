"""Tables with a list of samples in one cell: a packet in each row, or a whole recording."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..errors import RecordError
from ..source import Hints
from ..tables import cells, packets, statements
from ..tables.sheet import Sheet
from ..tables.statements import Heading
from .layout import is_comment

LONGEST_LINE = 1 << 26

_ITEM = r"(?:[-+]?\d++(?:\.\d*+)?+(?:[eE][-+]?\d++)?+|nan|null)"
_ENCLOSED = re.compile(rf'(?:"\[?|\[)\s*{_ITEM}(?:[,;|\s]++{_ITEM}){{3}}', re.IGNORECASE)
_BARE = re.compile(
    rf"(?P<before>[,;\t]) ?{_ITEM}(?P<mark>[ ,;|])(?<!(?P=before)){_ITEM}(?:(?P=mark){_ITEM}){{6}}"
)
_LIST = re.compile(rf"\[?\s*{_ITEM}(?:[,;|\s]++{_ITEM})*+[,;\s]*\]?", re.IGNORECASE)
_UNQUOTED = re.compile(r'(?<!")(\[[^\[\]"]*\])(?!")')
_WHOLE_RECORDING = 2000  # samples: no radio packet is so long
_OF_A_RECORDING = re.compile(r"^date$|duration", re.IGNORECASE)
_SLOWEST = 20  # Hz


def separator_of(lines: Sequence[str]) -> str | None:
    """The separator of a table whose rows hold lists; None for any other."""
    rows = [line for line in lines if line.strip() and not is_comment(line)][-20:]
    listed = [line for line in rows if _ENCLOSED.search(line) or _BARE.search(line)]
    if not listed or 2 * len(listed) < len(rows):
        return None
    splits = {separator: _cells(listed[0], separator) for separator in "\t;,"}
    for separator in sorted(splits, key=lambda separator: len(splits[separator]) == 1):
        row = splits[separator]
        size = max((len(_items(cell)) for cell in row if _LIST.fullmatch(cell)), default=0)
        # A short list by itself is a row that a spreadsheet has put in quotes.
        if size > (3 if len(row) > 1 or listed[0].lstrip(' "').startswith("[") else 32):
            return separator
    return None


def sheets(
    name: str, lines: Callable[[], Iterator[str]], separator: str, hints: Hints
) -> list[Sheet]:
    heading = Heading([], [])

    def records() -> Iterator[dict[str, Any]]:
        names: list[str] = []
        has_begun = False
        for number, line in enumerate(lines(), 1):
            row = _cells(line, separator)
            is_data = not is_comment(line) and any(map(_LIST.fullmatch, row))
            values = [_value(cell) for cell in row]
            if is_data and any(isinstance(value, list) for value in values):
                has_begun = True
                keys = names if len(names) == len(row) else map(str, range(1, len(row) + 1))
                yield dict(zip(keys, values, strict=True))
            elif not has_begun and line.strip():
                statements.take(heading, line.strip("#%/ \n"))
                names = names if len(row) == len(names) > 2 else row  # units may follow names
            elif line.strip() and row != names and not is_comment(line):
                faults.append(number)

    faults: list[int] = []
    first = list(itertools.islice(records(), 8))
    notes = ["took the list in each row as a packet of samples"]
    chosen: Iterator[dict[str, Any]] = records()
    if _are_recordings(first):
        count = sum(1 for _ in records())
        index, said = hints.part_of(name, count, "recordings, one in each row")
        chosen, notes = itertools.islice(chosen, index, index + 1), list(said)
    faults.clear()

    def checked() -> Iterator[dict[str, Any]]:
        yield from chosen
        if len(faults) > 1:
            raise RecordError(f"{name}, line {faults[0]}: no list of numbers; mend that line")
        notes.extend(f"left out line {line}, which holds no list of numbers" for line in faults)

    return packets.gather(name, checked(), heading, notes)


def _are_recordings(rows: Sequence[dict[str, Any]]) -> bool:
    sizes = [len(value) for row in rows for value in row.values() if isinstance(value, list)]
    if len(rows) < 2 or max(sizes) >= _WHOLE_RECORDING:
        return True
    clocks = [k for k, x in rows[0].items() if isinstance(x, str) and cells.kind(x) == "clock"]
    for key in clocks:
        # A date that is not year first does not show in the time, which may then stand still.
        step = np.median(np.abs(np.diff([cells.clock(str(row.get(key))) or 0 for row in rows])))
        if step > 0:
            return bool(step * _SLOWEST > max(sizes))
    return max(sizes) > 100 and (bool(clocks) or any(map(_OF_A_RECORDING.search, rows[0])))


def _cells(line: str, separator: str) -> list[str]:
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))
    return cells.split(_UNQUOTED.sub(r'"\1"', line.rstrip("\n")), separator)


def _items(cell: str) -> list[str]:
    return re.findall(r"[^,;|\s\[\]]+", cell)


def _value(cell: str) -> str | list[str]:
    is_list = _LIST.fullmatch(cell) and (cell.startswith("[") or len(_items(cell)) > 2)
    return _items(cell) if is_list else cell
