"""Caching. Keys hold the flow's own source text, so a change to it never meets stale results."""

import pickle
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import TypeVar

from ..sim.cache import cached, folder_for

Result = TypeVar("Result")


def remembered(
    kind: str, key: Iterable[str | bytes], compute: Callable[[], Result]
) -> tuple[Result, str]:
    """What `compute` gives, from the cache if it is there, and a digest of the key."""
    folder = cached(kind, key, lambda new: (new / "pickle").write_bytes(pickle.dumps(compute())))
    return pickle.loads((folder / "pickle").read_bytes()), folder.name


def is_remembered(kind: str, key: Iterable[str | bytes]) -> bool:
    return folder_for(kind, key).is_dir()


@cache
def source_of(*names: str) -> tuple[str, ...]:
    """The text of files or whole folders anywhere in `synth`. A module needs no suffix."""
    root = Path(__file__).parent
    files: list[Path] = []
    for name in names:
        if (root / name).is_dir():
            files += sorted(path for path in (root / name).iterdir() if path.is_file())
        else:
            (file,) = root.rglob(name if "." in name else f"{name}.py")
            files.append(file)
    return tuple(file.read_text(encoding="utf-8") for file in files)
