"""The table of stream formats: how each compressor's bytes are made by its model, and decoded."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, TypeVar

from ..golden import turning_angle, wavelet
from ..golden.errors import BadInput
from ..golden.goals import Decoded, Goal
from ..golden.parameters import Parameters
from ..golden.samples import Samples
from ..golden.turning_angle import EngineParameters
from ..golden.wavelet import WaveletParameters

P = TypeVar("P", bound=Parameters)

_USUAL_PRD = 5  # about what turning-angle's default window and threshold give on an ECG


class Format(ABC, Generic[P]):
    """A compressor without its hardware."""

    name: str
    parameters: type[P]
    checks_itself: ClassVar[bool] = False
    """Whether the payload has its own checksums, so that `decode` can salvage a damaged one."""

    @abstractmethod
    def settings_for(self, goal: Goal) -> Mapping[str, Any]:
        """The parameters that hold `goal`. Raises `BadInput` if the core cannot."""

    @abstractmethod
    def encode(self, params: P, samples: Samples) -> bytes:
        """The bytes that the core would send, from its model."""

    @abstractmethod
    def decode(self, params: P, payload: bytes, length: int) -> Decoded:
        """The `length` samples behind `payload`. Raises `CheckFailed` if it is past saving."""

    def configure(
        self,
        settings: Mapping[str, Any] | None = None,
        preset: str | None = None,
        *,
        fs: float | None = None,
        bits: int | None = None,
    ) -> P:
        return self.parameters.for_signal(settings, preset, fs=fs, bits=bits)


class WaveletFormat(Format[WaveletParameters]):
    name = "wavelet"
    parameters = WaveletParameters
    checks_itself = True

    def settings_for(self, goal: Goal) -> Mapping[str, Any]:
        least, most = wavelet.parameters.MIN_PRD, wavelet.parameters.MAX_PRD
        if goal.measure == "lossless":
            return {"mode": goal.measure}
        if goal.measure == "max-error":
            return {"mode": goal.measure, "max_error": int(goal.value)}
        if goal.value < least:
            raise BadInput(f"wavelet holds no {goal.measure} under {least} %; use --lossless")
        return {"mode": goal.measure, "prd": min(goal.value, most)}

    def encode(self, params: WaveletParameters, samples: Samples) -> bytes:
        return b"".join(wavelet.encode(params, samples))

    def decode(self, params: WaveletParameters, payload: bytes, length: int) -> Decoded:
        return wavelet.decode(params, payload, length)


class TurningAngleFormat(Format[EngineParameters]):
    name = "turning-angle"
    parameters = EngineParameters

    def settings_for(self, goal: Goal) -> Mapping[str, Any]:
        if goal.measure not in ("prd", "prdn"):
            raise BadInput(
                f"turning-angle holds a PRD or a PRDN, and has no {goal.measure} mode; "
                "use --prd or --prdn, or --core wavelet"
            )
        # Measuring every block costs power but holds the goal closest.
        prd = min(goal.value, turning_angle.parameters.MAX_PRD)
        settings = {"tune": True, "period": 1, "prd": prd}
        if goal.value < _USUAL_PRD:
            # The tuner takes a step a block, so a tight goal starts from a window that keeps more.
            settings["window"] = max(int(goal.value) - 1, 0)
        return settings | {"normalised": goal.measure == "prdn"}

    def encode(self, params: EngineParameters, samples: Samples) -> bytes:
        return turning_angle.pack(params, turning_angle.compress(params, samples).points)

    def decode(self, params: EngineParameters, payload: bytes, length: int) -> Decoded:
        return Decoded(turning_angle.reconstruct(turning_angle.unpack(params, payload, length)))


FORMATS: Mapping[str, Format[Any]] = {
    entry.name: entry for entry in (TurningAngleFormat(), WaveletFormat())
}


def get(name: str) -> Format[Any]:
    if name not in FORMATS:
        raise BadInput(f"{name!r} is not a compressor; choose from {', '.join(FORMATS)}")
    return FORMATS[name]
