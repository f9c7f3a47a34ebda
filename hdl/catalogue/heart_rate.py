"""`heart-rate`."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...golden.heart_rate import HeartRateParameters, detect
from ...golden.heart_rate.parameters import MIN_QRS_MV, QUOTIENT_BITS
from ...golden.heart_rate.synthetic import heartbeats
from ...golden.samples import MAX_WIDTH, Samples, checked, limits
from ..case import Case, Columns, Stimulus
from ..core import Core
from ..heart_rate import HeartRate


class HeartRateCore(Core[HeartRateParameters]):
    name = "heart-rate"
    summary = "multiplier-free QRS detector: beats, RR intervals and beats per minute"
    parameters = HeartRateParameters

    def build(self, params: HeartRateParameters) -> HeartRate:
        return HeartRate(params)

    def stimulus(
        self, params: HeartRateParameters, samples: Samples, reference: Samples | None = None
    ) -> Stimulus:
        return Stimulus({"payload": checked(samples, params.width)})

    def model(
        self, params: HeartRateParameters, samples: Samples, reference: Samples | None = None
    ) -> Columns:
        return detect(params, samples)[0]

    def clocks_per_sample(self, params: HeartRateParameters) -> int:
        return 1

    def gain_settings(self, counts_per_millivolt: float) -> Mapping[str, Any]:
        return {"min_qrs": min(MIN_QRS_MV * counts_per_millivolt, 1 << MAX_WIDTH)}

    def positions(self, params: HeartRateParameters, words: Columns) -> Samples:
        positions: Samples = np.cumsum(words["interval"]) - 1 + QUOTIENT_BITS * words["beat"]
        return positions

    def extra_cases(self, params: HeartRateParameters, samples: Samples) -> Iterable[Case]:
        for seed in (1, 2):
            name = f"beats of any size and spacing, with pauses, {seed}"
            yield self.case(params, _unruly_beats(params, seed), name=name)
        yield self.case(params, _gusts(params), name="noise that comes and goes")
        yield self.case(params, _doubtful_waves(params), name="waves on the edge of being a QRS")


def _gusts(params: HeartRateParameters) -> Samples:
    """Peaks at every spacing and height, so that each comparison is sometimes close."""
    rng = np.random.default_rng(1)
    lengths = rng.integers(1, round(params.fs / 4), 400)
    sizes = np.repeat(2 ** rng.uniform(2, params.width - 3, len(lengths)), lengths)
    counts: Samples = np.rint(sizes * rng.uniform(-1, 1, len(sizes))).astype(np.int64)
    return counts


def _doubtful_waves(params: HeartRateParameters) -> Samples:
    """Triangles around the smallest QRS in height, and from a spike to a P wave in width."""
    rng = np.random.default_rng(1)
    pieces = []
    for number in range(120):
        height = params.smallest_qrs * (8 if number % 24 == 0 else rng.uniform(0.9, 3.5))
        span, rest = 2 ** rng.uniform(-7, -2.7), rng.choice([0.3, 0.36, 0.42, 0.8])
        times = np.arange(round(rest * params.fs)) / params.fs / span
        pieces.append(np.interp(times, [0, 0.5, 1], [0, height * rng.choice([-1, 1]), 0]))
    counts: Samples = np.clip(np.rint(np.concatenate(pieces)), *limits(params.width))
    return counts.astype(np.int64)


def _unruly_beats(params: HeartRateParameters, seed: int) -> Samples:
    """Runs of beats from a few counts to past full scale, many of them near a threshold."""
    rng = np.random.default_rng(seed)
    low, high = limits(params.width)
    pieces: list[np.ndarray] = []
    for size in np.geomspace(12, 3 * high, 5)[[2, 4, 3, 1, 0]]:
        times = np.cumsum(rng.choice([0.22, 0.3, 0.33, 0.45, 0.8], 14) * rng.uniform(1, 1.1, 14))
        seconds = times[-1] + rng.choice([1.6, 2.2]) if len(pieces) % 2 else times[-1] + 4.5
        gains = size * 2 ** rng.uniform(-1.2, 0.4, len(times)) * rng.choice([-1, 1], len(times))
        beats = [
            gain * heartbeats([t], seconds, params.fs) for t, gain in zip(times, gains, strict=True)
        ]
        pieces.append(np.sum(beats, axis=0) + rng.normal(0, size / 40, len(beats[0])))
    counts: Samples = np.clip(np.rint(np.concatenate(pieces)), low, high).astype(np.int64)
    return counts


CORE = HeartRateCore()
