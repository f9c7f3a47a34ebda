"""Read a `.necg` file as leads, decoding a segment at a time and keeping what damage has spared."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, BinaryIO, Self

import numpy as np
from numpy.typing import NDArray

from ..golden.errors import BadInput, CheckFailed
from ..golden.goals import Decoded
from ..golden.parameters import Parameters
from ..records import Lead
from ..records.likeness import Candidate
from ..records.recording import Block
from ..records.source import Source
from . import formats, necg
from .formats import Format

Span = tuple[int, int]


def opened(
    path: str | os.PathLike[str], core: Format[Any] | None = None
) -> AbstractContextManager["Archive"]:
    return Archive.at(path, core)


class Archive(Source):
    """An open `.necg` file. Samples lost to damage read as gaps.

    `lost` and `faults` cover what has been read so far. `core` stands in for the table's.
    """

    format = "necg"
    find: Callable[[str], Format[Any]] = staticmethod(formats.get)

    @classmethod
    @contextmanager
    def at(cls, path: str | os.PathLike[str], core: Format[Any] | None = None) -> Iterator[Self]:
        if not os.path.isfile(path):
            raise BadInput(f"no file {path}; give one that `nanoecg compress` wrote")
        with open(path, "rb") as file:
            yield cls(file, os.fspath(path), core)

    def __init__(self, file: BinaryIO, name: str, core: Format[Any] | None = None) -> None:
        self._reader = necg.Reader(file, name)
        self.name, self.size, self.header = name, self._reader.size, self._reader.header
        self.channels = [track.name for track in self.header.tracks]
        try:
            self.core = core or self.find(self.header.core)
            self.parameters: list[Parameters] = [
                self.core.parameters.create(track.parameters) for track in self.header.tracks
            ]
        except BadInput as error:
            cause = str(error).split(";")[0][:200]
            raise BadInput(
                f"this nanoecg cannot decode {name}: {cause}; upgrade it, "
                "or give decompress --core FILE.py:CORE if the core is your own"
            ) from None
        self._damaged: dict[tuple[int, int], list[Span]] = {}
        self._latest: dict[tuple[int, int], Block] = {}

    def lead(self, index: int) -> Lead:
        track, size = self.header.tracks[index], self.header.segment_length

        def fetch(first: int, stop: int) -> Block:
            parts = [
                [
                    array[max(first - at, 0) : stop - at]
                    for array in self._segment(index, at // size)
                ]
                for at in range(first - first % size, stop, size)
            ]
            samples, valid = map(np.concatenate, zip(*parts, strict=True))
            return samples, valid

        return Lead(
            record=self.name,
            name=track.name,
            fs=track.fs,
            length=track.length,
            fetch=fetch,
            gain=track.gain,
            baseline=track.baseline,
            units=track.units,
            start=track.start,
            assumed=track.assumed,
            began=track.began,
        )

    def candidate(self, index: int) -> Candidate:
        """Its values stay unjudged, since that would decode a segment of every lead."""
        track = self.header.tracks[index]
        return Candidate(track.name, track.units, track.fs, lambda: np.empty(0))

    @property
    def faults(self) -> list[str]:
        count = len(self._damaged)
        failed = (
            "1 segment fails its checksum" if count == 1 else f"{count} segments fail checksums"
        )
        return [*self._reader.faults, *([failed] if count else [])]

    def lost(self, index: int) -> list[Span]:
        """The start and stop of each span of a lead that was stored and cannot be recovered."""
        spans: list[Span] = []
        for key in sorted(key for key in self._damaged if key[0] == index):
            for start, stop in self._damaged[key]:
                joins = spans and spans[-1][1] == start
                spans.append((spans.pop()[0] if joins else start, stop))
        return spans

    def verify(self) -> None:
        """Decode each segment that fails its checksum, so that `lost` and `faults` are whole."""
        for index, track in enumerate(self.header.tracks):
            for number in range(len(track.segments)):
                if not self._reader.payload(index, number)[1]:
                    self._segment(index, number)

    def _segment(self, index: int, number: int) -> Block:
        if (index, number) not in self._latest:
            self._latest = {(index, number): self._decode(index, number)}
        return self._latest[index, number]

    def _decode(self, index: int, number: int) -> Block:
        track = self.header.tracks[index]
        first = number * self.header.segment_length
        stored = track.valid(first, min(first + self.header.segment_length, track.length))
        samples, valid = np.zeros(len(stored), dtype=np.int64), np.zeros_like(stored)
        count = int(np.count_nonzero(stored))
        if count == 0:
            return samples, valid
        payload, intact = self._reader.payload(index, number)
        decoded = None
        if intact or (payload and self.core.checks_itself):
            decoded = self._try_decoding(index, payload, count)
        if intact and decoded is not None:
            expected = track.segments[number].samples_crc
            if decoded.lost or necg.samples_crc(decoded.samples) != expected:
                decoded = None
        if decoded is not None:
            good = np.ones(count, dtype=np.bool_)
            for start, stop in decoded.lost:
                good[start:stop] = False
            samples[stored], valid[stored] = (
                track.offset + track.step * decoded.samples.astype(np.int64),
                good,
            )
        if not intact or decoded is None:
            self._damaged[index, number] = _spans(stored & ~valid, first)
        return samples, valid

    def _try_decoding(self, index: int, payload: bytes, count: int) -> Decoded | None:
        try:
            return self.core.decode(self.parameters[index], payload, count)
        except CheckFailed:
            return None


def _spans(flags: NDArray[np.bool_], offset: int) -> list[Span]:
    edges = (np.flatnonzero(np.diff(flags, prepend=False, append=False)) + offset).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
