from collections.abc import Iterable

import numpy as np

from ...codec.formats import WaveletFormat
from ...golden import wavelet as golden
from ...golden.samples import Samples
from ...golden.wavelet import WaveletParameters
from ...golden.wavelet.parameters import BACKLOG
from ..case import Case, Columns, Stimulus, last_flags, packet_words
from ..core import Compressor
from ..wavelet import Wavelet
from ..wavelet.cases import extra_cases


class _Wavelet(Compressor[WaveletParameters], WaveletFormat):
    summary = "5/3 wavelet compressor with packets: a PRD target, an error bound, or lossless"

    def build(self, params: WaveletParameters) -> Wavelet:
        return Wavelet(params)

    def stimulus(
        self, params: WaveletParameters, samples: Samples, reference: Samples | None = None
    ) -> Stimulus:
        return Stimulus({"sample": samples, "last": last_flags(len(samples))})

    def model(
        self, params: WaveletParameters, samples: Samples, reference: Samples | None = None
    ) -> Columns:
        return packet_words(golden.encode(params, samples))

    def clocks_per_sample(self, params: WaveletParameters) -> int:
        return params.clocks_per_sample

    def settle_clocks(self, params: WaveletParameters) -> int:
        return (BACKLOG + 8) * params.clocks_per_sample

    def positions(self, params: WaveletParameters, words: Columns) -> Samples:
        """A byte belongs to the first sample of its packet."""
        return (np.cumsum(words["last"]) - words["last"]) * params.packet_samples

    def extra_cases(self, params: WaveletParameters, samples: Samples) -> Iterable[Case]:
        return extra_cases(params, samples)

    def pack(self, params: WaveletParameters, words: Columns) -> bytes:
        return words["byte"].astype(np.uint8).tobytes()


CORE = _Wavelet()
