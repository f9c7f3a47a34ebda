"""Give a design the ports that the tools expect: `clk`, an active-high `rst`, streams."""

import json
import re
import tempfile
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from ...golden.errors import BadInput
from ..design import Design, Port
from ..yosys import run_script
from .sources import Elaborated, Module

_WIDEST = 48  # bits in a port; the simulators hold each in a word of 64
_RESET = re.compile(
    r"(i_|in_|sys_?)?(?P<low>n_?)?[ash]?(rst|reset)(?P<bar>_?(n|b|l|ni))?(_i|_in)?", re.IGNORECASE
)
_CLOCK = re.compile(r"clk|clock", re.IGNORECASE)
_HANDSHAKES = ("i_valid", "i_ready", "o_valid", "o_ready")
_WRITE = """
read_json design.json
hierarchy -top {top}
memory_map -rom-only
setattr -unset init
opt_clean
write_verilog -noattr -noparallelcase design.v
"""


@dataclass(frozen=True)
class Adapted:
    """`origins` has, for each port, the user's port and the lowest bit of it that this carries."""

    design: Design
    origins: Mapping[str, tuple[str, int]]
    clocks: tuple[str, ...]
    notes: tuple[str, ...]


def adapt(source: Elaborated, replays: bool, pins: Mapping[str, int] | None = None) -> Adapted:
    """If the user's own waveform `replays`, their reset stays an input like any other.

    `pins` are the levels at which inputs beside the streams are held.
    """
    modules = json.loads(json.dumps(source.modules))
    top, flat = modules[source.top], source.flat
    cones = _Cones(flat)
    clocks = _clocks(source, cones)
    resets = {
        name: level
        for name in cones.inputs
        if (level := _reset_level(name, flat, cones)) is not None and name not in clocks
    }
    notes = []
    if clocks and clocks[0] != "clk":
        notes.append(f"{clocks[0]} is the clock, and is called clk here")

    wires = _Wires(top)
    ports, origins, new_ports = [Port("clk", "input"), Port("rst", "input")], {}, {}
    new_ports["clk"] = top["ports"][clocks[0]] if clocks else wires.input()
    new_ports["rst"] = reset = wires.input()
    if clocks:
        origins["clk"] = clocks[0], 0
    for name, port in top["ports"].items():
        if name in clocks[:1]:
            continue
        if name in resets and not replays:
            wires.cell("$pos" if resets[name] else "$not", reset["bits"], port["bits"])
            if (name, resets[name]) != ("rst", 1):
                notes.append(
                    f"{name} is an active-{'high' if resets[name] else 'low'} reset, driven by rst"
                )
            continue
        for low in range(0, len(port["bits"]), _WIDEST):
            own = _plain(name) + ("_pin" if name in ("clk", "rst") else f"_from_{low}" * (low > 0))
            bits = port["bits"][low : low + _WIDEST]
            is_field = own.startswith(port["direction"][0] + "_") and own not in _HANDSHAKES
            column = own[2:] if is_field and not replays and name not in clocks else None
            init = (pins or {}).get(name, 0) >> low & (1 << len(bits)) - 1
            ports.append(
                Port(own, port["direction"], len(bits), bool(port.get("signed")), init, column)
            )
            new_ports[own], origins[own] = (
                {**port, "bits": bits, "offset": 0, "upto": 0},
                (name, low),
            )
    for name in top["ports"]:
        top["netnames"].pop(name, None)
    top["netnames"] = {k: v for k, v in top["netnames"].items() if k not in new_ports}
    top["ports"] = new_ports
    notes += _start_values(source, modules, cones, set(resets))
    others = tuple(own for own, (name, _) in origins.items() if name in clocks[1:])
    return Adapted(
        Design(source.top, _verilog(modules, source.top), tuple(ports)),
        origins,
        others,
        tuple(notes),
    )


def _plain(name: str) -> str:
    return re.sub(r"\W", "_", name, flags=re.ASCII)


class _Cones:
    """Which inputs of a flat module reach a net without passing a register."""

    def __init__(self, flat: Module) -> None:
        self.inputs = {k: v["bits"] for k, v in flat["ports"].items() if v["direction"] == "input"}
        self._ports = {bit: name for name, bits in self.inputs.items() for bit in bits}
        self._drivers = {
            bit: cell
            for cell in flat["cells"].values()
            for pin, bits in cell["connections"].items()
            if cell["port_directions"][pin] == "output"
            for bit in bits
        }

    def reaching(self, bits: Iterable[int | str], through: tuple[str, ...] = ()) -> set[str]:
        """`through` names the pins of a register by which to go on."""
        seen, cells, pending = set(), set(), list(bits)
        while pending:
            if (bit := pending.pop()) not in seen:
                seen.add(bit)
                if (cell := self._drivers.get(bit)) and id(cell) not in cells:
                    cells.add(id(cell))
                    pins = [k for k, way in cell["port_directions"].items() if way == "input"]
                    for pin in through if "CLK" in pins else pins:
                        pending += cell["connections"].get(pin, [])
        return {self._ports[bit] for bit in seen if bit in self._ports}


