"""The wavelet compressor that subtracts a template of the last beats."""

from .compressor import BeatWavelet

__all__ = ["BeatWavelet"]
