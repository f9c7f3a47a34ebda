"""`nanoecg reproduce`."""

from pathlib import Path
from typing import Literal

import click

from ... import studies
from ...golden.errors import BadInput
from ...records.files import check_destination
from ...studies.common.context import Context
from .. import docs, html, output
from ..options import engine_option, json_option

_TITLE = "nanoecg: published claims beside our measurements"


@click.command(epilog=f"Studies: {', '.join(studies.names())}.")
@click.argument("names", metavar="[STUDY]...", nargs=-1)
@click.option(
    "--db",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The folder that holds mitdb/ and the other databases. [default: $NANOECG_DATA]",
)
@click.option(
    "-o", "--output", "path", type=Path, help="The HTML report. [default: nanoecg-<study>.html]"
)
@click.option(
    "--docs",
    "docs_folder",
    type=Path,
    help="Regenerate the result tables in this folder's pages. "
    "[default: ./docs, when every study runs in a checkout]",
)
@click.option("--quick", is_flag=True, help="Seconds of a few records: a check, not a result.")
@engine_option(default=None)
@json_option
def command(
    names: tuple[str, ...],
    db: Path | None,
    path: Path | None,
    docs_folder: Path | None,
    quick: bool,
    engine: Literal["model", "rtl"] | None,
    as_json: bool,
) -> None:
    """Set each paper's claims beside our measurements. With no STUDY, run them all."""
    for name in names:
        studies.check_name(name)
    if docs_folder:
        if quick:
            raise BadInput("--quick gives no results for the docs; drop --quick or --docs")
        docs.pages(docs_folder)
    elif not names and not quick and Path("docs/cores").is_dir():
        docs_folder = Path("docs")
    single = names[0] if len(names) == 1 else None
    path = check_destination(path or f"nanoecg-{single or 'studies'}.html")

    reports = []
    for name in names or studies.names():
        output.note(f"Study {name}")
        report = studies.run(name, Context(db, engine, quick, output.track))
        reports.append(report)
        if not as_json:
            output.say(f"\n== {report.title} ==")
            output.print_parts(report.parts)
        if docs_folder and report.complete:
            for page in docs.update(docs_folder, report):
                output.note(f"Updated {page}")
        elif docs_folder:
            output.warn(
                f"study {name} ran only in part, so its tables in the docs stay as they are"
            )
    html.write(path, reports[0].title if single else _TITLE, reports)
    if as_json:
        output.print_json({"report": str(path), "studies": {r.name: r.to_json() for r in reports}})
    else:
        output.say(f"\nReport with plots: {path}")
