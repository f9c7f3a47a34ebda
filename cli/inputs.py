"""The INPUT argument, the flags that describe a recording, and what was understood of it."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, cast

import click

from .. import records
from ..golden.errors import BadInput
from ..golden.samples import MAX_WIDTH, width_for
from ..records import Hints, Lead, Recording, Source
from ..records.errors import RateNeeded
from ..records.recording import Survey
from ..studies.common.report import Column, Table
from . import output
from .options import Command


def span_options(command: Command) -> Command:
    """Adds `start` and `duration`, both `float | None`. `input_options` includes them."""
    start = click.option("--start", type=float, metavar="S", help="Skip this many seconds.")
    duration = click.option("--duration", type=float, metavar="S", help="Take at most this many.")
    return start(duration(command))


_OPTIONS = [
    click.option("--channel", metavar="NAME|INDEX", help="The lead. [default: the first ECG lead]"),
    click.option("--fs", type=float, metavar="HZ", help="The sample rate, if the file lacks it."),
    span_options,
    click.option("--units", metavar="V|mV|uV|counts", help="What plain numbers stand for."),
    click.option("--gain", type=float, metavar="N", help="Counts for each millivolt."),
    click.option("--baseline", type=int, metavar="CODE", help="The code that stands for 0 V."),
    click.option(
        "--part", type=int, metavar="N", help="The sheet, row or series, if there are several."
    ),
    click.option(
        "--db",
        type=click.Path(exists=True, file_okay=False, path_type=Path),
        help="Where to look first for names such as mitdb/117. [then: $NANOECG_DATA]",
    ),
]


@dataclass(frozen=True)
class Input:
    """INPUT and its flags. A `name` of None is the embedded excerpt."""

    name: str | None = None
    channel: str | None = None
    fs: float | None = None
    start: float | None = None
    duration: float | None = None
    units: str | None = None
    gain: float | None = None
    baseline: int | None = None
    db: Path | None = None
    part: int | None = None

    def load(self) -> Recording:
        """One lead in memory, narrow enough for a core. The reader's notes go to stderr."""
        flags = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "name"}
        recording = records.load(self.name, **flags)
        if width_for(recording.samples) > MAX_WIDTH:
            recording = recording.narrowed(MAX_WIDTH - 1)  # with room for a filter's overshoot
        warn_of(recording.notes)
        return recording

    def open(self, exact: bool = False) -> Source:
        """The file, with no samples read yet. `exact` is as in `Hints`."""
        hints = Hints(
            fs=self.fs,
            units=self.units,
            gain=self.gain,
            baseline=self.baseline,
            exact=exact,
            part=self.part,
        )
        return records.open_source(self.name, hints, self.db)

    def leads(self, opened: Source) -> list[Lead]:
        """The chosen span of each chosen lead. With `--channel all` there are several."""
        return opened.leads(self.channel, self.start, self.duration)

    def load_reference(self, name: str, channel: str | None, recording: Recording) -> Recording:
        """A second signal over the same span as `recording`, which `load` gave."""
        other = Input(name, channel, start=self.start, duration=self.duration, db=self.db)
        try:
            reference = (replace(self, channel=channel) if name == self.name else other).load()
        except RateNeeded:
            reference = replace(other, fs=recording.fs).load()
        except records.RecordError as error:
            raise BadInput(str(error).replace("--channel", "--reference-channel")) from error
        length = len(recording.samples)
        if reference.fs != recording.fs:
            raise BadInput(
                f"the reference is at {reference.fs:g} Hz and the input at {recording.fs:g} Hz; "
                "give two signals of one rate"
            )
        if len(reference.samples) < length:
            raise BadInput(
                f"the reference has {len(reference.samples):,} samples and the input {length:,}; "
                f"give a longer one, or --duration {reference.duration:g}"
            )
        if (reference.name, reference.lead) == (recording.name, recording.lead):
            output.warn("the reference is the input itself; --reference-channel picks another lead")
        return replace(
            reference, samples=reference.samples[:length], valid=reference.valid[:length]
        )


