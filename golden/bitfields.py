"""Named fields, from bit 0 up, as the bytes of one number with its high byte first."""

from collections.abc import Mapping


def size(layout: Mapping[str, int]) -> int:
    """In bytes."""
    return sum(layout.values()) // 8


def joined(layout: Mapping[str, int], fields: Mapping[str, int]) -> bytes:
    number = 0
    for name, bits in reversed(list(layout.items())):
        number = number << bits | int(fields[name]) % 2**bits
    return number.to_bytes(size(layout), "big")


def split(layout: Mapping[str, int], data: bytes) -> dict[str, int]:
    number, fields = int.from_bytes(data, "big"), {}
    for name, bits in layout.items():
        number, fields[name] = divmod(number, 2**bits)
    return fields
