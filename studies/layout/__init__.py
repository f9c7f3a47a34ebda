"""Layouts of the cores, and checks on their power."""

from .study import run

__all__ = ["run"]
