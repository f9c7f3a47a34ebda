"""Read Liberty files, plain or compressed, and keep the cells that the flow can use."""

import gzip
import hashlib
import lzma
import os
import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from itertools import takewhile
from pathlib import Path

from ...golden.errors import BadInput
from ..sources import remembered, source_of
from . import built_gate
from .cells import AND2, BUFFER, INVERTER, NAND2, Cell, Library
from .liberty_cells import Offer, offer_of
from .liberty_syntax import Group, LibertyError, parse
from .liberty_tables import Scales, number

Location = str | os.PathLike[str]

_READER = ["cells", "built_gate", "liberty"] + [
    f"liberty_{name}" for name in ("cells", "power", "shapes", "syntax", "tables")
]
_CORNERS = {
    "tt": "tt typ typical",
    "ss": "ss slow worst wc",
    "ff": "ff fast best bc",
    "sf": "sf",
    "fs": "fs",
}
_LATCH_AREA = 0.6  # of a flip-flop, where the library gives a latch none


@dataclass(frozen=True)
class _File:
    """`names` are those of all its cells, used or not."""

    name: str
    vdd: float
    temperature: float | None
    process: float | None
    offers: Mapping[str, Offer]
    names: tuple[str, ...]

    @property
    def conditions(self) -> dict[str, object]:
        words = set(re.split(r"[\W_]+", self.name.lower()))
        corner = next((key for key, names in _CORNERS.items() if words & set(names.split())), None)
        return {
            "supply": f"{self.vdd:.6g} V",
            "temperature": None if self.temperature is None else f"{self.temperature:g} °C",
            "corner": corner,
            "process factor": self.process,
        }


def read(
    path: Location | Sequence[Location], dont_use: Sequence[str] = (), allow: Sequence[str] = ()
) -> Library:
    """The library in one or more `.lib` files, which may be compressed with gzip or xz.

    `dont_use` and `allow` are patterns of cell names. `allow` wins, over the library's marks too.
    """
    given = [path] if isinstance(path, str | os.PathLike) else path
    paths = list({Path(each).resolve(): Path(each) for each in given}.values())
    files, digests = zip(*map(_file, paths), strict=True)
    offers = _merged(paths, files)
    for flag, patterns in ("--dont-use", dont_use), ("--allow", allow):
        for pattern in patterns:
            if not any(fnmatchcase(name, pattern) for file in files for name in file.names):
                raise BadInput(f"{flag} {pattern!r} matches no cell; give a name, or one with *")

    def is_allowed(offer: Offer) -> bool:
        allowed, barred = (
            any(fnmatchcase(offer.cell.name, p) for p in x) for x in (allow, dont_use)
        )
        return allowed or not (barred or offer.dont_use)

    usable = list(filter(is_allowed, offers))
    letters = zip(*(file.name for file in files), strict=False)
    shared = "".join(same[0] for same in takewhile(lambda each: len(set(each)) == 1, letters))
    name = shared.rstrip("_- ") or files[0].name
    key = repr((sorted(digests), sorted(offer.cell.name for offer in usable), source_of(*_READER)))
    first, *more = (each.absolute() for each in paths)
    library = Library(
        name,
        files[0].vdd,
        next((file.temperature for file in files if file.temperature is not None), None),
        _cells(usable),
        hashlib.sha256(key.encode()).hexdigest(),
        first,
        more_paths=tuple(more),
    )
    if missing := _missing_essential(library):
        remedy = (
            "check --dont-use" if dont_use else "give each of the library's files with --liberty"
        )
        raise BadInput(
            f"cannot use {', '.join(map(str, paths))}: it has no {missing} with an area and delay "
            f"tables; {remedy}"
        )
    return _with_clock_gate(library, usable)


def plain_text(library: Library) -> str:
    """The library's first file, for a tool that cannot decompress it."""
    return _text(library.path.read_bytes())


def plain_texts(library: Library) -> list[str]:
    return [_text(path.read_bytes()) for path in (library.path, *library.more_paths)]


def _file(path: Path) -> tuple[_File, str]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}; give a Liberty file") from error
    try:
        key: list[str | bytes] = [content, *source_of(*_READER)]
        return remembered("libraries", key, lambda: _interpreted(parse(_text(content))))
    except LibertyError as error:
        raise BadInput(
            f"cannot use {path}: {error}; give a complete Liberty library of standard cells"
        ) from error


