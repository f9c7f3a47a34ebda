"""The patch: its parameters and registers, the chained models, and its frames."""

from .chain import conditioned, transmit
from .frames import Frame, framed
from .packets import Packet, State
from .parameters import PatchParameters
from .registers import register_map

__all__ = [
    "Frame",
    "Packet",
    "PatchParameters",
    "State",
    "conditioned",
    "framed",
    "register_map",
    "transmit",
]
