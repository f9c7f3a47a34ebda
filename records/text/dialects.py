"""Headers that one maker's software writes, which no general rule would read rightly.

To add one, write a function under `@dialect` that fills in the heading from the file's first
lines and returns how many of them it has used up. Its sample must hold a lead named ECG that reads
0.5, -0.25 and 0.75 mV at 250 Hz, or the codes 612, 462 and 662; the tests read every sample.
"""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from .. import units as unit_names
from ..moment import Moment
from ..tables import cells, statements
from ..tables.statements import Heading

Read = Callable[[Sequence[str], Heading], int]


@dataclass(frozen=True)
class Dialect:
    name: str
    mark: re.Pattern[str]
    sample: str
    read: Read
    repeats: str | None = None


DIALECTS: list[Dialect] = []


def dialect(
    name: str, mark: str, sample: str, repeats: str | None = None
) -> Callable[[Read], Read]:
    """`mark` is a pattern that only this dialect's first lines match.

    `repeats` is how the header starts, if it comes again before each recording in the file.
    """

    def listed(read: Read) -> Read:
        DIALECTS.append(Dialect(name, re.compile(mark, re.MULTILINE), sample, read, repeats))
        return read

    return listed


def part_mark(lines: Sequence[str]) -> str | None:
    """How each recording starts, in a file whose dialect may hold several."""
    return next((entry.repeats for entry in _matching(lines)), None)


def _matching(lines: Sequence[str]) -> list[Dialect]:
    start = "\n".join(line[:4096] for line in lines[:40])
    return [entry for entry in DIALECTS if entry.mark.search(start)]


def recognise(lines: Sequence[str]) -> tuple[Heading, int] | None:
    """What a known header states, and how many lines it has."""
    for entry in _matching(lines):
        heading = Heading([], [])
        try:
            return heading, entry.read(lines, heading)
        except (ValueError, LookupError, StopIteration, RecursionError):
            continue  # it only looked like one
    return None


def _row(line: str) -> list[str]:
    return cells.trimmed(cells.split(line, next((s for s in "\t;," if s in line), "\t")))


def _unit(text: str) -> str | None:
    return unit_names.standard(text) or text.strip(" *") or None


def _remarks(lines: Sequence[str], sign: str) -> int:
    return next(i for i, line in enumerate(lines) if line.strip() and not line.startswith(sign))


@dialect(
    "AcqKnowledge",
    r"^[\d.,]+ \w+/sample\W*\n\d+ channels?\b",
    "rest.acq\n4 msec/sample\n2 channels\nBelt\nVolts\nECG\nmV\nsec\tCH1\tCH2\t\n\t3\t3\t\n"
    "0\t1\t0.5\t\n0.004\t2\t-0.25\t\n0.008\t4\t0.75\t\n",
)
def _acqknowledge(lines: Sequence[str], heading: Heading) -> int:
    """A name and a unit for each channel, a row of CH numbers, and a row of sample counts."""
    at = next(i for i, line in enumerate(lines) if re.match(r"\d+ channels?\b", line))
    statements.take(heading, lines[at - 1])
    end = at + 1 + 2 * int(lines[at].split()[0])
    heading.names = [line.strip(' \t,;"') for line in lines[at + 1 : end : 2]]
    heading.units = [_unit(line.strip(' \t,;"')) for line in lines[at + 2 : end : 2]]
    if not re.search(r"\bCH\d", lines[end]):
        return end
    if len(row := _row(lines[end])) > len(heading.names):
        heading.names.insert(0, "time")
        heading.units.insert(0, {"milliSec": "ms"}.get(row[0]) or _unit(row[0]))
    counts = _row(lines[end + 1])[-len(lines[at + 1 : end : 2]) :]
    is_counts = all(cell.isdigit() and int(cell) > 1 for cell in counts)
    return end + 1 + (is_counts or "samples" in lines[end + 1])


@dialect(
    "LabChart",
    r"^ChannelTitle=",
    "Interval=\t0.004 s\nChannelTitle=\tPulse\tECG\nRange=\t10.000 V\t2.000 mV\n"
    "0\t1\t0.5\n0.004\t2\t-0.25\n0.008\t4\t0.75\n",
    repeats="Interval=",
)
def _labchart(lines: Sequence[str], heading: Heading) -> int:
    """`Key=` rows. Without a UnitName, a channel's values are in the unit of its range."""
    end = next(i for i, line in enumerate(lines) if line.strip() and not re.match(r"\w+=", line))
    rows = {line.partition("=")[0]: _row(line)[1:] for line in lines[:end]}
    statements.take(heading, "Interval= " + " ".join(rows.get("Interval", [])))
    heading.names = rows["ChannelTitle"]
    ranges, named = (rows.get(key, []) + [""] * len(heading.names) for key in ("Range", "UnitName"))
    heading.units = [
        _unit(named[i]) or _unit(ranges[i].rpartition(" ")[2]) for i in range(len(heading.names))
    ]
    days = cells.number("".join(rows.get("ExcelDateTime", [])[:1]), ".")
    if days and 0 < days < 1e5:
        heading.began = Moment.at(datetime(1899, 12, 30)).after(round(days * 86400, 3))
    return end


