"""What is built into the patch, and the parameters of each block that follow from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from ..beat_wavelet import BeatWaveletParameters
from ..canceller import LmsParameters
from ..errors import BadInput
from ..heart_rate import HeartRateParameters
from ..heart_rate.parameters import MIN_QRS_MV
from ..max30003 import Max30003Parameters
from ..parameters import Parameters, parameter
from ..wavelet import WaveletParameters

FS = 256
WIDTH = 12

COMPRESSORS = ("wavelet", "beat-wavelet")
"""In the order of their codes in a frame."""

ANALOGUE_HIGHPASS_HZ = 0.05
"""The MAX30003's, with 10 µF between CAPP and CAPN."""

SHELF_SHIFT = 11
"""The shelf's pole is at `2**-11` radians a sample, or 0.02 Hz, and its zero 2.5 times higher."""


@dataclass(frozen=True, kw_only=True)
class PatchParameters(Parameters):
    """The properties configure the blocks."""

    PRESETS: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "mains-50": {"mains": 50},
        "bluetooth-4.0": {"payload": 20},
        "802.15.4": {"payload": 116},
        "lossless": {"max_error": 0},
        "beat-wavelet": {"compressor": "beat-wavelet"},
    }

    payload: int = parameter(
        244,
        "the most bytes in a frame: 244 or 20 for Bluetooth LE, 116 for IEEE 802.15.4",
        low=16,
        high=255,
    )
    compressor: str = parameter("wavelet", "the compressor that is built", choices=COMPRESSORS)
    max_error: int = parameter(
        2, "wavelet's largest error after reset, in counts of 6.1 µV", low=0, high=255
    )
    rms: float = parameter(
        1.3, "beat-wavelet's RMS error after reset, in counts", low=0.3, high=255
    )
    packet_samples: int = parameter(
        1024, "the most samples in a packet, a multiple of 32", low=64, high=8192
    )
    packet_beats: int = parameter(8, "the most beats in a packet", low=1, high=31)
    mains: int = parameter(60, "the mains frequency in Hz", choices=(50, 60))
    shelf: bool = parameter(True, "move the front end's high-pass from 0.05 Hz to 0.02 Hz")

    def check(self) -> None:
        if self.packet_samples % 32:
            raise BadInput(f"packet_samples must be a multiple of 32, not {self.packet_samples}")

    @property
    def front_end(self) -> Max30003Parameters:
        # Short bursts leave most of the FIFO for the pause at a packet's end.
        return Max30003Parameters(rate=FS, width=WIDTH, burst=4)

    @property
    def counts_per_millivolt(self) -> float:
        return 1e-3 / self.front_end.volts_per_count

    @property
    def canceller(self) -> LmsParameters:
        # The usual step rings after a pulse, by half of what the impulse test allows.
        return LmsParameters(fs=FS, width=WIDTH, mains=self.mains, step=0.008, digit_bits=2)

    @property
    def heart_rate(self) -> HeartRateParameters:
        least, smear = MIN_QRS_MV * self.counts_per_millivolt, 500 / self.front_end.lowpass_hz
        return HeartRateParameters(fs=FS, width=WIDTH, min_qrs=least, smear_ms=smear)

    @property
    def coder(self) -> WaveletParameters | BeatWaveletParameters:
        if self.compressor == "beat-wavelet":
            # It repeats samples to align beats, and must still never end a packet by itself.
            return BeatWaveletParameters(
                fs=FS,
                width=WIDTH,
                mode="rms",
                rms=self.rms,
                packet_seconds=2 * self.packet_samples / FS,
                refresh_seconds=0,
                exact_modes=False,
            )
        return WaveletParameters(
            fs=FS,
            width=WIDTH,
            mode="max-error",
            max_error=self.max_error,
            packet_seconds=self.packet_samples / FS,
        )
