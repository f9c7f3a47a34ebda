"""The patch's registers. It needs none of them written."""

from ..heart_rate.parameters import BPM_BITS
from ..registers import Register, RegisterMap
from ..wavelet import parameters as wavelet
from .packets import TRAILER, State
from .parameters import PatchParameters

IDENTITY = 0xEC62

CODER_PORTS = ("mode", "target", "max_error")
"""Each is driven by the register of its name."""


def register_map(params: PatchParameters) -> RegisterMap:
    setting, error_bits = params.coder.setting, params.coder.max_error_bits
    modes = ", ".join(f"{mode} {name}" for name, mode in wavelet.MODE_NAMES.items())
    states = ", ".join(f"{state} {state.label}" for state in State)
    target = f"{wavelet.TARGET_CODES_PER_OCTAVE} × log2(100 / PRD)"
    return RegisterMap(
        Register("identity", 0x00, 16, "ro", IDENTITY, f"always 0x{IDENTITY:04X}"),
        Register("state", 0x01, TRAILER["state"], "ro", 0, states),
        Register("bpm", 0x02, BPM_BITS, "ro", 0, "the heart rate; 0 while it is not known"),
        Register("canceller", 0x10, 1, "rw", 1, "0 leaves the mains in"),
        Register("mode", 0x20, 2, "rw", int(setting.mode), f"{modes}, from the next packet"),
        Register("target", 0x21, wavelet.TARGET_BITS, "rw", setting.target, target),
        Register("max_error", 0x22, error_bits, "rw", setting.max_error, "in counts, for mode 2"),
    )
