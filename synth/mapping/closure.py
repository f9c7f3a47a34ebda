"""Close timing on a netlist of cells: loads, the clock tree, set-up, and then hold."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from ..libraries import conditions_of, corners_of
from ..libraries.cells import Cell, Library
from ..timing.circuit import Circuit
from ..timing.delays import Delays
from ..timing.hold import Pin, short_paths
from ..timing.loads import port_load, typical_delay, typical_slew, wire_per_pin
from ..timing.mismatch import variation
from ..timing.static import setup_slacks
from .buffering import Buffering, buffers, insert_buffers, tree_buffer
from .clock_tree import balance
from .netlist import Netlist

HOLD_GUARD_NANDS = 0.1
"""Hold is closed with this much to spare, in delays of a loaded NAND2."""

_MOST_ROUNDS = 40
_MOST_HOLD_ROUNDS = 400  # with mismatch, a check may need tens of buffers for each launching clock
_PATIENCE = 4  # rounds
_LEAST_GAIN_NANDS = 0.3
_EVEN_WIRE_PINS = 1.5  # the same wire on every net, whatever its fan-out


def build_trees(netlist: Netlist, library: Library) -> None:
    balance(netlist, library)
    insert_buffers(netlist, library)


def speed_up(netlist: Netlist, library: Library, clock_hz: float) -> None:
    """Strengthen or unload the drivers on the paths that are too long, the best gains first.

    Rounds that gain next to nothing are undone, since each buffer costs power.
    """
    buffering, least_gain = Buffering(netlist, library), _LEAST_GAIN_NANDS * typical_delay(library)
    best, best_slack, best_round = netlist.copy(), -np.inf, 0
    for number in range(_MOST_ROUNDS):
        delays = Delays(Circuit(netlist, library))
        slacks, pin_slacks = setup_slacks(delays, clock_hz)
        worst = slacks.min()
        if worst >= min(best_slack + least_gain, 0):
            best, best_slack, best_round = netlist.copy(), worst, number
        if worst >= 0 or number - best_round == _PATIENCE:
            break
        sinks, cures = netlist.sinks(), []
        for net in np.flatnonzero(slacks < 0).tolist():
            if net in delays.circuit.driver and sinks[net]:
                spare = {sink: pin_slacks[sink] - slacks[net] for sink in sinks[net]}
                cures.append((*max(_cures(delays, buffering, net, spare), key=lambda c: c[0]), net))
        cures = [cure for cure in cures if cure[0] > least_gain]
        urgent = [cure for cure in cures if slacks[cure[-1]] < worst / 2]
        if not urgent:
            break
        urgent.sort(key=lambda cure: -cure[0])
        for _, cell, moved, net in urgent[: 1 + len(urgent) // 3]:
            if moved:
                buffering.insert(cell, net, moved)
            else:
                index = delays.circuit.driver[net]
                netlist.instances[index] = replace(netlist.instances[index], cell=cell.name)
    netlist.instances, netlist.wires = best.instances, best.wires
    buffering.relieve()


def _cures(
    delays: Delays, buffering: Buffering, net: int, spare: dict[Pin, float]
) -> Iterator[tuple[float, Cell, list[Pin]]]:
    """The time gained by another cell as the net's driver, or by a buffer for some of its sinks."""
    library, driver = delays.circuit.library, delays.circuit.cells[delays.circuit.driver[net]]
    load = float(delays.farads[net].mean())
    now = _effort(library, driver, load)
    yield 0.0, driver, []
    for cell in _stronger(library, driver.name):
        upstream = _effort(library, library.nand2, cell.input_load)
        upstream -= _effort(library, library.nand2, driver.input_load)
        yield now - _effort(library, cell, load) - upstream, cell, []
    for cell in (buffers(library)[0], tree_buffer(library)):
        step = _effort(library, cell, load)
        for moved in ([sink for sink in spare if spare[sink] > step / 2], list(spare)):
            if moved and (share := buffering.load(moved)) < buffering.limit(cell.name):
                gain = now - _effort(library, driver, max(load - share, 0) + port_load(library))
                harm = _effort(library, cell, share) - min(spare[sink] for sink in moved)
                yield gain - max(harm, 0), cell, moved


