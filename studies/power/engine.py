"""The design and the signal behind every figure of the study."""

from dataclasses import dataclass, replace
from typing import Any

from ... import records
from ...golden.samples import Samples
from ...golden.turning_angle import EngineParameters
from ...hdl import catalogue
from ...synth import flow
from ...synth.libraries.cells import Library

CORE = catalogue.get("turning-angle")
_BLOCKS = 20


@dataclass(frozen=True)
class Engine:
    params: EngineParameters
    samples: Samples

    @classmethod
    def default(cls, quick: bool) -> "Engine":
        """Whole tens of blocks, so that a tuner with a period of 10 measures for its share."""
        params = EngineParameters()
        length = 200 if quick else _BLOCKS * params.block_length
        return cls(params, records.load().samples[:length])

    def analyse(
        self, library: Library | None = None, clock_gating: bool = True, **settings: Any
    ) -> flow.Analysis:
        params = replace(self.params, **settings)
        return flow.analyse(
            CORE, params, self.samples, params.fs, library=library, clock_gating=clock_gating
        )
