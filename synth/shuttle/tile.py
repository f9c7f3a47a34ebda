"""Tiny Tapeout's tiles and pins, and a byte-wide core's netlist fitted to them."""

from collections.abc import Iterator
from dataclasses import replace

from ...golden.errors import BadInput
from ...hdl.design import Port
from ..layout.floorplan import Floorplan, Terminal
from ..layout.kit import Kit, around
from ..libraries.cells import INVERTER
from ..mapping.mapper import Mapped
from ..mapping.netlist import HIGH, LOW, TOP, Instance, Netlist

TILES = {
    "1x1": (161_000, 111_520),
    "1x2": (161_000, 225_760),
    "2x2": (334_880, 225_760),
    "3x2": (508_760, 225_760),
    "4x2": (682_640, 225_760),
    "8x2": (1_378_160, 225_760),
}
"""Width and height in nanometres."""

BUSES = ("ui_in", "uio_in", "uo_out", "uio_out", "uio_oe")
PINS = ["ena", "clk", "rst_n", *(f"{bus}[{bit}]" for bus in BUSES for bit in range(8))]
"""From right to left along the top edge."""

TWO_WAY = (
    "spi_cs_n",
    "spi_copi",
    "spi_cipo",
    "spi_sclk",
    "i_valid",
    "i_ready",
    "o_valid",
    "o_ready",
)
"""What each of the eight two-way pins carries. SPI is where the demonstration board expects it."""

DRIVEN = ("spi_cipo", "i_ready", "o_valid")

_FIRST_PIN, _PIN_PITCH = 146_740, 2760
_FULLEST = 0.68


def pin_names() -> dict[tuple[str, int], str]:
    """The shuttle's pin for each bit of the ports that `fitted` gives a netlist."""
    names = {(name, 0): name for name in PINS[:3]}
    spare = {"unread": 0, "undriven": 0}
    for bit, port in enumerate(TWO_WAY):
        names |= {("i_payload", bit): f"ui_in[{bit}]", ("o_payload", bit): f"uo_out[{bit}]"}
        names["drives", bit] = f"uio_oe[{bit}]"
        used, left, group = (
            ("uio_out", "uio_in", "unread") if port in DRIVEN else ("uio_in", "uio_out", "undriven")
        )
        names |= {(port, 0): f"{used}[{bit}]", (group, spare[group]): f"{left}[{bit}]"}
        spare[group] += 1
    return names


def fitted(mapped: Mapped, top: str) -> Mapped:
    """With an active-low reset, and with ports for the pins that are unused or constant."""
    netlist = _with_reset(mapped, "rst", "rst_n")
    netlist.top = top
    extra = {
        Port("ena", "input"): (netlist.new_net(),),
        Port("unread", "input", len(DRIVEN)): tuple(netlist.new_net() for _ in DRIVEN),
        Port("undriven", "output", 8 - len(DRIVEN)): (LOW,) * (8 - len(DRIVEN)),
        Port("drives", "output", 8): tuple(HIGH if port in DRIVEN else LOW for port in TWO_WAY),
    }
    netlist.ports += tuple(extra)
    netlist.bits |= {port.name: nets for port, nets in extra.items()}
    return replace(mapped, netlist=netlist, digest=f"{mapped.digest} as {top}")


def for_bench(mapped: Mapped) -> Mapped:
    """A fitted netlist behind one more inverter, since the benches drive `rst`."""
    netlist = _with_reset(mapped, "rst_n", "rst")
    if netlist.port_places:
        netlist.port_places["rst", 0] = place = netlist.port_places.pop(("rst_n", 0))
        netlist.instances[-1] = replace(netlist.instances[-1], place=place)
    return replace(mapped, netlist=netlist, digest=f"{mapped.digest} with rst")


def _with_reset(mapped: Mapped, old: str, new: str) -> Netlist:
    netlist, inverter = mapped.netlist.copy(), mapped.library.smallest(1, INVERTER)
    assert inverter is not None, "liberty.read refuses a library without one"
    netlist.bits[new] = (netlist.new_net(),)
    netlist.instances.append(Instance(inverter.name, netlist.bits[new], netlist.bits.pop(old), TOP))
    netlist.ports = tuple(replace(p, name=new) if p.name == old else p for p in netlist.ports)
    return netlist


def plan(tile: str) -> Floorplan:
    width, height = TILES[tile]
    terminals = {
        bit: Terminal(
            "met4", around(_FIRST_PIN - _PIN_PITCH * PINS.index(name), height - 500, 150, 500)
        )
        for bit, name in pin_names().items()
    }
    return Floorplan(width, height, terminals, pin_names())


def candidates(mapped: Mapped, kit: Kit) -> Iterator[str]:
    """The tiles that have room for the cells and their wires, smallest first."""
    sites = sum(kit.macro(each.cell).sites for each in mapped.netlist.instances)
    roomy = [tile for tile in TILES if sites <= _FULLEST * plan(tile).sites * plan(tile).rows]
    if not roomy:
        raise BadInput(f"{mapped.netlist.top} fits no Tiny Tapeout tile; choose a smaller core")
    yield from roomy
