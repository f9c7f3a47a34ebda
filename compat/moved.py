"""Keep every import of an earlier release working, from one table of what has moved."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

_ROOT = "nanoecg."


def _into(old: str, new: str, names: str) -> dict[str, str]:
    return {f"{old}.{name}": f"{new}.{name}" for name in names.split()}


MOVED: dict[str, str | tuple[str, ...]] = {
    "golden.codec": "golden.goals",
    "golden.necg": "codec.necg",
    **_into("records.text", "records.tables", "cells timing"),
    "sim.archive": ("sim.compression", "codec.archive"),
    "sim.compression": ("codec.compression",),
    **_into("synth", "synth.libraries", "cells characterize liberty liberty_cells liberty_files"),
    **_into("synth", "synth.libraries", "liberty_syntax liberty_tables"),
    **_into("synth", "synth.mapping", "buffering gating generic ice40 logic netlist registers"),
    **_into("synth", "synth.mapping", "restructure simplify verilog"),
    **_into("synth", "synth.timing", "circuit delays loads opensta"),
    "synth.activity": "synth.power.activity",
    "synth.characterize.block": "synth.power.transistors",
    "synth.mapping.verilog": ("synth.mapping.names",),
    "synth.mapping": ("synth.mapping.mapper",),
    "synth.power": ("synth.power.estimator",),
    "synth.timing": ("synth.timing.static",),
    "studies.support": (),
    **_into("studies.support", "studies.common", "context diagnosis energy hardware noise plots"),
    **_into("studies.support", "studies.common", "reference report"),
    **_into("studies.support", "studies", "cancellers compression filters node power"),
    "studies.support.turning_angle": "studies.turning_angle",
    "studies.support.mutation": "studies.mutants.mutation",
    "studies.support.power_control": "studies.etpc.power_control",
    "studies.support.quality": "studies.sweep.quality",
    "studies.support.sweep": "studies.sweep.comparison",
    "studies.cancellers": ("studies.cancellers.study",),
    "studies.compression": ("studies.compression.study",),
    "studies.etpc": ("studies.etpc.study",),
    "studies.filters": ("studies.filters.study",),
    "studies.heart_rate": ("studies.heart_rate.study",),
    "studies.mutants": ("studies.mutants.study",),
    "studies.node": ("studies.node.study",),
    "studies.overview": ("studies.overview.study",),
    "studies.power": ("studies.power.study",),
    "studies.proofs": ("studies.proofs.study",),
    "studies.scaling": ("studies.scaling.study",),
    "studies.turning_angle": ("studies.turning_angle.study",),
}
"""A name is where a whole module went, with its submodules. A tuple is where to look, in order,
for the names that a module no longer holds."""


def install() -> None:
    sys.meta_path.insert(0, _Finder())


class _Finder(MetaPathFinder):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not fullname.startswith(_ROOT):
            return None
        name = fullname.removeprefix(_ROOT)
        homes = MOVED.get(name)
        if isinstance(homes, tuple):
            spec = PathFinder.find_spec(fullname, path)
            if spec is None or spec.origin is None:  # a folder of stale bytecode has no origin
                return ModuleSpec(fullname, _Gone(homes), is_package=True)
            spec.loader = _Thinned(fullname, spec.origin, homes)
            return spec
        new = _renamed(name)
        return None if new is None else ModuleSpec(fullname, _Alias(new))


def _renamed(name: str) -> str | None:
    """By the entry for the module itself, or else for the nearest package around it."""
    old = name
    while old:
        if isinstance(new := MOVED.get(old), str):
            return new + name.removeprefix(old)
        old = old.rpartition(".")[0]
    return None


class _Alias(Loader):
    """Both names give one module, so that classes compare equal and patches take effect."""

    def __init__(self, new: str) -> None:
        self._new = new

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_ROOT + self._new)


class _Gone(Loader):
    def __init__(self, homes: Sequence[str]) -> None:
        self._homes = homes

    def exec_module(self, module: ModuleType) -> None:
        _forward(module, self._homes)


class _Thinned(SourceFileLoader):
    def __init__(self, fullname: str, path: str, homes: Sequence[str]) -> None:
        super().__init__(fullname, path)
        self._homes = homes

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _forward(module, self._homes)


def _forward(module: ModuleType, homes: Sequence[str]) -> None:
    def find(name: str) -> Any:
        found = (vars(importlib.import_module(_ROOT + home)) for home in homes)
        if name == "__all__":
            return sorted({key for keys in (vars(module), *found) for key in keys if key[0] != "_"})
        # `from package import submodule` asks here first, and must not load the other homes.
        is_submodule = PathFinder.find_spec(name, vars(module).get("__path__", [])) is not None
        if not name.startswith("__") and not is_submodule:
            for names in found:
                if name in names:
                    return names[name]
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = find
