"""Build the C decoder around its example program, and run it."""

import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..codec import c_decoder
from ..golden.errors import CheckFailed
from ..golden.samples import Samples
from .cache import cached
from .tools import require

SANITIZERS = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")
_STRICT = ("-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Werror", "-O2")


class Packet(NamedTuple):
    sequence: int
    missing: int
    samples: Samples


def program(flags: Sequence[str] = ()) -> Path:
    example = Path(c_decoder.__file__).with_name("example.c").read_text("utf-8")
    sources = c_decoder.sources() | {"example.c": example}

    def build(folder: Path) -> None:
        require("gcc")
        for name, text in sources.items():
            (folder / name).write_text(text, encoding="utf-8")
        files = (name for name in sources if name.endswith(".c"))
        _run(["gcc", *_STRICT, *flags, *files, "-o", "example"], folder=folder)

    return cached("c-decoder", [*sources.values(), *flags], build) / "example"


def decode(core: str, width: int, data: bytes, flags: Sequence[str] = ()) -> list[Packet]:
    """Raises `CheckFailed` if the program does, as when a sanitizer objects."""
    words = np.frombuffer(_run([str(program(flags)), core, str(width)], data), dtype=np.int32)
    found, at = [], 0
    while at < len(words):
        sequence, missing, count = words[at : at + 3].tolist()
        found.append(Packet(sequence, missing, words[at + 3 : at + 3 + count]))
        at += 3 + count
    return found


def _run(command: list[str], data: bytes = b"", folder: Path | None = None) -> bytes:
    done = subprocess.run(command, input=data, cwd=folder, capture_output=True)
    if done.returncode:
        raise CheckFailed(f"the C decoder failed: {done.stderr.decode(errors='replace')[:2000]}")
    return done.stdout
