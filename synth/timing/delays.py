"""The slew of every net and the delay of every arc, from the library's tables."""

from .circuit import Circuit
from .loads import loads_of, typical_slew

ArcKey = tuple[int, int, int, int]
"""An input pin and its edge, then an output pin and its edge."""


class Delays:
    """`slews[net][edge]` and `arcs[instance]`, in seconds. Where arcs meet, the slowest counts."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.loads = loads_of(circuit.netlist, circuit.library)
        start = typical_slew(circuit.library)
        self.slews = [[start, start] for _ in range(circuit.netlist.nets)]
        self.arcs: list[dict[ArcKey, float]] = [{} for _ in circuit.cells]
        # The clock cells come twice, because a derived clock starts at a flip-flop.
        for index in circuit.clock_cells + circuit.flip_flops + circuit.order:
            self._look_up(index)

    def data_arcs(self, index: int) -> dict[ArcKey, float]:
        return self.arcs[index] if self.circuit.cells[index].kind == "logic" else {}

    def _look_up(self, index: int) -> None:
        instance, cell = self.circuit.netlist.instances[index], self.circuit.cells[index]
        delays: dict[ArcKey, float] = {}
        slews = [[0.0, 0.0] for _ in instance.outputs]
        for arc in cell.arcs:
            if arc.source and cell.kind != "logic":
                continue
            slew = self.slews[instance.inputs[arc.source]][arc.source_edge]
            load = self.loads.total(instance.outputs[arc.target], arc.target_edge)
            key = arc.source, arc.source_edge, arc.target, arc.target_edge
            delay = arc.delay(slew, load)
            delays[key] = max(delays.get(key, delay), delay)
            edges = slews[arc.target]
            edges[arc.target_edge] = max(edges[arc.target_edge], arc.slew(slew, load))
        self.arcs[index] = delays
        for net, edges in zip(instance.outputs, slews, strict=True):
            self.slews[net] = edges
