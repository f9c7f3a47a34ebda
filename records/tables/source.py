"""Sheets of plain numbers as leads."""

import re
from collections.abc import Sequence
from dataclasses import replace

from .. import likeness, scaling
from ..errors import RecordError
from ..recording import Lead
from ..source import Hints, Source
from ..units import COUNTS
from .sheet import Column, Sampling, Sheet


class TableSource(Source):
    def __init__(self, name: str, format: str, sheets: Sequence[Sheet], hints: Hints) -> None:
        self.name, self.format, self._hints = name, format, hints
        self._signals = [(sheet, column) for sheet in sheets for column in sheet.signals]
        if not self._signals:
            raise RecordError(f"{name} has only times or sample numbers; export the ECG with them")
        self.channels = [self._channel_name(*signal) for signal in self._signals]
        self._samplings: dict[tuple[Sheet, int], Sampling] = {}

    def lead(self, index: int) -> Lead:
        sheet, column = self._signals[index]
        numbers, heading = column.read(), sheet.heading
        if (key := (sheet, column.per_row)) not in self._samplings:
            self._samplings[key] = sheet.sampling(column, self._hints)
        sampling = self._samplings[key]
        notes, stated = sampling.notes, column.unit or heading.unit
        hints, unit = self._hints, self._hints.units or stated
        if stated and unit != stated:
            notes += (f"--units {unit} replaces the file's {stated}",)
        if unit in (None, COUNTS):
            hints = replace(hints, gain=hints.gain or heading.gain)
            if hints.baseline is None and (bits := _unsigned_bits(column)):
                hints = replace(hints, baseline=1 << (bits - 1))
                notes += (f"took {hints.baseline}, the middle of {bits} bits, as the baseline",)
            elif hints.baseline is None:
                hints = replace(hints, baseline=heading.baseline)
        scale = scaling.choose(self.name, numbers, hints, unit)
        lead = scale.lead(self.name, self.channels[index], sampling.fs, numbers, sampling.timeline)
        return replace(lead, began=sampling.began, start=sampling.start).noting(*notes)

    def candidate(self, index: int) -> likeness.Candidate:
        sheet, column = self._signals[index]
        # R heads unnamed columns V1, V2 and so on, which are no chest leads if one is a clock.
        is_numbered = any(re.fullmatch(r"V\d+", axis.name) for axis in sheet.axes)
        return likeness.Candidate(
            self.channels[index],
            column.unit,
            None,
            column.head.copy,
            column.sensor or "",
            trusts_name=not is_numbered,
        )

    def _channel_name(self, sheet: Sheet, column: Column) -> str:
        if sheet.label:
            return sheet.label if len(sheet.signals) == 1 else f"{sheet.label} {column.name}"
        if len(self._signals) == 1:
            return sheet.heading.lead or column.name or "ECG"
        return column.name or f"column {column.place}"


def _unsigned_bits(column: Column) -> int | None:
    """The stated resolution, unless the values are not unsigned codes of that many bits."""
    head = column.head
    fits = column.bits and ((head >= 0) & (head < 1 << column.bits) & (head % 1 == 0)).all()
    return column.bits if fits else None
