from collections.abc import Iterable

from ...codec.formats import WaveletFormat
from ...golden import wavelet as golden
from ...golden.samples import Samples
from ...golden.wavelet import WaveletParameters
from ...golden.wavelet.parameters import BACKLOG
from ..case import Case, Columns, packet_words
from ..wavelet import Wavelet
from ..wavelet.cases import extra_cases
from ._packets import PacketCompressor


class _Wavelet(PacketCompressor[WaveletParameters], WaveletFormat):
    summary = "5/3 wavelet compressor with packets: a PRD target, an error bound, or lossless"

    def build(self, params: WaveletParameters) -> Wavelet:
        return Wavelet(params)

    def model(
        self, params: WaveletParameters, samples: Samples, reference: Samples | None = None
    ) -> Columns:
        return packet_words(golden.encode(params, samples))

    def clocks_per_sample(self, params: WaveletParameters) -> int:
        return params.clocks_per_sample

    def settle_clocks(self, params: WaveletParameters) -> int:
        return (BACKLOG + 8) * params.clocks_per_sample

    def extra_cases(self, params: WaveletParameters, samples: Samples) -> Iterable[Case]:
        return extra_cases(params, samples)


CORE = _Wavelet()
