"""The lines of a SPICE deck: transistors with their wiring allowance, sources and charge meters."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from numpy.random import Generator

from .pdk import Circuit, Models, Transistor
from .processes import Conditions

SUPPLY = "vdd"
METER_FARADS = 1e-12
SLEW_LOW, SLEW_HIGH = 0.2, 0.8
"""A transition time is measured between these fractions of the supply."""

# The default gmin alone would conduct more than these transistors leak.
SWITCHING = "gmin=1e-18 abstol=1e-15 chgtol=1e-15 reltol=1e-3 trtol=1 method=gear"
STANDING = "gmin=1e-18 abstol=1e-18 chgtol=1e-18 reltol=1e-4 itl1=500 method=gear"


class Edge(NamedTuple):
    """A linear ramp to the other rail, which passes half the supply at `time`."""

    time: float
    slew: float

    @property
    def half(self) -> float:
        """Half the duration of the whole ramp."""
        return self.slew / (SLEW_HIGH - SLEW_LOW) / 2


class Deck:
    """A circuit on one supply, built up line by line.

    With `random`, each transistor strays from its model by the PDK's mismatch `slopes`.
    """

    def __init__(
        self,
        models: Models,
        conditions: Conditions,
        slopes: Mapping[str, float] | None = None,
        random: Generator | None = None,
    ) -> None:
        self._slopes, self._random = slopes or {}, random
        self._models = models
        self._conditions = conditions
        self._bins: set[str] = set()
        self._lines = [f"v{SUPPLY} {SUPPLY} 0 {conditions.vdd:g}"]

    def add(self, *lines: str) -> None:
        self._lines += lines

    def place(self, name: str, circuit: Circuit, nets: Mapping[str, str]) -> dict[str, str]:
        """Add a cell with its pins on `nets`. Returns the deck's name for each of its nodes."""
        process = self._conditions.process
        rails = dict.fromkeys(process.supply_pins, SUPPLY) | dict.fromkeys(process.ground_pins, "0")
        nodes = dict(nets)

        def node(inner: str) -> str:
            return rails.get(inner) or nodes.setdefault(inner, f"{name}_{len(nodes)}")

        wiring: Counter[str] = Counter()
        for index, device in enumerate(circuit):
            area = device.width * process.diffusion_length
            perimeter = 2 * (device.width + process.diffusion_length)
            drain, gate, source, bulk = map(node, device[:4])
            joined = device._replace(drain=drain, gate=gate, source=source, bulk=bulk)
            self.transistor(f"m{name}_{index}", joined, area, area, perimeter, perimeter)
            for inner, farads in (
                (device.gate, process.wiring.gate),
                (device.drain, process.wiring.diffusion),
                (device.source, process.wiring.diffusion),
            ):
                if inner not in rails:
                    wiring.update({node(inner): farads})
        self.add(*(f"c{name}_{net} {net} 0 {farads:g}" for net, farads in wiring.items()))
        return nodes

    def transistor(self, name: str, device: Transistor, *junctions: float) -> None:
        """On the deck's own nodes. `junctions` are drain and source areas, then perimeters."""
        if self._random:
            model = f"own_{name}"
            self.add(self._models.drawn_card(model, device, self._slopes, self._random))
        else:
            model = self._models.name(device)
            self._bins.add(model)
        sizes = zip(("w", "l", "ad", "as", "pd", "ps"), (*device[5:], *junctions), strict=True)
        values = " ".join(f"{key}={value:g}" for key, value in sizes)
        self.add(f"{name} {' '.join(device[:4])} {model} {values} nrd=0 nrs=0")

    def drive(self, net: str, level: int, edges: Iterable[Edge] = ()) -> None:
        """Hold a net at `level`, then toggle it at each edge."""
        vdd = self._conditions.vdd
        points = [f"0 {level * vdd:g}"]
        for edge in edges:
            points.append(
                f"{edge.time - edge.half:.12g} {level * vdd:g} "
                f"{edge.time + edge.half:.12g} {(1 - level) * vdd:g}"
            )
            level = 1 - level
        source = "pwl(" + "\n+ ".join(points) + ")" if points[1:] else f"{level * vdd:g}"
        self.add(f"v{net} {net} 0 {source}")

    def meter(self, net: str) -> str:
        """A node whose voltage, times METER_FARADS, is the charge that a net's source has given.

        ngspice integrates this as it does the circuit's own charges, so that none is lost between
        time steps. The analysis must start from initial conditions.
        """
        self.add(f"fq_{net} q_{net} 0 v{net} 1", f"cq_{net} q_{net} 0 {METER_FARADS:g}")
        return f"q_{net}"

    def text(self, options: str, analysis: str) -> str:
        return "\n".join(
            [
                f".options {options} temp={self._conditions.temperature:g} noacct",
                self._models.preamble,
                *(self._models.card(name) for name in sorted(self._bins)),
                *self._lines,
                analysis,
            ]
        )


def transient(stop: float, longest_step: float, first_step: float) -> str:
    """An analysis that starts from the deck's initial conditions, without an operating point."""
    return f".tran {first_step:g} {stop:.12g} 0 {longest_step:g} uic"