def _clocks(source: Elaborated, cones: _Cones) -> list[str]:
    """The inputs that clock something. The first is `clk`, or else the one with the most to do."""
    loads: Counter[str] = Counter()
    for cell in source.flat["cells"].values():
        pins = cell["connections"]
        for bit in pins.get("CLK", []) + pins.get("WR_CLK", []):
            found = cones.reaching([bit], ("CLK",))
            for name in [name for name in found if _CLOCK.search(name)] or found:
                loads[name] += len(pins.get("Q", "1"))
    clocks = sorted(loads, key=lambda name: (name != "clk", -loads[name], name))
    clocks = clocks or [name for name in cones.inputs if _CLOCK.search(name)][:1]
    for name in clocks:
        if len(cones.inputs[name]) > 1:
            place = source.place(source.flat["netnames"][name])
            raise BadInput(f"{place}: a clock comes from within {name}; give it a port of one bit")
    return clocks


def _reset_level(name: str, flat: Module, cones: _Cones) -> int | None:
    """The level at which an input resets the design; None if it is no reset."""
    bits, named = cones.inputs[name], _RESET.fullmatch(name)
    levels = {
        int(cell["parameters"]["ARST_POLARITY"], 2)
        for cell in flat["cells"].values()
        if cell["connections"].get("ARST") == bits
    }
    is_resetting = named or (levels and re.search("rst|reset|por", name, re.IGNORECASE))
    if len(bits) > 1 or not is_resetting:
        return None
    return levels.pop() if len(levels) == 1 else int(not (named and (named["low"] or named["bar"])))


class _Wires:
    """Adds nets and cells to a module."""

    def __init__(self, module: Module) -> None:
        self._module = module
        used = (bit for wire in module["netnames"].values() for bit in wire["bits"])
        self._numbers = count(1 + max((bit for bit in used if isinstance(bit, int)), default=1))

    def input(self) -> Module:
        return {"direction": "input", "bits": [next(self._numbers)]}

    def cell(self, kind: str, source: list[int], target: list[int]) -> None:
        self._module["cells"][f"$nanoecg${next(self._numbers)}"] = {
            "type": kind,
            "parameters": {"A_SIGNED": 0, "A_WIDTH": 1, "Y_WIDTH": 1},
            "connections": {"A": source, "Y": target},
        }


def _initial(module: Module) -> dict[int, str]:
    return {
        bit: level
        for wire in module["netnames"].values()
        for bit, level in zip(
            wire["bits"], reversed(wire["attributes"].get("init", "")), strict=False
        )
        if level in "01"
    }


def _start_values(
    source: Elaborated, modules: dict[str, Module], cones: _Cones, resets: set[str]
) -> list[str]:
    """A chip has no initial values, so a register that relies on one gets it from `rst`."""
    initial, notes = _initial(source.flat), []
    relying = [
        cell
        for cell in source.flat["cells"].values()
        if cell["type"] == "$dff" and not initial.keys().isdisjoint(cell["connections"]["Q"])
        if not resets & cones.reaching(cell["connections"]["D"])
    ]
    places = set(map(source.place, relying))
    for module in modules.values():
        for cell in module["cells"].values():
            values = cell.get("parameters", {})
            if (
                cell["type"] == "$mem_v2"
                and "1" in values["WR_PORTS"]
                and values["INIT"].strip("x")
            ):
                notes.append(
                    f"{source.place(cell)}: a memory's initial values are left out, as on a chip"
                )
                values["INIT"] = "x" * len(values["INIT"])
    if not relying:
        return notes
    for name, module in modules.items():
        if name != source.top:
            module["ports"]["nanoecg_rst"] = _Wires(module).input()
        reset = module["ports"]["rst" if name == source.top else "nanoecg_rst"]["bits"]
        levels = _initial(module)
        for cell in module["cells"].values():
            pins = cell["connections"]
            if cell["type"] in modules:
                pins["nanoecg_rst"] = reset
            elif (
                cell["type"] == "$dff"
                and source.place(cell) in places
                and levels.keys() & pins["Q"]
            ):
                value = "".join(levels.get(bit, "0") for bit in reversed(pins["Q"]))
                cell["type"], pins["ARST"] = "$adff", reset
                cell["parameters"] |= {"ARST_POLARITY": "1", "ARST_VALUE": value}
    return [
        *notes,
        f"{min(places)}: registers with an initial value and no reset were given one, "
        "as a chip needs",
    ]


def _verilog(modules: dict[str, Module], top: str) -> str:
    names = {name: f"{top}__{number}" for number, name in enumerate(modules) if name != top}
    for module in modules.values():
        for cell in module["cells"].values():
            cell["type"] = names.get(cell["type"], cell["type"])
    with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
        folder = Path(scratch)
        renamed = {names.get(name, name): module for name, module in modules.items()}
        (folder / "design.json").write_text(
            json.dumps({"modules": renamed}, ensure_ascii=False), "utf-8"
        )
        run_script(_WRITE.format(top=top), folder)
        return "`timescale 1ns / 1ps\n" + (folder / "design.v").read_text("utf-8", errors="replace")
