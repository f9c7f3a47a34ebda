"""Choose a cell library: one of those that ship with nanoecg, or a user's Liberty file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from ...golden.errors import BadInput
from .cells import Library
from .liberty import Location, read

PROCESSES = ("sky130", "gf180")
CORNERS = ("typical", "slow", "fast")

_FOLDER = Path(__file__).with_name("liberty_files")
_FILE_NAME = re.compile(r"(\w+)_([a-z]+)_(\d+)v(\d+)\.lib\.xz")


@dataclass(frozen=True, order=True)
class BuiltIn:
    process: str
    corner: str
    vdd: float
    path: Path


def built_in(process: str | None = None, corner: str | None = None) -> list[BuiltIn]:
    """The libraries that ship with nanoecg, by process, corner and rising supply."""
    matches = (_FILE_NAME.fullmatch(path.name) for path in _FOLDER.glob("*.xz"))
    found = (BuiltIn(m[1], m[2], float(f"{m[3]}.{m[4]}"), _FOLDER / m[0]) for m in matches if m)
    return sorted(
        entry
        for entry in found
        if process in (None, entry.process) and corner in (None, entry.corner)
    )


def choose(
    liberty: Location | Sequence[Location] | None = None,
    vdd: float | None = None,
    corner: str | None = None,
    process: str | None = None,
    dont_use: Sequence[str] = (),
    allow: Sequence[str] = (),
) -> Library:
    """Liberty files, or a built-in library: by default sky130, typical, at its lowest supply.

    A built-in library with cells barred stands alone, as a user's file does.
    """
    if liberty is not None:
        if (vdd, corner, process) != (None, None, None):
            raise BadInput(
                "a Liberty file fixes its own supply, corner and process; "
                "drop --liberty, or drop --vdd, --corner and --process"
            )
        return read(liberty, dont_use, allow)
    process, corner = process or PROCESSES[0], corner or CORNERS[0]
    for what, value, known in (
        ("process", process, [entry.process for entry in built_in()]),
        (f"{process} corner", corner, [entry.corner for entry in built_in(process)]),
    ):
        if value not in known:
            choices = ", ".join(dict.fromkeys(known))
            raise BadInput(f"there is no built-in {what} {value!r}; choose from {choices}")
    entries = built_in(process, corner)
    for entry in entries:
        if vdd is None or abs(entry.vdd - vdd) < 1e-6:
            return read(entry.path, dont_use, allow) if dont_use or allow else _load(entry)
    supplies = ", ".join(f"{entry.vdd:g}" for entry in entries)
    raise BadInput(
        f"{process} {corner} is not characterised at {vdd:g} V; choose --vdd from {supplies}"
    )


@cache
def _load(entry: BuiltIn) -> Library:
    return replace(read(entry.path), process=entry.process, corner=entry.corner)


def conditions_of(library: Library) -> list[Library]:
    """Every supply and corner that the same chip may meet. A user's file stands alone."""
    return [_load(entry) for entry in built_in(library.process)] if library.process else [library]


def corners_of(library: Library) -> dict[str, Library]:
    """Each corner of the library's process, at the characterised supply nearest its own."""
    nearest = sorted(conditions_of(library), key=lambda each: -abs(each.vdd - library.vdd))
    found = {each.corner or each.name: each for each in nearest}
    return dict(sorted(found.items(), key=lambda item: item[0] != library.corner))


def mapped_on(library: Library) -> Library:
    """The library that decides the netlist: one chip serves all of a process's conditions."""
    return choose(process=library.process) if library.process else library