def _merged(paths: Sequence[Path], files: Sequence[_File]) -> list[Offer]:
    stated: dict[str, tuple[Path, object]] = {}
    offers: dict[str, tuple[Path, Offer]] = {}
    for path, file in zip(paths, files, strict=True):
        for what, value in file.conditions.items():
            if value is not None and (first := stated.setdefault(what, (path, value)))[1] != value:
                raise BadInput(
                    f"the {what} of {first[0]} is {first[1]} and that of {path} is {value}; "
                    "give the files of one corner"
                )
        for name, offer in file.offers.items():
            if (earlier := offers.setdefault(name, (path, offer)))[1] != offer:
                raise BadInput(
                    f"{earlier[0]} and {path} give different figures for {name}; "
                    "give the files of one corner"
                )
    return [offer for _, offer in offers.values()]


def _cells(offers: Sequence[Offer]) -> dict[str, Cell]:
    """A flip-flop with a pin to tie off is kept only where no plain one has a reset."""
    cells = [offer.cell for offer in offers if offer.opens_at is None]
    tied = [cell for cell in cells if cell.parts and cell.reset]
    if any(cell.reset and not cell.parts for cell in cells):
        tied = []
    return {cell.name: cell for cell in cells if not cell.parts or cell in tied}


def _with_clock_gate(library: Library, offers: Sequence[Offer]) -> Library:
    from ..timing.loads import wire_per_pin  # it imports this package

    gate, inverter = library.smallest(2, AND2), library.smallest(1, INVERTER)
    latches = [x for x in offers if x.opens_at is not None and not x.cell.inverts]
    if any(cell.kind == "clock_gate" for cell in library.cells.values()) or not (gate and latches):
        return library
    flip_flop = next(cell for cell in library.smallest_first if cell.kind == "flip_flop")
    choices = []
    for offer in latches:
        latch = replace(offer.cell, area=offer.cell.area or _LATCH_AREA * flip_flop.area)
        before = inverter if offer.opens_at else None
        choices.append(
            (built_gate.build(latch, gate, before, library.vdd, wire_per_pin(library)), offer)
        )
    built, offer = min(choices, key=lambda choice: (choice[0].area, choice[1].cell.name))
    names = " + ".join(part.cell for part in reversed(built.parts))
    notes = [f"the library has no clock gate that may be used, so each is built of {names}"]
    if not offer.cell.area:
        notes.append(f"{offer.cell.name} has no area: took {_LATCH_AREA:g} of {flip_flop.name}'s")
    return replace(library, cells={**library.cells, built.name: built}, notes=tuple(notes))


def _text(content: bytes) -> str:
    try:
        if content.startswith(b"\x1f\x8b"):
            content = gzip.decompress(content)
        elif content.startswith(b"\xfd7zXZ"):
            content = lzma.decompress(content)
    except (EOFError, OSError, lzma.LZMAError, zlib.error) as error:
        raise LibertyError("its compressed data is damaged or cut short") from error
    encoding = "utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    text = content.decode(encoding, errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _interpreted(group: Group) -> _File:
    scales = Scales(group)
    offers = {}
    for source in group.each("cell"):
        try:
            if offer := offer_of(source, scales):
                offers[source.name] = offer
        except LibertyError as error:
            raise LibertyError(f"in cell {source.name!r}, {error}") from None
    vdd = _condition(group, "voltage")
    if vdd is None or vdd <= 0:
        raise LibertyError("it states no supply (nom_voltage)")
    conditions = _condition(group, "temperature"), _condition(group, "process")
    names = tuple(cell.name for cell in group.each("cell"))
    return _File(group.name, vdd * scales.voltage, *conditions, offers, names)


def _condition(library: Group, quantity: str) -> float | None:
    default = library.values.get("default_operating_conditions")
    stated = [
        conditions.values.get(quantity)
        for conditions in library.each("operating_conditions")
        if conditions.name == default
    ]
    text = next(filter(None, [*stated, library.values.get(f"nom_{quantity}")]), None)
    return None if text is None else number(text)


def _missing_essential(library: Library) -> str | None:
    cells = library.cells.values()
    essentials = {
        "two-input NAND": library.smallest(2, NAND2),
        "inverter": library.smallest(1, INVERTER),
        "buffer": library.smallest(1, BUFFER),
        "rising-edge flip-flop with an asynchronous set or reset": any(c.reset for c in cells),
    }
    return next((what for what, found in essentials.items() if not found), None)
