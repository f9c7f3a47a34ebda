"""What processing does to a diagnosis: beats found, R amplitude and ST level."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...golden.samples import Samples

MATCH_WINDOW_S = 0.15
LEARNING_S = 300  # which EC57 leaves out of a score
_QRS_S = 0.05

# Spans in seconds from a beat's annotation, which marks its main peak.
_PEAK = (-0.04, 0.04)
_ISOELECTRIC = (-0.09, -0.07)
_ST = (0.10, 0.12)


@dataclass(frozen=True)
class Score:
    """Detected beats against annotated ones. Add two to pool their records."""

    found: int = 0
    missed: int = 0
    false: int = 0

    def __add__(self, other: "Score") -> "Score":
        return Score(self.found + other.found, self.missed + other.missed, self.false + other.false)

    @property
    def sensitivity(self) -> float:
        """Per cent of the annotated beats that were found."""
        return 100 * self.found / max(self.found + self.missed, 1)

    @property
    def precision(self) -> float:
        """Per cent of the detections that were beats."""
        return 100 * self.found / max(self.found + self.false, 1)


@dataclass(frozen=True)
class BeatErrors:
    """Processed less original, in counts, for each beat in `beats`."""

    beats: Samples
    r_amplitude: NDArray[np.float64]
    st_level: NDArray[np.float64]


def detect(samples: Samples, fs: float) -> Samples:
    """Where sleepecg's Pan-Tompkins detector finds beats."""
    from sleepecg import detect_heartbeats

    if len(samples) < 2 * fs or np.ptp(samples) == 0:
        return np.zeros(0, dtype=np.int64)
    return np.asarray(detect_heartbeats(np.asarray(samples, dtype=np.float64), fs), dtype=np.int64)


def match(annotated: Samples, detected: Samples, fs: float) -> Score:
    """Pair each annotation with at most one detection within 150 ms. Both are in time order."""
    window = MATCH_WINDOW_S * fs
    candidates = detected.tolist()
    found = index = 0
    for beat in annotated.tolist():
        while index < len(candidates) and candidates[index] < beat - window:
            index += 1
        if index < len(candidates) and candidates[index] <= beat + window:
            found += 1
            index += 1
    return Score(found, len(annotated) - found, len(candidates) - found)


def match_by_ec57(annotated: Samples, detected: Samples, flutter: Samples, fs: float) -> Score:
    """Pair beats one to one, the nearest first, as ANSI/AAMI EC57 does.

    The first five minutes do not count, nor does a row of `flutter`, which is a start and a stop.
    """

    def counts(beats: Samples) -> NDArray[np.bool_]:
        within = (beats[:, None] >= flutter[:, 0]) & (beats[:, None] <= flutter[:, 1])
        return (beats >= LEARNING_S * fs) & ~within.any(axis=1)

    window = MATCH_WINDOW_S * fs
    firsts = np.searchsorted(detected, annotated - window)
    stops = np.searchsorted(detected, annotated + window, side="right")
    pairs = sorted(
        (abs(int(detected[other] - beat)), index, other)
        for index, beat in enumerate(annotated)
        for other in range(firsts[index], stops[index])
    )
    is_found, is_true = np.zeros(len(annotated), np.bool_), np.zeros(len(detected), np.bool_)
    for _, index, other in pairs:
        if not is_found[index] and not is_true[other]:
            is_found[index] = is_true[other] = True
    scored = is_found[counts(annotated)]
    return Score(int(scored.sum()), int((~scored).sum()), int((~is_true & counts(detected)).sum()))


def beat_errors(
    original: Samples, processed: NDArray[Any], beats: Samples, fs: float
) -> BeatErrors:
    """Errors at the annotated beats of two aligned signals. Beats at the very ends are left out.

    Both levels are taken from the mean 90 to 70 ms before the annotation. R amplitude is the
    extreme within 40 ms of it, on the side where the original's is larger; ST level is the mean
    100 to 120 ms after it.
    """

    def offsets(span: tuple[float, float]) -> Samples:
        return np.arange(round(span[0] * fs), round(span[1] * fs) + 1)

    beats = beats[
        (beats + offsets(_ISOELECTRIC)[0] >= 0) & (beats + offsets(_ST)[-1] < len(original))
    ]

    def levels(signal: Samples) -> tuple[NDArray[np.float64], ...]:
        peak, rest, st = (signal[beats[:, None] + offsets(s)] for s in (_PEAK, _ISOELECTRIC, _ST))
        zero = rest.mean(axis=1)
        return peak.max(axis=1) - zero, peak.min(axis=1) - zero, st.mean(axis=1) - zero

    (high, low, st), (new_high, new_low, new_st) = levels(original), levels(processed)
    return BeatErrors(beats, np.where(high >= -low, new_high - high, new_low - low), new_st - st)


def dropped_beats(original: Samples, processed: Samples, beats: Samples, fs: float) -> Samples:
    """The beats whose range, within 50 ms of the annotation, comes back at under half."""
    reach = round(_QRS_S * fs)
    beats = beats[(beats >= reach) & (beats + reach < len(original))]
    near = beats[:, None] + np.arange(-reach, reach + 1)
    return beats[2 * np.ptp(processed[near], axis=1) < np.ptp(original[near], axis=1)]
