"""What a `.necg` file says of itself: core, leads, gaps, and each segment's size and checksums."""

import json
import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...golden.errors import BadInput, CheckFailed
from ...golden.samples import Samples
from ...records.moment import Moment

MAX_SEGMENT = 1 << 20  # samples, which bounds the memory of both encoder and decoder
MAX_PAYLOAD = 1 << 25  # bytes in a segment
MAX_TRACKS = 256
MAX_TRACK_SAMPLES = 1 << 33
MAX_SEGMENTS = 1 << 16
MAX_GAPS = 1 << 20
MAX_NAME = 1000
_MAX_TEXT = 1 << 20
MAX_HEADER = _MAX_TEXT + 1 + 12 * MAX_SEGMENTS + 16 * MAX_GAPS

_RAW_DEFLATE = -zlib.MAX_WBITS
_ASSUMABLE = ("units", "gain", "baseline")


class Segment(NamedTuple):
    """`samples_crc` is of what the payload decodes to, so that a changed decoder is found out."""

    size: int
    payload_crc: int
    samples_crc: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Track:
    """One lead. Each row of `gaps` is the start and stop of a run of invalid samples.

    A count is `offset` + `step` × what the core decodes.
    """

    name: str
    fs: float
    length: int
    gain: float
    baseline: int
    units: str
    start: int
    assumed: tuple[str, ...]
    parameters: Mapping[str, Any]
    gaps: NDArray[np.int64]
    segments: Sequence[Segment]
    began: Moment | None = None
    offset: int = 0
    step: int = 1

    @property
    def additions(self) -> dict[str, Any]:
        """The keys that version 2 added, where they are needed."""
        keys = {"began": self.began and str(self.began), "offset": self.offset}
        keys["step"] = self.step if self.step > 1 else None
        return {key: value for key, value in keys.items() if value}

    @property
    def invalid_samples(self) -> int:
        return int(np.diff(self.gaps).sum())

    def valid(self, first: int, stop: int) -> NDArray[np.bool_]:
        edges = self.gaps.ravel()
        before, within = np.searchsorted(edges, [first, stop])
        runs = np.diff(edges[before:within], prepend=first, append=stop)
        return np.repeat(np.arange(before, within + 1) % 2 == 0, runs)


