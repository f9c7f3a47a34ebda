"""The `heart-rate` study."""

from .study import run

__all__ = ["run"]
