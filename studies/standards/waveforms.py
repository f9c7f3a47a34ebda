"""The impulse, sine and triangle tests of IEC 60601-2-25, -2-27 and -2-47, as we know them."""

from typing import NamedTuple

import numpy as np

from ..common import noise
from ..common.meter import Floats
from .chains import OVERSAMPLING, Chain

SINES_HZ = (0.67, 1, 2, 5, 10, 20, 30, 40)

_SECONDS = 20
_EDGE_S = 0.04  # after the impulse, in which a filter may still be moving
_SLOPE_S = 0.2  # the span of a fitted line; a shorter one would measure the last bit
_PHASES = 4


class Impulse(NamedTuple):
    """The worst of several phases against the samples."""

    offset_uv: float
    slope_uv_per_s: float
    overshoot_percent: float

    @property
    def passes(self) -> bool:
        return self.offset_uv <= 100 and self.slope_uv_per_s <= 300 and self.overshoot_percent < 10


def _times(chain: Chain) -> Floats:
    fs = OVERSAMPLING * chain.fs
    return np.arange(round(_SECONDS * fs)) / fs


def impulse(chain: Chain) -> Impulse:
    """3 mV for 100 ms."""
    time, found = _times(chain), []
    for start in 5 + (np.arange(_PHASES) / _PHASES + 0.01) / chain.fs:
        out = 1000 * chain.play(3.0 * ((time >= start) & (time < start + 0.1))).millivolts
        out = out - out[round(4 * chain.fs) : round(4.9 * chain.fs)].mean()
        rise = int(np.argmax(out > 1500))
        after = out[rise + round((0.1 + _EDGE_S) * chain.fs) :][: round(4 * chain.fs)]
        ramp = np.arange(round(_SLOPE_S * chain.fs)) / chain.fs
        ramp -= ramp.mean()
        slopes = np.correlate(after, ramp / (ramp @ ramp))
        found.append((np.abs(after).max(), np.abs(slopes).max(), max(out.max() / 30 - 100, 0)))
    return Impulse(*np.max(found, axis=0).tolist())


def sines(chain: Chain) -> dict[float, float]:
    """The gain at each frequency, for 2 mV from peak to peak."""
    time, settled = _times(chain), round(8 * chain.fs)
    outputs = ((hz, chain.play(np.sin(2 * np.pi * hz * time)).millivolts) for hz in SINES_HZ)
    return {hz: noise.tone_amplitude(out[settled:], chain.fs, hz) for hz, out in outputs}


def triangles(chain: Chain, ms: float) -> tuple[float, float]:
    """The least and the most height of a 1.5 mV triangle, in per cent of a 200 ms one's."""
    narrow, wide = _heights(chain, ms), _heights(chain, 200).mean()
    return float(100 * narrow.min() / wide), float(100 * narrow.max() / wide)


def _heights(chain: Chain, ms: float) -> Floats:
    starts = np.arange(1, 16) * (1 + 1 / (8 * chain.fs))  # so that the phase drifts
    knots = np.add.outer(starts, [0, ms / 2000, ms / 1000]).ravel()
    out = chain.play(np.interp(_times(chain), knots, np.tile([0, 1.5, 0], len(starts)))).millivolts
    firsts = np.rint((starts[-8:] - 0.02) * chain.fs).astype(int)
    return np.array([out[at : at + round(0.3 * chain.fs)].max() - out[at] for at in firsts])
