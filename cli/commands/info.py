"""`nanoecg info`."""

from typing import Any

import click

from ...codec import necg
from ...golden.errors import BadInput, CheckFailed
from ...golden.metrics import bits_per_sample
from ...records import RecordError, Source
from ...studies.common.report import Cell, Column, Table
from .. import inputs, output
from ..options import json_option

_COLUMNS = [
    Column("index", "index"),
    Column("lead", "name"),
    Column("fs", "Hz", ".10g"),
    Column("samples", "samples", ","),
    Column("gain", "gain", ".10g"),
    Column("units", "per"),
    Column("baseline", "baseline"),
    Column("min_counts", "lowest"),
    Column("max_counts", "highest"),
    Column("invalid_samples", "in gaps", ","),
]


@click.command()
@inputs.input_options
@json_option
def command(source: inputs.Input, as_json: bool) -> None:
    """Say how a recording was understood, or what a .necg file holds and whether it is whole."""
    if source.name is not None and necg.is_necg(source.name):
        _of_archive(source.name, source, as_json)
    else:
        _show(*_describe(source, source.open()), as_json)


def _of_archive(name: str, source: inputs.Input, as_json: bool) -> None:
    # Only a .necg file needs the decoders, which are slow to import.
    from ...codec.archive import opened
    from .. import damage

    if (source.fs, source.units, source.gain, source.baseline) != (None,) * 4:
        raise BadInput(f"{name} states its rate and scale; drop --fs, --units, --gain, --baseline")
    with opened(name) as archive:
        document, rows = _describe(source, archive)
        archive.verify()
    tracks = archive.header.tracks
    bits = bits_per_sample(archive.size, sum(t.length - t.invalid_samples for t in tracks) or 1)
    parameters = archive.parameters[archive.choose(source.channel)[0]].as_dict()
    for lead, params in zip(document["leads"], archive.parameters, strict=True):
        lead["parameters"] = params.as_dict()
    document |= {
        "version": archive.header.version,
        "record": archive.header.record,
        "core": archive.core.name,
        "parameters": parameters,
        "bytes": archive.size,
        "bits_per_sample": bits,
        **damage.as_json(archive),
    }
    rows += [
        ("made from", archive.header.record),
        ("core", archive.core.name),
        ("parameters", " ".join(f"{key}={value}" for key, value in parameters.items())),
        ("size", f"{archive.size:,} bytes, {bits:.3f} bits per sample"),
        ("checksums", "fail" if archive.faults else "match"),
    ]
    _show(document, rows, as_json)
    if archive.faults:
        raise CheckFailed(f"{damage.summary(archive)}; `nanoecg decompress` saves what is left")


def _describe(source: inputs.Input, opened: Source) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    """The chosen lead in full and every lead in brief. Only a fault in a chosen one is fatal."""
    chosen = opened.choose(source.channel)
    first = source.leads(opened)[0]
    survey = first.survey()
    leads = []
    for index, name in enumerate(opened.channels):
        try:
            if index == chosen[0]:
                known = inputs.understood(first, survey)
            else:
                known = inputs.understood(opened.leads(index, source.start, source.duration)[0])
        except RecordError as error:
            if index in chosen:
                raise
            known = {"lead": name, "error": str(error), "notes": [f"lead {name}: {error}"]}
        leads.append({"index": index, **known})
    inputs.warn_of(
        note for x in leads if x["index"] in chosen or "error" in x for note in x["notes"]
    )
    document = {
        **inputs.understood(first, survey),
        "format": opened.format,
        "channels": list(opened.channels),
        "leads": leads,
    }
    return document, [*inputs.facts(first, survey), ("format", opened.format)]


def _show(document: dict[str, Any], facts: list[tuple[str, str]], as_json: bool) -> None:
    if as_json:
        output.print_json(document)
        return
    output.print_facts(facts)
    if len(document["leads"]) > 1:
        rows: list[list[Cell]] = [[x.get(c.key) for c in _COLUMNS] for x in document["leads"]]
        output.print_table(Table("leads", "Leads (--channel NAME|INDEX)", _COLUMNS, rows))
