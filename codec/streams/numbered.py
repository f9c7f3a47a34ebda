"""Place numbered packets in time, through losses, repeats, late arrivals and resets."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from .events import Event, Reader, Reset

_REMEMBERED = 256  # packets, within which a repeat or a late arrival is known for what it is
_NEAR_WRAP = 32  # packets; a fall to 0 from further below the top is taken for a reset


@dataclass(frozen=True)
class Junk:
    """Bytes of no sound packet. `packets` of them look whole, and claim `samples` in all."""

    size: int = 0
    packets: int = 0
    samples: int = 0

    def __add__(self, other: "Junk") -> "Junk":
        return Junk(
            self.size + other.size, self.packets + other.packets, self.samples + other.samples
        )


@dataclass(frozen=True)
class Frame:
    """A sound packet of `count` samples, after some `junk`. Copies have one `fingerprint`."""

    sequence: int
    count: int
    fingerprint: int
    content: Any
    junk: Junk = Junk()


@dataclass(frozen=True)
class _Hole:
    start: int
    was_damaged: bool


class NumberedReader(Reader):
    """A skipped number stands for a packet of `full` samples.

    A packet whose number could mean two things waits for the next one, which decides.
    """

    def __init__(self, sequences: int, full: int, numbers_are_checked: bool = True) -> None:
        super().__init__()
        self.full = full
        self._sequences, self._numbers_are_checked = sequences, numbers_are_checked
        self._expected: int | None = None
        self._recent: dict[int, int | _Hole] = {}
        self._waiting: Frame | None = None
        self._junk = Junk()

    @abstractmethod
    def frames(self, data: bytes, final: bool) -> Iterator[Frame | Junk]:
        """Cut the next bytes into packets."""

    @abstractmethod
    def events(self, frame: Frame, start: int) -> Iterator[Event]:
        """What a packet holds, once it is known to begin at sample `start`."""

    def read(self, data: bytes, final: bool) -> Iterator[Event]:
        for found in self.frames(data, final):
            if isinstance(found, Junk):
                self._junk += found
                self.tally.skipped_bytes += found.size
                continue
            frame, self._junk = replace(found, junk=self._junk), Junk()
            if self._waiting and self._waiting.fingerprint == frame.fingerprint:
                self.tally.repeated += 1
                continue
            yield from self._decide(frame)
            if self._is_plain(frame):
                yield from self._place(frame)
            else:
                self._waiting = frame
        if final:
            yield from self._decide(None)
            self.tally.damaged += self._junk.packets
            self.length += min(self._junk.samples, self._junk.packets * self.full)
            self._junk = Junk()

    def _is_plain(self, frame: Frame) -> bool:
        if self._expected is None or frame.sequence == self._expected:
            return self._numbers_are_checked or self._expected is not None or frame.sequence == 0
        is_ahead = frame.sequence > self._expected and frame.sequence not in self._recent
        return is_ahead and self._numbers_are_checked

    def _decide(self, following: Frame | None) -> Iterator[Event]:
        frame, self._waiting = self._waiting, None
        if frame is None:
            return
        if self._expected is None:
            yield from self._place(frame)
            return
        known = self._recent.get(frame.sequence)
        step = following and (following.sequence - frame.sequence) % self._sequences
        resumes = following and (following.sequence - self._expected) % self._sequences
        if known == frame.fingerprint:
            # A flat line gives the same packets after every reset, and they count up from 0.
            if frame.sequence == 0 and step == 1 and resumes:
                yield from self._reset(frame)
            else:
                self.tally.repeated += 1
                self.tally.damaged += frame.junk.packets
        elif not self._numbers_are_checked and resumes == 1 and self._is_astray(frame):
            self.notes["a packet's number was damaged, so its neighbours placed it"] = None
            yield from self._place(replace(frame, sequence=self._expected))
        elif isinstance(known, _Hole) and not (step == 1 and self._contradicts(following)):
            yield from self._fill(frame, known)
        elif known is None and (frame.sequence > self._expected or self._has_wrapped(frame)):
            yield from self._place(frame)
        else:
            yield from self._reset(frame)

    def _is_astray(self, frame: Frame) -> bool:
        """Neither late nor the first after a reset."""
        is_first = frame.sequence == 0 and self._expected == 0
        return not is_first and not isinstance(self._recent.get(frame.sequence), _Hole)

    def _contradicts(self, frame: Frame | None) -> bool:
        """Whether another packet has had this one's number."""
        known = frame and self._recent.get(frame.sequence)
        return frame is not None and isinstance(known, int) and known != frame.fingerprint

    def _has_wrapped(self, frame: Frame) -> bool:
        return self._sequences - (self._expected or 0) <= max(_NEAR_WRAP, frame.sequence)

    def _reset(self, frame: Frame) -> Iterator[Event]:
        self.tally.resets += 1
        self._expected = 0
        self._recent.clear()
        yield Reset(self.length)
        yield from self._place(frame)

    def _place(self, frame: Frame) -> Iterator[Event]:
        if self._expected is None:
            missing = min(frame.junk.packets, frame.sequence)
        else:
            missing = (frame.sequence - self._expected) % self._sequences
        damaged = min(missing, max(frame.junk.packets, frame.junk.size > 0))
        self.tally.damaged += damaged if missing else frame.junk.packets
        self.tally.lost += missing - damaged
        self.length += missing * self.full
        for back in range(min(missing, _REMEMBERED), 0, -1):
            hole = _Hole(self.length - back * self.full, back <= damaged)
            self._remember((frame.sequence - back) % self._sequences, hole)
        start, self.length = self.length, self.length + frame.count
        self._expected = (frame.sequence + 1) % self._sequences
        self._remember(frame.sequence, frame.fingerprint)
        self.tally.good += 1
        yield from self.events(frame, start)

    def _fill(self, frame: Frame, hole: _Hole) -> Iterator[Event]:
        self._recent[frame.sequence] = frame.fingerprint
        self.tally.lost -= not hole.was_damaged
        self.tally.good += 1
        yield from self.events(frame, hole.start)

    def _remember(self, sequence: int, what: int | _Hole) -> None:
        self._recent.pop(sequence, None)
        self._recent[sequence] = what
        if len(self._recent) > _REMEMBERED:
            del self._recent[next(iter(self._recent))]
