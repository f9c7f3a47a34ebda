"""The patch's registers. It needs none of them written."""

from ..beat_wavelet import parameters as beat_wavelet
from ..heart_rate.parameters import BPM_BITS
from ..registers import Register, RegisterMap
from ..wavelet import parameters as wavelet
from .packets import TRAILER, State
from .parameters import PatchParameters

IDENTITY = 0xEC62

CODER_PORTS = ("mode", "target", "max_error")
"""Each is driven by the register of its name, if the compressor has a use for it."""


def register_map(params: PatchParameters) -> RegisterMap:
    states = ", ".join(f"{state} {state.label}" for state in State)
    return RegisterMap(
        Register("identity", 0x00, 16, "ro", IDENTITY, f"always 0x{IDENTITY:04X}"),
        Register("state", 0x01, TRAILER["state"], "ro", 0, states),
        Register("bpm", 0x02, BPM_BITS, "ro", 0, "the heart rate; 0 while it is not known"),
        Register("canceller", 0x10, 1, "rw", 1, "0 leaves the mains in"),
        *_quality(params),
    )


def _quality(params: PatchParameters) -> list[Register]:
    coder, setting = params.coder, params.coder.setting
    target = f"{wavelet.TARGET_CODES_PER_OCTAVE} × log2(100 / PRD)"
    if isinstance(coder, wavelet.WaveletParameters):
        modes = ", ".join(f"{mode} {name}" for name, mode in wavelet.MODE_NAMES.items())
        bits, bound = coder.max_error_bits, setting.max_error
        return [
            Register("mode", 0x20, 2, "rw", int(setting.mode), f"{modes}, from the next packet"),
            Register("target", 0x21, wavelet.TARGET_BITS, "rw", setting.target, target),
            Register("max_error", 0x22, bits, "rw", bound, "in counts, for mode 2"),
        ]
    modes = "1 prdn, 4 rms, any other prd, from the next packet"
    target += f", or in mode 4 of {1 << coder.width} / RMS"
    return [
        Register("mode", 0x20, 3, "rw", int(setting.mode), modes),
        Register("target", 0x21, beat_wavelet.TARGET_BITS, "rw", setting.target, target),
    ]
