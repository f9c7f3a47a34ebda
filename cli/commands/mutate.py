"""`nanoecg mutate`."""

import click

from ...hdl import catalogue
from ...studies.common.context import Context
from ...studies.mutants import mutation
from .. import output
from ..options import json_option, parameter_options


@click.command()
@click.argument("core_name", metavar="CORE")
@parameter_options
@click.option("--count", type=click.IntRange(1, 5000), default=100, show_default=True)
@click.option("--seed", type=click.IntRange(1, 2**31 - 1), default=1, help="Picks the mutants.")
@json_option
def command(
    core_name: str,
    settings: dict[str, str],
    preset: str | None,
    count: int,
    seed: int,
    as_json: bool,
) -> None:
    """Break a core in many small ways, and list the faults that its bench misses."""
    core = catalogue.get(core_name)
    params = core.configure(settings, preset)
    fates = mutation.judge(core, params, count, Context(track=output.track), seed)
    missed = [(fate, str(each)) for each, fate in fates.by_mutation.items() if fate != "caught"]
    if as_json:
        output.print_json(
            {
                "core": core.name,
                "mutants": len(fates.by_mutation),
                "caught": fates.count("caught"),
                "percent_caught": fates.percent_caught,
                "least_percent_caught": fates.least_percent_caught,
                "survivors": [{"fate": fate, "mutation": text} for fate, text in missed],
            }
        )
        return
    output.print_facts(sorted(missed))
    output.say(
        f"Caught {fates.count('caught')} of {len(fates.by_mutation)}: {fates.percent_caught:.1f} % "
        f"of those known to change behaviour, and at least {fates.least_percent_caught:.1f} %."
    )
