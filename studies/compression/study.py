"""The wavelet core against the turning-angle engine, FLAC and published designs."""

from ... import records
from ..common.context import Context
from ..common.report import Finding, Part, Report
from . import chip, database, others, results

_RECORDS = 48


def run(context: Context) -> Report:
    names = records.database("mitdb", context.db)
    parts: list[Part] = []
    if not names:
        text = "This is the embedded excerpt alone; put mitdb/ under --db or $NANOECG_DATA."
        parts.append(Finding("data", text))
    chosen: list[str | None] = [*names[: 2 if context.quick else None]] if names else [None]
    done = context.map(lambda name: database.measure(name, context), chosen, "Records")
    parts += [*results.parts(done, context.engine or "rtl"), *chip.parts(done, context)]
    parts += [others.other_signals(context), others.speed(context)]
    is_complete = len(names) == _RECORDS and context.engine != "model"
    return Report("compression", "Compression: bits, error and diagnosis", parts, is_complete)
