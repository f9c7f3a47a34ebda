"""What the two wavelet compressors' entries share."""

from typing import TypeVar

import numpy as np

from ...golden.samples import Samples
from ...golden.wavelet.parameters import PacketParameters
from ..case import Columns, Stimulus, last_flags
from ..core import Compressor

P = TypeVar("P", bound=PacketParameters)


class PacketCompressor(Compressor[P]):
    def stimulus(self, params: P, samples: Samples, reference: Samples | None = None) -> Stimulus:
        return Stimulus({"sample": samples, "last": last_flags(len(samples))})

    def positions(self, params: P, words: Columns) -> Samples:
        """A byte belongs to the first sample of its packet."""
        return (np.cumsum(words["last"]) - words["last"]) * params.packet_samples

    def pack(self, params: P, words: Columns) -> bytes:
        return words["byte"].astype(np.uint8).tobytes()
