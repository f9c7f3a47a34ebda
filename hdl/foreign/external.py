"""Find `FILE.py:NAME`: a core or a model in a Python file of the user's, which is run to do so."""

import hashlib
import importlib.util
import inspect
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from amaranth.lib import wiring

from ...golden.errors import BadInput
from ..core import Core
from ..verilog import convert
from .core import ForeignCore


def is_reference(name: str) -> bool:
    return name.endswith(".py") or name.rpartition(":")[0].endswith(".py")


@contextmanager
def blamed(path: Path) -> Iterator[None]:
    """An error in the user's code becomes one line, with the place in their file."""
    try:
        yield
    except BadInput:
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if Path(frame.filename) == path.resolve()]
        line = error.lineno if isinstance(error, SyntaxError) else next(reversed(lines), None)
        cause = " ".join(str(getattr(error, "msg", None) or error).split())
        place = f"{path}:{line}" if line else path
        raise BadInput(f"{place}: {type(error).__name__}: {cause}; mend that file") from error


def find(reference: str) -> tuple[Any, Path]:
    """The object, and its file."""
    file, _, name = (f"{reference}:" if reference.endswith(".py") else reference).rpartition(":")
    path = Path(file)
    if not path.is_file():
        raise BadInput(f"no file {path}; give FILE.py:NAME")
    names = _run(path, path.resolve(), path.read_bytes())
    if name not in names:
        own = [k for k, v in names.items() if getattr(v, "__module__", "") == names["__name__"]]
        choices = f", one of {', '.join(own)}" if own else ""
        cause = f"defines no {name!r}" if name else "is only a file"
        raise BadInput(f"{path} {cause}; give {path}:NAME{choices}")
    return names[name], path


@cache
def _run(path: Path, resolved: Path, source: bytes) -> dict[str, Any]:
    name = "nanoecg_user_" + hashlib.sha256(bytes(resolved) + source).hexdigest()[:12]
    spec = importlib.util.spec_from_file_location(name, resolved)
    assert spec is not None
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    if str(resolved.parent) not in sys.path:
        sys.path.append(str(resolved.parent))  # for the files beside it
    with blamed(path):
        exec(compile(source, resolved, "exec", dont_inherit=True), vars(module))
    return vars(module)


def core(reference: str) -> Core[Any]:
    """A `Core`, or a component with our streams. Either may be its class or a function."""
    found, path = find(reference)
    name = reference.rpartition(":")[2]
    if inspect.isclass(found) and issubclass(found, Core):
        with blamed(path):
            found = found()
    if isinstance(found, Core):
        if lacking := [key for key in ("name", "summary", "parameters") if not hasattr(found, key)]:
            raise BadInput(f"{reference} has no `{lacking[0]}`; see docs/adding-a-core.md")
        return found

    def build() -> wiring.Component:
        with blamed(path):
            made = found() if callable(found) else found
        if not isinstance(made, wiring.Component):
            raise BadInput(f"{reference} is no core; name a nanoecg Core or an Amaranth Component")
        return made

    with blamed(path):
        return ForeignCore(convert(build(), name), builder=build)
