"""A build cache keyed by content, safe against interruption and against two runs at once."""

import hashlib
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from filelock import FileLock

from ..records.files import cache_root


def folder_for(kind: str, key: Iterable[str | bytes]) -> Path:
    digest = hashlib.sha256()
    for part in key:
        digest.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return cache_root() / kind / digest.hexdigest()[:24]


def cached(kind: str, key: Iterable[str | bytes], build: Callable[[Path], object]) -> Path:
    """The folder that `build` fills, built only if none exists for `key`.

    `key` must cover everything that the result depends on. The folder is renamed once it is
    complete, so nothing in it may rely on its own path.
    """
    folder = folder_for(kind, key)
    if folder.is_dir():
        return folder
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_suffix(".lock")):
        if not folder.is_dir():
            scratch = folder.with_suffix(".part")
            shutil.rmtree(scratch, ignore_errors=True)
            scratch.mkdir()
            try:
                build(scratch)
                scratch.rename(folder)
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
    return folder
