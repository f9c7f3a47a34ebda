"""`nanoecg characterize`."""

import gzip
import lzma
from pathlib import Path

import click

from ...golden.errors import CheckFailed
from ...records.files import check_destination, replacing
from ...synth.libraries.characterize.library import Characterisation
from ...synth.libraries.characterize.processes import CORNER_TEMPERATURES, PROCESSES, Conditions
from .. import output
from ..options import json_option

_TEMPERATURES = ", ".join(f"{corner} {value:g}" for corner, value in CORNER_TEMPERATURES.items())


@click.command()
@click.option(
    "--pdk",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    envvar="NANOECG_PDK",
    required=True,
    help="The folder that holds sky130/ or gf180/; see docs/libraries.md. [default: $NANOECG_PDK]",
)
@click.option("--process", type=click.Choice(list(PROCESSES)), default="sky130", show_default=True)
@click.option(
    "--corner", type=click.Choice(list(CORNER_TEMPERATURES)), default="typical", show_default=True
)
@click.option("--vdd", type=float, default=0.5, show_default=True, metavar="V", help="The supply.")
@click.option("--temperature", type=float, metavar="°C", help=f"[default: {_TEMPERATURES}]")
@click.option(
    "--cell", "names", multiple=True, metavar="NAME", help="Only this cell. May be repeated."
)
@click.option(
    "-o",
    "--output",
    "path",
    type=Path,
    help="The Liberty file, compressed if it ends in .xz or .gz, or a folder for it. "
    "[default: <process>_<corner>_<supply>.lib]",
)
@json_option
def command(
    pdk: Path,
    process: str,
    corner: str,
    vdd: float,
    temperature: float | None,
    names: tuple[str, ...],
    path: Path | None,
    as_json: bool,
) -> None:
    """Simulate the foundry's cells with ngspice, and write a Liberty library.

    An interrupted run resumes: each finished cell is kept in the cache.
    """
    conditions = Conditions.at(process, corner, vdd, temperature)
    if path is None or path.is_dir():
        path = (path or Path()) / f"{conditions.name}.lib"
    check_destination(path)
    cells = list(dict.fromkeys(names or conditions.process.cells))
    run = Characterisation(pdk, conditions)
    done = []
    for cell in run.outcomes(cells):
        done.append(cell)
        verdict = f"dropped: {cell.fault}" if cell.fault else "works"
        output.note(f"[{len(done)}/{len(cells)}] {cell.cell} {verdict}")
    kept = [cell.cell for cell in done if not cell.fault]
    if not kept:
        raise CheckFailed(f"no cell works at {vdd:g} V, so nothing was written; raise --vdd")
    with replacing(path) as scratch:
        scratch.write_bytes(_packed(run.text(done).encode(), path.suffix))

    if as_json:
        output.print_json(
            {
                "output": str(path),
                "process": process,
                "corner": corner,
                "vdd": vdd,
                "temperature": conditions.temperature,
                "cells": kept,
                "dropped": {cell.cell: cell.fault for cell in done if cell.fault},
            }
        )
    else:
        output.say(f"Wrote {len(kept)} of {len(cells)} cells to {path}")


def _packed(text: bytes, suffix: str) -> bytes:
    if suffix == ".xz":
        return lzma.compress(text)
    return gzip.compress(text, mtime=0) if suffix == ".gz" else text