@dataclass(frozen=True, eq=False, kw_only=True)
class Header:
    """Each track is cut into segments of `segment_length` samples, gaps included."""

    core: str
    record: str
    segment_length: int
    tracks: Sequence[Track]

    @property
    def version(self) -> int:
        return 2 if any(track.additions for track in self.tracks) else 1

    def to_bytes(self) -> bytes:
        leads = [
            {
                "name": track.name[:MAX_NAME],
                "fs": float(track.fs),
                "samples": int(track.length),
                "gain": float(track.gain),
                "baseline": int(track.baseline),
                "units": track.units[:MAX_NAME],
                "start": int(track.start),
                "assumed": track.assumed,
                "gaps": len(track.gaps),
                "parameters": track.parameters,
                **track.additions,
            }
            for track in self.tracks
        ]
        document = {
            "core": self.core,
            "record": self.record[:MAX_NAME],
            "segment": self.segment_length,
            "leads": leads,
        }
        parts = [json.dumps(document, separators=(",", ":")).encode(), b"\n"]
        for track in self.tracks:
            parts.append(np.diff(track.gaps.ravel(), prepend=0).astype("<u8").tobytes())
            parts.append(np.array(track.segments, dtype="<u4").tobytes())
        data = zlib.compress(b"".join(parts), 9, _RAW_DEFLATE)
        try:
            Header.from_bytes(data)
        except CheckFailed as error:
            raise BadInput(f"a .necg file cannot hold this recording: {error}") from None
        return data

    @classmethod
    def from_bytes(cls, data: bytes) -> "Header":
        """Raises `CheckFailed` unless every field is possible. Nothing is allocated on trust."""
        inflater = zlib.decompressobj(_RAW_DEFLATE)
        try:
            text, _, tables = inflater.decompress(data, MAX_HEADER).partition(b"\n")
            _require(inflater.eof and len(text) <= _MAX_TEXT, "size")
            document = json.loads(text)
        except (zlib.error, ValueError, RecursionError):
            raise CheckFailed("its header cannot be parsed") from None
        segment_length = _integer(document, "segment", 1, MAX_SEGMENT)
        leads = _field(document, "leads", list)
        lengths = [_integer(lead, "samples", 1, math.inf) for lead in leads]
        gap_counts = [_integer(lead, "gaps", 0, math.inf) for lead in leads]
        _require(bool(leads), "leads")
        check_size(lengths, sum(gap_counts), segment_length)
        sizes = [
            16 * gaps + 12 * -(-length // segment_length)
            for gaps, length in zip(gap_counts, lengths, strict=True)
        ]
        _require(sum(sizes) == len(tables), "size")
        ends = np.cumsum(sizes).tolist()
        return cls(
            core=_text(document, "core"),
            record=_text(document, "record"),
            segment_length=segment_length,
            tracks=[
                _track(lead, tables[end - size : end])
                for lead, size, end in zip(leads, sizes, ends, strict=True)
            ],
        )


def check_size(lengths: Sequence[int], gaps: int = 0, segment_length: int = MAX_SEGMENT) -> None:
    """Refuse leads of these lengths if they are past the format's limits."""
    segments = sum(-(-length // segment_length) for length in lengths)
    for what, count, limit in [
        ("leads", len(lengths), MAX_TRACKS),
        ("samples in a lead", max(lengths, default=0), MAX_TRACK_SAMPLES),
        (f"segments of {segment_length:,} samples", segments, MAX_SEGMENTS),
        ("gaps", gaps, MAX_GAPS),
    ]:
        if count > limit:
            raise BadInput(
                f"a .necg file holds at most {limit:,} {what}, not {count:,}; "
                "compress the recording in parts with --channel, --start and --duration"
            )


def samples_crc(samples: Samples) -> int:
    return zlib.crc32(samples.astype("<i4").tobytes())


def _track(lead: dict[str, Any], tables: bytes) -> Track:
    length, gap_bytes = lead["samples"], 16 * lead["gaps"]
    runs = np.frombuffer(tables[:gap_bytes], dtype="<u8")
    _require(runs.max(initial=0) <= length and runs.sum() <= length and runs[1:].all(), "gaps")
    rows = np.frombuffer(tables[gap_bytes:], dtype="<u4").reshape(-1, 3)
    _require(rows[:, 0].max() <= MAX_PAYLOAD, "segment size")
    fs, gain = _field(lead, "fs", int, float), _field(lead, "gain", int, float)
    _require(1e-6 <= fs <= 1e7, "fs")
    _require(1e-12 <= abs(gain) <= 1e15, "gain")
    assumed = _field(lead, "assumed", list)
    _require(all(name in _ASSUMABLE for name in assumed), "assumed")
    began = Moment.parse(_text(lead, "began")) if "began" in lead else None
    _require(began or "began" not in lead, "began")
    return Track(
        name=_text(lead, "name"),
        fs=float(fs),
        length=length,
        gain=float(gain),
        baseline=_integer(lead, "baseline", -(1 << 32), 1 << 32),
        units=_text(lead, "units"),
        start=_integer(lead, "start", 0, 1 << 40),
        assumed=tuple(assumed),
        parameters=_field(lead, "parameters", dict),
        gaps=np.cumsum(runs).astype(np.int64).reshape(-1, 2),
        segments=[Segment(*row) for row in rows.tolist()],
        began=began,
        offset=_integer(lead, "offset", -(1 << 41), 1 << 41) if "offset" in lead else 0,
        step=_integer(lead, "step", 1, 1 << 20) if "step" in lead else 1,
    )


def _require(condition: object, what: str) -> None:
    if not condition:
        raise CheckFailed(f"its header has an impossible {what!r}")


def _field(owner: Any, key: str, *kinds: type) -> Any:
    _require(isinstance(owner, dict) and type(owner.get(key)) in kinds, key)
    return owner[key]


def _integer(owner: Any, key: str, low: int, high: float) -> int:
    _require(low <= _field(owner, key, int) <= high, key)
    return int(owner[key])


def _text(owner: Any, key: str) -> str:
    _require(len(_field(owner, key, str)) <= MAX_NAME, key)
    return str(owner[key])
