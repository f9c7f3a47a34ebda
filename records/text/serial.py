"""Logs captured from a serial port: cut ends, mixed separators and `label:value` pairs."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ..tables import cells
from ..tables.packets import Record
from .layout import Layout, is_comment

NEIGHBOURS = 400  # rows by which one at an end is judged

_VALUE = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|!|[a-z]+\b"
_PAIR = re.compile(
    rf">?([^\W\d][\w ()\[\]/.+-]{{0,40}}?) ?[:=]\s*({_VALUE})( ?(?:[mµμun]?V|ms|us|s)\b)?[\s,;|]*",
    re.IGNORECASE,
)
_PREFIX = re.compile(
    r"\[?((?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d[.\d]*|[\d.]+)\]?(?: ?-?>|[\s,;])\s*"
)
_CLUTTER = re.compile(r'\x1b\[[\d;]*m|["\0]')  # colour codes, quotes and padding
_ARROW = re.compile(r"(?<=\d) -> ")
_SPACED_PAIR = re.compile(r"\s*(\d{1,3}) (\d{3})\s*")


def is_cut(line: str, neighbours: Sequence[str], layout: Layout, is_last: bool) -> bool:
    """Whether the line at one end of a table lacks its outer part. The nearest row comes first."""
    row = cells.split(line.rstrip("\n"), layout.separator)
    rows = [cells.split(other.rstrip("\n"), layout.separator) for other in neighbours]
    if len(rows) < 3 or not row:
        return False
    if len(row) < min(map(len, rows[:16])):
        return True
    side = -1 if is_last else 0
    cell, others = row[side], [other[side] for other in rows if len(other) == len(row)]
    others = [other for other in others if not cells.is_missing(other)]
    if len(others) < 16 or (is_last and line.endswith("\n")):
        return False
    if len(cell) >= min(map(len, others[:16])):
        return False
    if cells.is_missing(cell):
        return cell in ("-", ".") or (cell == "" and len(others) == len(rows))
    decimal = layout.decimals[side]
    places = {len(other.partition(decimal)[2]) for other in others}
    if is_last and len(places) == 1 and len(cell.partition(decimal)[2]) < min(places):
        return True
    parse = cells.clock if layout.kinds[side] == "clock" else lambda x: cells.number(x, decimal)
    value, values = parse(cell), [x for x in map(parse, others) if x is not None]
    if value is None or len(values) < 16:
        return value is None and len(values) >= 16
    steps = np.abs(np.diff(values))
    return bool(abs(value - values[0]) > max(3 * np.quantile(steps, 0.995), 25 * np.median(steps)))


def mender(lines: Sequence[str]) -> Callable[[str], str] | None:
    """If rows mix their separators, a function that gives a row spaces alone."""
    sample = [line for line in lines if _is_row(line)][1:-1][-200:]
    if len(sample) < 3:
        return None
    strong = [mark for mark in "\t;|" if 2 * sum(mark in x.strip() for x in sample) > len(sample)]
    if not any(_are_values(sample, separator) for separator in strong[:1] or ", "):
        may_be_decimal = not any(re.search(r",(?!\d)", line) for line in sample)
        for marks in (";|\t", ",;|\t")[not may_be_decimal :]:
            mend = _spacer(marks)
            if _are_values(list(map(mend, sample)), cells.SPACES):
                return mend
    elif _has_two_values_in_a_cell(sample):
        return _spacer(",;|\t")
    return None


def _is_row(line: str) -> bool:
    return bool(re.match(r"\s*\[?[-+]?\.?\d", line))


def _spacer(marks: str) -> Callable[[str], str]:
    empty = re.compile(rf"(?<=[{marks}])(?=[{marks.strip()}])|(?<=\t)(?=\t)")
    spaces = str.maketrans(marks, " " * len(marks))

    def mend(line: str) -> str:
        if not _is_row(line):
            return line
        return empty.sub("nan", _ARROW.sub(" ", line)).translate(spaces)

    return mend


def _are_values(sample: Sequence[str], separator: str) -> bool:
    rows = [cells.trimmed(cells.split(line, separator)) for line in sample]
    widths = Counter(len(row) for row in rows if "text" not in map(cells.kind, row))
    if widths.total() > 0.9 * len(rows) and all(separator in line for line in sample):
        return True  # ragged, but of one separator
    return max(widths.values(), default=0) > 0.97 * len(rows)


def _has_two_values_in_a_cell(sample: Sequence[str]) -> bool:
    """Whether a cell that passes for one number, as `520 511` and `52000,520` do, is two."""
    separator = next((mark for mark in "\t;|," if all(mark in line for line in sample)), None)
    if separator is None or len(sample) < 16:
        return False
    columns = list(zip(*(line.split(separator) for line in sample), strict=False))
    for column in columns:
        pairs = [_SPACED_PAIR.fullmatch(x) or re.fullmatch(r"(\d+),(\d+)\s*", x) for x in column]
        if not all(pairs):
            continue
        parts = np.array([pair.groups() for pair in pairs if pair], dtype=float)
        high, low = np.abs(np.diff(parts, axis=0)).T
        # The low digits of one number would be anything at all when the high ones move.
        span = 10 ** len(str(int(parts[:, 1].max()))) if parts.max() < 1e15 else 0
        is_smooth = np.mean(high > 0) > 0.3 and np.median(low[high > 0]) < 0.03 * span
        if is_smooth and len(np.unique(parts[:, 1])) > 12:
            return True
    return False


def is_labelled(lines: Sequence[str]) -> bool:
    """Whether most lines are `label:value` pairs, as serial plotters take them."""
    sample = [line for line in lines if line.strip(" !") and not is_comment(line)][-200:]
    labels = Counter(label for line in sample for label in _pairs(line) or ())
    is_most = sum(bool(_pairs(line)) for line in sample) > 0.7 * len(sample)
    return is_most and max(labels.values(), default=0) > 2


def labelled(lines: Iterable[str], notes: list[str], above: list[str]) -> Iterator[Record]:
    """A record for each line of pairs. Lines before the first go to `above`."""
    rest = ((number, line) for number, line in enumerate(lines, 1) if line.strip())
    head = list(itertools.islice(rest, NEIGHBOURS))
    shapes = Counter(tuple(_pairs(line) or ()) for _, line in head)
    last: dict[str, str] = {}
    skipped = []
    for number, line in itertools.chain(head, rest):
        pairs = _pairs(line)
        if last and line.strip() == "!":
            yield dict.fromkeys(last)
        elif not last and (not pairs or shapes[tuple(pairs)] < 2):
            above.append(line)
            skipped += [number] if pairs or re.fullmatch(r"\S*\d\s*", line) else []
        elif not pairs or (not line.endswith("\n") and _is_shorter(pairs, last)):
            skipped += [] if is_comment(line) else [number]
        else:
            yield (last := pairs)
    if skipped:
        notes.append(
            f"left out {len(skipped):,} of the lines as cut or not label:value pairs, "
            f"the first at line {skipped[0]}"
        )


def _is_shorter(pairs: dict[str, str], before: dict[str, str]) -> bool:
    label = list(pairs)[-1]
    lacks_labels = label in before and len(pairs) < len(before)
    return lacks_labels or len(pairs[label].lstrip("-")) < len(before.get(label, "").lstrip("-"))


def _pairs(line: str) -> dict[str, str] | None:
    text, at, pairs = _CLUTTER.sub("", line).strip(), 0, {}
    if prefix := _PREFIX.match(text):
        at, pairs["time" if ":" in prefix[1] else ""] = prefix.end(), prefix[1]
    while match := _PAIR.match(text, at):
        pairs[f"{match[1]} ({match[3].strip()})" if match[3] else match[1]] = match[2]
        at = match.end()
    return pairs if at == len(text) and len(pairs) > bool(prefix) else None
