"""Read WFDB records: every storage format, several rates, skew, segments and gaps."""

import bisect
import itertools
import math
import tempfile
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import units as unit_names
from . import wfdb_header
from .errors import RecordError
from .recording import BLOCK, Block, Lead
from .source import Hints, Source, cut_short
from .wfdb_header import NO_FILE, Header

_DEFAULT_RATE = 250.0
_DIFFERENCES, _BIG_ENDIAN = 8, 61
_FLAC = (508, 516, 524)
# Each format's bits in a sample. Its lowest code marks an invalid sample.
_BITS = {8: 8, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10}
_BITS |= {code: code - 500 for code in _FLAC}
_READ = 2 * BLOCK  # samples unpacked at a time, over all the signals that share a file


class _Stored:
    """One signal of one segment, in its file."""

    def __init__(self, header: Header, index: int) -> None:
        self.signal = signal = header.signals[index]
        self._header = header
        sharing = [i for i, other in enumerate(header.signals) if other.file == signal.file]
        self._group = [header.signals[i] for i in sharing]
        self._place = sharing.index(index)
        self._frame = sum(other.per_frame for other in self._group)
        self._path = header.beside(signal.file)
        self._sums = {0: signal.initial}  # format 8: the value before each frame reached so far
        self.is_null = signal.file == NO_FILE or signal.format == 0
        if signal.format not in _BITS and not self.is_null:
            raise RecordError(
                f"{header.path} names storage format {signal.format}; "
                f"WFDB has {', '.join(map(str, sorted(_BITS)))}"
            )

    @cached_property
    def frames_in_file(self) -> int:
        if not self._path.is_file():
            raise RecordError(f"{self._path} is missing; put it beside {self._header.path.name}")
        storage, offset = self.signal.format, self._group[0].offset
        if storage in _FLAC:
            import soundfile

            try:
                with self._path.open("rb") as file:
                    return (
                        max(int(soundfile.info(file).frames) - offset, 0) // self.signal.per_frame
                    )
            except soundfile.SoundFileError as error:
                raise self._damaged() from error
        size = max(self._path.stat().st_size - offset, 0)
        if storage in (310, 311):
            spare = size % 4 // 2 if storage == 310 else max(size % 4 - 1, 0)
            return (size // 4 * 3 + spare) // self._frame
        return size * 8 // _BITS[storage] // self._frame

    @cached_property
    def frames(self) -> int:
        return self._header.frames or (0 if self.is_null else self.frames_in_file)

    def read(self, first: int, stop: int) -> Block:
        """The samples of these frames, as counts at the segment's own gain."""
        signal = self.signal
        samples = np.zeros((stop - first) * signal.per_frame, dtype=np.int64)
        valid = np.zeros(len(samples), dtype=np.bool_)
        first, stop = first + signal.skew, min(stop + signal.skew, self.frames)
        if first < stop and not self.is_null:
            codes = self._codes(first, stop)
            samples[: len(codes)] = codes - signal.baseline
            invalid = -(1 << (_BITS[signal.format] - 1))
            valid[: len(codes)] = True if signal.format == _DIFFERENCES else codes != invalid
        return samples, valid

    def fails_checksum(self) -> bool:
        # Writers that compute no checksum put 0 in its place.
        if not self.signal.checksum or self.is_null or not self._header.frames:
            return False
        step = max(BLOCK // self.signal.per_frame, 1)
        spans = ((at, min(at + step, self.frames)) for at in range(0, self.frames, step))
        total = sum(int(self._codes(*span).sum()) for span in spans)
        return (total - self.signal.checksum) % 0x10000 != 0

    def _codes(self, first: int, stop: int) -> NDArray[np.int64]:
        if stop > self.frames_in_file:
            fs = self._header.fs or _DEFAULT_RATE
            raise cut_short(self._path, self.frames_in_file / fs, self.frames / fs)
        step = max(_READ // self._frame, 1)
        parts = []
        # Format 8 stores differences, so reading starts where the value is known.
        is_relative = self.signal.format == _DIFFERENCES
        begin = max(known for known in self._sums if known <= first) if is_relative else first
        for at in range(begin, stop, step):
            end = min(at + step, stop)
            part = self._unpack(at, end).astype(np.int64)
            if is_relative:
                part += self._sums[at]
                self._sums[end] = int(part[-1])
            if end > first:
                parts.append(part[max(first - at, 0) * self.signal.per_frame :])
        return np.concatenate(parts)

    def _unpack(self, first: int, stop: int) -> NDArray[Any]:
        """wfdb does the unpacking, under a header and file name that it is sure to accept."""
        import wfdb

        is_swapped = self.signal.format == _BIG_ENDIAN  # wfdb fails on its digital values
        storage, offset = 16 if is_swapped else self.signal.format, self._group[0].offset
        lines = [f"plain {len(self._group)} 1 {self.frames_in_file}"] + [
            f"plain.dat {storage}x{other.per_frame}+{offset} 1 12 0 0 0 0 s{index}"
            for index, other in enumerate(self._group)
        ]
        with tempfile.TemporaryDirectory(prefix="nanoecg-") as folder:
            Path(folder, "plain.hea").write_text("\n".join(lines) + "\n")
            Path(folder, "plain.dat").symlink_to(self._path.absolute())
            try:
                record = wfdb.rdrecord(
                    f"{folder}/plain",
                    first,
                    stop,
                    [self._place],
                    physical=False,
                    smooth_frames=False,
                )
            except (ValueError, RuntimeError) as error:
                raise self._damaged() from error
            except OSError as error:
                raise RecordError(f"cannot read {self._path}: {error.strerror}") from error
        codes = np.asarray(record.e_d_signal[0])
        return codes.astype(np.int16).byteswap() if is_swapped else codes

    def _damaged(self) -> RecordError:
        return RecordError(
            f"{self._path} is damaged, cut short or not in format {self.signal.format}; "
            "copy it again"
        )


class WfdbSource(Source):
    format = "WFDB"

    def __init__(self, path: Path, name: str, hints: Hints) -> None:
        self.name, self._hints = name, hints
        self._header = wfdb_header.parse(path)
        self._segments: list[tuple[Header | None, int | None]] = [
            (None if part == NO_FILE else self._segment_header(part), frames)
            for part, frames in self._header.segments
        ] or [(self._header, None)]
        layout = next((header for header, _ in self._segments if header), None)
        if layout is None:
            raise RecordError(f"{name} has only empty segments; give another record")
        self._layout = layout
        self._is_variable = self._segments[0][1] == 0
        self.frame_rate = self._header.fs or _DEFAULT_RATE
        self.channels = [signal.name for signal in layout.signals]

    def lead(self, index: int) -> Lead:
        parts = self._parts(index)
        present = [stored for stored, frames in parts if stored and frames]
        signal = present[0].signal if present else self._layout.signals[index]
        if any(stored.signal.per_frame != signal.per_frame for stored in present):
            raise RecordError(
                f"lead {signal.name} of {self.name} changes its rate; give one segment's header"
            )
        gains = {stored: self._gain_in(signal.units, stored) for stored in present}
        gain, notes = _common_gain(set(gains.values()) or {signal.gain}, signal.units)
        starts = [0, *itertools.accumulate(frames for _, frames in parts)]
        per_frame = signal.per_frame

        def fetch(first: int, stop: int) -> Block:
            low, high = first // per_frame, -(-stop // per_frame)
            samples = np.zeros((high - low) * per_frame, dtype=np.int64)
            valid = np.zeros(len(samples), dtype=np.bool_)
            for at in range(bisect.bisect_right(starts, low) - 1, bisect.bisect_left(starts, high)):
                stored, begin, end = parts[at][0], max(low, starts[at]), min(high, starts[at + 1])
                if stored and begin < end:
                    place = slice((begin - low) * per_frame, (end - low) * per_frame)
                    counts, valid[place] = stored.read(begin - starts[at], end - starts[at])
                    scale = gain / gains[stored]
                    samples[place] = counts if scale == 1 else np.rint(counts * scale)
            wanted = slice(first - low * per_frame, stop - low * per_frame)
            return samples[wanted], valid[wanted]

        if self._header.fs is None and self._hints.fs is None:
            notes += (
                f"{self.name} states no rate: took WFDB's 250 Hz; give --fs if that is wrong",
            )
        header, fs = self._header, self.frame_rate * per_frame
        start = round(min(header.offset * fs, 1 << 40))
        lead = Lead(
            record=self.name,
            name=signal.name,
            fs=fs,
            length=starts[-1] * per_frame,
            fetch=fetch,
            gain=gain,
            baseline=signal.baseline,
            units=signal.units,
            notes=notes,
            start=start,
            assumed=header.assumed.get(index, () if signal.stated_gain else ("gain",)),
            began=header.began and header.began.after(-start / fs),
        )
        return self._hints.applied_to(lead)

    def check(self, index: int) -> tuple[str, ...]:
        if any(
            stored and frames and stored.fails_checksum() for stored, frames in self._parts(index)
        ):
            lead = self.channels[index]
            return (f"lead {lead} of {self.name} fails its header's checksum; it may be damaged",)
        return ()

    def _segment_header(self, name: str) -> Header:
        path = self._header.beside(f"{name}.hea")
        if not path.is_file():
            raise RecordError(f"segment {path} is missing; put it beside {self._header.path.name}")
        header = wfdb_header.parse(path)
        if header.segments:
            raise RecordError(f"segment {path} has segments of its own, which WFDB forbids")
        return header

    def _parts(self, index: int) -> list[tuple[_Stored | None, int]]:
        """The signal in each segment, if it is there, and that segment's frames."""
        parts: list[tuple[_Stored | None, int]] = []
        name = self.channels[index]
        namesakes = self.channels[:index].count(name)
        for header, frames in self._segments:
            signals = header.signals if header else ()
            if self._is_variable:
                places = [i for i, signal in enumerate(signals) if signal.name == name][namesakes:]
            else:
                places = [index] if index < len(signals) else []
            stored = _Stored(header, places[0]) if header and places else None
            parts.append((stored, stored.frames if stored and frames is None else frames or 0))
        return parts

    def _gain_in(self, units: str, stored: _Stored) -> float:
        signal = stored.signal
        if signal.units == units:
            return signal.gain
        wanted, own = unit_names.millivolts(units), unit_names.millivolts(signal.units)
        if wanted is None or own is None:
            raise RecordError(
                f"lead {signal.name} of {self.name} changes from {units} to {signal.units}; "
                "give one segment's header"
            )
        return float(f"{signal.gain * wanted / own:.12g}")


def _common_gain(gains: set[float], units: str) -> tuple[float, tuple[str, ...]]:
    """One gain for segments that differ: a multiple of all if there is a small one."""
    gain = max(gains, key=abs)
    if len(gains) == 1:
        return gain, ()

    def is_exact(common: float) -> bool:
        return all(math.isclose(common / own, round(common / own)) for own in gains)

    exact = next((gain * times for times in range(1, 17) if is_exact(gain * times)), None)
    change = "exactly" if exact else "rounding by up to half a count"
    gain = exact or gain
    return gain, (
        f"the segments differ in gain: rescaled to {gain:g} counts per {units}, {change}",
    )
