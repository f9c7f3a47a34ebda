"""A whole extracted layout in ngspice: the check on the power after layout."""

import re
from collections import Counter

from ..libraries.characterize.deck import SUPPLY, Deck
from ..libraries.characterize.library import Characterisation
from ..libraries.characterize.pdk import Transistor
from ..mapping.netlist import HIGH
from ..power.activity import Activity
from ..power.transistors import Simulated, net_node, simulate_block
from ..timing.loads import port_load
from . import extraction
from .kit import GROUND, POWER
from .pipeline import Layout

_LEAST_COUPLING = 0.1e-15  # a smaller one is grounded at both ends, which keeps the matrix sparse
_SCALES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15, "a": 1e-18}


def simulate(
    run: Characterisation, layout: Layout, activity: Activity, clock_hz: float
) -> Simulated:
    """Replay a traced gate-level run on the transistors and capacitances that magic finds.

    Nothing of our libraries is in the deck. Raises `CheckFailed` if an output differs.
    """
    mapped = layout.mapped
    nodes = {name: net_node(net) for net, name in enumerate(layout.chip.net_names()) if net > HIGH}
    nodes |= {POWER: SUPPLY, GROUND: "0"}
    text = extraction.transistor_netlist(layout.chip, layout.gds)

    def node(name: str) -> str:
        return nodes.setdefault(name, f"inner{len(nodes)}")

    def fill(deck: Deck) -> int:
        farads: dict[tuple[str, str], float] = Counter()  # type: ignore[assignment]
        count = 0
        for name, *words in filter(None, map(str.split, text.replace("\n+", " ").splitlines())):
            if name[0] == "X" and (kind := re.search(r"__\w*?([np])fet", "".join(words[4:5]))):
                sizes = {k: _number(v) for k, v in (word.split("=") for word in words[5:])}
                drain, gate, source, bulk = map(node, words[:4])
                width, length = 1e-6 * sizes["w"], 1e-6 * sizes["l"]
                device = Transistor(drain, gate, source, bulk, kind[1], width, length)
                junctions = [1e-12 * sizes[k] for k in ("ad", "as")]
                junctions += [1e-6 * sizes[k] for k in ("pd", "ps")]
                deck.transistor(f"m{count}", device, *junctions)
                count += 1
            elif name[0] == "C":
                one, other, value = node(words[0]), node(words[1]), _number(words[2])
                is_kept = value >= _LEAST_COUPLING and not {one, other} & {SUPPLY, "0"}
                for pair in [(one, other)] if is_kept else [(one, "0"), (other, "0")]:
                    farads[pair] += value
        for net in mapped.netlist.port_nets("output"):
            farads[net_node(net), "0"] += port_load(mapped.library)
        for number, ((one, other), value) in enumerate(farads.items()):
            if one not in (SUPPLY, "0") and value > 0:
                deck.add(f"c{number} {one} {other} {value:.4g}")
        return count

    return simulate_block(run, mapped, activity, clock_hz, fill)


def _number(text: str) -> float:
    digits = text.rstrip("munpfa")
    return float(digits) * _SCALES[text[len(digits) :]]
