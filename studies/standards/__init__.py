"""The `standards` study."""

from .study import run

__all__ = ["run"]
