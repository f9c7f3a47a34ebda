"""Tables in which a row is not one instant: a packet in each row, or a row for each lead."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from .. import likeness
from ..recording import BLOCK
from ..scaling import Numbers, Values
from ..spool import Spool
from .sheet import Column, Sheet

LEAD_KEY = re.compile(
    r"(ecg|signal|sensor|data)?[\W_]?(lead|channel|chan|ch|signal|sensor|variable|stream|ableitung"
    r"|kanal|d[ée]rivation|derivación|导联)[\W_]?(name|id|no|nr|number|index|label|type)?",
    re.IGNORECASE,
)
"""The name of a field that says which lead its row belongs to."""

MAX_LEADS = 256
_NUMBERED = re.compile(r"(.*?)[\s_.\[(#-]*\d+[\])]?")


def with_packets(sheet: Sheet) -> Sheet:
    """The same sheet, with columns that continue one another joined into one signal."""
    stems: dict[str, list[Column]] = {}
    for column in sheet.signals:
        if match := _NUMBERED.fullmatch(column.name or "0"):
            stems.setdefault(match[1], []).append(column)
    columns = list(sheet.columns)
    notes: list[str] = []
    for stem, group in stems.items():
        group.sort(key=lambda column: int("0" + "".join(re.findall(r"\d+", column.name)[-1:])[:9]))
        # With no names to go by, a few columns at either end may be something else.
        trims = [(0, 0)] if stem else [(a, n - a) for n in range(5) for a in range(n + 1)]
        parts = (group[before : max(len(group) - after, 0)] for before, after in trims)
        if run := next((part for part in parts if _continue_one_another(part)), None):
            columns[columns.index(run[0])] = _joined(stem, run)
            columns = [column for column in columns if column not in run]
            notes.append(
                f"took columns {run[0].place} to {run[-1].place} as a packet of {len(run)} "
                "samples in each row, since each continues the one before"
            )
    if not notes:
        return sheet
    return replace(sheet, columns=columns, notes=lambda clock: (*notes, *sheet.notes(clock)))


def _continue_one_another(group: Sequence[Column]) -> bool:
    """In a packet, a row's first value is nearer the last of the row above than the first."""
    rows = min((len(column.head) for column in group), default=0)
    if len(group) < 2 or rows < 4 or rows * len(group) < 64:
        return False
    values = np.stack([column.head[:rows] for column in group], axis=1).clip(-1e30, 1e30)
    down = np.abs(np.diff(values, axis=0)).mean(axis=0)
    across = np.abs(np.diff(values, axis=1)).mean(axis=0)
    around = np.abs(values[1:, 0] - values[:-1, -1]).mean()
    usual = np.median(down)
    is_alike = down.min() > 0.1 * usual and across.max() < 1.5 * down.max()
    # The ends of a long packet may both lie on the flat between beats.
    apart = usual if len(group) > 16 else min(usual, down[[0, -1]].mean())
    return bool(is_alike and max(around, across.mean()) < 0.85 * apart)


def _joined(name: str, group: Sequence[Column]) -> Column:
    size = len(group)

    @cache
    def read() -> Numbers:
        parts = [column.read() for column in group]

        def values(first: int, stop: int) -> Values:
            low, high = first // size, -(-stop // size)
            rows = np.stack([part.read(low, high) for part in parts], axis=1)
            return rows.ravel()[first - low * size : stop - low * size]

        return Numbers(parts[0].length * size, values)

    rows = min(len(column.head) for column in group)
    head = np.stack([column.head[:rows] for column in group], axis=1).ravel()[: likeness.HEAD]
    return replace(group[0], name=name, head=head, read=read, per_row=size)


def are_interleaved(keys: Sequence[str], values: Values) -> bool:
    """Whether rows take turns by key, and each is nearer the last of its key than the row above."""
    labels = np.array(keys)
    kinds = np.unique(labels)
    if not 1 < len(kinds) <= len(keys) // 8 or np.mean(labels[1:] != labels[:-1]) < 0.05:
        return False
    values = np.nan_to_num(values).clip(-1e30, 1e30)
    within = np.concatenate([np.diff(values[labels == kind]) for kind in kinds])
    return bool(np.abs(within).mean() < 0.8 * np.abs(np.diff(values)).mean())


def by_lead(sheet: Sheet, keys: Numbers, labels: Mapping[str, int]) -> list[Sheet]:
    """A sheet for each label. `keys` holds, for each row, the number that `labels` gives it."""
    spools = {code: [Spool(np.float64) for _ in sheet.columns] for code in labels.values()}
    for order, column in enumerate(sheet.columns):
        numbers = column.read()
        for first in range(0, keys.length, BLOCK):
            codes, values = keys.read(first, first + BLOCK), numbers.read(first, first + BLOCK)
            for code, parts in spools.items():
                parts[order].append(values[codes == code])

    def part(column: Column, spool: Spool) -> Column:
        own = Column.of(column.name, column.unit, Numbers(len(spool), spool.read), column.place)
        return replace(own, is_clock=column.is_clock)

    return [
        replace(sheet, columns=list(map(part, sheet.columns, spools[code])), label=label)
        for label, code in labels.items()
        if len(spools[code][0])
    ]
