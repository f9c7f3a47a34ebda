"""A chip as DEF and LEF, and the routes in a DEF file."""

import re
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence

from .chip import Chip, Wire
from .floorplan import BOTTOM, LEFT, RAIL, STRAP
from .kit import GROUND, METALS, POWER, ROW, SITE, SUPPLIES, TRACK, VIAS, Box, Shape


def power_wires(chip: Chip) -> dict[str, list[Wire]]:
    """Each rail joins both straps of its net through a stack of vias."""
    wires: dict[str, list[Wire]] = {GROUND: [], POWER: []}
    columns = defaultdict(list)
    for net, (left, bottom, right, top) in chip.plan.straps():
        columns[net].append(x := (left + right) // 2)
        wires[net].append(Wire("met4", (x, bottom), (x, top), width=STRAP))
    for net, y in chip.plan.rails():
        left, right = min(columns[net]) - STRAP // 2, max(columns[net]) + STRAP // 2
        wires[net].append(Wire("met1", (left, y), (right, y), width=RAIL))
        for x in columns[net]:
            for layer in ("met2", "met3"):
                wires[net].append(Wire(layer, (x - STRAP // 2, y), (x + STRAP // 2, y), width=RAIL))
            for layer, via in zip(METALS, list(VIAS)[:3], strict=False):
                wires[net] += [Wire(layer, (at, y), (at, y), via) for at in (x - 250, x + 250)]
    return wires


def design_text(
    chip: Chip,
    routes: Mapping[str, Sequence[Wire]],
    patches: Mapping[str, Sequence[Shape]] | None = None,
    without: Container[str] = (),
) -> str:
    """With `patches` it is the final file. Otherwise it is the router's, `without` some nets."""
    plan, final = chip.plan, patches is not None
    lines = ["VERSION 5.8 ;", 'DIVIDERCHAR "/" ;', 'BUSBITCHARS "[]" ;']
    lines += [f"DESIGN {chip.netlist.top} ;", "UNITS DISTANCE MICRONS 1000 ;"]
    lines.append(f"DIEAREA ( 0 0 ) ( {plan.width} {plan.height} ) ;")
    for row in range(plan.rows * final):
        where = f"{LEFT} {BOTTOM + row * ROW} {'FS' if row % 2 else 'N'}"
        lines.append(f"ROW row_{row} unithd {where} DO {plan.sites} BY 1 STEP {SITE} 0 ;")
    for number, layer in enumerate(METALS):
        axis, first, step, size = (
            ("Y", TRACK // 2, TRACK, plan.height),
            ("X", 0, SITE, plan.width),
        )[number % 2]
        lines.append(
            f"TRACKS {axis} {first} DO {(size - first) // step + 1} STEP {step} LAYER {layer} ;"
        )
    components = (
        f"- {c.name} {c.cell} + PLACED {_point(c.origin)} {'FS' if c.flipped else 'N'} ;"
        for c in (chip.components() if final else chip.working())
    )
    lines += [*_section("COMPONENTS", components), *_section("PINS", _pins(chip, final, without))]
    lines += _section("NETS", _nets(chip, routes, patches or {}, without))
    lines += _section("SPECIALNETS", _power_nets(chip, final))
    return "\n".join([*lines, "END DESIGN\n"])


def _section(name: str, entries: Iterable[str]) -> list[str]:
    listed = list(entries)
    return [f"{name} {len(listed)} ;", *listed, f"END {name}"]


def _point(point: Sequence[int]) -> str:
    return f"( {' '.join(map(str, point))} )"


def _pins(chip: Chip, with_power: bool, without: Container[str]) -> Iterator[str]:
    def geometry(layer: str, box: Box) -> str:
        x, y = (box[0] + box[2]) // 2, (box[1] + box[3]) // 2
        corners = f"{_point((box[0] - x, box[1] - y))} {_point((box[2] - x, box[3] - y))}"
        return f"\n  + LAYER {layer} {corners}\n  + PLACED {_point((x, y))} N"

    for name, direction, shape in chip.terminals():
        if name not in without:
            yield f"- {name} + NET {name} + DIRECTION {direction.upper()}{geometry(*shape)} ;"
    for net, use in ((POWER, "POWER"), (GROUND, "GROUND"))[: 2 * with_power]:
        ports = (f"\n  + PORT{geometry('met4', b)}" for own, b in chip.plan.straps() if own == net)
        yield f"- {net} + NET {net} + SPECIAL + DIRECTION INOUT + USE {use}{''.join(ports)} ;"


def _path(wire: Wire, special: bool = False) -> str:
    end = _point(wire.end) if wire.end != wire.start else ""
    words = wire.layer, str(wire.width) * special, _point(wire.start), end, wire.via
    return " ".join(filter(None, words))


def _nets(
    chip: Chip,
    routes: Mapping[str, Sequence[Wire]],
    patches: Mapping[str, Sequence[Shape]],
    without: Container[str],
) -> Iterator[str]:
    ends = defaultdict(list)
    for name, _, _ in chip.terminals():
        ends[name].append(f"( PIN {name} )")
    for net, component, pin, _ in chip.landings():
        ends[net].append(f"( {component.name} {pin} )")
    for net, joined in ends.items():
        if net in without:
            continue
        paths = [_path(wire) for wire in routes.get(net, ())]
        for layer, (left, bottom, right, top) in patches.get(net, ()):
            size = _point((0, 0, right - left, top - bottom))
            paths.append(f"{layer} {_point((left, bottom))} RECT {size}")
        wiring = "\n+ ROUTED " + "\n  NEW ".join(paths) if paths else ""
        yield f"- {net}\n  " + "\n  ".join(joined) + f"{wiring} ;"


def _power_nets(chip: Chip, final: bool) -> Iterator[str]:
    for net, wires in power_wires(chip).items():
        pins = "".join(f" ( * {pin} )" for pin, own in SUPPLIES.items() if own == net and final)
        paths = (
            _path(wire, True) for wire in wires if final or (wire.layer == "met1" and wire.width)
        )
        yield f"- {net}{pins}\n+ FIXED " + "\n  NEW ".join(paths) + " ;"


def read_routes(text: str) -> dict[str, list[Wire]]:
    """The wires of each signal net, with any stubs that the router has filed as special nets."""
    routes: dict[str, list[Wire]] = defaultdict(list)
    for special, body in re.findall(r"(?ms)^(SPECIAL|)NETS \d+ ;(.*?)^END \1NETS", text):
        for name, wiring in re.findall(r"(?s)- (\S+)[^;+]*\+ ROUTED([^;]*);", body):
            for path in wiring.split("NEW") if name not in SUPPLIES else ():
                layer, *words = path.split()
                width = int(words[0]) if special else 0
                last: tuple[int, int] | None = None
                for x, y, via in re.findall(r"\( (\S+) (\S+)(?: \S+)? \)\s*([A-Z]\w*)?", path):
                    was = last or (0, 0)
                    point = was[0] if x == "*" else int(x), was[1] if y == "*" else int(y)
                    if via or last not in (None, point):
                        routes[name].append(Wire(layer, last or point, point, via, width))
                    last = point
    return dict(routes)


def rectangles(boxes: Iterable[Box]) -> str:
    return "".join(f"      RECT {' '.join(f'{v / 1000:.3f}' for v in box)} ;\n" for box in boxes)


def macro_text(
    name: str,
    size: tuple[int, int],
    pins: Iterable[tuple[str, str, Sequence[Shape]]],
    blocked: Mapping[str, Sequence[Box]],
    kind: str,
) -> str:
    """A LEF macro. Each pin is its name, its attributes and its shapes."""
    text = f"MACRO {name}\n  CLASS {kind} ;\n  FOREIGN {name} ;\n  ORIGIN 0.000 0.000 ;\n"
    text += f"  SIZE {size[0] / 1000:.3f} BY {size[1] / 1000:.3f} ;\n"
    for pin, attributes, shapes in pins:
        ports = (
            f"    PORT\n      LAYER {layer} ;\n{rectangles([box])}    END\n"
            for layer, box in shapes
        )
        text += f"  PIN {pin}\n{attributes}{''.join(ports)}  END {pin}\n"
    if layers := "".join(f"    LAYER {k} ;\n{rectangles(v)}" for k, v in blocked.items() if v):
        text += f"  OBS\n{layers}  END\n"
    return f"{text}END {name}\n"


def abstract_text(chip: Chip) -> str:
    """The whole chip as one block, for the level above."""
    plan = chip.plan
    attributes = "    DIRECTION {} ;\n    USE {} ;\n".format
    pins = [(name, attributes(way.upper(), "SIGNAL"), [pin]) for name, way, pin in chip.terminals()]
    for net, use in ((POWER, "POWER"), (GROUND, "GROUND")):
        straps: list[Shape] = [("met4", box) for own, box in plan.straps() if own == net]
        pins.append((net, attributes("INOUT", use), straps))
    whole = (0, 1000, plan.width, plan.height - 1400)
    blocked = {layer: [whole] for layer in ("li1", "met1", "met2", "met3")}
    blocked["met4"] = [(LEFT - SITE, whole[1], plan.width - LEFT + SITE, whole[3])]
    macro = macro_text(chip.netlist.top, (plan.width, plan.height), pins, blocked, "BLOCK")
    return f'VERSION 5.7 ;\nBUSBITCHARS "[]" ;\nDIVIDERCHAR "/" ;\n{macro}END LIBRARY\n'
