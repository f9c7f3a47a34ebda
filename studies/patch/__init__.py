"""The `patch` study."""

from .study import run

__all__ = ["run"]
