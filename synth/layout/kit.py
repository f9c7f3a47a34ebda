"""sky130's layout files and rules. Lengths are in nanometres."""

import gzip
import hashlib
import os
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

from ...golden.errors import BadInput

PREFIX = "sky130_fd_sc_hd__"
TAP, TIE, DIODE = (PREFIX + name for name in ("tapvpwrvgnd_1", "conb_1", "diode_2"))
FILLS = {sites: f"{PREFIX}fill_{sites}" for sites in (8, 4, 2, 1)}
POWER, GROUND = "VPWR", "VGND"
SUPPLIES = {POWER: POWER, "VPB": POWER, GROUND: GROUND, "VNB": GROUND}
"""The net on each of a cell's supply and well pins."""

SITE, ROW, GRID = 460, 2720, 5
TRACK = 340
"""The pitch of met1. That of met2 is a site; met3 and met4 use every second track of those."""

Box = tuple[int, int, int, int]
Shape = tuple[str, Box]


class Metal(NamedTuple):
    """`width` is also the least spacing, and `area` the least area."""

    gds: int
    width: int
    area: int


METALS = {
    "met1": Metal(68, 140, 83_000),
    "met2": Metal(69, 140, 67_600),
    "met3": Metal(70, 300, 240_000),
    "met4": Metal(71, 300, 240_000),
}
GDS_LAYERS = {name: (metal.gds, 20) for name, metal in METALS.items()}
GDS_LAYERS |= {"mcon": (67, 44), "via": (68, 44), "via2": (69, 44), "via3": (70, 44)}
LABEL, PIN, BOUNDARY = 5, 16, (235, 4)

VIAS = {
    "M1M2_PR": {"met1": (160, 130), "via": (75, 75), "met2": (130, 160)},
    "M2M3_PR": {"met2": (140, 185), "via2": (100, 100), "met3": (165, 165)},
    "M3M4_PR": {"met3": (190, 160), "via3": (100, 100), "met4": (165, 165)},
    "L1M1_PR_MR": {"mcon": (85, 85), "met1": (145, 115)},
}
"""Half the width and height on each layer, as in the technology LEF."""

CONTACT = "L1M1_PR_MR"

_CELLS = "sky130A/libs.ref/sky130_fd_sc_hd"
_FILES = {
    "technology": ("sky130/layout/sky130A.tech", "sky130A/libs.tech/magic/sky130A.tech"),
    "lvs_setup": ("sky130/layout/sky130A_setup.tcl", "sky130A/libs.tech/netgen/sky130A_setup.tcl"),
    "gds": ("sky130/layout/sky130_fd_sc_hd.gds", f"{_CELLS}/gds/sky130_fd_sc_hd.gds"),
    "lef": ("sky130/layout/sky130_fd_sc_hd.lef", f"{_CELLS}/lef/sky130_fd_sc_hd.lef"),
    "spice": ("sky130/sky130_fd_sc_hd.spice", f"{_CELLS}/spice/sky130_fd_sc_hd.spice"),
    "drc_deck": ("sky130/layout/sky130A_mr.drc", "sky130A/libs.tech/klayout/drc/sky130A_mr.drc"),
}
_INSTALL = "pip install ciel; ciel enable --pdk-family sky130 VERSION"


def around(x: int, y: int, half_width: int, half_height: int) -> Box:
    return x - half_width, y - half_height, x + half_width, y + half_height


def near(a: Box, b: Box, distance: int = 1) -> bool:
    across, along = max(a[0] - b[2], b[0] - a[2], 0), max(a[1] - b[3], b[1] - a[3], 0)
    return across**2 + along**2 < distance**2


@dataclass(frozen=True)
class Macro:
    """A cell's width, its signal pins, the metal inside it, and each input's gate area in µm²."""

    sites: int
    pins: Mapping[str, list[Shape]]
    obstructions: list[Shape]
    gate_areas: Mapping[str, float]


@dataclass(frozen=True)
class Kit:
    """`drc_deck` is KLayout's, which gives a second opinion where it is installed."""

    technology: Path
    lvs_setup: Path
    gds: Path
    lef: Path
    spice: Path
    drc_deck: Path | None = None

    @cached_property
    def digest(self) -> str:
        files = (self.technology, self.lvs_setup, self.gds, self.lef, self.spice)
        return hashlib.sha256(b"".join(map(read, files))).hexdigest()

    def macro(self, cell: str) -> Macro:
        return _macro(self.lef, cell)

    def subcircuit(self, cell: str) -> tuple[list[str], str]:
        """A cell's pins in SPICE's order, and its text."""
        return _subcircuit(self.spice, cell)


def find() -> Kit:
    """Under $NANOECG_PDK, or else in an open_pdks build under $PDK_ROOT."""
    roots = [Path(root) for name in ("NANOECG_PDK", "PDK_ROOT") if (root := os.environ.get(name))]
    if not roots:
        raise BadInput(f"layout needs sky130: set PDK_ROOT or NANOECG_PDK ({_INSTALL})")
    found = {}
    for key, names in _FILES.items():
        paths = (root / f"{name}{end}" for root in roots for name in names for end in ("", ".gz"))
        if path := next(filter(Path.is_file, paths), None):
            found[key] = path.absolute()
        elif key != "drc_deck":
            raise BadInput(
                f"there is no {names[1]} or {names[0]} under {' or '.join(map(str, roots))}; "
                f"install sky130 there ({_INSTALL})"
            )
    return Kit(**found)


@cache
def read(path: Path) -> bytes:
    try:
        return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    except (OSError, EOFError, zlib.error) as error:
        raise BadInput(f"cannot read {path}: {error}; install the PDK again") from error


def _section(path: Path, pattern: str, cell: str) -> re.Match[str]:
    if found := re.search(pattern, read(path).decode("latin-1")):
        return found
    raise BadInput(f"{path} has no whole cell {cell}; install the PDK again")


@cache
def _subcircuit(path: Path, cell: str) -> tuple[list[str], str]:
    found = _section(path, rf"(?ms)^\.subckt {cell} ([^\n]*(?:\n\+[^\n]*)*).*?^\.ends", cell)
    return found[1].replace("+", " ").split(), found[0]


@cache
def _macro(path: Path, cell: str) -> Macro:
    text = _section(path, rf"(?ms)^MACRO {cell}\s.*?^END {cell}\b", cell)[0]
    pins = re.findall(r"(?s)\bPIN (\S+)(.*?)END \1\b", text)
    (width,) = re.findall(r"\bSIZE\s+(\S+)", text)
    return Macro(
        round(1000 * float(width) / SITE),
        {name: _shapes(body) for name, body in pins if name not in SUPPLIES},
        _shapes("".join(re.findall(r"(?s)\bOBS\b(.*?)END", text))),
        {k: float(area) for k, body in pins for area in re.findall(r"GATEAREA\s+(\S+)", body)},
    )


def _shapes(text: str) -> list[Shape]:
    shapes = []
    for layer, body in re.findall(r"(?s)LAYER (\S+) ;(.*?)(?=LAYER|\Z)", text):
        for numbers in re.findall(r"RECT([^;]+);", body):
            left, bottom, right, top = (round(1000 * float(n)) for n in numbers.split())
            shapes.append((layer, (left, bottom, right, top)))
    return shapes
