"""The test that the papers leave unsaid: signals, measures, and the choice of each step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import records
from ...golden.canceller import CancellerParameters, cancel, constants
from ...golden.samples import Samples, limits
from ...hdl import catalogue
from ..common import noise
from ..common.context import Context
from ..common.noise import Floats

FS, LENGTH, COUNTS_PER_MV = 360, 4000, 200
RULES = ("lms", "nlms", "cllms", "vss-cllms")
MAINS = "mains"
NOISES = {MAINS: "mains", **noise.NOISE_RECORDS}
TESTED = [f"mitdb/{number}" for number in range(101, 106)]
PATH = (0.8, 0.4, -0.2, 0.1)

_STEPS = [float(f"{0.5 * 2 ** (-n / 2):.2g}") for n in range(29)]

METHOD = (
    f"The first {LENGTH:,} samples of each record at 0 dB input SNR, with 8 taps. The reference is "
    f"a 60 Hz sine or channel 0 of a noise record, and reaches the ECG through {list(PATH)}."
)


class Measures(NamedTuple):
    snri: float
    emse: float
    misadjustment: float


@dataclass(frozen=True)
class Trial:
    clean: Samples
    primary: Samples
    reference: Samples

    def snri(self, output: NDArray[Any]) -> float:
        before, after = (noise.power(signal - self.clean) for signal in (self.primary, output))
        return noise.decibels(before, after)

    def measures(self, output: NDArray[Any]) -> Measures:
        settled = slice(len(self.clean) // 2, None)
        excess = noise.power((output - self.clean)[settled])
        emse = noise.decibels(excess, COUNTS_PER_MV**2)
        return Measures(self.snri(output), emse, excess / noise.power(self.clean[settled]))


def centred(samples: Samples) -> Samples:
    return samples - round(float(np.mean(samples)))


def clean_signals(names: Sequence[str], context: Context, length: int = LENGTH) -> list[Samples]:
    loaded = (records.load(name, duration=length / FS + 1, db=context.db) for name in names)
    return [centred(recording.samples[:length].astype(np.int64)) for recording in loaded]


def interference(kind: str, length: int, context: Context, channel: int = 0) -> Floats:
    if kind == MAINS:
        return noise.sine(length, FS, 60)
    return noise.recorded(kind, length, FS, context.db, channel)


def trial(clean: Samples, source: Floats, in_primary: Floats | None = None) -> Trial:
    """`in_primary` replaces the filtered `source` as the noise on the ECG."""
    params = catalogue.get(RULES[0]).configure()
    if in_primary is None:
        in_primary = np.convolve(source, PATH)[: len(source)]
    level = constants.rule(params).rms / np.sqrt(noise.power(source))
    signals = clean + noise.at_snr(in_primary, clean, 0), level * source
    return Trial(clean, *(noise.counts(signal).clip(*limits(params.width)) for signal in signals))


Canceller = Callable[[CancellerParameters, Samples, Samples], NDArray[Any]]


def best_step(
    rule: str, trials: Sequence[Trial], model: Canceller = cancel, stride: int = 1
) -> CancellerParameters:
    """The rule's defaults, with the step that gives the best mean SNRI on `trials`."""

    def gain(params: CancellerParameters) -> float:
        with np.errstate(all="ignore"):  # the largest steps diverge in floating point
            outputs = [model(params, each.primary, each.reference) for each in trials]
            powers = [noise.power(out - t.clean) for out, t in zip(outputs, trials, strict=True)]
            return float(np.nan_to_num(-np.log(powers).mean(), nan=-np.inf))

    core = catalogue.get(rule)
    return max((core.configure({"step": step}) for step in _STEPS[::stride]), key=gain)
