"""A core's parameters and registers as tables, for the terminal and the docs."""

import dataclasses
import json
from typing import Any

from ...golden.parameters import Parameters, allowed_values
from ...golden.registers import RegisterMap
from .report import Column, Table


def register_table(registers: RegisterMap, key: str = "registers") -> Table:
    columns = [Column(heading, heading.capitalize()) for heading in registers.HEADINGS]
    return Table(key, "Registers", columns, registers.rows())


def parameter_table(defaults: Parameters, key: str = "parameters") -> Table:
    columns = [
        Column(name, name.capitalize()) for name in ("name", "default", "allowed", "meaning")
    ]
    rows = [
        [f.name, as_typed(getattr(defaults, f.name)), allowed_values(f), f.metadata.get("doc", "")]
        for f in dataclasses.fields(defaults)
    ]
    return Table(key, "Parameters (--set NAME=VALUE)", columns, rows)


def as_typed(value: Any) -> str:
    """A value as `--set` takes it."""
    if value is None:
        return "none"
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
