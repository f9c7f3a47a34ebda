"""ABC maps the logic of each block onto the library's cells."""

import importlib.util
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from itertools import count
from pathlib import Path

from ...sim.cache import cached
from ...sim.parallel import in_parallel
from ...sim.tools import ToolError, run_tool
from ..libraries.cells import BUFFER, Cell, Library
from ..timing.loads import port_load, typical_delay, typical_slew, wire_per_pin
from .generic import AND, MUX, NOT, OR, XOR
from .netlist import HIGH, LOW, Instance, Netlist

_COVERS = {NOT: "0 1", AND: "11 1", OR: "1- 1\n-1 1", XOR: "10 1\n01 1", MUX: "1-0 1\n-11 1"}
_PINS = "abc"
_ENERGY_WEIGHT = 0.7

_AMAP = "strash; dch; amap -m -F 20"
_FLATTEN = "&st; &sopb -C 16 -R 1; &st; &dch"
RECIPES = [
    # No one recipe wins on every block, so all of a level run and the cheapest result is kept.
    [
        _AMAP,
        "strash; &get -n; &dch; &nf -R 10000 -C 32; &put",
        f"strash; dc2; resub -K 8 -N 2; dc2; {_AMAP}; {_AMAP}",
    ],
    ["strash; dch; map"],
    [f"strash; &get -n; {_FLATTEN}; &nf; &put"],
    [f"strash; &get -n; {_FLATTEN}; {_FLATTEN}; {_FLATTEN}; &nf; &put"],
]
"""By effort: first for the least cost, then for ever shorter paths."""


@dataclass(frozen=True)
class _Result:
    """ABC's cells with their pins' signals, output last, and signals that only rename another."""

    gates: list[tuple[Cell, list[str]]]
    aliases: dict[str, str]

    def cost(self, library: Library, energy_weight: float) -> float:
        return sum(_cost(cell, library, energy_weight) for cell, _ in self.gates)


def map_logic(netlist: Netlist, library: Library, efforts: Counter[str]) -> None:
    """Replace every generic gate with cells. `efforts` picks each block's level of `RECIPES`."""
    blocks = defaultdict(list)
    for instance in netlist.instances:
        if instance.cell in _COVERS:
            blocks[instance.block].append(instance)
    netlist.instances = [each for each in netlist.instances if each.cell not in _COVERS]
    shared = {net for instance in netlist.instances for net in instance.inputs}
    shared.update(netlist.port_nets("output"), *map(_inputs, blocks.values()))
    menu = _menu(library)
    # All but a word or two of a memory is still, so there only area counts.
    weights = {block: _ENERGY_WEIGHT * (not gates[0].in_memory) for block, gates in blocks.items()}
    genlibs = {weight: _genlib(menu, library, weight) for weight in set(weights.values())}
    texts = {block: _blif(gates, shared) for block, gates in blocks.items()}

    def run(job: tuple[str, str]) -> _Result:
        block, recipe = job
        return _read_blif(_run_abc(texts[block][0], genlibs[weights[block]], recipe), menu)

    jobs = [(block, recipe) for block in blocks for recipe in RECIPES[efforts[block]]]
    results = defaultdict(list)
    for (block, _), result in zip(jobs, in_parallel(run, jobs), strict=True):
        results[block].append(result)
    aliases: dict[int, int] = {}
    for block, candidates in results.items():
        nets = defaultdict(netlist.new_net, texts[block][1])
        best = min(candidates, key=lambda result: result.cost(library, weights[block]))
        for cell, signals in best.gates:
            *inputs, output = (nets[signal] for signal in signals)
            netlist.instances.append(Instance(cell.name, tuple(inputs), (output,), block))
        aliases |= {nets[name]: nets[source] for name, source in best.aliases.items()}
    netlist.substitute(aliases)
    netlist.merge_twins()
    netlist.sweep()


def _inputs(gates: Sequence[Instance]) -> list[int]:
    driven = {LOW, HIGH, *(gate.outputs[0] for gate in gates)}
    return list(dict.fromkeys(net for gate in gates for net in gate.inputs if net not in driven))


