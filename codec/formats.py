"""The table of stream formats: how each core's bytes are made by its model, and decoded."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Set
from typing import Any, ClassVar, Generic, TypeVar

from ..golden import beat_wavelet, node, patch, turning_angle, wavelet
from ..golden.beat_wavelet import BeatWaveletParameters
from ..golden.errors import BadInput
from ..golden.goals import Decoded, Goal
from ..golden.parameters import Parameters
from ..golden.samples import Samples
from ..golden.turning_angle import EngineParameters
from ..golden.wavelet import WaveletParameters
from .streams.beat_wavelet import BeatWaveletReader
from .streams.events import Reader
from .streams.node import NodeReader
from .streams.patch import PatchReader
from .streams.points import PointReader
from .streams.wavelet import WaveletReader

P = TypeVar("P", bound=Parameters)


class Stream(ABC, Generic[P]):
    """What a core sends, without the core."""

    name: str
    parameters: type[P]
    knows_its_rate: ClassVar[bool] = False
    sends_beats: ClassVar[bool] = False

    def configure(
        self,
        settings: Mapping[str, Any] | None = None,
        preset: str | None = None,
        *,
        fs: float | None = None,
        bits: int | None = None,
    ) -> P:
        return self.parameters.for_signal(settings, preset, fs=fs, bits=bits)

    def reader(self, params: P, stated: Set[str]) -> Reader:
        """A reader of the bytes as they come. `stated` names the parameters that the user gave."""
        raise BadInput(f"{self.name} has no receiver")

    def rate(self, params: P) -> float:
        return float(params.as_dict()["fs"])

    def gain(self, params: P) -> float | None:
        """Counts for each millivolt, where the core's own front end fixes that."""
        return None


class Format(Stream[P]):
    """A compressor's stream, which a `.necg` file can hold."""

    checks_itself: ClassVar[bool] = False
    """Whether the payload has its own checksums, so that `decode` can salvage a damaged one."""
    holds_rms: ClassVar[bool] = False
    """Whether `settings_for` takes an RMS error, in counts."""

    @abstractmethod
    def settings_for(self, goal: Goal) -> Mapping[str, Any]:
        """The parameters that hold `goal`. Raises `BadInput` if the core cannot."""

    @abstractmethod
    def encode(self, params: P, samples: Samples) -> bytes:
        """The bytes that the core would send, from its model."""

    @abstractmethod
    def decode(self, params: P, payload: bytes, length: int) -> Decoded:
        """The `length` samples behind `payload`. Raises `CheckFailed` if it is past saving."""


class PacketFormat(Format[P]):
    """The goals that both wavelet compressors hold."""

    checks_itself = True

    def settings_for(self, goal: Goal) -> Mapping[str, Any]:
        least, most = wavelet.parameters.MIN_PRD, wavelet.parameters.MAX_PRD
        if goal.measure == "lossless":
            return {"mode": goal.measure}
        if goal.measure == "max-error":
            return {"mode": goal.measure, "max_error": int(goal.value)}
        if goal.measure == "rms":
            raise BadInput(f"{self.name} has no mode rms; use beat-wavelet")
        if goal.value < least:
            raise BadInput(f"{self.name} holds no {goal.measure} under {least} %; use --lossless")
        return {"mode": goal.measure, "prd": min(goal.value, most)}


class BeatWaveletFormat(PacketFormat[BeatWaveletParameters]):
    name = "beat-wavelet"
    parameters = BeatWaveletParameters
    holds_rms = True

    def settings_for(self, goal: Goal) -> Mapping[str, Any]:
        if goal.measure == "rms":
            return {"mode": "rms", "rms": max(goal.value, beat_wavelet.parameters.MIN_RMS)}
        return super().settings_for(goal)

    def encode(self, params: BeatWaveletParameters, samples: Samples) -> bytes:
        return b"".join(beat_wavelet.encode(params, samples))

    def decode(self, params: BeatWaveletParameters, payload: bytes, length: int) -> Decoded:
        return beat_wavelet.decode(params, payload, length)

    def reader(self, params: BeatWaveletParameters, stated: Set[str]) -> Reader:
        return BeatWaveletReader(params, "packet_seconds" in stated)


class WaveletFormat(PacketFormat[WaveletParameters]):
    name = "wavelet"
    parameters = WaveletParameters

    def encode(self, params: WaveletParameters, samples: Samples) -> bytes:
        return b"".join(wavelet.encode(params, samples))

    def decode(self, params: WaveletParameters, payload: bytes, length: int) -> Decoded:
        return wavelet.decode(params, payload, length)

    def reader(self, params: WaveletParameters, stated: Set[str]) -> Reader:
        return WaveletReader(params, "packet_seconds" in stated)


class TurningAngleFormat(Format[EngineParameters]):
    name = "turning-angle"
    parameters = EngineParameters

    def settings_for(self, goal: Goal) -> Mapping[str, Any]:
        if goal.measure not in ("prd", "prdn"):
            raise BadInput(
                f"turning-angle holds a PRD or a PRDN, and has no {goal.measure} mode; "
                "use --prd or --prdn, or --core wavelet"
            )
        prd = min(goal.value, turning_angle.parameters.MAX_PRD)
        return {"tune": True, "period": 1, "prd": prd, "normalised": goal.measure == "prdn"}

    def encode(self, params: EngineParameters, samples: Samples) -> bytes:
        return turning_angle.pack(params, turning_angle.compress(params, samples).points)

    def decode(self, params: EngineParameters, payload: bytes, length: int) -> Decoded:
        return Decoded(turning_angle.reconstruct(turning_angle.unpack(params, payload, length)))

    def reader(self, params: EngineParameters, stated: Set[str]) -> Reader:
        return PointReader(params)


class NodeStream(Stream[node.NodeParameters]):
    name = "node"
    parameters = node.NodeParameters
    knows_its_rate = True

    def reader(self, params: node.NodeParameters, stated: Set[str]) -> Reader:
        return NodeReader(params)

    def rate(self, params: node.NodeParameters) -> float:
        return node.parameters.FS

    def gain(self, params: node.NodeParameters) -> float:
        return 1e-3 / params.front_end.volts_per_count


class PatchStream(Stream[patch.PatchParameters]):
    name = "patch"
    parameters = patch.PatchParameters
    knows_its_rate = sends_beats = True

    def reader(self, params: patch.PatchParameters, stated: Set[str]) -> Reader:
        return PatchReader()

    def rate(self, params: patch.PatchParameters) -> float:
        return patch.parameters.FS

    def gain(self, params: patch.PatchParameters) -> float:
        return params.counts_per_millivolt


STREAMS: Mapping[str, Stream[Any]] = {
    entry.name: entry
    for entry in (
        BeatWaveletFormat(),
        NodeStream(),
        PatchStream(),
        TurningAngleFormat(),
        WaveletFormat(),
    )
}


def stream(name: str) -> Stream[Any]:
    if name not in STREAMS:
        raise BadInput(f"{name!r} sends no stream to receive; choose from {', '.join(STREAMS)}")
    return STREAMS[name]


def get(name: str) -> Format[Any]:
    known = {key: entry for key, entry in STREAMS.items() if isinstance(entry, Format)}
    if name not in known:
        raise BadInput(f"{name} is not a compressor; choose from {', '.join(known)}")
    return known[name]
