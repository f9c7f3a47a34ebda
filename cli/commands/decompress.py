"""`nanoecg decompress`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import click

from ... import records
from ...codec.archive import opened
from ...golden.errors import BadInput, CheckFailed
from ...records import Lead
from ...records.recording import Block
from ...records.writing import files_of
from .. import compressors, damage, inputs, output
from ..options import json_option


@click.command()
@click.argument("name", metavar="FILE.necg")
@click.option(
    "-o",
    "--output",
    "path",
    type=Path,
    required=True,
    help="A .npy, .csv, .hea, .edf or .bdf file.",
)
@click.option("--channel", default="all", metavar="NAME|INDEX", help="One lead. [default: all]")
@click.option("--core", "core_name", metavar="FILE.py:CORE", help="If a core of your own wrote it.")
@inputs.span_options
@json_option
def command(
    name: str,
    path: Path,
    channel: str,
    start: float | None,
    duration: float | None,
    as_json: bool,
    core_name: str | None = None,
) -> None:
    """Turn a .necg file back into a recording.

    From a damaged file it writes what survives, leaves the rest as gaps, and exits 1.
    """
    records.check_output(path)
    core = compressors.named(core_name) if core_name else None
    with opened(name, core) as archive:
        if core and core.name != archive.header.core:
            raise BadInput(
                f"{name} was written by {archive.header.core}, not {core.name}; check --core"
            )
        if any(target.exists() and target.samefile(name) for target in files_of(path)):
            raise BadInput(f"writing {path} would replace {name}; give -o another name")
        leads = archive.leads(channel, start, duration)
        is_empty = not any(valid.any() for lead in leads for _, valid in lead.blocks())
        if is_empty and archive.faults:
            if as_json:
                output.print_json({"output": None, **damage.as_json(archive)})
            raise CheckFailed(f"{damage.summary(archive)}; nothing is left to write")
        with output.progress("Decoding", sum(lead.length for lead in leads), quiet=True) as advance:
            inputs.warn_of(records.save(path, _reporting(leads, advance)))

    if as_json:
        written = [{"lead": x.name, "fs": x.fs, "samples": x.length} for x in leads]
        facts = {"output": str(path), "core": archive.core.name, "leads": written}
        output.print_json({**facts, **damage.as_json(archive)})
    else:
        spans = (f"{x.name}, {x.length:,} samples at {x.fs:.10g} Hz" for x in leads)
        output.say(f"Wrote {path}: {'; '.join(spans)}")
    if archive.faults:
        raise CheckFailed(f"{damage.summary(archive)}; {path} holds all that is left")


def _reporting(leads: Sequence[Lead], advance: Callable[[float], None]) -> list[Lead]:
    """The same leads, which report how many samples have been read from them all."""

    def reporting(lead: Lead, before: int) -> Lead:
        def fetch(first: int, stop: int) -> Block:
            advance(before + first)
            return lead.fetch(first, stop)

        return replace(lead, fetch=fetch)

    return [reporting(lead, sum(x.length for x in leads[:i])) for i, lead in enumerate(leads)]
