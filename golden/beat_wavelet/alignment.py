"""Find the beats, and repeat a sample before each so that its peak lands on a frame's start."""

import numpy as np
from numpy.typing import NDArray

from ..compiled import compiled
from ..wavelet.transform import Integers
from .parameters import BeatWaveletParameters
from .transform import FRAME

NO_BEAT = -1
END_GUARD = 2 * FRAME  # samples at a packet's end in which no beat is flagged
FALL_BITS = 4  # the bar halves as a rest ends, and then once in 2**4 such spans with no beat
FLOOR_BITS = 5  # the floor takes 2**5 samples to move an octave
CLEARANCE = 3  # octaves by which a peak must clear the floor


def marks(params: BeatWaveletParameters, samples: Integers) -> NDArray[np.bool_]:
    """For each sample of one stream, whether a beat's peak comes `params.lead` samples later."""
    return _detect(samples, params.span, params.delay, params.rest_bits)


@compiled(nogil=True)
def _detect(samples: Integers, span: int, delay: int, rest_bits: int) -> NDArray[np.bool_]:
    """A beat is the first peak of the bend to pass the bar, and the other sign counts half.

    The bar goes on to the top of the complex, so the next beat is found by its largest wave. The
    floor follows the median bend, and keeps noise from being taken for beats.
    """
    found = np.zeros(len(samples), dtype=np.bool_)
    bar = floor = clock = 0
    has_peak = is_resting = is_negative = False
    for now in range(delay, len(samples)):
        bend = 2 * samples[now - span] - samples[now] - samples[now - 2 * span]
        size, length = ~bend if bend < 0 else bend, 0
        while size >> length:
            length += 1
        octaves = length - (floor >> FLOOR_BITS)
        floor += 1 if octaves >= 0 else -1
        clock += 1
        falls = clock % (1 << rest_bits + (0 if is_resting else FALL_BITS)) == 0
        if size >> ((bend < 0) != is_negative) > bar:
            bar, is_negative = size, bend < 0
            has_peak = octaves >= CLEARANCE and not is_resting
        elif has_peak:
            found[now - delay] = True
            has_peak, is_resting, clock = False, True, 0
            continue
        elif falls:
            bar >>= 1
        is_resting = is_resting and not falls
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
