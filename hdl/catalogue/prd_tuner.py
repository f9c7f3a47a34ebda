from collections.abc import Iterable

from ...golden.samples import Samples
from ...golden.turning_angle import EngineParameters, compress, tune
from ..case import Case, Columns, Stimulus
from ..core import Core
from ..turning_angle import StreamTuner
from ..turning_angle.cases import tuner_cases
from ..turning_angle.ports import CLOCKS_PER_SAMPLE
from ..turning_angle.words import flagged_words, verdict_words


class PrdTuner(Core[EngineParameters]):
    name = "prd-tuner"
    summary = "the turning-angle engine's tuner alone: flagged samples in, threshold and window out"
    parameters = EngineParameters
    input_note = "the samples come flagged with the points that the engine keeps with no guard"

    def build(self, params: EngineParameters) -> StreamTuner:
        return StreamTuner(params)

    def stimulus(
        self, params: EngineParameters, samples: Samples, reference: Samples | None = None
    ) -> Stimulus:
        return Stimulus(
            flagged_words(samples, compress(params.replace(guard=False), samples).points.flags())
        )

    def model(
        self, params: EngineParameters, samples: Samples, reference: Samples | None = None
    ) -> Columns:
        return verdict_words(
            tune(params, samples, compress(params.replace(guard=False), samples).points.flags())
        )

    def clocks_per_sample(self, params: EngineParameters) -> int:
        return CLOCKS_PER_SAMPLE

    def extra_cases(self, params: EngineParameters, samples: Samples) -> Iterable[Case]:
        return tuner_cases(params.replace(guard=False), samples)


CORE = PrdTuner()
