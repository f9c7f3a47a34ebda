"""Which of a file's signals is the ECG, judged by name, unit, rate and values."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from . import units as unit_names
from .tables import timing

HEAD = 4096  # samples judged
_LOWEST_RATE = 50.0  # Hz: any slower, and a QRS complex can fall between two samples
TELLING = 64  # samples: fewer may be one slope of a wave

_ECG = re.compile(
    r"e[ck]g|экг|心电|心電|심전도"
    r"|^(lead[ _]?|导联)?(ml)?(i{1,3}|av[rlf]|v\d?|mcl\d?)$",
    re.IGNORECASE,
)
_DERIVED = re.compile(
    r"status|marker|event|flag|quality|leads?.?off|batt|heart.?rate|imped|annot|trigger|rssi"
    r"|(?<![a-z])(hrv?|bpm|rri?|ibi|sqi|loff|peaks?|rate|index|idx|id|seq|counter|crc)(?![a-z])",
    re.IGNORECASE,
)
_OTHER_SENSOR = re.compile(
    r"accel|gyr|magn|resp|breath|belt|pleth|pulse|temp(?![os])|press|spo2|sao2|flow|light"
    r"|(?<![a-z])(acc[xyz]?|a[xyz]|ppg|bvp|eda|gsr|e[emo]g|abp|bp)(?![a-z])",
    re.IGNORECASE,
)
_PERSONAL = re.compile(
    r"^\W*(patient|subject|participant|pat|person|user)([\W_]*(id|name|no|nr|number|code))?\b"
    r"|^\W*((first|last|full|sur|vor|nach)[\W_]?name|name|nom|nombre|nome|mrn|ssn|dob|姓名|氏名)\b"
    r"|birth|geburt|medical.?record",
    re.IGNORECASE,
)


def is_ecg_name(name: str) -> bool:
    return bool(_ECG.search(name))


def is_other_name(name: str) -> bool:
    """Whether a name is that of another sensor, or of something worked out from the ECG."""
    return bool(_DERIVED.search(name) or (_OTHER_SENSOR.search(name) and not is_ecg_name(name)))


def is_personal(name: str) -> bool:
    """Whether a field of this name says who the patient is."""
    return bool(_PERSONAL.search(name)) and not is_ecg_name(name)


def is_ramp(values: NDArray[np.float64]) -> bool:
    """Whether values run as a clock or a counter does, wrapping or not."""
    steps = np.diff(values)
    if len(steps) < 7:
        return False
    typical = np.median(steps)
    is_even = typical != 0 and np.mean(np.abs(steps - typical) <= 0.01 * abs(typical)) > 0.7
    return bool(is_even) or (len(values) >= TELLING and timing.is_axis(values))


def has_beats(values: NDArray[np.float64]) -> bool:
    """Whether values move all the time, smoothly, and now and then very fast."""
    steps = np.diff(values)
    if len(steps) < TELLING or np.mean(steps != 0) < 0.3 or np.abs(values).max() > 1e30:
        return False
    strides = values[2:] - values[:-2]
    power = np.mean(strides**2)
    return bool(np.mean(steps**2) < values.var() and np.mean(strides**4) > 5 * power**2)


@dataclass
class Candidate:
    """`read` gives the first valid values. It is called only if they can change the choice."""

    name: str
    unit: str | None
    fs: float | None
    read: Callable[[], NDArray[np.float64]]
    sensor: str = ""
    trusts_name: bool = True

    @cached_property
    def values(self) -> NDArray[np.float64]:
        return self.read()

    @property
    def is_named(self) -> bool:
        return self.trusts_name and (is_ecg_name(self.name) or is_ecg_name(self.sensor))

    @property
    def is_voltage(self) -> bool:
        return unit_names.millivolts(self.unit or "") is not None

    @property
    def objection(self) -> str | None:
        """What its header has against it."""
        if self.fs is not None and self.fs < _LOWEST_RATE:
            return f"has only {self.fs:.4g} samples a second"
        is_other_unit = unit_names.known(self.unit or "") not in (None, unit_names.COUNTS)
        if is_other_unit and not (self.is_voltage or self.is_named):
            return f"is in {self.unit}"
        if is_other_name(self.name) or (is_other_name(self.sensor) and not self.is_named):
            return "is named as another kind of signal"
        return None

    def on_paper(self) -> tuple[bool, bool, bool]:
        return self.objection is None, self.is_named, self.is_voltage

    def rank(self) -> tuple[bool, ...]:
        """Tuples compare item by item."""
        is_varied = len(self.values) < 3 or len(np.unique(self.values)) > 2
        plausible, named, voltage = self.on_paper()
        beats = named or has_beats(self.values)
        return not is_ramp(self.values), plausible, named, is_varied, voltage, beats


def pick(candidates: Sequence[Candidate]) -> tuple[int, tuple[str, ...]]:
    """The likeliest ECG, the first of equals, and a note wherever there is room for doubt."""
    order = sorted(range(len(candidates)), key=lambda i: candidates[i].on_paper(), reverse=True)
    index = order[0]
    if not all(candidates[index].rank()):
        index = max(sorted(order[:64]), key=lambda i: candidates[i].rank())
    best, first = candidates[index], candidates[order[0]]
    remedy = "--channel picks another" if len(candidates) > 1 else "check what was exported"
    doubt = "runs as a clock or a counter does" if is_ramp(best.values) else best.objection
    if doubt:
        return index, (f"{best.name} {doubt}, so it may be no ECG; {remedy}",)
    if first is not best and first.is_named:
        return index, (f"{first.name} is flat or a ramp: took {best.name}; {remedy}",)
    rivals = [
        other
        for other in candidates
        if other is not best and (not best.is_voltage or other.on_paper() == best.on_paper())
    ]
    if rivals and not best.is_named:
        return index, (f"no column is named as an ECG: took {best.name}; {remedy}",)
    return index, ()
