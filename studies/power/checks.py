"""What the three validations share: where the PDK is, and the bound on each error."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from ..common.report import Cell, Column, Finding, Part, Table


@dataclass(frozen=True)
class Check:
    """`error` and `limit` are fractions. The error may have either sign."""

    validation: int
    what: str
    error: float
    limit: float

    @property
    def met(self) -> bool:
        return abs(self.error) < self.limit


@dataclass
class Validation:
    """`skipped` says, a sentence each, what could not be run and why."""

    parts: list[Part] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)


def pdk_root() -> Path | None:
    folder = os.environ.get("NANOECG_PDK")
    return Path(folder) if folder else None


NO_PDK = "set NANOECG_PDK to the foundry's files (see docs/libraries.md)"


def summary(validations: list[Validation]) -> list[Part]:
    columns = [
        Column("validation", "Validation", "d"),
        Column("what", "What is compared"),
        Column("error", "Error", "+.1%"),
        Column("limit", "Bound", ".0%"),
        Column("met", "Met"),
    ]
    rows: list[list[Cell]] = [
        [check.validation, check.what, check.error, check.limit, check.met]
        for validation in validations
        for check in validation.checks
    ]
    note = "A positive error means that our figure is the higher, except that a median is of sizes."
    parts: list[Part] = [Table("validation", "Validation", columns, rows, note)] if rows else []
    if skipped := [text for validation in validations for text in validation.skipped]:
        parts.append(Finding("skipped", " ".join(skipped)))
    return parts
