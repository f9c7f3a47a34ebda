"""Print all that a program can use of the installed nanoecg, one JSON line for each module.

Run it on a released commit to make a `released-*.jsonl`: `python surface.py CHECKOUT`.
"""

import ast
import enum
import importlib
import inspect
import json
import sys
from pathlib import Path

import click


def arguments(function):
    """Names in order. `*` marks one that is keyword-only, and `=` one that has a default."""
    try:
        parameters = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        "*" * (p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD))
        + p.name
        + "=" * (p.default is not p.empty or p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
        for p in parameters
    ]


def described(value):
    if isinstance(value, click.Command):
        return {"flags": sorted(flag for p in value.params for flag in p.opts if flag[0] == "-")}
    if inspect.isclass(value):
        ours = [base for base in value.__mro__ if base.__module__.startswith("nanoecg")]
        names = {key for base in ours for key in [*vars(base), *inspect.get_annotations(base)]}
        members = {key: getattr(value, key, None) for key in sorted(names) if key[0] != "_"}
        return {
            "arguments": [] if issubclass(value, enum.Enum) else arguments(value),
            "members": {k: arguments(v) if callable(v) else [] for k, v in members.items()},
        }
    return {"arguments": arguments(value)} if callable(value) else {}


def defined_in(path):
    for node in ast.parse(path.read_text("utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                yield from (n.id for n in ast.walk(target) if isinstance(n, ast.Name))
        elif isinstance(node, ast.ImportFrom) and node.level and path.name == "__init__.py":
            yield from (alias.asname or alias.name for alias in node.names)


if __name__ == "__main__":
    root = Path(sys.argv[1])
    for path in sorted(root.glob("*/**/*.py")):
        parts = path.relative_to(root).with_suffix("").parts
        if parts[0] in ("tests", "compat", "build", ".venv") or parts[-1] == "__main__":
            continue
        if "Job.load()" in path.read_text("utf-8"):
            continue  # only a simulator can import a cocotb test module
        name = ".".join(["nanoecg", *parts]).removesuffix(".__init__")
        module = importlib.import_module(name)
        names = {key: described(getattr(module, key)) for key in defined_in(path) if key[0] != "_"}
        print(json.dumps([name, names], separators=(",", ":")))
