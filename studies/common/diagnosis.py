"""What processing does to a diagnosis: beats found, R amplitude and ST level."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...golden.samples import Samples

MATCH_WINDOW_S = 0.15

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
