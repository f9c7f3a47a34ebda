"""Write EDF+ and BDF+, a few data records at a time.

The file is continuous and its gaps are annotations: EDFlib refuses EDF+D, and MNE closes it up.
"""

import math
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from . import units as unit_names
from .edf_header import END_NOTE, GAP_NOTE, Header, Signal, spelled
from .errors import RecordError
from .files import replacing
from .recording import BLOCK, Lead
from .spool import Spool

_MAX_RECORD = 1 << 22  # samples in a data record: EDFlib reads at most 10 MB
_MAX_RECORDS = 99_999_999
_CANDIDATES = 2000  # codes tried for each end of a range
_KEEPER = 32  # bytes for a data record's own onset


class _Track:
    """A lead read once, with its extremes and its gaps."""

    def __init__(self, lead: Lead, folder: Path) -> None:
        self.lead, self._spool = lead, Spool(np.int64, str(folder))
        edges, was_valid, extremes = [], True, []
        for index, (samples, valid) in enumerate(lead.blocks(BLOCK)):
            edges.append(np.flatnonzero(np.diff(valid, prepend=was_valid)) + index * BLOCK)
            was_valid = bool(valid[-1])
            extremes += (
                [int(samples[valid].min()), int(samples[valid].max())] if valid.any() else []
            )
            self._spool.append(np.where(valid, samples, 0))
        edges.append(np.array([] if was_valid else [lead.length], dtype=np.int64))
        self.gaps = np.concatenate(edges).reshape(-1, 2).tolist()
        self.low, self.high = min(extremes, default=0), max(extremes, default=0)

    def read(self, first: int, stop: int) -> NDArray[np.int64]:
        samples = self._spool.read(first, stop)
        return np.pad(samples, (0, stop - first - len(samples)))


