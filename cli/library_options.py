"""The flags that choose a cell library."""

from functools import wraps
from pathlib import Path
from typing import Any, cast

import click

from ..synth.libraries import CORNERS, PROCESSES, choose
from . import output
from .options import Command

_OPTIONS = (
    click.option(
        "--liberty",
        type=Path,
        metavar="FILE",
        multiple=True,
        help="Your own Liberty library, plain or compressed. Repeat it for each of its files.",
    ),
    click.option(
        "--dont-use", multiple=True, metavar="CELL", help="Bar a cell; * matches any text."
    ),
    click.option(
        "--allow", multiple=True, metavar="CELL", help="Use a cell although it is marked or barred."
    ),
    click.option(
        "--vdd",
        type=float,
        metavar="V",
        help="The supply of a built-in library. [default: the lowest, 0.5 for sky130]",
    ),
    click.option(
        "--corner",
        type=click.Choice(CORNERS),
        help=f"The corner of a built-in library. [default: {CORNERS[0]}]",
    ),
    click.option(
        "--process",
        type=click.Choice(PROCESSES),
        help=f"The process of a built-in library. [default: {PROCESSES[0]}]",
    ),
)


def library_options(command: Command) -> Command:
    """Adds `library: Library`."""

    @wraps(command)
    def with_library(**flags: Any) -> Any:
        chosen = (flags.pop(name) for name in ("vdd", "corner", "process", "dont_use", "allow"))
        library = choose(flags.pop("liberty") or None, *chosen)
        for note in library.notes:
            output.note(note)
        return command(library=library, **flags)

    decorated: Any = with_library
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return cast(Command, decorated)
