"""Fit a lead that is wider than any core into one.

A 24-bit recording whose baseline is not 0 takes 25 bits once that baseline is removed.
"""

from dataclasses import dataclass

import numpy as np

from ..golden.parameters import Parameters
from ..golden.samples import MAX_WIDTH, Samples, limits
from ..records.recording import Survey, step_to_fit


@dataclass(frozen=True)
class Fit:
    """The core is given round((count − `offset`) / `step`)."""

    offset: int = 0
    step: int = 1

    def narrowed(self, samples: Samples) -> Samples:
        return samples if self == Fit() else (samples - self.offset + self.step // 2) // self.step

    def restored(self, samples: Samples) -> Samples:
        return samples if self == Fit() else self.offset + self.step * samples.astype(np.int64)

    def note(self, lead: str) -> tuple[str, ...]:
        """What a user must be told: an offset loses nothing, and a step does."""
        if self.step == 1:
            return ()
        return (f"lead {lead} needs over {MAX_WIDTH} bits: rounded to every {self.step} counts",)


def fit(survey: Survey, may_shift: bool) -> Fit:
    """The least change. A core that holds a PRD needs the true zero, so its lead may not shift."""
    step = step_to_fit(survey.low, survey.high, MAX_WIDTH)
    if step == 1 or not may_shift:
        return Fit(0, step)
    middle = (survey.low + survey.high + 1) // 2
    step = step_to_fit(survey.low - middle, survey.high - middle, MAX_WIDTH)
    lowest, highest = limits(MAX_WIDTH)
    least = min(max(0, survey.high - highest), survey.low - lowest)
    return Fit(least if step == 1 else middle, step)


def for_core(survey: Survey, params: Parameters) -> Fit:
    return fit(survey, may_shift=getattr(params, "mode", None) in ("lossless", "max-error"))
