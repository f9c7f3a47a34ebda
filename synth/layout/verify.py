"""Check a GDS file with tools that took no part in making it: DRC, antennas and LVS."""

import re
import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar
from xml.etree import ElementTree

from ...sim.tools import ToolError, run_tool
from ..sources import remembered, source_of
from . import tools
from .chip import Chip
from .kit import GROUND, POWER, SUPPLIES, Box, Kit, read

Result = TypeVar("Result")

_DRC = """
gds maskhints yes
gds read top.gds
load {top}
select top cell
expand
drc euclidean on
drc style drc(full)
drc check
drc catchup
puts "unit [cif scale out]"
foreach {{rule boxes}} [drc listall why] {{foreach box $boxes {{puts "error $box $rule"}}}}
"""

_CONNECTIONS = """
drc off
gds read top.gds
load {top}
select top cell
extract do local
extract no capacitance
extract no coupling
extract no resistance
extract no adjust
extract unique
extract all
ext2spice lvs
ext2spice -o layout.spice
puts "unit [cif scale out]"
antennacheck debug
antennacheck
"""

# The foundry's tie cell has a strip of poly of 0.045 µm in its netlist, and of 0.5 µm to magic.
_TIE_SETUP = b"""
foreach side {1 2} {
  if {"sky130_fd_pr__res_generic_po" in [cells list -all -circuit$side]} {
    property "-circuit$side sky130_fd_pr__res_generic_po" delete l
  }
}
"""


class Fault(NamedTuple):
    """A broken rule, and where in nanometres. An antenna has the `gate` that it endangers."""

    rule: str
    box: Box
    gate: Box | None = None


class Connections(NamedTuple):
    """`report` is netgen's."""

    lvs_match: bool
    report: str
    antennas: list[Fault]


def in_scratch(
    kind: str, kit: Kit, gds: bytes, key: Sequence[str], work: Callable[[Path], Result]
) -> Result:
    """Do `work` in a folder that holds `top.gds`. The result is cached."""

    def run() -> Result:
        with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
            Path(scratch, "top.gds").write_bytes(gds)
            return work(Path(scratch))

    return remembered(kind, [gds, kit.digest, *key], run)[0]


def _box(words: Sequence[str], nanometres: float) -> Box:
    left, bottom, right, top = (round(float(word) * nanometres) for word in words)
    return left, bottom, right, top


def _unit(log: str) -> float:
    return 1000 * float(re.findall(r"(?m)^unit (\S+)", log)[0])


def magic_drc(kit: Kit, gds: bytes, top: str) -> list[Fault]:
    def work(folder: Path) -> list[Fault]:
        log = tools.run_magic([_DRC.format(top=top)], kit.technology, folder)
        found = re.findall(r"(?m)^error ((?:-?\d+ ){4})(.*)", log)
        return [Fault(rule, _box(box.split(), _unit(log))) for box, rule in found]

    return in_scratch("drc", kit, gds, [top, _DRC], work)


def has_second_drc(kit: Kit) -> bool:
    return bool(kit.drc_deck and shutil.which("klayout"))


def klayout_drc(kit: Kit, gds: bytes) -> list[Fault]:
    """With the PDK's own deck. KLayout exits 0 whatever it finds, so the report is read."""
    assert kit.drc_deck, "has_second_drc says so"
    deck = kit.drc_deck.read_text(encoding="utf-8")

    def work(folder: Path) -> list[Fault]:
        (folder / "rules.drc").write_text(deck, encoding="utf-8")
        settings = ["input=top.gds", f"report={folder / 'drc.xml'}", "thr=1"]
        settings += [f"{group}=true" for group in ("feol", "beol", "offgrid")]
        words = [word for setting in settings for word in ("-rd", setting)]
        log = run_tool(["klayout", "-b", "-r", "rules.drc", *words], folder)
        if not (folder / "drc.xml").exists():
            raise ToolError("KLayout's DRC wrote no report", log)
        faults = []
        for item in ElementTree.parse(folder / "drc.xml").iter("item"):
            points = re.findall(r"(-?[\d.]+),(-?[\d.]+)", item.findtext("values/value", ""))
            xs, ys = (sorted(axis, key=float) for axis in zip(*points or [("0", "0")], strict=True))
            rule = item.findtext("category", "").strip("'")
            faults.append(Fault(rule, _box([xs[0], ys[0], xs[-1], ys[-1]], 1000)))
        return faults

    return in_scratch("drc", kit, gds, [deck], work)


