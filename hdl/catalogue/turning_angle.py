from collections.abc import Iterable

from ...codec.formats import TurningAngleFormat
from ...golden import turning_angle as golden
from ...golden.registers import RegisterMap
from ...golden.samples import Samples
from ...golden.turning_angle import EngineParameters
from ..case import Case, Columns, Stimulus
from ..core import Compressor
from ..turning_angle import SpiEngine
from ..turning_angle.cases import engine_cases
from ..turning_angle.ports import CLOCKS_PER_SAMPLE
from ..turning_angle.words import point_words, points_of, sample_words


class TurningAngle(Compressor[EngineParameters], TurningAngleFormat):
    summary = "turning-angle compressor with a PRD tuner and SPI registers (Zhou and Wang, 2017)"

    def build(self, params: EngineParameters) -> SpiEngine:
        return SpiEngine(params)

    def build_for_bus(self, params: EngineParameters) -> SpiEngine:
        return SpiEngine(params, has_spi=False)

    def stimulus(
        self, params: EngineParameters, samples: Samples, reference: Samples | None = None
    ) -> Stimulus:
        return Stimulus(sample_words(samples))

    def model(
        self, params: EngineParameters, samples: Samples, reference: Samples | None = None
    ) -> Columns:
        return point_words(golden.compress(params, samples).points)

    def clocks_per_sample(self, params: EngineParameters) -> int:
        return CLOCKS_PER_SAMPLE

    def settle_clocks(self, params: EngineParameters) -> int:
        return CLOCKS_PER_SAMPLE * (params.longest_window + 2)

    def register_map(self, params: EngineParameters) -> RegisterMap:
        return golden.register_map(params)

    def positions(self, params: EngineParameters, words: Columns) -> Samples:
        return points_of(words).positions

    def extra_cases(self, params: EngineParameters, samples: Samples) -> Iterable[Case]:
        return engine_cases(params, samples)

    def pack(self, params: EngineParameters, words: Columns) -> bytes:
        return golden.pack(params, points_of(words))


CORE = TurningAngle()
