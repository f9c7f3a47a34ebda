"""Zhou and Wang (2017): figures 8 to 10, table 1, and the battery and radio arithmetic."""

from ... import records
from ..common.context import Context
from ..common.report import Finding, Part, Report
from . import chip, comparison, database, figures, worst_cases
from .score import Signal

_RECORDS = 48
_SHOWN = "mitdb/117"
_QUICK_RECORDS, _QUICK_SECONDS = 2, 30


def run(context: Context) -> Report:
    names = records.database("mitdb", context.db)
    is_complete = len(names) == _RECORDS and not context.quick and context.engine != "model"
    duration = _QUICK_SECONDS if context.quick else None

    def load(name: str | None) -> Signal:
        return Signal.of(records.load(name, duration=duration, db=context.db))

    parts: list[Part] = []
    if not names:
        text = "This is the embedded excerpt alone; put mitdb/ under --db or $NANOECG_DATA."
        parts.append(Finding("data", text))
    chosen = names[:_QUICK_RECORDS] if context.quick else names
    signals = context.map(load, chosen, "Reading") or [load(None)]
    # First, so that its peak memory is its own.
    verification = database.verification(signals, context)
    scored = database.scores(signals, context)
    parts += [*database.parts(signals, scored), verification]
    if names:
        parts.append(worst_cases.table(signals, context))

    shown = load(_SHOWN) if _SHOWN in names else signals[0]
    if _SHOWN in names:
        parts += figures.parts(shown, context)
    analysed = chip.analyses(shown.samples, context)
    parts += chip.parts(shown.name, analysed, context)
    parts += comparison.parts(database.mean(scored[database.DEFAULT]), analysed[chip.ENGINE])
    title = "Turning-angle compression (Zhou and Wang, 2017)"
    return Report("turning-angle", title, parts, complete=is_complete)
