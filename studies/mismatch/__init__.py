"""Local mismatch, and what it costs to close hold against it."""

from .study import run

__all__ = ["run"]