def _blif(gates: Sequence[Instance], shared: set[int]) -> tuple[str, dict[str, int]]:
    """A block, and the net behind each name. The text does not depend on the rest of the design."""
    serial = count()
    signals = defaultdict(lambda: f"s{next(serial)}", {LOW: "low", HIGH: "high"})

    def names(nets: Iterable[int]) -> str:
        return " ".join(signals[net] for net in nets)

    outputs = [gate.outputs[0] for gate in gates if gate.outputs[0] in shared]
    lines = [".model block", f".inputs {names(_inputs(gates))} spare", f".outputs {names(outputs)}"]
    lines += [".names low", ".names high\n1"]
    lines += [f".names {names(g.inputs + g.outputs)}\n{_COVERS[g.cell]}" for g in gates]
    return "\n".join([*lines, ".end\n"]), {name: net for net, name in signals.items()}


def _menu(library: Library) -> list[Cell]:
    """The smallest cell for each function of one output."""
    cells: dict[tuple[int, ...], Cell] = {}
    for cell in library.smallest_first:
        if len(cell.functions) == 1:
            cells.setdefault((len(cell.inputs), *cell.functions), cell)
    return list(cells.values())


def _cost(cell: Cell, library: Library, energy_weight: float) -> float:
    """In NAND2s: partly the cell's area, and partly what it costs to switch."""
    energy = _joules(cell.name, library) / _joules(library.nand2.name, library)
    return (1 - energy_weight) * cell.area / library.nand2.area + energy_weight * energy


@cache
def _joules(name: str, library: Library) -> float:
    """Of an edge on every input and one on the output."""
    cell, slew, load = library.cells[name], typical_slew(library), port_load(library)
    pins = len(cell.inputs) * (cell.input_load + wire_per_pin(library)) * library.vdd**2 / 2
    inside = [e.table(slew, load) for e in cell.energies if e.pin >= len(cell.inputs)]
    return pins + max(sum(inside) / max(len(inside), 1), 0)


def _genlib(menu: Sequence[Cell], library: Library, energy_weight: float) -> str:
    """Costs and delays are in those of a NAND2."""
    slew, load, unit = typical_slew(library), 2 * port_load(library), typical_delay(library)
    lines = ["GATE zero 0 y=CONST0;", "GATE one 0 y=CONST1;"]
    for index, cell in enumerate(menu):
        pins = _PINS[: len(cell.inputs)]
        terms = (
            "*".join(pin if state >> bit & 1 else f"!{pin}" for bit, pin in enumerate(pins))
            for state in range(1 << len(pins))
            if cell.functions[0] >> state & 1
        )
        lines.append(
            f"GATE g{index} {_cost(cell, library, energy_weight):.4f} y={'+'.join(terms)};"
        )
        delay = f"{max(cell.delay(slew, load) / unit, 0.1):.1f}"
        lines += [f"  PIN {pin} UNKNOWN 1 999 {delay} 0 {delay} 0" for pin in pins]
    return "\n".join([*lines, ""])


def _run_abc(blif: str, genlib: str, recipe: str) -> str:
    spec = importlib.util.find_spec("pyosys")
    if spec is None or spec.origin is None:
        raise ToolError("the pyosys package is missing; run: pip install pyosys")
    program = Path(spec.origin).with_name("yosys-abc")
    script = f"read_genlib cells.genlib; read_blif block.blif; {recipe}; write_blif mapped.blif"

    def build(folder: Path) -> None:
        with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
            Path(scratch, "block.blif").write_text(blif)
            Path(scratch, "cells.genlib").write_text(genlib)
            log = run_tool([program, "-s", "-q", script], Path(scratch))
            result = Path(scratch, "mapped.blif")
            if not result.exists() or ".names" in (text := result.read_text()):
                raise ToolError(f"ABC failed: {' '.join(log.strip().splitlines()[-1:])}", log)
        (folder / "mapped.blif").write_text(text)

    folder = cached("abc", [blif, genlib, script, version("pyosys")], build)
    return (folder / "mapped.blif").read_text()


def _read_blif(text: str, menu: Sequence[Cell]) -> _Result:
    result = _Result([], {})
    for kind, *words in filter(None, map(str.split, text.replace("\\\n", " ").splitlines())):
        if kind == ".barbuf":
            result.aliases[words[1]] = words[0]
        elif kind == ".gate":
            pins = dict(word.split("=") for word in words[1:])
            if words[0] in ("zero", "one"):
                result.aliases[pins["y"]] = "high" if words[0] == "one" else "low"
            elif (cell := menu[int(words[0][1:])]).computes(1, BUFFER):
                result.aliases[pins["y"]] = pins["a"]
            else:
                result.gates.append((cell, [pins[pin] for pin in _PINS[: len(cell.inputs)] + "y"]))
    return result
