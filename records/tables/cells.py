"""What one cell holds: a number in some locale's spelling, a clock time, or nothing."""

import csv
import datetime
import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

from .. import units

SPACES = " "
"""The separator that stands for any run of white space."""

Kind = Literal["number", "clock", "missing", "text"]

_MISSING = {"", "-", "--", "?", ".", "nan", "-nan", "na", "n/a", "#n/a", "#nv", "null", "none"}
_MISSING |= {"<na>", "\\n", "inf", "-inf", "+inf", "infinity", "-infinity", "—"}
_MISSING |= {"!", "leads off", "lead off", "leads off!", "ovf"}  # as Arduino sketches print them
_TIDY = str.maketrans("−–‐‑’", "----'", "\ufeff\u200b\u200e\u200f\x1a\0")
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark} ']\d{{3}})+(?:[{decimal}]\d*)?", re.ASCII)
    for mark, decimal in (".,", ",.")
}
_CLOCK = re.compile(
    r"\[?(?:(?P<date>\d{1,4}[-./]\w{1,3}[-./]\d{1,4}),?[T _]+)?"
    r"(?:(?P<hours>\d{1,4}):)?(?P<minutes>\d{1,5}):(?P<seconds>\d\d)(?:[.,:](?P<fraction>\d+))?"
    r" ?(?P<half>[AaPp][Mm])? ?(?:Z|UTC|GMT)?(?P<zone>[-+]\d\d:?(?:\d\d)?)?"
    r"(?: \d{1,4}[-./]\d\d?[-./]\d{1,4})?\]?",
    re.ASCII,
)
_WITH_UNIT = re.compile(r"[-+]?[\d.,]{1,30}\s?([^\W\d]{1,12})")
_ERROR = re.compile(r"#(?:N/A|NV\b|[A-ZÄÖÜ/0]{3,9}[!?]|#{3,}[,;\t][-\d])")
_DAY = 86400


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES and '"' not in line:
        return [tidy(cell) for cell in line.split()]
    line = " ".join(line.split()) if separator == SPACES else line
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(separator)
    return [tidy(cell) for cell in cells]


def tidy(cell: str) -> str:
    """A cell without its padding, quotes and invisible marks."""
    cell = cell.translate(_TIDY).strip()
    if cell.startswith('="'):
        cell = cell[1:]
    if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "'\"":
        return cell[1:-1].strip()
    return cell.removeprefix("'")


def trimmed(cells: Sequence[str]) -> list[str]:
    """Without the empty cells that a spreadsheet adds on the right."""
    last = max((index for index, cell in enumerate(cells) if cell), default=-1)
    return list(cells[: last + 1])


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def kind(cell: str) -> Kind:
    if is_missing(cell):
        return "missing"
    if number(cell.removesuffix(unit_after(cell)).strip(), ".") is not None:
        return "number"
    return "text" if clock(cell) is None else "clock"


def unit_after(cell: str) -> str:
    """The unit in a cell such as `-0.145 mV`, as it is spelled there. Empty if there is none."""
    match = _WITH_UNIT.fullmatch(cell)
    return match[1] if match and units.standard(match[1]) else ""


def is_spreadsheet_error(text: str) -> bool:
    """Whether text starts as `#DIV/0!` and `#N/A` do, which are cells and not comments."""
    return bool(_ERROR.match(text))


def other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def could_be_grouped(cell: str, mark: str) -> bool:
    """Whether `mark` could be separating thousands, as in 1,024."""
    return bool(_GROUPED[mark].fullmatch(cell))


def number(cell: str, decimal: str) -> float | None:
    """NaN for a missing value, and None for what is no number.

    `decimal` settles cells such as 1,024. Others, such as 0,5 and 1,024.5, speak for themselves.
    """
    if is_missing(cell):
        return math.nan
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
    if cell[0] + cell[-1] == "()":
        cell = f"-{cell[1:-1]}"
    elif cell.endswith("-"):
        cell = f"-{cell[:-1]}"
    if could_be_grouped(cell, other_mark(decimal)):
        cell = re.sub(f"[{other_mark(decimal)} ']", "", cell)
    elif not _NUMBER.fullmatch(cell.replace(",", ".")) and could_be_grouped(cell, decimal):
        cell = re.sub(f"[{decimal} ']", "", cell)
    cell = cell.replace(",", ".")
    return float(cell) if _NUMBER.fullmatch(cell) else None


def clock(cell: str) -> float | None:
    """Seconds. A date counts only if its year comes first: 01/02/2024 could be either day."""
    if is_missing(cell):
        return math.nan
    match = _CLOCK.fullmatch(cell)
    if match is None:
        return None
    date, hours_text, minutes, seconds, fraction, half, zone = match.groups()
    if hours_text is None and (date or half):  # hours and minutes, then
        hours_text, minutes, seconds = minutes, seconds, "0"
    hours = int(hours_text or 0)
    if half:
        hours = hours % 12 + (12 if half[0] in "Pp" else 0)
    whole = _day_start(date, zone) + 3600 * hours + 60 * int(minutes) + int(seconds)
    return whole + float(f"0.{fraction or 0}")


@lru_cache(maxsize=64)
def _day_start(date: str | None, zone: str | None) -> int:
    digits = (zone or "+").replace(":", "").ljust(5, "0")
    ahead = int(digits[:3]) * 3600 + int(digits[0] + digits[3:]) * 60
    try:
        year, month, day = map(int, re.split("[-./]", date or ""))
        days = (datetime.date(year, month, day) - datetime.date(2000, 1, 1)).days
    except ValueError:
        return -ahead
    return (days * _DAY if year > 999 else 0) - ahead
