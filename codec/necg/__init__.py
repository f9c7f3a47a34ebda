"""The `.necg` file, which holds any compressor's bytes. docs/necg-format.md specifies it."""

from .framing import VERSION, Reader, is_necg, write
from .header import MAX_SEGMENT, Header, Segment, Track, check_size, samples_crc

__all__ = [
    "MAX_SEGMENT",
    "VERSION",
    "Header",
    "Reader",
    "Segment",
    "Track",
    "check_size",
    "is_necg",
    "samples_crc",
    "write",
]
