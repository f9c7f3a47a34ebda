"""Parse a WFDB header. Unlike wfdb's, this survives odd dates and keeps names in any script."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from .errors import RecordError
from .moment import Moment
from .recording import DEFAULT_GAIN
from .source import MAX_BASELINE, MAX_GAIN, MAX_RATE, MIN_GAIN, MIN_RATE
from .text_encoding import decoded

NO_FILE = "~"

_MAX_BYTES = 1 << 24
_STORAGE = re.compile(r"(\d{1,3})(?:x(\d{1,5}))?(?::(\d{1,9}))?(?:\+(\d{1,15}))?", re.ASCII)
_SCALE = re.compile(r"([^(/]+)(?:\((-?\d{1,12})\))?(?:/(.*))?", re.ASCII)
_DATE = re.compile(r"(\d\d?)/(\d\d?)/(\d{4})", re.ASCII)
_OFFSET = re.compile(r"^# *offset_s: (\d{1,12}(?:\.\d+)?)\s*$", re.MULTILINE | re.ASCII)
_ASSUMED = re.compile(r"^# *assumed for signal (\d{1,4}):((?: (?:units|gain|baseline))+)", re.M)
_INTEGER = re.compile(r"[-+]?\d{1,15}", re.ASCII)


@dataclass(frozen=True)
class Signal:
    """One signal line. A `stated_gain` of None is uncalibrated, which WFDB takes as 200."""

    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    stated_gain: float | None
    baseline: int
    units: str
    initial: int
    checksum: int | None
    name: str

    @property
    def gain(self) -> float:
        return self.stated_gain or DEFAULT_GAIN


@dataclass(frozen=True)
class Header:
    """A record has `signals`, or else `segments`: the name and frame count of each.

    Comments give `offset`, the seconds cut from the start, and what was `assumed` of each signal.
    """

    path: Path
    fs: float | None
    frames: int | None
    signals: tuple[Signal, ...]
    segments: tuple[tuple[str, int], ...]
    began: Moment | None = None
    offset: float = 0.0
    assumed: dict[int, tuple[str, ...]] = field(default_factory=dict, compare=False)

    def beside(self, file: str) -> Path:
        """A file that the header names. Some name it with the folder that both are in."""
        path = self.path.parent / file
        return path if path.is_file() else self.path.parent / re.split(r"[/\\]", file)[-1]


def parse(path: Path) -> Header:
    if path.stat().st_size > _MAX_BYTES:
        raise RecordError(f"{path} is too long for a WFDB header; give the record's .hea file")
    return parse_bytes(path.read_bytes(), path)


def parse_bytes(data: bytes, path: Path) -> Header:
    text = decoded(data)
    lines = [
        (number, line.strip())
        for number, line in enumerate(re.split(r"\r\n|\r|\n", text), start=1)
        if line.strip(" \t\x1a\0") and not line.lstrip().startswith("#")
    ]
    if not lines:
        raise RecordError(f"{path} is empty; give a WFDB header")
    number, line = lines[0]
    try:
        is_segmented, count, fs, frames = _record_line(line, lines[1:2])
        began = _began(line.split()[4:6])
        if not 0 < count < len(lines):
            raise RecordError(
                f"{path} announces {count} {'segments' if is_segmented else 'signals'} "
                f"and describes {len(lines) - 1}; give a whole header with a signal in it"
            )
        signals: list[Signal] = []
        segments = []
        for number, line in lines[1 : 1 + count]:  # noqa: B007 (the error names the line)
            if is_segmented:
                name, length = line.split()[:2]
                segments.append((name, _count(length)))
            else:
                signals.append(_signal(line, len(signals)))
    except RecordError:
        raise
    except ValueError:
        raise RecordError(
            f"{path}, line {number}: {line[:80]!r} is not WFDB header syntax; mend that line"
        ) from None
    offset = float(match[1]) if (match := _OFFSET.search(text)) else 0.0
    assumed = {int(index): tuple(words.split()) for index, words in _ASSUMED.findall(text)}
    return Header(path, fs, frames, tuple(signals), tuple(segments), began, offset, assumed)


def _began(words: list[str]) -> Moment | None:
    """WFDB's time may lack its hours, and its date has the day first. It writes 0 for none."""
    if not words or ":" not in words[0]:
        return None
    clock = words[0] if words[0].count(":") > 1 else f"0:{words[0]}"
    date = _DATE.fullmatch(words[-1])
    dated = Moment.parse(f"{date[3]}-{date[2]}-{date[1]} {clock}") if date else None
    return dated or (Moment.parse(clock) if clock.strip("0:.") else None)


def _count(text: str) -> int:
    if not _INTEGER.fullmatch(text) or int(text) < 0:
        raise ValueError(text)
    return int(text)


def _record_line(
    line: str, following: list[tuple[int, str]]
) -> tuple[bool, int, float | None, int | None]:
    name, signals, *rest = line.split()
    _, slash, segments = name.rpartition("/")
    # A slash may also follow a folder, as in PTB-XL+. A segment's name has no extension.
    if not segments.isdigit() or any("." in text.split()[0] for _, text in following):
        slash = ""
    fs = float(rest[0].split("/")[0]) if rest else None
    if fs is not None and not MIN_RATE <= fs <= MAX_RATE:
        raise ValueError(line)
    frames = _count(rest[1]) if len(rest) > 1 else 0
    return bool(slash), _count(segments if slash else signals), fs, frames or None


def _signal(line: str, index: int) -> Signal:
    file, storage_text, *rest = line.split(maxsplit=3)
    storage, scale = _STORAGE.fullmatch(storage_text), _SCALE.fullmatch(rest[0] if rest else "0")
    if not storage or not scale:
        raise ValueError(line)
    # Resolution, ADC zero, initial value, checksum and block size may stop short of the name.
    numbers: list[int] = []
    name = rest[1] if len(rest) > 1 else ""
    while name and len(numbers) < 5 and _INTEGER.fullmatch(name.split()[0]):
        word, *others = name.split(maxsplit=1)
        numbers.append(int(word))
        name = "".join(others)
    zero = numbers[1] if len(numbers) > 1 else 0
    gain, baseline = float(scale[1]), zero if scale[2] is None else int(scale[2])
    if math.isnan(gain) or not (gain == 0 or MIN_GAIN <= abs(gain) <= MAX_GAIN):
        raise ValueError(line)
    if abs(baseline) > MAX_BASELINE:
        raise ValueError(line)
    return Signal(
        file=file,
        format=int(storage[1]),
        per_frame=int(storage[2] or 1) or 1,
        skew=int(storage[3] or 0),
        offset=int(storage[4] or 0),
        stated_gain=gain or None,
        baseline=baseline,
        units=scale[3] or "mV",
        initial=numbers[2] if len(numbers) > 2 else zero,
        checksum=numbers[3] if len(numbers) > 3 else None,
        name=name or f"signal {index}",
    )