def _effort(library: Library, cell: Cell, load: float) -> float:
    """A cell's slower edge, with what its slew costs the next cell."""
    fixed, slope = _line(library, cell.name)
    return fixed + slope * load


@cache
def _line(library: Library, name: str) -> tuple[float, float]:
    slew, light, heavy = typical_slew(library), port_load(library), 8 * port_load(library)
    low, high = (
        max(arc.delay(slew, load) + arc.slew(slew, load) / 2 for arc in library.cells[name].arcs)
        for load in (light, heavy)
    )
    slope = (high - low) / (heavy - light)
    return low - slope * light, slope


@cache
def _stronger(library: Library, name: str) -> list[Cell]:
    own = library.cells[name]
    return [
        cell
        for cell in library.smallest_first
        if own.kind == "logic"
        and (cell.functions, len(cell.inputs)) == (own.functions, len(own.inputs))
        if _line(library, cell.name)[1] < 0.8 * _line(library, name)[1]
        and cell.area <= 2 * own.area
    ]


def close_hold(
    netlist: Netlist,
    library: Library,
    clock_hz: float | None,
    sigmas: Mapping[str | None, float] | None = None,
    guard_nands: float = HOLD_GUARD_NANDS,
    timed_at: Library | None = None,
) -> None:
    """Lengthen the paths that are too short at any of the process's supplies and corners.

    A buffer goes where it serves the most of them, and keeps off the paths that `clock_hz` needs
    in the library `timed_at`. `sigmas` of mismatch are by corner.
    """
    buffering, cell = Buffering(netlist, library), buffers(library)[0]
    timed_at = timed_at or library
    for _ in range(_MOST_HOLD_ROUNDS):
        circuit = Circuit(netlist, library)
        needs: dict[tuple[Pin, ...], float] = {}
        for delays in _scenarios(circuit):
            unit = typical_delay(condition := delays.circuit.library)
            varied = variation(delays.circuit, (sigmas or {}).get(condition.corner, 0))
            for path in short_paths(delays, guard_nands * unit, varied):
                key = tuple(path.pins)
                needs[key] = max(needs.get(key, 0), -path.slack / unit)
        if not needs:
            return
        roomy = np.ones((len(circuit.pins), 3), bool)
        if clock_hz:
            spare = setup_slacks(Delays(circuit.at(timed_at)), clock_hz)[1]
            roomy = spare > min(spare.min(), 0) + 2 * typical_delay(timed_at)
        for net, pins, need in _cover(circuit, needs, roomy):
            for group in buffering.groups(cell, pins):
                for _ in range(max(int(need), 1)):
                    group = [buffering.insert(cell, net, group)]
        buffering.relieve()


def _scenarios(circuit: Circuit) -> Iterator[Delays]:
    """Before placement the wires are a guess, so the corners are also tried with two others."""
    for condition in conditions_of(circuit.library):
        yield Delays(circuit.at(condition))
    for corner in () if circuit.netlist.port_places else corners_of(circuit.library).values():
        for pins in (0, _EVEN_WIRE_PINS):
            other = circuit.at(corner)
            other.wire = np.full(circuit.netlist.nets, pins * wire_per_pin(corner))
            yield Delays(other)


def _cover(
    circuit: Circuit, needs: dict[tuple[Pin, ...], float], roomy: np.ndarray
) -> Iterator[tuple[int, list[Pin], float]]:
    """Nets, the pins on each to delay, and by how much. Each check is served once a round."""
    through: dict[int, list[tuple[Pin, Pin, float]]] = defaultdict(list)
    depth: dict[int, int] = {}
    for path, need in needs.items():
        for steps, pin in enumerate([pin for pin in path if roomy[pin]] or path[:1]):
            net = int(circuit.pins[pin])
            through[net].append((path[0], pin, need))
            depth[net] = steps
    served: set[Pin] = set()
    # Among equals, nearest the launch: there a net has no glitches to pass on.
    for net in sorted(through, key=lambda n: (-len({e for e, _, _ in through[n]}), -depth[n], n)):
        if open_paths := [entry for entry in through[net] if entry[0] not in served]:
            ends, pins, amounts = zip(*open_paths, strict=True)
            served.update(ends)
            yield net, sorted(set(pins)), min(amounts)
