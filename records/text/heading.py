"""What the lines above a table say: column names and units, and the rate, scale and lead."""

import re
from collections.abc import Sequence
from dataclasses import replace

from .. import likeness
from .. import units as unit_names
from ..tables import cells, statements
from ..tables.cells import SPACES
from ..tables.statements import Heading
from .layout import Layout

_UNIT_LIKE = re.compile(r"h*:?m+:s+[.,]?\w*.*|no.units|sample interval|a\.?u\.?|-|#", re.IGNORECASE)
_FILLER = re.compile(r"[-=_+*]{2,}|```.*|(?:UN)?CAL|")


def parse(lines: Sequence[str], layout: Layout) -> Heading:
    width = len(layout.kinds)
    heading = Heading([""] * width, [None] * width)
    texts = [re.sub(r"^[\s\ufeff]*(?:#+|%|//)\s*", "", line) for line in lines]
    texts = [text for text in texts if text.strip(" \t,;|\"'") and not re.match('"?sep=', text)]
    texts = _take_columns(heading, texts, layout)
    for index, suffix in enumerate(layout.suffixes):
        heading.units[index] = unit_names.standard(suffix) or heading.units[index]
    if heading.names == ["0"]:  # pandas' name for a series that has none
        heading.names = [""]
    for text in texts:
        for statement in statements.in_line(text):
            statements.take(heading, statement)
    return heading


def fitted(known: Heading, layout: Layout) -> Heading:
    """A dialect's heading, with an item for each column. Clocks that it omits come first."""
    values = max(i for i, kind in enumerate(layout.kinds) if kind in ("number", "clock")) + 1
    before = max(values - len(known.names), 0) if known.names else 0
    after = len(layout.kinds) - before - len(known.names)
    return replace(
        known,
        names=[""] * before + known.names + [""] * after,
        units=[None] * before + known.units + [None] * after,
        sensors={index + before: sensor for index, sensor in known.sensors.items()},
        bits={index + before: bits for index, bits in known.bits.items()},
    )


def _take_columns(heading: Heading, texts: list[str], layout: Layout) -> list[str]:
    """Take the rows of units and of names from the end of `texts`, and return the other lines."""
    width = len(layout.kinds)
    needed = 1 + max(i for i, kind in enumerate(layout.kinds) if kind != "missing")
    has_units = False
    others: list[str] = []
    while texts and len(others) < 4:
        text = texts.pop()
        row = _heading_cells(text, layout.separator, width)
        if all(_FILLER.fullmatch(cell) for cell in row):
            continue
        is_remark = _is_statement(text, row, width)
        if not (has_units or is_remark) and len(row) <= width and _is_units_row(row, texts):
            units = (_unit_of(cell) for cell in row)
            heading.units[: len(row)], has_units = units, True
            continue
        if len(row) == needed - 1 > 0 and text.startswith('"') and layout.separator == SPACES:
            row = ["", *row]  # R leaves its row numbers unnamed
        if len(row) < needed or is_remark:
            others.append(text)
            continue
        heading.names += [""] * (len(row) - width)
        heading.units += [None] * (len(row) - width)
        for index, cell in enumerate(row):
            heading.names[index], unit = unit_names.split(cell)
            heading.units[index] = heading.units[index] or unit or unit_names.standard(cell)
            if cell == "V" and not has_units:  # the chest lead
                heading.units[index] = None
        if stated := statements.rate_in(text):
            others.append(stated)
        break
    return texts + others[::-1]


def _heading_cells(text: str, separator: str, width: int) -> list[str]:
    if separator != SPACES:
        return cells.trimmed(cells.split(text, separator))
    # Names have spaces in them, so try the ways in which a writer may have kept them apart.
    patterns = (r"\s+", r"\s+(?![\s(\[])", r"\s{2,}|\t", r"\s*,\s*", r"\s*[,;|\t]\s*", r"[\s,;|]+")
    ways = [cells.split(text, SPACES), *(re.split(p, text.strip()) for p in patterns)]
    return [cells.tidy(cell) for cell in next((w for w in ways if len(w) == width), ways[0])]


def _unit_of(cell: str) -> str | None:
    text = cell.strip("()[] ")
    return unit_names.standard(text) or (None if _UNIT_LIKE.fullmatch(text) else text or None)


def _is_units_row(row: Sequence[str], above: Sequence[str]) -> bool:
    texts = [cell.strip("()[] ") for cell in row if cell]
    known = [t for t in texts if unit_names.known(t) or _UNIT_LIKE.fullmatch(t)]
    if len(known) == len(texts):
        return True
    has_voltage = any(unit_names.millivolts(text) and text != "V" for text in known)
    return bool(above) and has_voltage and 2 * len(known) >= len(texts)


def _is_statement(text: str, row: Sequence[str], width: int) -> bool:
    """Whether a line as wide as the table is a remark, such as `Sample Rate,360`, and not names."""
    if text.startswith("{") or (width == 1 and (len(row) > 1 or re.search("[:=,;\t]", text))):
        return True
    if len(row) > 1 and statements.LEAD_WORD.fullmatch(row[0]) and row[0].lower() != "channel":
        return True
    if row and likeness.is_personal(row[0]) and not any(map(_is_column_name, row[1:])):
        return True
    if len(row) == 1 and len(text.split()) > 4:
        return True  # a sentence
    return statements.is_keyed(text.strip('"'))


def _is_column_name(cell: str) -> bool:
    is_plain = re.search(r"(?i)time|value|sample|signal|index|volt", cell)
    return bool(is_plain or likeness.is_ecg_name(cell) or unit_names.split(cell)[1])
