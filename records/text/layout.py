"""From a file's first lines: the separator, where the table starts and what its columns hold."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import RecordError
from ..tables import cells
from ..tables.cells import SPACES, Kind

COMMENT_SIGNS = ("#", "%", "//")
MAX_COLUMNS = 512

_SAMPLE = 400  # lines
_DECLARED = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_STARTS_AS_NUMBER = re.compile(r"""[\s,;|"'=\[(]*[-+−–]?[.,]?\d""")
_TWO_INTEGERS = re.compile(r"\s*([-+−]?\d+)(?:,(\d+(?:[eE][-+]?\d+)?))?\s*")


@dataclass(frozen=True)
class Layout:
    """`first` is the index of the first line of data. The others have an item for each column.

    A suffix is a unit typed into every cell.
    """

    separator: str
    first: int
    kinds: Sequence[Kind]
    decimals: Sequence[str]
    suffixes: Sequence[str]
    notes: tuple[str, ...]


def is_comment(line: str) -> bool:
    text = line.lstrip().lstrip('"')
    return text.startswith(COMMENT_SIGNS) and not cells.is_spreadsheet_error(text)


def detect(name: str, lines: Sequence[str]) -> Layout:
    candidates = [line for line in lines if re.search(r"\d", line) and not is_comment(line)]
    numeric = [line for line in candidates if _STARTS_AS_NUMBER.match(line)]
    sample = numeric if 20 * len(numeric) > len(candidates) else candidates
    sample = sample[1:-1] if len(sample) > 8 else sample  # either end may be cut
    sample = sample[: _SAMPLE // 2] + sample[_SAMPLE // 2 :: len(sample) // _SAMPLE * 2 + 1]
    separator = _separator(lines, sample)
    rows = [cells.split(line, separator) for line in sample]
    widths = Counter(len(row) for row in reversed(rows))
    width = widths.most_common(1)[0][0] if rows else 0
    if width > MAX_COLUMNS or (width > 32 and len(rows) < 4):
        raise RecordError(f"{name} has {width:,} values in a row; save each lead as a column")
    rows = [row for row in rows if len(row) == width]
    columns = list(zip(*rows, strict=True))
    kinds = [_kind(column) for column in columns]
    first = next((i for i, line in enumerate(lines) if _is_data(line, separator, kinds)), None)
    is_only_remarks = not numeric and len(rows) < 3
    if first is None or "number" not in kinds or is_only_remarks:
        raise RecordError(
            f"{name} has no column of numbers; give a table of samples, "
            "or a format that docs/recordings.md lists"
        )
    below = [cells.split(line, separator) for line in lines[first + 1 : first + _SAMPLE]]
    is_topmost = all(is_comment(line) or not line.strip() for line in lines[:first])
    top = cells.split(lines[first], separator)
    is_header = _is_numbered_header(top, [row for row in below if len(row) == len(top)])
    is_header = is_header if is_topmost or len(top) > 1 else False
    remarks: tuple[str, ...] = ()
    if is_header is None:
        remarks = (f"took line {first + 1} as samples; delete it if it is pandas' header",)
    elif is_header:
        remarks = () if top[0] == "" else (f"took line {first + 1} as pandas' numbered header",)
        first += 1
    while first and _is_spoilt_row(lines[first - 1], separator, kinds, rows[-1]):
        first -= 1
    decimals, notes = _decimals(name, columns, kinds)
    suffixes = [Counter(map(cells.unit_after, column)).most_common(1)[0][0] for column in columns]
    return Layout(separator, first, kinds, decimals, suffixes, notes + remarks)


def is_fragment(line: str, layout: Layout) -> bool:
    """Whether the line above the data is the end of a row, and no part of the heading."""
    row = cells.split(line, layout.separator)
    is_numeric = re.fullmatch(r"[-+\d\s.,;:|eE]*\d[\s,;|]*", line)
    is_numbered = [cell for cell in row if cell] == list(map(str, range(sum(map(bool, row)))))
    is_short = len(row) < len(layout.kinds) or cells.kind(row[0]) != layout.kinds[0]
    is_date = re.search(r"\d[-./]\d+[-./]\d", line) and len(row) == 1
    return bool(is_numeric and is_short and not is_numbered and not is_date)


def _separator(lines: Sequence[str], sample: Sequence[str]) -> str:
    def share_of_values(separator: str) -> float:
        kinds = Counter(
            cells.kind(c) for line in sample[-40:] for c in cells.split(line, separator)
        )
        values = kinds["number"] + kinds["clock"]
        return values / (values + kinds["text"] or 1)

    def is_in_most(separator: str) -> bool:
        return 2 * sum(separator in line.strip() for line in sample) > len(sample)

    declared = _DECLARED.fullmatch(lines[0]) if lines else None
    if declared and declared[1] != '"' and is_in_most(declared[1]):
        return declared[1]
    for separator in "\t;|":
        if is_in_most(separator) and share_of_values(separator):
            return separator
    if _is_one_column_with_decimal_commas(lines, sample):
        return ";"
    is_spaced = any(len(line.split()) > 1 for line in sample[-40:])
    # On a tie, `0,5 1,5` would have failed as commas, and `1 024` is two numbers.
    return max([","] * (is_in_most(",") or not is_spaced) + [SPACES], key=share_of_values)


def _is_one_column_with_decimal_commas(lines: Sequence[str], sample: Sequence[str]) -> bool:
    """Tell `-0,145`, one number, from `7,995`, an index and a code."""
    matches = [_TWO_INTEGERS.fullmatch(line) for line in sample]
    pairs = [(match[1], match[2] or "") for match in matches if match]
    if 2 * len(pairs) <= len(sample) or not any(fraction for _, fraction in pairs):
        return False
    wholes = [int(whole.replace("−", "-")[:30]) for whole, _ in pairs]
    rises = sum(a < b for a, b in itertools.pairwise(wholes))
    if len(wholes) > 2 and rises >= 0.95 * (len(wholes) - 1):
        return False
    if any(whole in ("-0", "−0") or re.match(r"0\d", fraction) for whole, fraction in pairs):
        return True
    # A few bare integers may be lines that lost their other column.
    if sum(not fraction.isdigit() for _, fraction in pairs) > len(pairs) // 60:
        return True
    above = itertools.takewhile(lambda line: not _TWO_INTEGERS.fullmatch(line), lines)
    heading = [line for line in above if line.strip() and not is_comment(line)][-1:]
    if not heading or "," in heading[0]:
        return False
    return ";" in heading[0] or (not re.search("[:=]", heading[0]) and len(set(wholes)) < 32)


def _kind(column: Sequence[str]) -> Kind:
    kinds = Counter(cells.kind(cell) for cell in reversed(column))
    del kinds["missing"]
    return kinds.most_common(1)[0][0] if kinds else "missing"


def _is_data(line: str, separator: str, kinds: Sequence[Kind]) -> bool:
    """Whether a line has a value, or a word for none, in the table's first column of values."""
    row = cells.split(line, separator)
    wanted = [index for index, kind in enumerate(kinds) if kind in ("number", "clock")]
    if not wanted or len(row) <= wanted[-1] or is_comment(line):
        return False
    found = [cells.kind(row[index]) for index in wanted]
    if found[0] == "missing":
        is_named_gap = row[wanted[0]].strip("-.?")
        return "text" not in found and bool(is_named_gap or "number" in found)
    is_title = len(wanted) > 1 and len(cells.trimmed(row)) == 1 and found[0] == "clock"
    return found[0] == kinds[wanted[0]] and not is_title


def _is_spoilt_row(line: str, separator: str, kinds: Sequence[Kind], model: Sequence[str]) -> bool:
    """Whether the line above the data is data too, with a first cell that must be reported."""
    row = cells.split(line, separator)
    if len(row) != len(kinds) or is_comment(line) or cells.kind(row[0]) != "text":
        return False
    if len(row) == 1:
        places = len(model[0].partition(".")[2])
        return bool(re.fullmatch(rf"#.*|[^:=]*\d\.\d{{{places or 99}}}", row[0]))
    others = [cells.kind(cell) for cell, kind in zip(row, kinds, strict=True) if kind == "number"]
    return bool(re.search(r"[\d#]", row[0])) and set(others[kinds[0] == "number" :]) == {"number"}


def _is_numbered_header(row: Sequence[str], others: Sequence[Sequence[str]]) -> bool | None:
    """pandas heads unnamed columns 0, 1, 2, after an empty cell if it writes its index.

    None if the row would pass as samples too.
    """
    has_index = row[0] == "" and len(row) > 1
    names = list(row[1:] if has_index else row)
    if names != [str(index) for index in range(len(names))]:
        return False
    if has_index or len(others) < 3:
        return has_index
    columns = list(zip(*others, strict=True))
    if len(row) > 2 or any(all("." in cell for cell in column) for column in columns[-1:]):
        return True
    values = np.array([[cells.number(cell, ".") for cell in other] for other in others], float)
    if not np.isfinite(values).any(axis=0).all():
        return False
    values = np.nan_to_num(values - np.arange(len(row))).clip(-1e30, 1e30)
    jump, steps = np.abs(values[0]), np.abs(np.diff(values, axis=0))
    repeats_index = len(row) > 1 and jump[0] == 0 and steps[:, 0].all()
    if repeats_index or (len(others) > 16 and (jump > 2 * steps.max(axis=0)).any()):
        return True
    return None if (jump > 2 * np.median(steps, axis=0)).any() else False


def _decimals(
    name: str, columns: Sequence[Sequence[str]], kinds: Sequence[Kind]
) -> tuple[list[str], tuple[str, ...]]:
    """Each column's decimal mark: by its own values, or else by those of the other columns."""
    numbers = [
        [cell for cell in column if kind == cells.kind(cell) == "number"]
        for column, kind in zip(columns, kinds, strict=True)
    ]
    proven = [_proven_mark(column) for column in numbers]
    common = next((mark for mark in proven if mark), None)
    notes: tuple[str, ...] = ()
    if common is None:
        example = next((cell for column in numbers for cell in column if "," in cell), None)
        common = "," if example else "."
        if example:
            notes = (
                f"{name}: took the comma in {example} as a decimal mark; "
                "if it separates thousands, save the file without that",
            )
    return [mark or common for mark in proven], notes


def _proven_mark(column: Sequence[str]) -> str | None:
    marked = {mark: [cell for cell in column if mark in cell] for mark in ".,"}
    votes = {m: sum(not cells.could_be_grouped(c, m) for c in marked[m]) for m in marked}
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    # Beside 995, 1,011 is a thousand and eleven.
    if any(re.fullmatch(r"[-+]?\d{3}", cell) for cell in column):
        return next((cells.other_mark(mark) for mark in marked if marked[mark]), None)
    return None
