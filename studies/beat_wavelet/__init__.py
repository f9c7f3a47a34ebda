"""The `beat-wavelet` study."""

from .study import run

__all__ = ["run"]
