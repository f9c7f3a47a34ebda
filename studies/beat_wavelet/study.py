"""The beat-wavelet core beside the wavelet core: bits, abnormal beats, other signals and cost."""

from ... import records
from ..common.context import Context
from ..common.report import Finding, Part, Report
from . import chip, database, others

_RECORDS = 48


def run(context: Context) -> Report:
    names = records.database("mitdb", context.db)
    parts: list[Part] = []
    if not names:
        text = "This is the embedded excerpt alone; put mitdb/ under --db or $NANOECG_DATA."
        parts.append(Finding("data", text))
    chosen: list[str | None] = [*names[: 2 if context.quick else None]] if names else [None]
    done = context.map(lambda name: database.measure(name, context), chosen, "Records")
    parts += [*database.parts(done, context), *others.parts(chosen, context)]
    if not context.quick:
        parts += chip.parts(done, context)
    is_complete = len(names) == _RECORDS and context.engine != "model"
    return Report(
        "beat-wavelet", "Compression with a template of the last beats", parts, is_complete
    )