@dataclass(frozen=True)
class _Coding:
    """code = round(count / `step`) + `zero`, within the signal's digital range."""

    signal: Signal
    step: int
    zero: int

    def codes(self, samples: NDArray[np.int64]) -> NDArray[np.int64]:
        low, high = map(int, self.signal.digital)
        return ((samples + self.step // 2) // self.step + self.zero).clip(low, high)


def write(target: Path, leads: Sequence[Lead]) -> list[str]:
    is_bdf = target.suffix.lower() == ".bdf"
    notes: list[str] = []
    seconds, counts = _data_record(leads, notes)
    records = max(-(-lead.length // count) for lead, count in zip(leads, counts, strict=True))
    if records > _MAX_RECORDS:
        raise RecordError(f"cannot write {target}: too many data records; give --duration")
    tracks = [_Track(lead, target.parent) for lead in leads]
    codings = [
        _coding(*pair, 24 if is_bdf else 16, notes) for pair in zip(tracks, counts, strict=True)
    ]
    began = leads[0].first_moment
    if began and began.day and not 1985 <= began.day.year <= 2084:
        notes.append(f"{target} leaves out the date {began.day}: EDF holds 1985 to 2084")
        began = replace(began, day=None)
    onset = began.clock.microsecond / 1e6 if began else 0.0
    marks = _marks(tracks, counts, seconds, records, onset)
    if gaps := sum(len(track.gaps) for track in tracks):
        notes.append(f"{gaps:,} gaps read 0 in {target}, each under an annotation {GAP_NOTE}")

    offset = leads[0].start / leads[0].fs
    header = Header(is_bdf, (), records, seconds, began, offset)
    room = -(-(_KEEPER + max(map(len, marks.values()), default=0)) // header.width)
    limit = 1 << (8 * header.width - 1)
    keeper = Signal(f"{header.kind} Annotations", "", room, digital=(f"{-limit}", f"{limit - 1}"))
    header = replace(header, signals=(*(coding.signal for coding in codings), keeper))
    step = max(1, BLOCK // (sum(counts) + room))
    with replacing(target) as scratch, scratch.open("wb") as file:
        file.write(header.to_bytes())
        for first in range(0, records, step):
            stop = min(first + step, records)
            parts = []
            for track, coding, count in zip(tracks, codings, counts, strict=True):
                codes = coding.codes(track.read(first * count, stop * count)).astype("<i4")
                parts.append(
                    codes.view(np.uint8).reshape(-1, 4)[:, : header.width].reshape(stop - first, -1)
                )
            texts = (
                (b"+%b\x14\x14\0" % _seconds(onset + at * seconds) + marks.get(at, b"")).ljust(
                    room * header.width, b"\0"
                )
                for at in range(first, stop)
            )
            parts.append(np.frombuffer(b"".join(texts), np.uint8).reshape(stop - first, -1))
            file.write(np.hstack(parts).tobytes())
    return notes


def _seconds(value: float) -> bytes:
    return f"{value:.7f}".rstrip("0").rstrip(".").encode()


def _data_record(leads: Sequence[Lead], notes: list[str]) -> tuple[float, list[int]]:
    """Its seconds, and each lead's samples in it. If it can, it divides the recording evenly."""
    slowest = min(leads, key=lambda lead: lead.fs)
    ratios = [Fraction(lead.fs / slowest.fs).limit_denominator(1000) for lead in leads]
    unit = math.lcm(*(ratio.denominator for ratio in ratios))
    fits = (math.isclose(x.fs, slowest.fs * r) for x, r in zip(leads, ratios, strict=True))
    most = min(_MAX_RECORD // math.ceil(sum(ratios)), max(unit, round(10 * slowest.fs)), 1 << 16)
    if unit > most or not all(fits):
        raise RecordError("the leads' rates share no EDF data record; give --channel to write one")

    def error(count: int) -> float:
        return round(abs(float(spelled(count / slowest.fs)) * slowest.fs / count - 1), 11)

    def cost(count: int) -> tuple[float, bool, float]:
        distance = abs(math.log(count / slowest.fs))
        return error(count), slowest.length % count > 0 or distance > math.log(25), distance

    count = min(range(unit, most + 1, unit), key=cost)
    if error(count) > 1e-3:
        raise RecordError(f"EDF cannot hold a rate of {slowest.fs:g} Hz; write .hea instead")
    if error(count) > 1e-9:
        notes.append(f"EDF holds the rate {slowest.fs:.10g} Hz to {1e6 * error(count):.2g} ppm")
    return float(spelled(count / slowest.fs)), [int(ratio * count) for ratio in ratios]


def _coding(track: _Track, per_record: int, bits: int, notes: list[str]) -> _Coding:
    lead, limit, step = track.lead, 1 << (bits - 1), 1
    while (track.high + step // 2) // step - (track.low + step // 2) // step >= 2 * limit:
        step *= 2
    low, high = ((end + step // 2) // step for end in (track.low, track.high))
    zero = min(max(round(lead.baseline / step), -limit - low), limit - 1 - high)
    if step > 1:
        remedy = "write .bdf or .hea" if bits == 16 else "write .hea"
        notes.append(
            f"lead {lead.name} needs over {bits} bits: rounded to every {step} counts; "
            f"{remedy} to keep them"
        )

    own = unit_names.standard(lead.units) if lead.microvolts_per_count else None
    sizes = {_ascii(lead.units, 8): 1.0}
    if own:
        per_own = unit_names.millivolts(own) or 1
        sizes = {unit: per_own / (unit_names.millivolts(unit) or 1) for unit in (own, "uV", "mV")}
    options = []
    for unit, size in sizes.items():
        per_code = step * size / lead.gain
        lowest = _end(-limit, min(low + zero, limit - 2), zero, per_code)
        highest = _end(limit - 1, max(high + zero, lowest[1] + 1), zero, per_code)
        options.append((max(lowest[0], highest[0]), unit, lowest, highest))
    error, unit, lowest, highest = min(options, key=lambda option: option[0])
    if not math.isfinite(error) or float(lowest[2]) == float(highest[2]):
        raise RecordError(f"EDF cannot hold the scale of lead {lead.name}; write .hea instead")
    if error > 0.5:
        notes.append(f"EDF holds the scale of lead {lead.name} to within {error:.2g} counts")
    label = _ascii(lead.name, 16).replace("DF Annotations", "DF annotations") or "ECG"
    if label != lead.name:
        notes.append(f"lead {lead.name} is named {label}: EDF holds 16 characters of ASCII")
    physical, digital = (lowest[2], highest[2]), (str(lowest[1]), str(highest[1]))
    return _Coding(Signal(label, unit, per_record, physical, digital, lead.assumed), step, zero)


def _end(outer: int, inner: int, zero: int, per_code: float) -> tuple[float, int, str]:
    """The error in counts, code and value of the end of a range that eight characters hold best."""
    way = 1 if inner > outer else -1
    codes = range(outer, inner + way, way)
    best: tuple[float, int, str] = (math.inf, outer, "0")
    for code in [*codes[:_CANDIDATES], *codes[-_CANDIDATES:]]:
        text = spelled((code - zero) * per_code)
        error = round(abs(float(text) / per_code - (code - zero)), 6)
        best = (error, code, text) if error < best[0] else best
        if error == 0:
            break
    return best


def _marks(
    tracks: Sequence[_Track], counts: Sequence[int], seconds: float, records: int, onset: float
) -> dict[int, bytes]:
    """The annotations of each data record, spread evenly since all records are as large."""
    texts = []
    for number, (track, count) in enumerate(zip(tracks, counts, strict=True), 1):
        spans = [(GAP_NOTE, first, stop) for first, stop in track.gaps]
        if track.lead.length < records * count:
            spans.append((END_NOTE, track.lead.length, records * count))
        for note, first, stop in spans:
            times = (
                _seconds(onset + first * seconds / count),
                _seconds((stop - first) * seconds / count),
            )
            text = f"{note} {number} {_ascii(track.lead.name, 16)}".encode()
            texts.append(b"+%b\x15%b\x14%b\x14\0" % (*times, text))
    marks: dict[int, bytes] = defaultdict(bytes)
    for index, text in enumerate(texts):
        marks[index * records // len(texts)] += text
    return marks


def _ascii(text: str, size: int) -> str:
    plain = unicodedata.normalize("NFKD", text.replace("µ", "u"))
    kept = (c if " " <= c <= "~" else "_" for c in plain if not unicodedata.combining(c))
    return "".join(kept).strip()[:size].strip()
