"""The patch: the MAX30003 in, radio frames out."""

from .chip import Patch

__all__ = ["Patch"]
