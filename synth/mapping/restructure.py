"""Choices of structure that ABC cannot make: full-adder cells, and one-hot multiplexers."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Sequence
from functools import reduce

from ..libraries.cells import MAJORITY, XOR3, Library
from .generic import ADDER, AND, MUX, NOT, OR
from .netlist import Instance, Netlist
from .simplify import Builder

_MIN_SHARED_BITS = 4

Path = tuple[tuple[int, int], ...]
"""The selectors on the way from a multiplexer tree's output to one input, with their levels."""


def combine(netlist: Netlist, kind: str, block: str, nets: Sequence[int]) -> int:
    """A balanced tree of AND or OR gates, three ways at each level, as the cells are."""
    while len(nets) > 1:
        threes = (nets[at : at + 3] for at in range(0, len(nets), 3))
        nets = [reduce(lambda a, b: netlist.add(kind, block, a, b), three) for three in threes]
    return nets[0]


def _uses(netlist: Netlist) -> Counter[int]:
    read = (net for instance in netlist.instances for net in instance.inputs)
    return Counter([*read, *netlist.port_nets("output")])


def map_adders(netlist: Netlist, library: Library, hurried: Container[int] = ()) -> None:
    """A full adder that is used in full becomes the library's; any other becomes plain logic.

    So do those with an output among `hurried`, since small gates pass a carry on faster.
    """
    cell = library.smallest(3, XOR3, MAJORITY)
    uses = _uses(netlist)
    adders = [instance for instance in netlist.instances if instance.cell == ADDER]
    netlist.instances = [instance for instance in netlist.instances if instance.cell != ADDER]
    builder = Builder(netlist)
    aliases: dict[int, int] = {}
    for adder in adders:
        if cell and all(uses[net] and net not in hurried for net in adder.outputs):
            outputs = adder.outputs if cell.functions[0] == XOR3 else adder.outputs[::-1]
            netlist.instances.append(Instance(cell.name, adder.inputs, outputs, adder.block))
        else:
            outputs = builder.add_by_gates(adder.block, *adder.inputs)
            aliases |= dict(zip(adder.outputs, outputs, strict=True))
    netlist.substitute(aliases)
    netlist.sweep()


def decode_multiplexers(netlist: Netlist) -> None:
    """Turn trees of multiplexers into AND-OR logic where a whole word can share the decoder.

    That is about half the area for a memory's read port, and only the chosen word ripples through.
    """
    uses = _uses(netlist)
    muxes = {each.outputs[0]: each for each in netlist.instances if each.cell == MUX}
    inner = {
        net
        for mux in muxes.values()
        for net in mux.inputs[:2]
        if net in muxes and uses[net] == 1 and muxes[net].block == mux.block
    }

    def leaves(mux: Instance, path: Path) -> Iterator[tuple[Path, int]]:
        for level, net in enumerate(mux.inputs[:2]):
            longer = (*path, (mux.inputs[2], level))
            yield from leaves(muxes[net], longer) if net in inner else [(longer, net)]

    words: dict[tuple[str, tuple[Path, ...]], dict[int, tuple[int, ...]]] = defaultdict(dict)
    for root, mux in muxes.items():
        if root not in inner:
            paths, nets = zip(*leaves(mux, ()), strict=True)
            words[mux.block, paths][root] = nets

    aliases = {}
    for (block, paths), bits in words.items():
        if len(paths) > 2 and len(bits) >= _MIN_SHARED_BITS:
            selects = [_decode(netlist, block, path) for path in paths]
            for root, nets in bits.items():
                terms = [netlist.add(AND, block, *pair) for pair in zip(selects, nets, strict=True)]
                aliases[root] = combine(netlist, OR, block, terms)
    netlist.substitute(aliases)
    netlist.sweep()


def _decode(netlist: Netlist, block: str, path: Path) -> int:
    literals = [net if level else netlist.add(NOT, block, net) for net, level in path]
    return combine(netlist, AND, block, literals)
