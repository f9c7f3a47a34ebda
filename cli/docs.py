"""Fill the marked places in Markdown pages from a study, so that no figure is typed by hand.

A place is `<!-- results: STUDY/KEY -->` and `<!-- /results -->`, each on a line of its own.
"""

import os
import re
from pathlib import Path

from ..golden.errors import BadInput
from ..records.files import replacing, write_text
from ..studies.common.report import Finding, Plot, Report, Table
from .html import png

PLACE = re.compile(
    r"^<!-- results: (?P<study>[\w-]+)/(?P<key>[\w.-]+) -->\n"
    r"(?P<body>(?:(?!<!-- results: ).*\n)*?)<!-- /results -->$",
    re.MULTILINE,
)


def pages(folder: Path) -> list[Path]:
    """The pages under `folder`, and the README beside it."""
    if not folder.is_dir():
        raise BadInput(f"no folder {folder}; give --docs the folder of the Markdown pages")
    readme = folder.resolve().parent / "README.md"
    return sorted(folder.rglob("*.md")) + ([readme] if readme.is_file() else [])


def update(folder: Path, report: Report) -> list[Path]:
    """Rewrite each place that names the report's study. Returns the pages that changed."""
    parts = {part.key: part for part in report.parts}
    pictures: dict[Path, Plot] = {}

    def filled(place: re.Match[str], page: Path) -> str:
        if place["study"] != report.name:
            return place[0]
        part = parts.get(place["key"])
        if part is None:
            raise BadInput(
                f"{page} asks for {report.name}/{place['key']}; the study has {', '.join(parts)}"
            )
        if isinstance(part, Finding):
            body = _escaped(part.text)
        elif isinstance(part, Table):
            body = _table(part)
        else:
            picture = folder / "img" / f"{report.name}-{part.key}.png"
            pictures[picture] = part
            link = Path(os.path.relpath(picture, page.parent)).as_posix()
            body = f"![{_escaped(part.title)}]({link})"
        if not isinstance(part, Finding) and part.note:
            body += f"\n\n{_escaped(part.note)}"
        return f"<!-- results: {report.name}/{part.key} -->\n{body}\n\n<!-- /results -->"

    changed = {}
    for page in pages(folder):
        before = page.read_text(encoding="utf-8")
        after = PLACE.sub(lambda place, page=page: filled(place, page), before)  # type: ignore[misc]
        if after != before:
            changed[page] = after
    for picture, plot in pictures.items():
        picture.parent.mkdir(exist_ok=True)
        with replacing(picture) as scratch:
            scratch.write_bytes(png(plot, dpi=90))
    for page, text in changed.items():
        write_text(page, text)
    return list(changed)


def _table(table: Table) -> str:
    def line(cells: list[str]) -> str:
        return "| " + " | ".join(cells) + " |"

    count = len(table.columns)
    rule = "|" + "".join("--:|" if table.is_numeric(index) else "---|" for index in range(count))
    heading = line([_escaped(column.heading) for column in table.columns])
    rows = (line([_escaped(cell) for cell in row]) for row in table.shown_rows())
    return "\n".join([heading, rule, *rows])


def _escaped(text: str) -> str:
    return re.sub(r"([|*])", r"\\\1", " ".join(text.split())).replace("<", "&lt;")