def _with_input(command: Command, required: bool) -> Command:
    @functools.wraps(command)
    def gathered(*args: Any, input_name: str | None, **values: Any) -> Any:
        flags = {f.name: values.pop(f.name) for f in fields(Input) if f.name != "name"}
        return command(*args, source=Input(input_name, **flags), **values)

    decorated: Callable[..., Any] = gathered
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    metavar = "INPUT" if required else "[INPUT]"
    return cast(
        Command, click.argument("input_name", metavar=metavar, required=required)(decorated)
    )


def input_options(command: Command) -> Command:
    """Adds the optional argument INPUT and its flags, as one value `source: Input`."""
    return _with_input(command, required=False)


def required_input_options(command: Command) -> Command:
    """The same, for a command that makes no sense on the embedded excerpt."""
    return _with_input(command, required=True)


def reference_options(command: Command) -> Command:
    """Adds `reference` and `reference_channel`, both `str | None`, for `Input.load_reference`."""
    name = click.option("--reference", metavar="INPUT", help="A second signal, for a canceller.")
    channel = click.option("--reference-channel", metavar="NAME|INDEX", help="Its lead.")
    return name(channel(command))


def warn_of(notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        output.warn(note)


def understood(signal: Recording | Lead, survey: Survey | None = None) -> dict[str, Any]:
    """How a signal was read, for JSON. A `survey` already made saves a pass over the file."""
    lead = signal.as_lead() if isinstance(signal, Recording) else signal
    survey = survey or lead.survey()
    return {
        "name": lead.record,
        "lead": lead.name,
        "fs": lead.fs,
        "samples": lead.length,
        "start_s": lead.start / lead.fs,
        "start_time": lead.first_moment and str(lead.first_moment),
        "duration_s": lead.duration,
        "gain": lead.gain,
        "units": lead.units,
        "baseline": lead.baseline,
        "min_counts": survey.low if survey.valid_samples else None,
        "max_counts": survey.high if survey.valid_samples else None,
        "gaps": survey.gaps,
        "invalid_samples": lead.length - survey.valid_samples,
        "assumed": list(lead.assumed),
        "notes": list(lead.notes),
    }


def facts(signal: Recording | Lead, survey: Survey | None = None) -> list[tuple[str, str]]:
    """The same for `output.print_facts`, less the notes, which `Input.load` has shown."""
    known = understood(signal, survey)

    def marked(key: str, text: str) -> str:
        return f"{text} (assumed)" if key in known["assumed"] else text

    span = f"{known['samples']:,} samples at {known['fs']:.10g} Hz, {clock(known['duration_s'])}"
    scale = [
        marked("gain", f"{known['gain']:.10g} counts per {known['units']}"),
        marked("baseline", f"baseline {known['baseline']}"),
    ]
    if "units" in known["assumed"]:
        scale.append("units assumed")
    rows = [
        ("input", f"{known['name']}, lead {known['lead']}"),
        ("span", span + (f", from {clock(known['start_s'])}" if known["start_s"] else "")),
        ("scale", ", ".join(scale)),
    ]
    if known["start_time"]:
        rows.append(("starts", known["start_time"].replace("T", " ")))
    if known["min_counts"] is not None:
        rows.append(("range", f"{known['min_counts']} to {known['max_counts']} counts"))
    if known["gaps"]:
        rows.append(("gaps", f"{known['gaps']:,}, of {known['invalid_samples']:,} samples in all"))
    return rows


def facts_table(signal: Recording | Lead, key: str = "input") -> Table:
    """The same for a report, with the notes."""
    rows = [*facts(signal), *(("note", note) for note in signal.notes)]
    columns = [Column("fact", "fact"), Column("value", "as understood")]
    return Table(key, "The recording", columns, rows)


def clock(seconds: float) -> str:
    """A time as `2.5 s`, `30 min 5.556 s` or `24 h 4 min 27 s`."""
    minutes, rest = divmod(round(seconds, 3), 60)
    hours, minutes = divmod(int(minutes), 60)
    parts = [(hours, "h"), (minutes, "min"), (round(rest, 3), "s")]
    return " ".join(f"{amount:g} {unit}" for amount, unit in parts if amount) or "0 s"
