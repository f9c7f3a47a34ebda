"""What is built into the node, and the parameters of each block that follow from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from ..ads1292r import Ads1292rParameters
from ..biquad import BiquadParameters
from ..biquad.responses import PAPER_Q
from ..canceller import LmsParameters
from ..errors import BadInput
from ..etpc import EtpcParameters
from ..heart_rate import HeartRateParameters
from ..heart_rate.parameters import MIN_QRS_MV
from ..parameters import Parameters, parameter
from ..turning_angle import EngineParameters
from ..wavelet import WaveletParameters

FS = 250
WIDTH = 12
CLOCKS_PER_SAMPLE = 32

COMPRESSORS = ("none", "turning-angle", "wavelet")
"""In the order of their codes in the `compressor` register and in a packet."""

RAW, TURNING_ANGLE, WAVELET = range(len(COMPRESSORS))


@dataclass(frozen=True, kw_only=True)
class NodeParameters(Parameters):
    """Whatever is built can be bypassed at run time. The properties configure the blocks."""

    PRESETS: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "paper": {
            "notch_q": PAPER_Q,
            "compressor": "none",
            "with_canceller": False,
            "with_turning_angle": False,
            "with_wavelet": False,
        },
        "turning-angle": {"compressor": "turning-angle", "with_wavelet": False},
        "wavelet": {"with_turning_angle": False},
        "diagnostic": {"highpass_hz": None, "max_error": 1, "with_canceller": False},
    }

    compressor: str = parameter("wavelet", "the compressor in use after reset", choices=COMPRESSORS)
    prd: float = parameter(5.87, "both compressors' target after reset, in %", low=0.5, high=24)
    packet_samples: int = parameter(
        1000, "samples in a packet, a multiple of 8", low=128, high=8192
    )
    mains: int = parameter(60, "the mains frequency in Hz", choices=(50, 60))
    notch_q: float | None = parameter(
        None, "the Q of a mains notch in the filter, or none for no notch", low=0.1, high=1000
    )
    with_canceller: bool = parameter(True, "build the adaptive mains canceller")
    with_turning_angle: bool = parameter(True, "build the turning-angle compressor")
    with_wavelet: bool = parameter(True, "build the wavelet compressor")
    afe_clock_hz: float = parameter(48e3, "the frequency of afe_clk", low=41e3, high=1e9)
    highpass_hz: float | None = parameter(
        0.67,
        "the filter's high-pass; none leaves only the front end's, at 0.04 Hz",
        low=0.01,
        high=5,
    )
    max_error: int | None = parameter(
        None, "wavelet's bound after reset, in counts of 6.2 µV, in place of prd", low=0, high=255
    )

    def check(self) -> None:
        if self.packet_samples % 8:
            raise BadInput(f"packet_samples must be a multiple of 8, not {self.packet_samples}")
        if not self.has(COMPRESSORS.index(self.compressor)):
            switch = "with_" + self.compressor.replace("-", "_")
            raise BadInput(
                f"the {self.compressor} compressor is not built; "
                f"set {switch}=true or choose another compressor"
            )

    def has(self, compressor: int) -> bool:
        """Whether the compressor with this code is built."""
        built = {RAW: True, TURNING_ANGLE: self.with_turning_angle, WAVELET: self.with_wavelet}
        return built.get(compressor, False)

    @property
    def front_end(self) -> Ads1292rParameters:
        return Ads1292rParameters(
            rate=FS, clock_hz=self.afe_clock_hz, width=WIDTH, respiration=False
        )

    @property
    def filter(self) -> BiquadParameters:
        notch: dict[str, Any] = {"notch_hz": None}
        if self.notch_q is not None:
            notch = {"notch_hz": self.mains, "notch_q": self.notch_q}
        return BiquadParameters(fs=FS, width=WIDTH, highpass_hz=self.highpass_hz, **notch)

    @property
    def canceller(self) -> LmsParameters:
        return LmsParameters(fs=FS, width=WIDTH, mains=self.mains, digit_bits=2)

    @property
    def heart_rate(self) -> HeartRateParameters:
        return HeartRateParameters(
            fs=FS, width=WIDTH, min_qrs=1e-3 * MIN_QRS_MV / self.front_end.volts_per_count
        )

    @property
    def turning_angle(self) -> EngineParameters:
        return EngineParameters(fs=FS, width=WIDTH, prd=self.prd)

    @property
    def wavelet(self) -> WaveletParameters:
        seconds = self.packet_samples / FS
        coder = WaveletParameters(fs=FS, width=WIDTH, prd=self.prd, packet_seconds=seconds)
        if self.max_error is None:
            return coder
        return coder.replace(mode="max-error", max_error=self.max_error)

    @property
    def etpc(self) -> EtpcParameters:
        return EtpcParameters()
