"""The files of a Tiny Tapeout project that is handed in with its own layout."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import jinja2

from ...golden.parameters import Parameters
from ...golden.samples import Samples
from ...hdl.byte_port import Bytewise
from ...hdl.verilog import export
from ..layout import files
from ..layout.kit import DIODE, TIE, Kit
from ..layout.pipeline import Layout, Say, lay_out
from ..layout.settings import Settings
from ..libraries import choose
from ..mapping.mapper import Mapped
from ..mapping.names import plain
from ..mapping.verilog import cell_models
from ..timing.static import time_clocks
from . import tile

SHUTTLE_VOLTS = 1.8

_TEST_SAMPLES = 400
_TEMPLATES = {
    "info.yaml": "info.yaml.j2",
    "docs/info.md": "info.md.j2",
    "src/project.v": "project.v.j2",
    "test/Makefile": "Makefile.j2",
    "test/test.py": "test.py.j2",
}
_HELPER_MODELS = f"""
module {TIE} (output HI, output LO); assign HI = 1'b1; assign LO = 1'b0; endmodule
module {DIODE} (input DIODE); endmodule
"""


@dataclass(frozen=True)
class Project:
    core: Bytewise
    params: Parameters
    tiles: str
    layout: Layout
    clocks: Mapping[str, float]

    def contents(self, samples: Samples, reference: Samples | None = None) -> dict[str, bytes]:
        """By path. The test plays the start of `samples`."""
        top, chip = self.layout.chip.netlist.top, self.layout.chip
        inner = export(self.core, self.params)
        second = None if reference is None else reference[:_TEST_SAMPLES]
        case = self.core.case(self.params, samples[:_TEST_SAMPLES], second)
        vectors = {
            "send": case.stimulus.words["payload"].tolist(),
            "expect": case.expected["payload"].tolist(),
        }
        environment = jinja2.Environment(
            loader=jinja2.FileSystemLoader(Path(__file__).parent),
            undefined=jinja2.StrictUndefined,
            keep_trailing_newline=True,
            trim_blocks=True,
        )
        facts = self._facts() | {"inner": inner.top}
        texts = {
            path: environment.get_template(name).render(facts) for path, name in _TEMPLATES.items()
        }
        texts |= {
            "src/core.v": inner.verilog,
            "test/vectors.json": json.dumps(vectors) + "\n",
            "test/gates.v": "`timescale 1ns / 1ps\n"
            + files.netlist_text(chip)
            + cell_models(self.layout.mapped)
            + _HELPER_MODELS,
            f"verilog/gl/{top}.v": files.netlist_text(chip, powered=True),
        }
        made = files.contents(self.layout, self.clocks)
        folders = {"gds": "gds", "lef": "lef", "def": "def", "png": "docs", "lvs.txt": "gds"}
        found = {f"{folder}/{top}.{end}": made[f"{top}.{end}"] for end, folder in folders.items()}
        return found | {path: text.encode() for path, text in texts.items()}

    def _facts(self) -> dict[str, Any]:
        core, params = self.core, self.params
        shuttle = replace(self.layout.mapped, library=choose(vdd=SHUTTLE_VOLTS))
        timings = time_clocks(shuttle.delays, self.clocks)
        registers = core.register_map(params)
        return {
            "top": self.layout.chip.netlist.top,
            "name": core.inner.name,
            "summary": core.summary,
            "parameters": params.as_dict(),
            "tiles": self.tiles,
            "clock_hz": round(self.clocks["clk"]),
            "fastest_mhz": {port: timing.reached_hz / 1e6 for port, timing in timings.items()},
            "two_way": tile.TWO_WAY,
            "driven": tile.DRIVEN,
            "words": {way: core.fields(params, way) for way in ("input", "output")},
            "word_bytes": {way: core.word_bytes(params, way) for way in ("input", "output")},
            "registers": list(registers or ()),
            "data_bytes": registers.data_bytes if registers else 0,
            "patience": 8 * core.settle_clocks(params),
            "remaining": self.layout.remaining(),
        }


def build(
    core: Bytewise,
    params: Parameters,
    mapped: Mapped,
    kit: Kit,
    settings: Settings,
    say: Say = lambda text: None,
) -> Project:
    """In the smallest tile that routes, closed at the shuttle's supply as well."""
    fitted = tile.fitted(mapped, f"tt_um_nanoecg_{plain(core.inner.name)}")
    for name in tile.candidates(fitted, kit):
        say(f"Trying {name} tiles")
        chosen = replace(settings, plan=tile.plan(name), also=(choose(vdd=SHUTTLE_VOLTS),))
        layout = lay_out(fitted, kit, chosen, say)
        if not layout.unrouted:
            break
    return Project(core, params, name, layout, settings.clocks)
