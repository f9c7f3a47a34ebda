"""The bit-exact model: band-pass, envelope and logarithm, then peaks, decisions and rate."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..compiled import compiled
from ..samples import Samples, checked
from . import parameters as constants
from .parameters import MANTISSA_BITS, OCTAVE, HeartRateParameters
from .shape import shapes

Integers = NDArray[np.int64]


def detect(params: HeartRateParameters, samples: ArrayLike) -> tuple[dict[str, Integers], Integers]:
    """The words `beat`, `interval` and `bpm`, and the input sample at which each appears."""
    level = levels(params, samples)
    rows = [
        row for row in _words(params, checked(samples, params.width), level) if row[0] < len(level)
    ]
    position, beat, interval, bpm = np.array(rows, dtype=np.int64).reshape(-1, 4).T
    return {"beat": beat, "interval": interval, "bpm": bpm}, position


def beat_samples(params: HeartRateParameters, words: Mapping[str, Samples]) -> Integers:
    """Where the R peaks were, from the words alone, as a host would work it out."""
    decided = np.cumsum(words["interval"]) - 1
    return np.maximum(decided[words["beat"] == 1] - params.latency, 0)


def band(params: HeartRateParameters, samples: ArrayLike) -> Integers:
    """The QRS band, with `fraction_bits`. The second section is one sample behind the first."""
    signal = checked(samples, params.width) << params.fraction_bits
    first, second = params.sections
    return _band_pass(_delayed(_band_pass(signal, *first)), *second)


def levels(params: HeartRateParameters, samples: ArrayLike) -> Integers:
    """The band's envelope in eighths of an octave above half a count, or 0 below that."""
    signal = _delayed(band(params, samples))
    half_counts = np.where(signal < 0, ~signal, signal) >> (params.fraction_bits - 1)
    envelope = _delayed(_leaky_sum(half_counts, params.envelope_shift))
    mantissa, exponent = np.frexp(envelope)
    steps = np.floor((2 * mantissa - 1) * (1 << MANTISSA_BITS)).astype(np.int64)
    return np.maximum((exponent - 1 - params.envelope_shift) * OCTAVE + steps, 0)


def _delayed(signal: Integers) -> Integers:
    return np.concatenate([[0], signal])[: len(signal)]


@compiled(nogil=True)
def _band_pass(signal: Integers, low_shift: int, band_shift: int) -> Integers:
    """A state-variable filter that starts as if its first sample had always been there."""
    out = np.zeros_like(signal)
    low, band = (signal[0] if len(signal) else 0), 0
    for n, value in enumerate(signal):
        low += band >> low_shift
        band += (value - low - band) >> band_shift
        out[n] = band
    return out


@compiled(nogil=True)
def _leaky_sum(signal: Integers, shift: int) -> Integers:
    out = np.zeros_like(signal)
    total = 0
    for n, value in enumerate(signal):
        total += value - (total >> shift)
        out[n] = total
    return out


@compiled(nogil=True)
def _peaks(level: Integers, hold: int) -> list[tuple[int, int]]:
    """(sample, height) for each peak, at the moment when it has stood for `hold` samples."""
    found = []
    height = age = 0
    for n, value in enumerate(level):
        if value > height:
            height, age = value, 0
        elif (age := age + 1) == hold:
            found.append((n, height))
            height = age = 0
    return found


def _words(
    params: HeartRateParameters, samples: Integers, level: Integers
) -> list[tuple[int, int, int, int]]:
    """(position, beat, interval, bpm) for each word."""
    c = constants
    t_wave, overdue = params.samples_in(c.T_WAVE_S), params.samples_in(c.OVERDUE_S)
    words = []
    last = -1  # the sample of the latest beat or report of silence
    beats = beat_sum = mean = 0
    floor_sum = None

    def report_silence(before: int) -> None:
        nonlocal last, beats
        while last + params.longest_interval < before:
            last, beats = last + params.longest_interval, 0
            words.append((last, 0, params.longest_interval, 0))

    peaks = _peaks(level, params.samples_in(c.HOLD_S))
    waves = shapes(params, samples, [now for now, _ in peaks])
    for (now, peak), (is_wide, is_tall) in zip(peaks, waves, strict=True):
        report_silence(now)
        interval = now - last
        if floor_sum is None:
            floor_sum = int(level[now - 1]) << c.TRACK_SHIFT
        over_beats = peak - (beat_sum >> c.TRACK_SHIFT)
        over_floor = peak - (floor_sum >> c.TRACK_SHIFT)
        needed = c.PASS_SCORE
        if beats and interval < params.samples_in(c.LATE_T_WAVE_S):
            needed = c.T_WAVE_PASS_SCORE if interval < t_wave else c.LATE_T_WAVE_PASS_SCORE
        stands_out = over_floor > c.PROMINENCE and 2 * over_beats + over_floor >= needed
        over_least = peak - params.least_level
        could_be_qrs = is_wide and over_least >= 0
        is_sure = over_least >= (c.SURE_IF_TALL if is_tall else c.SURE)
        is_beat = could_be_qrs and stands_out and (is_sure or over_beats >= -c.ALIKE)

        if not (is_beat and beats and interval < t_wave):  # so fast, the next QRS has already begun
            floor_sum += int(level[now]) - (floor_sum >> c.TRACK_SHIFT)
        if is_beat and beats < c.LOCKED and over_beats >= 0:
            beat_sum = peak << c.TRACK_SHIFT
        elif is_beat or (
            could_be_qrs and (is_sure or is_tall) and (not beats or interval >= overdue)
        ):
            beat_sum += over_beats  # never towards a P wave, or a standstill would get a rate
        if is_beat:
            scaled = interval << c.AVERAGE_FRACTION
            if beats < c.LOCKED:
                mean = scaled
            else:
                mean += (scaled >> c.AVERAGE_SHIFT) - (mean >> c.AVERAGE_SHIFT)
            twice = params.dividend // (mean >> (c.AVERAGE_FRACTION - c.DIVISOR_FRACTION))
            words.append((now + c.QUOTIENT_BITS, 1, interval, (twice + 1) // 2 if beats else 0))
            last, beats = now, min(beats + 1, c.LOCKED)
    report_silence(len(level))
    return words
