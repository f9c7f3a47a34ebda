"""`nanoecg registers`."""

from pathlib import Path

import click

from ...golden.errors import BadInput
from ...golden.host_code import python_module
from ...hdl import catalogue
from ...records.files import write_text
from ...studies.common.reference import register_table
from .. import output
from ..options import json_option, parameter_options


@click.command()
@click.argument("core_name", metavar="CORE")
@click.option(
    "--python",
    "path",
    type=Path,
    metavar="FILE.py",
    help="Also write a stand-alone module with which a host reads and writes them.",
)
@parameter_options
@json_option
def command(
    core_name: str, path: Path | None, settings: dict[str, str], preset: str | None, as_json: bool
) -> None:
    """List a core's SPI registers."""
    core = catalogue.get(core_name)
    registers = core.register_map(core.configure(settings, preset))
    if registers is None:
        others = map(catalogue.get, catalogue.names())
        names = ", ".join(each.name for each in others if each.register_map(each.configure()))
        raise BadInput(f"{core.name} has no registers; choose from {names}")
    if path:
        write_text(path, python_module(registers, f"nanoecg's {core.name}"))
    table = register_table(registers)
    if as_json:
        written = path and str(path)
        output.print_json({"core": core.name, "registers": table.records(), "python": written})
    else:
        output.print_table(table)
        if path:
            output.say(f"Wrote {path}")
