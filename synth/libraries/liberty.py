"""Read a Liberty file, plain or compressed, and keep the cells that the flow can use."""

import gzip
import hashlib
import lzma
import os
import zlib
from dataclasses import replace
from pathlib import Path

from ...golden.errors import BadInput
from ..sources import remembered, source_of
from .cells import BUFFER, INVERTER, NAND2, Library
from .liberty_cells import read_cell
from .liberty_syntax import Group, LibertyError, parse
from .liberty_tables import Scales, number

_READER = ("cells", "liberty", "liberty_cells", "liberty_syntax", "liberty_tables")


def read(path: str | os.PathLike[str]) -> Library:
    """The library in a `.lib` file, which may be compressed with gzip or xz."""
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}; give a Liberty file") from error

    def interpret() -> Library:
        return _library(parse(_text(content)), hashlib.sha256(content).hexdigest())

    try:
        library, _ = remembered("libraries", [content, *source_of(*_READER)], interpret)
    except LibertyError as error:
        raise BadInput(
            f"cannot use {path}: {error}; give a complete Liberty library of standard cells"
        ) from error
    return replace(library, path=Path(path).absolute())


def plain_text(library: Library) -> str:
    """The library's file, for a tool that cannot decompress it."""
    return _text(library.path.read_bytes())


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


def _library(group: Group, digest: str) -> Library:
    scales = Scales(group)
    cells = {}
    for source in group.each("cell"):
        try:
            if cell := read_cell(source, scales):
                cells[cell.name] = cell
        except LibertyError as error:
            raise LibertyError(f"in cell {source.name!r}, {error}") from None
    temperature = _condition(group, "temperature")
    vdd = _condition(group, "voltage")
    if vdd is None or vdd <= 0:
        raise LibertyError("it states no supply (nom_voltage)")
    library = Library(group.name, vdd * scales.voltage, temperature, cells, digest, Path())
    _check_essentials(library)
    return library


def _condition(library: Group, quantity: str) -> float | None:
    default = library.values.get("default_operating_conditions")
    stated = [
        conditions.values.get(quantity)
        for conditions in library.each("operating_conditions")
        if conditions.name == default
    ]
    text = next(filter(None, [*stated, library.values.get(f"nom_{quantity}")]), None)
    return None if text is None else number(text)


def _check_essentials(library: Library) -> None:
    cells = library.cells.values()
    essentials = {
        "two-input NAND": library.smallest(2, NAND2),
        "inverter": library.smallest(1, INVERTER),
        "buffer": library.smallest(1, BUFFER),
        "rising-edge flip-flop with one asynchronous set or reset": any(c.reset for c in cells),
    }
    for what, found in essentials.items():
        if not found:
            raise LibertyError(f"it has no {what} with an area and delay tables")
    if not library.nand2.energies:
        raise LibertyError("it has no internal_power tables")
