"""The flags for a design of the user's, and how it becomes a core."""

import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, cast

import click

from ..golden.errors import BadInput
from ..hdl import catalogue
from ..hdl.core import Core
from ..hdl.foreign import external, sources
from ..hdl.foreign.adapt import Adapted, adapt
from ..hdl.foreign.core import ForeignCore
from ..records import Recording
from ..sim.foreign import measured
from . import output, workload
from .inputs import Input
from .options import Command

_OPTIONS = [
    click.option(
        "--source", "more", multiple=True, type=Path, metavar="FILE", help="A further Verilog file."
    ),
    click.option("--top", metavar="NAME", help="The top module, if the files have several."),
    click.option(
        "--include",
        "includes",
        multiple=True,
        type=Path,
        metavar="DIR",
        help="Where `include looks.",
    ),
    click.option("--define", "defines", multiple=True, metavar="NAME[=VALUE]", help="A macro."),
    click.option("--model", metavar="FILE.py:FUNCTION", help="What your design must give."),
    click.option(
        "--clocks-per-sample",
        "pace",
        type=click.IntRange(1, 1 << 30),
        metavar="N",
        help="For your design. [default: the fewest that keep up]",
    ),
]


class WithSources(click.Command):
    """A command that takes several Verilog files where it takes a core's name."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = (p for p in self.params if isinstance(p, click.Option) and not p.is_flag)
        valued = {flag for option in options for flag in option.opts}
        places = [
            at
            for at, word in enumerate(args)
            if sources.is_source(word) and not word.startswith("-")
            if at == 0 or args[at - 1] not in valued
        ]
        words = [f"--source={word}" if at in places[1:] else word for at, word in enumerate(args)]
        return super().parse_args(ctx, words)


@dataclass(frozen=True)
class Foreign:
    more: Sequence[Path] = ()
    top: str | None = None
    includes: Sequence[Path] = ()
    defines: Sequence[str] = ()
    model: str | None = None
    pace: int | None = None

    def adapted(self, name: str, settings: Mapping[str, str], replays: bool) -> Adapted:
        """`settings` give the top module's parameters, and the levels of its other inputs."""
        paths = list(dict.fromkeys([Path(name), *self.more]))
        values = {key: _integer(key, text) for key, text in settings.items()}
        top = self.top or sources.top_of(paths)
        text = sources.declared(paths).get(top, "")
        own = {
            k: v
            for k, v in values.items()
            if re.search(rf"\bparameter\b[^;]*\b{re.escape(k)}\s*=", text)
        }
        with output.progress(f"Reading {name}", None, quiet=True):
            design = sources.elaborate(paths, top, own, self.defines, self.includes)
        pins = {key: value for key, value in values.items() if key not in own}
        for key, value in pins.items():
            port = design.flat["ports"].get(key, {})
            if port.get("direction") != "input":
                raise BadInput(f"{top} has no parameter or input {key!r}; check --set")
            if not -(1 << len(port["bits"]) - 1) <= value < 1 << len(port["bits"]):
                raise BadInput(
                    f"{key} has {len(port['bits'])} bits, too few for {value}; check --set"
                )
        return adapt(design, replays, pins)

    def load(
        self,
        name: str,
        source: Input,
        settings: Mapping[str, str],
        preset: str | None,
        reference: str | None,
        reference_channel: str | None,
        needs_model: bool = False,
    ) -> tuple[Core[Any], Recording, workload.Workload]:
        """The core of this name or file, and what `workload.load` gives for it."""
        core = (
            self._from_verilog(name, settings) if sources.is_source(name) else catalogue.get(name)
        )
        if not isinstance(core, ForeignCore):
            if self != Foreign():
                raise BadInput(
                    f"{core.name} has its own sources and model; drop the flags for Verilog"
                )
            return core, *workload.load(
                core, source, settings, preset, reference, reference_channel
            )
        if not core.has_streams:
            raise BadInput(
                f"{core.name} lacks the stream ports i_valid, i_<field>, o_valid and o_<field>; "
                "add them, or give `nanoecg synth` its waveform with --vcd FILE"
            )
        if self.model:
            function, path = external.find(self.model)
            core = core.with_model(function, functools.partial(external.blamed, path))
        elif needs_model:
            raise BadInput(
                f"{core.name} has no model to be checked against; give --model FILE.py:FUNCTION"
            )
        unused = {} if core.settings else settings
        recording, work = workload.load(core, source, unused, preset, reference, reference_channel)
        with output.progress(f"Timing {core.name}'s streams", None, quiet=True):
            return measured(core, work.samples, work.reference, self.pace), recording, work

    def _from_verilog(self, name: str, settings: Mapping[str, str]) -> ForeignCore:
        adapted = self.adapted(name, settings, replays=False)
        idle = [
            port.name
            for port in adapted.design.ports
            if port.direction == "input" and not port.column and port.name not in settings
            if port.name not in ("clk", "rst", "i_valid", "o_ready")
        ]
        held = (
            [f"held at 0: {', '.join(idle)}; --set NAME=VALUE gives another level"] if idle else []
        )
        values = {key: _integer(key, text) for key, text in settings.items()}
        return ForeignCore(adapted.design, settings=values, remarks=(*adapted.notes, *held))


def _integer(name: str, text: str) -> int:
    try:
        return int(text, 0)
    except ValueError:
        raise BadInput(f"{name} must be a whole number, not {text!r}") from None


def parameters_of(core: Core[Any], work: workload.Workload) -> dict[str, Any]:
    """For a report."""
    return dict(core.settings) if isinstance(core, ForeignCore) else work.params.as_dict()


def foreign_options(command: Command) -> Command:
    """Adds `foreign: Foreign`."""

    @functools.wraps(command)
    def gathered(*args: Any, **values: Any) -> Any:
        flags = {f.name: values.pop(f.name) for f in fields(Foreign) if f.name in values}
        return command(*args, foreign=replace(Foreign(), **flags), **values)

    decorated: Any = gathered
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return cast(Command, decorated)
