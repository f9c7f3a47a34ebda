"""The `turning-angle` study."""

from .study import run

__all__ = ["run"]
