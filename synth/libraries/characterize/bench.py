"""One cell between ideal sources and capacitive loads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .behaviour import Behaviour, State
from .deck import STANDING, SUPPLY, SWITCHING, Deck, Edge, transient
from .ngspice import NoSolution, Waves, simulate
from .pdk import Circuit, Models
from .processes import Conditions

Voltages = Mapping[str, float]

NOISE_MARGIN = 0.1
"""An output counts as a level only within this fraction of the supply from its rail."""

_SOAK = 100.0  # seconds; femtoamperes settle a femtofarad in about one


class CellFault(Exception):
    """The cell does not do its job under these conditions."""


@dataclass(frozen=True)
class Bench:
    cell: Behaviour
    circuit: Circuit
    models: Models
    conditions: Conditions

    def deck(self, state: State, edges: Mapping[str, Sequence[Edge]], load: float) -> Deck:
        """Each pin's net has the pin's name."""
        deck = Deck(self.models, self.conditions)
        deck.place("x", self.circuit, {pin: pin for pin in (*self.cell.inputs, *self.cell.outputs)})
        for pin, level in zip(self.cell.inputs, state.levels, strict=True):
            deck.drive(pin, level, edges.get(pin, ()))
        deck.add(*(f"cload_{pin} {pin} 0 {load:g}" for pin in self.cell.outputs))
        return deck

    def switch(
        self,
        state: State,
        voltages: Voltages,
        edges: Mapping[str, Sequence[Edge]],
        load: float,
        stop: float,
    ) -> Waves:
        """Apply edges to a cell whose nodes start at `voltages`, metering every source."""
        deck = self.deck(state, edges, load)
        for net in (SUPPLY, *self.cell.inputs):
            deck.meter(net)
        deck.add(*_settings(".ic", {SUPPLY: self.conditions.vdd, **voltages}))
        every = [edge for pin_edges in edges.values() for edge in pin_edges]
        analysis = transient(stop, stop / len(every) / 4, min(edge.slew for edge in every))
        return simulate(deck.text(SWITCHING, analysis))

    def leakage(self, state: State, voltages: Voltages) -> float:
        """Watts drawn at rest. `voltages`, from a transient, select the stored bit."""
        deck = self.deck(state, {}, load=0)
        guess = "\n".join(_settings(".nodeset", voltages))
        try:
            return self._resting(state, simulate(deck.text(STANDING, f"{guess}\n.op")))
        except (NoSolution, CellFault):
            # Newton's method can miss a latch's state or leave it; waiting cannot.
            deck.add(*_settings(".ic", voltages))
            analysis = transient(_SOAK, _SOAK / 20, _SOAK * 1e-9)
            return self._resting(state, simulate(deck.text(STANDING, analysis)))

    def _resting(self, state: State, waves: Waves) -> float:
        self.check(state, {pin: waves.volts(pin)[-1] for pin in self.cell.outputs})
        high = [pin for pin, level in zip(self.cell.inputs, state.levels, strict=True) if level]
        amperes = -sum(waves.vectors[f"i(v{net.lower()})"][-1] for net in (SUPPLY, *high))
        return max(float(amperes), 0.0) * self.conditions.vdd

    def check(self, state: State, outputs: Voltages) -> None:
        vdd, levels = self.conditions.vdd, self.cell.levels(state)
        for pin, volts in outputs.items():
            if abs(volts / vdd - levels[pin]) > NOISE_MARGIN:
                inputs = " ".join(f"{name}={levels[name]}" for name in self.cell.inputs)
                raise CellFault(
                    f"{pin} is {volts:.2f} V and should be {levels[pin] * vdd:g} V with {inputs}"
                )


def node_voltages(waves: Waves, time: float) -> dict[str, float]:
    """Every node of the cell at one moment, to start another run from."""
    nodes = [name[2:-1] for name in waves.vectors if name.startswith("v(")]
    return {node: float(waves.at(node, [time])[0]) for node in nodes if not node.startswith("q_")}


def _settings(statement: str, voltages: Voltages) -> list[str]:
    return [f"{statement} v({node})={volts:.9g}" for node, volts in voltages.items()]