def schematic(chip: Chip) -> str:
    """The netlist as SPICE, on the foundry's transistor-level cells."""
    components = chip.working()
    lines = ["* What the layout has to equal."]
    lines += [chip.kit.subcircuit(cell)[1] for cell in sorted({c.cell for c in components})]
    ports = [*(name for name, _, _ in chip.terminals()), POWER, GROUND]
    lines.append(f".subckt {chip.netlist.top} {' '.join(ports)}")
    for each in components:
        joined = {**SUPPLIES, **each.nets}
        nets = (joined.get(pin, f"{each.name}_{pin}") for pin in chip.kit.subcircuit(each.cell)[0])
        lines.append(f"X{each.name} {' '.join(nets)} {each.cell}")
    return "\n".join([*lines, ".ends\n"])


def connections(kit: Kit, gds: bytes, top: str, reference: str) -> Connections:
    """magic extracts the transistors and checks antennas; netgen compares, pins and sizes too."""

    def work(folder: Path) -> Connections:
        log = tools.run_magic([_CONNECTIONS.format(top=top)], kit.technology, folder)
        (folder / "reference.spice").write_text(reference, encoding="utf-8")
        (folder / "setup.tcl").write_bytes(read(kit.lvs_setup) + _TIE_SETUP)
        sides = [f"{name}.spice {top}" for name in ("layout", "reference")]
        run_tool(
            [tools.netgen() or "netgen", "-batch", "lvs", *sides, "setup.tcl", "lvs.txt"], folder
        )
        report = (folder / "lvs.txt").read_text(encoding="utf-8", errors="replace")
        drawn = (folder / "layout.spice").read_text(encoding="utf-8", errors="replace")
        # netgen passes a port that reaches nothing, as long as it has the right name.
        loose = sorted(_wired_ports(drawn, top) ^ _wired_ports(reference, top))
        report += "".join(f"The port {port} is joined in one circuit only.\n" for port in loose)
        return Connections(_matches(report, top) and not loose, report, _antennas(log))

    return in_scratch("lvs", kit, gds, [top, reference, *source_of("verify")], work)


def _wired_ports(spice: str, top: str) -> set[str]:
    found = re.search(rf"(?ms)^\.subckt {top} ([^\n]*)(.*?)^\.ends", spice.replace("\n+", " "))
    return set(found[1].split()) & set(found[2].split()) if found else set()


def _matches(report: str, top: str) -> bool:
    """netgen can call two circuits a match although their pins or their sizes differ."""
    last = report[report.rfind(f"Circuit 1: {top} ", 0, report.rfind("Subcircuit pins")) :]
    agreed = "Circuits match uniquely" in last and "Cell pin lists are equivalent" in last
    return agreed and not re.search(r"(?i)mismatch|no matching|property errors|not match", last)


def _antennas(log: str) -> list[Fault]:
    corners = r"\((-?\d+) (-?\d+)\) to \((-?\d+) (-?\d+)\)"
    found = re.findall(rf"(?s)violation detected at plane (\w+).*?{corners}.*?{corners}", log)
    if len(found) != log.count("violation detected") or "antennacheck finished" not in log:
        raise ToolError("magic's antenna check gave no whole report", log)
    unit = _unit(log)
    return [Fault(plane, _box(at[4:], unit), _box(at[:4], unit)) for plane, *at in found]
