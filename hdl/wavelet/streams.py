"""The words that pass between the compressor's blocks."""

from amaranth import signed
from amaranth.lib import data, stream

from ...golden.wavelet.contexts import PREDICTED, SIXTH, THIRD

BAND = range(PREDICTED + 1)

BYTES = stream.Signature(data.StructLayout({"byte": 8, "last": 1}))

DECISION = data.StructLayout({"unlikely": 1, "shift": 3})
"""Whether the unlikely outcome came, whose share is `span >> shift`, or a third if that is 0."""

SIXTH_SHIFT = 6
"""Stands for a sixth, in a coder that is built with one."""

DECISIONS = stream.Signature(DECISION)


def samples(width: int) -> stream.Signature:
    return stream.Signature(data.StructLayout({"sample": signed(width), "last": 1}))


def misses(width: int) -> stream.Signature:
    """Values to quantise. The transform's gain and the predictor's each need two more bits."""
    return stream.Signature(data.StructLayout({"value": signed(width + 2), "band": BAND}))


def errors(width: int) -> stream.Signature:
    """What quantising left out: `value`, with every bit inverted if `inverted`."""
    fields = {"value": signed(width + 2), "inverted": 1, "band": BAND, "nonzero": 1}
    return stream.Signature(data.StructLayout(fields))


def shift_for(skew: int) -> int:
    return SIXTH_SHIFT if abs(skew) == SIXTH else abs(skew) % THIRD
