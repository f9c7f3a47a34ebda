"""The cores by name. Each public module here is one entry, and holds it as `CORE`."""

import importlib
import pkgutil
from typing import Any

from ...golden.errors import BadInput
from ..core import Core
from ..foreign import external


def names() -> list[str]:
    modules = (module.name for module in pkgutil.iter_modules(__path__))
    return sorted(name.replace("_", "-") for name in modules if not name.startswith("_"))


def get(name: str) -> Core[Any]:
    """A core of this package, or with `FILE.py:NAME` one of the user's."""
    if external.is_reference(name):
        return external.core(name)
    if name not in names():
        raise BadInput(f"unknown core {name!r}; choose from {', '.join(names())}")
    core: Core[Any] = importlib.import_module(f".{name.replace('-', '_')}", __name__).CORE
    return core
