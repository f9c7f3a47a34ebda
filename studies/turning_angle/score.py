"""What the paper claims, and one run of the engine scored the same way."""

from dataclasses import dataclass

import numpy as np

from ...golden.metrics import Distortion, bits_per_sample, distortion, percent_saved
from ...golden.samples import Samples
from ...golden.turning_angle import EngineParameters, compress, pack, reconstruct
from ...records import Recording
from ..common.report import Column

CLAIMED_SAVED, CLAIMED_PRD = 71.08, 5.87
CLAIMED_NW = 39.0
CLAIMED_GATES = {"detector": 3200, "tuner": 10600}
FS = 360

SAVED = Column("saved_of_16", "Saved of 16 bits, %", ".2f")
PRD = Column("prd", "PRD, %", ".2f")
PRDN = Column("prdn", "PRDN, %", ".2f")


@dataclass(frozen=True)
class Signal:
    """A record in a quarter of a `Recording`'s memory, so that all 48 can be held at once."""

    name: str
    samples: Samples
    microvolts_per_count: float

    @classmethod
    def of(cls, recording: Recording) -> "Signal":
        microvolts = recording.microvolts_per_count or np.nan
        return cls(recording.name, recording.samples.astype(np.int16), microvolts)


@dataclass(frozen=True)
class Score:
    """`bits` a sample, from the packed points. Errors are in µV."""

    bits: float
    prd: float
    prdn: float
    rms_error: float
    peak_error: float

    @classmethod
    def of(cls, bits: float, errors: Distortion, microvolts: float) -> "Score":
        prd, prdn = (np.nan if value is None else value for value in (errors.prd, errors.prdn))
        return cls(bits, prd, prdn, microvolts * errors.rms_error, microvolts * errors.peak_error)

    @property
    def saved(self) -> float:
        return percent_saved(self.bits, 16)


def score(params: EngineParameters, signal: Signal) -> Score:
    points = compress(params, signal.samples).points
    bits = bits_per_sample(len(pack(params, points)), len(signal.samples))
    errors = distortion(signal.samples, reconstruct(points))
    return Score.of(bits, errors, signal.microvolts_per_count)
