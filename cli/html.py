"""Reports as one self-contained HTML page."""

import base64
import io
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import jinja2

from ..records.files import write_text
from ..studies.common.report import Plot, Report


def png(plot: Plot, dpi: int = 130) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # A lead's name may be in a script that the font lacks; the page's text still has it.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        plot.figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    return buffer.getvalue()


def page(title: str, reports: Sequence[Report]) -> str:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["png"] = lambda plot: base64.b64encode(png(plot)).decode()
    environment.filters["kind"] = lambda part: type(part).__name__
    template = environment.from_string(Path(__file__).with_name("report.j2").read_text("utf-8"))
    return template.render(title=title, reports=reports, version=version("nanoecg"))


def write(path: Path, title: str, reports: Sequence[Report]) -> None:
    write_text(path, page(title, reports))
