"""Liberty text, in nanoseconds, picofarads, nanowatts and picojoules."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from statistics import fmean
from textwrap import indent

import numpy as np
from numpy.typing import ArrayLike

from .behaviour import STORED, Behaviour
from .deck import SLEW_HIGH, SLEW_LOW
from .measure import Grid, Measurements
from .processes import Conditions
from .tables import Arc, Tables

_NANO, _PICO = 1e-9, 1e-12
_EDGES = {True: "rise", False: "fall"}


def _group(kind: str, name: str, *items: str, **attributes: str | float) -> str:
    lines = [
        f'{key} : "{value}";' if isinstance(value, str) else f"{key} : {value:.6g};"
        for key, value in attributes.items()
    ]
    return f"{kind} ({name}) {{\n" + indent("\n".join([*lines, *items]), "  ") + "\n}"


def _rows(values: ArrayLike, unit: float) -> str:
    rows = np.atleast_2d(values) / unit
    return ", ".join('"' + ", ".join(f"{value:.4g}" for value in row) + '"' for row in rows)


def _table(kind: str, template: str, values: ArrayLike, unit: float) -> str:
    return _group(kind, template, f"values ({_rows(values, unit)});")


def _template(kind: str, name: str, **axes: Sequence[float]) -> str:
    variables = {f"variable_{n}": quantity for n, quantity in enumerate(axes, start=1)}
    indices = (
        f"index_{n} ({_rows(points, _PICO if 'capacitance' in quantity else _NANO)});"
        for n, (quantity, points) in enumerate(axes.items(), start=1)
    )
    return _group(kind, name, *indices, **variables)


def _templates(grid: Grid) -> list[str]:
    loads = {"total_output_net_capacitance": grid.loads}
    races = dict.fromkeys(["related_pin_transition", "constrained_pin_transition"], grid.race_slews)
    return [
        _template("lu_table_template", "delay", input_net_transition=grid.slews, **loads),
        _template("lu_table_template", "constraint", **races),
        _template("power_lut_template", "energy", input_transition_time=grid.slews, **loads),
        _template("power_lut_template", "pin_energy", input_transition_time=grid.slews),
    ]


def library_text(
    conditions: Conditions, grid: Grid, cells: Iterable[str], dropped: Mapping[str, str]
) -> str:
    """`cells` come from `cell_text`; `dropped` has the fault of each cell that is left out."""
    process = conditions.process
    remarks = [
        "Made by `nanoecg characterize` with ngspice. Pre-layout, and not for sign-off.",
        f"Derived from netlists, models and areas that are copyright {process.credit},",
        "under the Apache License 2.0.",
        f"Wiring allowance for each transistor terminal: gate {process.wiring.gate * 1e15:g} fF, "
        f"source or drain {process.wiring.diffusion * 1e15:g} fF.",
        *(f"Dropped {name}: {fault}." for name, fault in dropped.items()),
    ]
    thresholds = {"input": 0.5, "output": 0.5, "slew_lower": SLEW_LOW, "slew_upper": SLEW_HIGH}
    point = {"process": 1, "voltage": conditions.vdd, "temperature": conditions.temperature}
    body = _group(
        "library",
        conditions.name,
        "capacitive_load_unit (1, pf);",
        _group("operating_conditions", conditions.corner, **point),
        f"default_operating_conditions : {conditions.corner};",
        *_templates(grid),
        *cells,
        delay_model="table_lookup",
        time_unit="1ns",
        voltage_unit="1V",
        current_unit="1mA",
        pulling_resistance_unit="1kohm",
        leakage_power_unit="1nW",
        slew_derate_from_library=1,
        **{f"nom_{key}": value for key, value in point.items()},
        **{
            f"{key}_threshold_pct_{edge}": 100 * fraction
            for key, fraction in thresholds.items()
            for edge in _EDGES.values()
        },
    )
    return "/* " + "\n   ".join(remarks) + f" */\n{body}\n"


def cell_text(
    conditions: Conditions, grid: Grid, cell: Behaviour, area: float, found: Measurements
) -> str:
    tables = Tables(cell, grid, conditions.vdd, found)
    attributes = {}
    if cell.kind == "clock gate":
        style = "latch_posedge_precontrol" if cell.data[1:] else "latch_posedge"
        attributes["clock_gating_integrated_cell"] = style
    return _group(
        "cell",
        conditions.process.prefix + cell.name,
        *_leakage(cell, found),
        *_storage(cell),
        *(_input(cell, pin, tables, found) for pin in cell.inputs),
        *(_output(cell, pin, tables, grid) for pin in cell.outputs),
        area=area,
        cell_leakage_power=fmean(found.leakage.values()) / _NANO,
        **attributes,
    )


def _leakage(cell: Behaviour, found: Measurements) -> Iterator[str]:
    named = [*cell.inputs, *(cell.outputs if cell.kind != "logic" else ())]
    for state, watts in found.leakage.items():
        levels = cell.levels(state)
        when = "&".join(pin if levels[pin] else f"!{pin}" for pin in named)
        yield _group("leakage_power", "", when=when, value=watts / _NANO)


def _storage(cell: Behaviour) -> Iterator[str]:
    names, data = f"{STORED}, {STORED}_N", "|".join(cell.data)
    if cell.kind == "flip-flop":
        forces = {"clear": cell.clear, "preset": cell.preset}
        active = {kind: f"!{pin}" for kind, pin in forces.items() if pin}
        yield _group("ff", names, clocked_on=cell.clock, next_state=data, **active)
    elif cell.kind != "logic":
        enable = cell.clock if cell.kind == "latch" else f"!{cell.clock}"
        yield _group("latch", names, enable=enable, data_in=data)


def _roles(cell: Behaviour, pin: str) -> dict[str, str]:
    roles = {"clock": "true"} if pin == cell.clock else {}
    if cell.kind == "clock gate":
        role = dict(zip(cell.inputs, ("clock", "enable", "test"), strict=False)).get(pin, "out")
        roles[f"clock_gate_{role}_pin"] = "true"
    return roles


def _input(cell: Behaviour, pin: str, tables: Tables, found: Measurements) -> str:
    farads = {
        f"{edge}_capacitance": tables.capacitance(pin, rises) / _PICO
        for rises, edge in _EDGES.items()
    }
    energies = {edge: tables.pin_energy(pin, rises) for rises, edge in _EDGES.items()}
    powers = [_table(f"{edge}_power", "pin_energy", e, _PICO) for edge, e in energies.items()]
    return _group(
        "pin",
        pin,
        *([_group("internal_power", "", *powers)] if np.any(list(energies.values())) else []),
        *_constraints(cell, pin, found),
        direction="input",
        capacitance=fmean(farads.values()),
        **farads,
        **_roles(cell, pin),
    )


def _constraints(cell: Behaviour, pin: str, found: Measurements) -> Iterator[str]:
    kinds = ("recovery", "removal") if pin == cell.force else ("setup", "hold")
    closing = "falling" if cell.kind == "latch" else "rising"
    for kind, setup in zip(kinds, (True, False), strict=True):
        tables = [
            _table(f"{_EDGES[race.rises]}_constraint", "constraint", times, _NANO)
            for race, times in found.margins.items()
            if (race.pin, race.setup) == (pin, setup)
        ]
        if tables:
            timing_type = f"{kind}_{closing}"
            yield _group("timing", "", *tables, related_pin=cell.clock, timing_type=timing_type)


def _output(cell: Behaviour, output: str, tables: Tables, grid: Grid) -> str:
    powers = []
    for pin in cell.inputs:
        energies = [
            _table(f"{edge}_power", "energy", joules, _PICO)
            for rises, edge in _EDGES.items()
            if (joules := tables.output_energy(output, pin, rises)) is not None
        ]
        if energies:
            powers.append(_group("internal_power", "", *energies, related_pin=pin))
    return _group(
        "pin",
        output,
        *_timings(cell, tables.arcs(output)),
        *powers,
        direction="output",
        function=cell.outputs[output],
        max_capacitance=grid.loads[-1] / _PICO,
        **_roles(cell, output),
    )


def _timings(cell: Behaviour, arcs: Iterable[Arc]) -> Iterator[str]:
    def heading(arc: Arc) -> tuple[str, str, str]:
        if arc.pin == cell.clock and cell.kind != "clock gate":
            return arc.pin, "rising_edge", "non_unate"
        kind = {cell.clear: "clear", cell.preset: "preset"}.get(arc.pin, "combinational")
        sense = "positive_unate" if arc.pin_rises == arc.output_rises else "negative_unate"
        return arc.pin, kind, sense

    for (pin, kind, sense), alike in groupby(sorted(arcs, key=heading), heading):
        tables = []
        for arc in alike:
            edge = _EDGES[arc.output_rises]
            tables.append(_table(f"cell_{edge}", "delay", arc.delay, _NANO))
            tables.append(_table(f"{edge}_transition", "delay", arc.slew, _NANO))
        yield _group("timing", "", *tables, related_pin=pin, timing_type=kind, timing_sense=sense)