@dialect(
    "BioSPPy",
    r"\A# Simple Text Format",
    "# Simple Text Format\n# Sampling Rate (Hz):= 250.00\n# Resolution:= 10\n# Labels:= ECG\n"
    "612.0\n462.0\n662.0\n",
)
def _biosppy(lines: Sequence[str], heading: Heading) -> int:
    end = _remarks(lines, "#")
    pairs = (line.strip("# ").partition(":=") for line in lines[:end])
    values = {key.strip(): value.strip() for key, _, value in pairs}
    for key in "Sampling Rate (Hz)", "Units":
        statements.take(heading, f"{key}: {values.get(key, '')}")
    heading.began = Moment.parse(values.get("Date", ""))
    heading.names = [name for name in values.get("Labels", "").split("\t") if name]
    heading.units = [None] * len(heading.names)
    if (bits := values.get("Resolution", "")).isdigit() and 1 < int(bits) <= 32:
        heading.bits = dict.fromkeys(range(len(heading.names) or 1), int(bits))
    return end


@dialect(
    "PhysioBank ATM",
    r"""(?i)^\W*(sample.interval|elapsed time)\W.*\n['"\s(]*[\d.]+\s?m?sec""",
    "'sample interval','ECG'\n'0.004 sec','mV'\n0,0.5\n1,-0.25\n2,0.75\n",
)
def _physiobank(lines: Sequence[str], heading: Heading) -> int:
    """The first column counts samples, and its unit is their period."""
    at = next(
        i for i, line in enumerate(lines) if re.search("(?i)sample.interval|elapsed time", line)
    )
    names, units = _row(lines[at]), [cell.strip("()") for cell in _row(lines[at + 1])]
    statements.take(heading, f"sample interval {units[0]}")
    heading.names = ["index", *names[1:]]
    heading.units = [None, *map(_unit, units[1:]), *[None] * len(names)][: len(names)]
    return at + 2


@dialect(
    "OpenBCI",
    r"\A%OpenBCI Raw(.*\n)+Sample Index, ?EXG",
    "%OpenBCI Raw EXG Data\n%Sample Rate = 250 Hz\nSample Index, EXG ECG, Accel Channel 0\n"
    "0, 500, 1\n1, -250, 2\n2, 750, 4\n",
)
def _openbci(lines: Sequence[str], heading: Heading) -> int:
    """EXG columns are in microvolts, which the file does not say."""
    end = _remarks(lines, "%")
    for line in lines[:end]:
        statements.take(heading, line)
    heading.names = _row(lines[end])
    heading.units = ["uV" if name.startswith("EXG") else None for name in heading.names]
    return end + 1


@dialect(
    "OpenSignals",
    r'^# ?\{.*"columns?": ?\[',
    '# OpenSignals\n# {"00:07": {"column": ["nSeq", "DI", "ECG"], "label": ["ECG"], '
    '"sensor": ["ECG"], "resolution": [10], "sampling rate": 250}}\n# EndOfHeader\n'
    "0\t0\t612\n1\t0\t462\n2\t0\t662\n",
)
def _opensignals(lines: Sequence[str], heading: Heading) -> int:
    """A line of JSON, in which each device's `label` picks the inputs out of its `column`."""
    end = _remarks(lines, "#")
    for line in lines[:end]:
        text = line.strip("# \t")
        for statement in statements.in_line(text):
            statements.take(heading, statement)
        pending = [json.loads(text)] if text.startswith("{") else []
        while pending:
            _take_device(heading, entries := pending.pop(0))
            pending += [value for value in entries.values() if isinstance(value, dict)]
    return end + (_row(lines[end]) == heading.names)


def _take_device(heading: Heading, device: dict[str, Any]) -> None:
    def listed(key: str) -> list[Any]:
        return value if isinstance(value := device.get(key), list) else []

    columns, first = [str(x) for x in listed("column") or listed("columns")], len(heading.names)
    heading.names += columns
    heading.units += [None] * len(columns)
    heading.began = heading.began or Moment.parse(f"{device.get('date')} {device.get('time')}")
    labels, sensors, bits = listed("label"), listed("sensor"), listed("resolution")
    for order, label in enumerate(labels[: len(columns)]):
        # A label that the user has changed is no column's name, but the inputs come last.
        place = (
            columns.index(label) if label in columns else max(len(columns) - len(labels), 0) + order
        )
        heading.sensors[first + place] = str(sensors[order]) if order < len(sensors) else ""
        depth = bits[place:][:1] if len(bits) == len(columns) else bits[order:][:1]
        if depth and isinstance(depth[0], int) and 1 < depth[0] <= 32:
            heading.bits[first + place] = depth[0]
