from collections.abc import Iterable

from ...codec.formats import BeatWaveletFormat
from ...golden import beat_wavelet as golden
from ...golden.beat_wavelet import BeatWaveletParameters
from ...golden.beat_wavelet.parameters import BACKLOG
from ...golden.samples import Samples
from ..beat_wavelet import BeatWavelet
from ..beat_wavelet.cases import extra_cases
from ..case import Case, Columns, packet_words
from ._packets import PacketCompressor


class _BeatWavelet(PacketCompressor[BeatWaveletParameters], BeatWaveletFormat):
    summary = "wavelet compressor that subtracts a template of the last beats: the fewest bits"
    least_vdd = 0.6

    def build(self, params: BeatWaveletParameters) -> BeatWavelet:
        return BeatWavelet(params)

    def model(
        self, params: BeatWaveletParameters, samples: Samples, reference: Samples | None = None
    ) -> Columns:
        return packet_words(golden.encode(params, samples))

    def clocks_per_sample(self, params: BeatWaveletParameters) -> int:
        return params.clocks_per_sample

    def settle_clocks(self, params: BeatWaveletParameters) -> int:
        return (BACKLOG + params.delay) * params.clocks_per_sample

    def extra_cases(self, params: BeatWaveletParameters, samples: Samples) -> Iterable[Case]:
        return extra_cases(params, samples)


CORE = _BeatWavelet()
