"""An EDF or BDF header: read as recorders write it, and written as the standard says."""

import math
import re
from dataclasses import dataclass, replace
from typing import BinaryIO

from . import units as unit_names
from .errors import RecordError
from .moment import Moment

GAP_NOTE = "BAD_gap"
"""An annotation over samples that are invalid. MNE leaves out spans whose text starts with BAD."""
END_NOTE = "BAD_padding"
"""An annotation over the samples that only fill the last data record."""

_PART = 256  # bytes of header for the file, and again for each signal
_FIELDS = {
    "label": 16,
    "transducer": 80,
    "physical dimension": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefiltering": 80,
    "samples in a data record": 8,
    "reserved": 32,
}
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905
_UNIT_CODECS = ("utf-8", "latin-1", "cp932", "gbk", "cp1251", "cp437", "cp1253")
_ASSUMED = re.compile(r"assumed:((?: (?:units|gain|baseline))+)")
_OFFSET = re.compile(r"\boffset_s=(\d{1,12}(?:\.\d+)?)")


@dataclass(frozen=True)
class Signal:
    """The ranges stay text, so that a fault in one signal's does not bar the others."""

    label: str
    unit: str
    per_record: int
    physical: tuple[str, str] = ("-1", "1")
    digital: tuple[str, str] = ("-1", "1")
    assumed: tuple[str, ...] = ()

    @property
    def is_annotations(self) -> bool:
        return self.label.endswith("DF Annotations")

    def scale(self, name: str) -> tuple[float, float]:
        """Counts for each unit, and the code of zero."""
        ends = []
        for kind, texts in ("physical", self.physical), ("digital", self.digital):
            fields = (f"{kind} {end} of signal {self.label!r}" for end in ("minimum", "maximum"))
            low, high = (_number(name, *pair) for pair in zip(fields, texts, strict=True))
            if low == high:
                raise fault(name, f"{kind} range of signal {self.label!r}", " to ".join(texts))
            ends.append((low, high))
        (least, most), (lowest, highest) = ends
        gain = float(f"{(highest - lowest) / (most - least):.12g}")
        return gain, lowest - least * gain


@dataclass(frozen=True)
class Header:
    """It holds nothing of the patient. `offset` is the seconds cut from the recording's start."""

    is_bdf: bool
    signals: tuple[Signal, ...]
    records: int
    seconds: float
    began: Moment | None = None
    offset: float = 0.0
    is_interrupted: bool = False

    @property
    def kind(self) -> str:
        return "BDF" if self.is_bdf else "EDF"

    @property
    def width(self) -> int:
        return 3 if self.is_bdf else 2

    @property
    def size(self) -> int:
        return _PART * (len(self.signals) + 1)

    def to_bytes(self) -> bytes:
        began = self.began
        day = began and began.day
        dated = f"{day.day:02}-{_MONTHS[day.month - 1]}-{day.year:04}" if day else "X"
        offset = f" offset_s={self.offset:.9f}" if self.offset else ""
        short = f"{day.day:02}.{day.month:02}.{day.year % 100:02}" if day else "01.01.85"
        fixed = [
            ("\xffBIOSEMI" if self.is_bdf else "0", 8),
            ("X X X X", 80),
            (f"Startdate {dated} X X nanoecg{offset}", 80),
            (short, 8),
            (f"{began.clock:%H.%M.%S}" if began else "00.00.00", 8),
            (self.size, 8),
            (f"{self.kind}+C", 44),
            (self.records, 8),
            (spelled(self.seconds), 8),
            (len(self.signals), 4),
        ]
        rows = [
            [
                x.label,
                f"assumed: {' '.join(x.assumed)}" if x.assumed else "",
                x.unit,
                *x.physical,
                *x.digital,
                "",
                x.per_record,
                "",
            ]
            for x in self.signals
        ]
        fields = [(row[i], size) for i, size in enumerate(_FIELDS.values()) for row in rows]
        text = "".join(str(value)[:size].ljust(size) for value, size in fixed + fields)
        return text.encode("latin-1", errors="replace")

    def bare(self, records: int) -> "Header":
        """A header that any reader accepts, over the same bytes in a data record."""
        sizes = [signal.per_record for signal in self.signals if signal.per_record]
        signals = tuple(Signal(f"s{i}", "", size) for i, size in enumerate(sizes))
        return replace(self, signals=signals, records=records, seconds=1, began=None)


