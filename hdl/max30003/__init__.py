"""An SPI master for the MAX30003."""

from .master import PINS, Max30003

__all__ = ["PINS", "Max30003"]
