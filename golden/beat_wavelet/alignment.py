"""Find the beats, and repeat a sample before each so that its peak lands on a frame's start."""

import numpy as np
from numpy.typing import NDArray

from ..compiled import compiled
from ..wavelet.transform import Integers
from .parameters import BeatWaveletParameters
from .transform import FRAME

NO_BEAT = -1
END_GUARD = 2 * FRAME  # samples at a packet's end in which no beat is flagged
REST_TICKS = 4  # after a beat the detector rests this long, while its bar falls an eighth a tick
FALL_TICKS = 8  # after that, the bar falls once in this many
FLOOR_BITS = 7  # a peak must be six times the mean of the last 2**7 or so


def marks(params: BeatWaveletParameters, samples: Integers) -> NDArray[np.bool_]:
    """For each sample of one stream, whether a beat's peak comes `params.lead` samples later."""
    return _detect(samples, params.span, params.lead, params.tick_bits)


@compiled(nogil=True)
def _detect(samples: Integers, span: int, lead: int, tick_bits: int) -> NDArray[np.bool_]:
    found = np.zeros(len(samples), dtype=np.bool_)
    bar = floor = age = clock = 0
    has_peak = is_resting = is_negative = False
    for now in range(2 * lead, len(samples)):
        bend = 2 * samples[now - span] - samples[now] - samples[now - 2 * span]
        size = ~bend if bend < 0 else bend
        is_opposite = (bend < 0) != is_negative
        mean = floor >> FLOOR_BITS
        floor += (size >> 1) - mean
        clock += 1
        if not is_resting and size >> is_opposite > bar and size >> 2 > 3 * mean:
            bar, age, has_peak, is_negative = size, 0, True, bend < 0
        elif has_peak:
            age += 1
            if age == lead - span:
                found[now - 2 * lead] = True
                has_peak, is_resting, clock = False, True, 0
        elif clock % ((1 if is_resting else FALL_TICKS) << tick_bits) == 0:
            bar -= (bar >> 3) + (bar > 0)
            is_resting = is_resting and clock < REST_TICKS << tick_bits
    return found


@compiled(nogil=True)
def align(beats: NDArray[np.bool_], full: int) -> tuple[Integers, Integers]:
    """A packet in whole frames: the sample at each place, and the repeats before each frame.

    Those are `NO_BEAT` unless the frame starts with a beat's flag. A full packet has `full`.
    """
    sources = np.empty(2 * len(beats) + 2 * FRAME, dtype=np.int64)
    repeats = np.full(len(sources) // FRAME, NO_BEAT)
    place = 0
    for index, is_beat in enumerate(beats):
        count = 0
        if is_beat and index < full - END_GUARD:
            count = -place % FRAME
            repeats[(place + count) // FRAME] = count
        sources[place : place + count + 1] = index
        place += count + 1
    frames = (place + FRAME - 1) // FRAME
    sources[place:] = len(beats) - 1
    return sources[: frames * FRAME], repeats[:frames]
