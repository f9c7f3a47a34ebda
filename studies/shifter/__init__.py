"""Level shifters from the core's supply to 1.8 V."""

from .study import run

__all__ = ["run"]