def spelled(value: float) -> str:
    """The nearest number that fits a field of eight characters."""
    texts = (f"{value:.{places}f}" for places in range(7, -1, -1))
    trimmed = (text.rstrip("0").rstrip(".") if "." in text else text for text in texts)
    return next((text for text in trimmed if len(text) <= 8), "inf")


def fault(name: str, field: str, text: str) -> RecordError:
    return RecordError(
        f"{name} has an impossible EDF header: its {field} is {text!r}; export it again"
    )


def parse(file: BinaryIO, name: str) -> Header:
    fixed = file.read(_PART)
    if len(fixed) < _PART:
        raise RecordError(f"{name} is too short for an EDF header; copy it again")
    count = _count(name, "number of signals", _text(fixed[252:256]), 1)
    rest = file.read(_PART * count)
    if len(rest) < _PART * count:
        raise RecordError(
            f"{name} ends within the EDF header of its {count} signals; copy it again"
        )
    if _count(name, "size in bytes", size := _text(fixed[184:192])) != _PART * (count + 1):
        raise fault(name, f"size in bytes, for {count} signals,", size)
    at, columns = 0, []
    for width in _FIELDS.values():
        columns.append([rest[at + i * width : at + (i + 1) * width] for i in range(count)])
        at += width * count
    signals = tuple(_signal(name, row) for row in zip(*columns, strict=True))
    seconds = _number(name, "duration of a data record", duration := _text(fixed[244:252]))
    if seconds <= 0 and not all(signal.is_annotations for signal in signals):
        raise fault(name, "duration of a data record", duration)
    recording = _text(fixed[88:168])
    offset = _OFFSET.search(recording)
    return Header(
        is_bdf=fixed.startswith(b"\xff"),
        signals=signals,
        records=_count(name, "number of data records", _text(fixed[236:244]) or "-1", -1),
        seconds=seconds,
        began=_began(recording, _text(fixed[168:176]), _text(fixed[176:184])),
        offset=float(offset[1]) if offset else 0.0,
        is_interrupted=fixed[192:197].endswith(b"+D"),
    )


def _text(field: bytes) -> str:
    """A C program leaves NUL, and anything after it, where the standard wants spaces."""
    data = field.lstrip(b"\0 ").partition(b"\0")[0]
    try:
        return data.decode().strip()
    except UnicodeDecodeError:
        return data.decode("latin-1").strip()


def _unit(field: bytes) -> str:
    data = field.lstrip(b"\0 ").partition(b"\0")[0]
    texts = (data.decode(codec, errors="replace") for codec in _UNIT_CODECS)
    voltages = (unit_names.standard(text) for text in texts if unit_names.millivolts(text))
    return next(voltages, None) or _text(field)


def _number(name: str, field: str, text: str) -> float:
    try:
        value = float(text.replace(",", ".").replace(" ", ""))
    except ValueError:
        raise fault(name, field, text) from None
    if not math.isfinite(value):
        raise fault(name, field, text)
    return value


def _count(name: str, field: str, text: str, least: int = 0) -> int:
    value = _number(name, field, text)
    if value % 1 or not least <= value < 1e8:
        raise fault(name, field, text)
    return int(value)


def _signal(name: str, row: tuple[bytes, ...]) -> Signal:
    label, transducer, _, least, most, lowest, highest, _, samples, _ = map(_text, row)
    per_record = _count(name, f"number of samples in a data record of signal {label!r}", samples)
    marked = _ASSUMED.search(transducer)
    assumed = tuple(marked[1].split()) if marked else ()
    return Signal(label, _unit(row[2]), per_record, (least, most), (lowest, highest), assumed)


def _began(recording: str, date: str, time: str) -> Moment | None:
    clock = ":".join(re.findall(r"\d+", time))
    parts = [int(part) for part in re.findall(r"[0-9]+", date)]
    full = re.match(
        rf"Startdate (\d\d)-({'|'.join(_MONTHS)})-(\d{{4}})",
        recording.upper().replace("STARTDATE", "Startdate"),
    )
    if full:
        day = f"{full[3]}-{_MONTHS.index(full[2]) + 1}-{full[1]}"
    elif recording.startswith("Startdate X") or len(parts) != 3 or parts == [1, 1, 85]:
        # Midnight on no date is what a writer puts when it does not know.
        return Moment.parse(clock) if clock.strip("0:") else None
    else:
        day = f"{parts[2] + (1900 if parts[2] >= 85 else 2000)}-{parts[1]}-{parts[0]}"
    return Moment.parse(f"{day} {clock}") or Moment.parse(clock)
