"""When a recording began, by the recorder's own clock."""

import re
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta

_ANY_DAY = date(2000, 1, 1)
_SPELLED = re.compile(
    r"(?:(\d{4})[-./](\d\d?)[-./](\d\d?),?[T _]+)?(\d\d?):(\d\d?)(?::(\d\d?)(?:[.,](\d+))?)?"
    r" ?([AP]M)?",
    re.ASCII | re.IGNORECASE,
)
_PACKED = re.compile(r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(?:(\d\d)(?:\.(\d+))?)?()", re.ASCII)


@dataclass(frozen=True)
class Moment:
    """A time of day, with its date if the file gives one. No zone: WFDB and EDF have none."""

    clock: time
    day: date | None = None

    @classmethod
    def at(cls, when: datetime) -> "Moment":
        return cls(when.time(), when.date())

    @classmethod
    def parse(cls, text: str) -> "Moment | None":
        """From `2024-01-31 09:30:00.5`, `09:30:00` or `20240131093000`; None from other text."""
        match = _SPELLED.match(text.strip(" [")) or _PACKED.match(text)
        if match is None:
            return None
        year, month, day, hour, minute, second, fraction, half = match.groups()
        hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
        try:
            micros = int((fraction or "").ljust(6, "0")[:6])
            clock = time(hours, int(minute), int(second or 0), micros)
            return cls(clock, date(int(year), int(month), int(day)) if year else None)
        except ValueError:
            return None

    def after(self, seconds: float) -> "Moment | None":
        """None if that falls outside the calendar."""
        try:
            when = datetime.combine(self.day or _ANY_DAY, self.clock) + timedelta(seconds=seconds)
        except OverflowError:
            return None
        return replace(self, clock=when.time(), day=self.day and when.date())

    def __str__(self) -> str:
        clock = self.clock.isoformat()
        clock = clock.rstrip("0") if self.clock.microsecond else clock
        return f"{self.day}T{clock}" if self.day else clock
