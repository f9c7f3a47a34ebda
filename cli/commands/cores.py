"""`nanoecg cores`."""

import dataclasses
from typing import Any

import click

from ...golden.parameters import allowed_values
from ...hdl import catalogue
from ...hdl.core import Compressor, Core, Filter
from ...studies.common.reference import as_typed, parameter_table
from .. import output
from ..options import json_option


@click.command()
@click.argument("core_name", metavar="[CORE]", required=False)
@json_option
def command(core_name: str | None, as_json: bool) -> None:
    """List the cores and their parameters, or explain those of one core."""
    names = [core_name] if core_name else catalogue.names()
    entries = [_describe(catalogue.get(name)) for name in names]
    if as_json:
        output.print_json({"cores": entries})
    elif core_name:
        _print_in_full(core_name, entries[0])
    else:
        for entry in entries:
            defaults = {item["name"]: item["default"] for item in entry["parameters"]}
            facts = [("  parameters", _assignments(defaults))]
            if entry["presets"]:
                facts.append(("  presets", ", ".join(entry["presets"])))
            output.print_facts(facts, f"{entry['name']}: {entry['summary']}")
        output.say("\n`nanoecg cores CORE` explains each parameter.")


def _describe(core: Core[Any]) -> dict[str, Any]:
    defaults = core.configure()
    is_compressor, is_filter = isinstance(core, Compressor), isinstance(core, Filter)
    return {
        "name": core.name,
        "summary": core.summary,
        "kind": "compressor" if is_compressor else "filter" if is_filter else "block",
        "clocks_per_sample": core.clocks_per_sample(defaults),
        "parameters": [
            {
                "name": field.name,
                "default": getattr(defaults, field.name),
                "allowed": allowed_values(field),
                "description": field.metadata.get("doc", ""),
            }
            for field in dataclasses.fields(defaults)
        ],
        "presets": {name: dict(values) for name, values in defaults.PRESETS.items()},
    }


def _print_in_full(name: str, entry: dict[str, Any]) -> None:
    output.say(f"{entry['name']}: {entry['summary']}")
    output.say(f"{entry['clocks_per_sample']} clocks per sample with the defaults")
    output.print_table(parameter_table(catalogue.get(name).configure()))
    if entry["presets"]:
        output.say()
        presets = [(name, _assignments(values)) for name, values in entry["presets"].items()]
        output.print_facts(presets, "Presets (--preset NAME)")


def _assignments(values: dict[str, Any]) -> str:
    return " ".join(f"{name}={as_typed(value)}" for name, value in values.items()) or "the defaults"
