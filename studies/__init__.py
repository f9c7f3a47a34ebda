"""One package for each published claim. Its `study.py` has `run(context) -> Report`."""

import importlib
from dataclasses import replace
from pathlib import Path

from ..golden.errors import BadInput
from .common.context import Context
from .common.report import Report


def names() -> list[str]:
    found = Path(__file__).parent.glob("*/study.py")
    return sorted(path.parent.name.replace("_", "-") for path in found)


def check_name(name: str) -> None:
    if name not in names():
        raise BadInput(f"unknown study {name!r}; choose from {', '.join(names())}")


def run(name: str, context: Context | None = None) -> Report:
    """A quick run is never complete."""
    check_name(name)
    context = context or Context()
    module = importlib.import_module(f".{name.replace('-', '_')}", __name__)
    report: Report = module.run(context)
    return replace(report, complete=False) if context.quick else report
