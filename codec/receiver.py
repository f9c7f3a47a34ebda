"""The other end of the link: the chip's bytes in, as they arrive, and a recording out."""

import bisect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..golden.errors import BadInput
from ..records import Lead
from ..records.recording import DEFAULT_GAIN
from ..records.spool import Spool
from . import formats
from .streams.events import Block, Event, Gap, Reset, Status, Tally

__all__ = ["Block", "Event", "Gap", "Receiver", "Reset", "Status", "Tally", "Timeline"]

_PIECE = 1 << 16  # bytes that a reader is given at a time


class Receiver:
    """Decodes the output of the core named `core`, which was built with `settings`.

    The bytes may be cut anywhere, and give the same events however they are cut. Memory does not
    grow with the stream.
    """

    def __init__(
        self,
        core: str,
        fs: float | None = None,
        settings: Mapping[str, Any] | None = None,
        preset: str | None = None,
    ) -> None:
        self.stream = formats.stream(core)
        self.params = self.stream.configure(settings, preset, fs=fs)
        self.fs = self.stream.rate(self.params)
        if fs is not None and fs != self.fs:
            raise BadInput(f"this {core} samples at {self.fs:g} Hz, not {fs:g}; drop --fs")
        self._reader = self.stream.reader(self.params, frozenset(settings or ()))
        self._covered = 0

    @property
    def tally(self) -> Tally:
        return self._reader.tally

    @property
    def unit(self) -> str:
        """What the tally counts: `packet` or `point`."""
        return self._reader.unit

    @property
    def notes(self) -> list[str]:
        return list(self._reader.notes)

    def feed(self, data: bytes) -> list[Event]:
        """All that these bytes settle."""
        pieces = (bytes(data[at : at + _PIECE]) for at in range(0, len(data), _PIECE))
        return self._with_gaps(e for piece in pieces for e in self._reader.read(piece, False))

    def finish(self) -> list[Event]:
        """All that was waiting for more bytes. Call it once, when the stream ends."""
        events = self._with_gaps(self._reader.read(b"", True))
        return [*events, *self._gap_to(self._reader.length if self.tally.good else 0)]

    def _with_gaps(self, events: Iterable[Event]) -> list[Event]:
        found: list[Event] = []
        for event in events:
            if isinstance(event, Block):
                found += self._gap_to(event.start)
                self._covered = max(self._covered, event.start + len(event.samples))
            elif isinstance(event, Reset):
                found += self._gap_to(event.at)
            found.append(event)
        return found

    def _gap_to(self, stop: int) -> list[Gap]:
        start, self._covered = self._covered, max(self._covered, stop)
        return [Gap(start, stop)] if start < stop else []


@dataclass
class _Stretch:
    start: int
    stop: int
    stored_at: int


class Timeline:
    """Gathers a receiver's events into one lead. The samples wait in a temporary file."""

    def __init__(self) -> None:
        self.length = 0
        self.resets: list[int] = []
        self._spool = Spool(np.int32)
        self._stretches: list[_Stretch] = []

    def add(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, Block):
                self._store(event)
            elif isinstance(event, Gap):
                self.length = max(self.length, event.stop)
            elif isinstance(event, Reset):
                self.resets.append(event.at)

    def _store(self, block: Block) -> None:
        new = _Stretch(block.start, block.start + len(block.samples), len(self._spool))
        self._spool.append(block.samples)
        self.length = max(self.length, new.stop)
        if self._stretches:
            last = self._stretches[-1]
            if last.stop == new.start and new.stored_at - last.stored_at == new.start - last.start:
                last.stop = new.stop
                return
        bisect.insort(self._stretches, new, key=lambda stretch: stretch.start)

    def gaps(self) -> list[tuple[int, int]]:
        """The start and stop of each span that no block has filled."""
        found, covered = [], 0
        for stretch in [*self._stretches, _Stretch(self.length, self.length, 0)]:
            if covered < stretch.start:
                found.append((covered, stretch.start))
            covered = max(covered, stretch.stop)
        return found

    def lead(self, record: str, fs: float, gain: float | None = None) -> Lead:
        """`gain` is counts for each millivolt."""

        def fetch(first: int, stop: int) -> tuple[Any, Any]:
            samples, valid = np.zeros(stop - first, np.int64), np.zeros(stop - first, np.bool_)
            at = bisect.bisect_right(self._stretches, first, key=lambda stretch: stretch.start)
            end = bisect.bisect_left(self._stretches, stop, key=lambda stretch: stretch.start)
            for stretch in self._stretches[max(at - 1, 0) : end]:
                low, high = max(first, stretch.start), min(stop, stretch.stop)
                if low < high:
                    offset = stretch.stored_at - stretch.start
                    place = slice(low - first, high - first)
                    samples[place] = self._spool.read(low + offset, high + offset)
                    valid[place] = True
            return samples, valid

        return Lead(
            record=record,
            name="ECG",
            fs=fs,
            length=self.length,
            fetch=fetch,
            gain=gain or DEFAULT_GAIN,
            assumed=() if gain else ("gain",),
        )
