"""Read EDF, EDF+ and BDF, a few data records at a time."""

import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import edfio
import numpy as np
from numpy.typing import NDArray

from . import edf_header
from . import units as unit_names
from .errors import RecordError
from .recording import BLOCK, Block, Lead
from .source import MAX_BASELINE, MAX_GAIN, MAX_RATE, MIN_GAIN, MIN_RATE, Hints, Source, cut_short
from .timeline import Timeline

_ONSET = re.compile(rb"[+-]\d{1,12}(?:[.,]\d*)?(?=\x14)")
_MARKED = re.compile(
    rb"\+(\d{1,12}(?:\.\d*)?)\x15(\d{1,12}(?:\.\d*)?)\x14(%b|%b) (\d{1,4}) "
    % (edf_header.GAP_NOTE.encode(), edf_header.END_NOTE.encode())
)
_JITTER = 0.02  # seconds by which a recorder's stamps may stray with nothing lost


class EdfSource(Source):
    """edfio would load a whole BDF file, so it is given a header and a few records at a time."""

    def __init__(self, path: Path, name: str, hints: Hints) -> None:
        self.name, self._path, self._hints = name, path, hints
        with path.open("rb") as file:
            self._header = header = edf_header.parse(file, name)
            file.seek(88)
            self._is_ours = b" nanoecg" in file.read(80)
        self.format = header.kind
        self._stored = [signal for signal in header.signals if signal.per_record]
        self._sizes = [header.width * signal.per_record for signal in self._stored]
        self._places = [i for i, signal in enumerate(self._stored) if not signal.is_annotations]
        self.channels = [self._stored[place].label for place in self._places]
        if not self.channels:
            raise RecordError(f"{name} holds only annotations; give the file with the signals")
        self._in_file = (path.stat().st_size - header.size) // sum(self._sizes)
        self._records = max(header.records, self._in_file)  # it states -1 while still recording

    def lead(self, index: int) -> Lead:
        header, place = self._header, self._places[index]
        signal = self._stored[place]
        name, per_record = signal.label, signal.per_record
        fs = float(f"{per_record / header.seconds:.12g}")
        gain, zero = signal.scale(self.name)
        if not (MIN_GAIN <= abs(gain) <= MAX_GAIN and abs(zero) <= MAX_BASELINE):
            raise edf_header.fault(
                self.name, f"physical range of signal {name!r}", " to ".join(signal.physical)
            )
        if not MIN_RATE <= fs <= MAX_RATE:
            raise edf_header.fault(self.name, "duration of a data record", f"{header.seconds:g}")
        baseline, step = round(zero), max(BLOCK // sum(self._sizes), 1)
        edges, end = self._marked(index, fs)

        def fetch(first: int, stop: int) -> Block:
            low, high = first // per_record, -(-stop // per_record)
            self._require(high)
            parts = [
                self._parsed(at, min(at + step, high)).signals[place].digital
                for at in range(low, high, step)
            ]
            codes = np.concatenate(parts)[first - low * per_record : stop - low * per_record]
            valid = np.searchsorted(edges, np.arange(first, stop), side="right") % 2 == 0
            return codes.astype(np.int64) - baseline, valid

        timeline, notes = self._timeline(per_record)
        if abs(zero - baseline) > 0.01:
            notes.append(f"lead {name} is 0 at code {zero:.2f}: took {baseline} as its baseline")
        if self._hints.gain is None and not signal.unit:
            notes.append(f"lead {name} states no units: assumed mV; give --gain if that is wrong")
        elif self._hints.gain is None and not unit_names.known(signal.unit):
            notes.append(
                f"lead {name} is in {signal.unit!r}, which is no voltage; --gain gives one"
            )
        if 0 < header.records < self._in_file:
            notes.append(
                f"{self.name} holds {self._in_file:,} data records and its header states "
                f"{header.records:,}: read them all"
            )
        start = round(min(header.offset * fs, 1 << 40))
        lead = Lead(
            record=self.name,
            name=name,
            fs=fs,
            length=min(timeline.length, end or timeline.length),
            fetch=timeline.spread(fetch),
            gain=gain,
            baseline=baseline,
            units=signal.unit or "mV",
            start=start,
            notes=tuple(notes),
            assumed=signal.assumed if signal.unit else ("units",),
            began=header.began and header.began.after(self._first_onset - start / fs),
        )
        return self._hints.applied_to(lead)

    def _require(self, records: int) -> None:
        if records > self._in_file:
            seconds = self._header.seconds
            raise cut_short(self.name, self._in_file * seconds, self._records * seconds)

    def _parsed(self, first: int, stop: int) -> Any:
        with self._path.open("rb") as file:
            file.seek(self._header.size + first * sum(self._sizes))
            data = file.read((stop - first) * sum(self._sizes))
        read = edfio.read_bdf if self._header.is_bdf else edfio.read_edf
        return read(self._header.bare(stop - first).to_bytes() + data)

    def _annotations(self) -> Iterator[bytes]:
        """Each data record's first annotation signal, which starts with the record's onset."""
        keeper = next((i for i, x in enumerate(self._stored) if x.is_annotations), None)
        if keeper is not None:
            offset, stride = self._header.size + sum(self._sizes[:keeper]), sum(self._sizes)
            with self._path.open("rb") as file:
                for record in range(self._in_file):
                    file.seek(offset + record * stride)
                    yield file.read(self._sizes[keeper])

    @cached_property
    def _first_onset(self) -> float:
        return float(np.nan_to_num(_onset(next(self._annotations(), b""))))

    @cached_property
    def _onsets(self) -> NDArray[np.float64]:
        is_needed = self._header.is_interrupted
        return np.array(list(map(_onset, self._annotations())) if is_needed else [])

    @cached_property
    def _marks(self) -> list[tuple[bytes, ...]]:
        return (
            [x for text in self._annotations() for x in _MARKED.findall(text)]
            if self._is_ours
            else []
        )

    def _marked(self, index: int, fs: float) -> tuple[NDArray[np.int64], int | None]:
        """Where a lead's annotated gaps start and stop, and where its padding starts."""
        edges, end = [], None
        for onset, duration, note, number in self._marks:
            if int(number) == index + 1:
                first = round((float(onset) - self._first_onset) * fs)
                if note.decode() == edf_header.END_NOTE:
                    end = max(first, 0)
                else:
                    edges += [first, first + round(float(duration) * fs)]
        return np.sort(np.array(edges, dtype=np.float64)).clip(0, 1 << 40).astype(np.int64), end

    def _timeline(self, per_record: int) -> tuple[Timeline, list[str]]:
        """In EDF+D each data record says when it starts. Also notes on that."""
        stored, seconds = self._records * per_record, self._header.seconds
        late = np.diff(self._onsets) - seconds
        if not len(late):
            return Timeline.with_gaps(stored), []
        is_faulty = ~(late > -seconds / 2) | (late / seconds * per_record > 1 << 40)
        if is_faulty.any():
            record = int(is_faulty.argmax()) + 1
            record -= bool(np.isnan(self._onsets[record - 1]))
            cause = "lacks" if np.isnan(self._onsets[record]) else "is out of order in"
            raise RecordError(
                f"data record {record + 1} of {self.name} {cause} its onset; export it again"
            )
        # No record can start early, so the earliest shows how far the stamps stray.
        is_gap = late > min(max(_JITTER, -2 * late.min()), seconds / 2)
        stray, jumps = np.abs(late[~is_gap]).max(initial=0), np.flatnonzero(is_gap)
        note = f"onsets stray by up to {1000 * stray:.3g} ms: took those data records as adjoining"
        missing = np.rint(late[jumps] / seconds * per_record)
        timeline = Timeline.with_gaps(stored, (jumps + 1) * per_record, missing)
        return timeline, [note] if stray * per_record > seconds / 2 else []


def _onset(annotations: bytes) -> float:
    match = _ONSET.match(annotations[:40])
    return float(match[0].replace(b",", b".")) if match else np.nan
