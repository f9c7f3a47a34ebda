"""The `beat-wavelet` compressor: its bit-exact model and its decoder."""

from .decoder import Decoder, decode
from .encoder import encode
from .parameters import BeatWaveletParameters, Mode, Setting

__all__ = ["BeatWaveletParameters", "Decoder", "Mode", "Setting", "decode", "encode"]
