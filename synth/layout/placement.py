"""Coloquinte places the cells. It runs in a process of its own, since it prints as it works."""

import json
import math
import sys
import tempfile
from collections import defaultdict
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...sim.tools import run_tool
from ..mapping.netlist import HIGH
from ..sources import remembered
from .chip import Chip
from .floorplan import centre_of, spot_of
from .kit import SITE

_STEPS = 6  # of a row's height; one is about as long as a site is wide
_EFFORT = 6
_MOST_SITES_PER_PIN = 2.5
_WIDEST_NET = 48  # pins; a wider one gets a tree of buffers afterwards, wherever its pins lie

_WORKER = """
import json, coloquinte as c
job = json.load(open("job.json"))
circuit = c.Circuit(len(job["cells"]["cell_x"]))
for name, values in job["cells"].items():
    setattr(circuit, name, values)
circuit.rows = [c.Row(c.Rectangle(*row), c.CellOrientation.N) for row in job["rows"]]
for net in job["nets"]:
    circuit.add_net(*net)
for step in job["steps"]:
    getattr(circuit, step)(c.ColoquinteParameters(*job["settings"]))
json.dump([circuit.cell_x, circuit.cell_y], open("placed.json", "w"))
"""


def place(chip: Chip, fullness: float, seed: int, afresh: bool) -> None:
    """From nothing, or from the places that the instances have. Sets those and `chip.spots`.

    The placer packs cells solid, so each is padded by its pins, up to a `fullness` of the rows.
    """
    netlist, plan = chip.netlist, chip.plan
    netlist.port_places, netlist.wires = plan.port_places, {}
    true = [chip.sites(each.cell) for each in netlist.instances]
    padded = _padded(chip, true, fullness)
    spots = [spot_of(e.place, sites) for e, sites in zip(netlist.instances, padded, strict=True)]
    taps, ports = plan.taps(), [spot_of(at, 0) for at in netlist.port_places.values()]
    cells = {
        "cell_width": padded + [1] * len(taps) + [0] * len(ports),
        "cell_height": [_STEPS] * (len(spots) + len(taps)) + [0] * len(ports),
        "cell_is_fixed": [False] * len(spots) + [True] * (len(taps) + len(ports)),
        "cell_is_obstruction": [True] * (len(spots) + len(taps)) + [False] * len(ports),
        "cell_x": [site for site, _ in spots + taps + ports],
        "cell_y": [_STEPS * row for _, row in spots + taps + ports],
    }
    job = {
        "cells": cells,
        "rows": [(0, plan.sites, _STEPS * row, _STEPS * (row + 1)) for row in range(plan.rows)],
        "nets": _nets(chip, padded, len(spots) + len(taps)),
        "steps": ["place_global"] * afresh + ["place_detailed"],
        "settings": [_EFFORT, seed],
    }
    text = json.dumps(job)
    (xs, ys), _ = remembered(
        "placement", [text, _WORKER, version("coloquinte")], lambda: _run(text)
    )
    chip.spots = [(xs[i] + (padded[i] - n) // 2, ys[i] // _STEPS) for i, n in enumerate(true)]
    netlist.instances = [
        replace(each, place=centre_of(spot, sites))
        for each, spot, sites in zip(netlist.instances, chip.spots, true, strict=True)
    ]


def _padded(chip: Chip, true: list[int], fullness: float) -> list[int]:
    sites_per_pin = _MOST_SITES_PER_PIN
    pins = [len(each.inputs + each.outputs) for each in chip.netlist.instances]
    while True:
        padded = [
            max(n, math.ceil(count * sites_per_pin)) for n, count in zip(true, pins, strict=True)
        ]
        if padded == true or sum(padded) <= fullness * chip.plan.sites * chip.plan.rows:
            return padded
        sites_per_pin -= 0.05


def _nets(chip: Chip, padded: list[int], first_port: int) -> list[Any]:
    netlist, ends = chip.netlist, defaultdict(list)
    for index, each in enumerate(netlist.instances):
        cell, macro = chip.library.cells[each.cell], chip.kit.macro(each.cell)
        for pin, net in zip(cell.inputs + cell.outputs, each.inputs + each.outputs, strict=True):
            left, _, right, _ = macro.pins[pin][0][1]
            offset = (padded[index] - macro.sites) // 2 + (left + right) // 2 // SITE
            ends[net].append((index, offset, _STEPS // 2))
    for index, (name, bit) in enumerate(netlist.port_places, start=first_port):
        ends[netlist.bits[name][bit]].append((index, 0, 0))
    joined = (pins for net, pins in ends.items() if net > HIGH and 1 < len(pins) <= _WIDEST_NET)
    return [list(zip(*pins, strict=True)) for pins in joined]


def _run(job: str) -> Any:
    with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
        Path(scratch, "job.json").write_text(job)
        run_tool([sys.executable, "-P", "-c", _WORKER], Path(scratch), {"OMP_NUM_THREADS": "1"})
        return json.loads(Path(scratch, "placed.json").read_text())
