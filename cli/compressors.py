"""The compressor that `--core` names."""

from typing import Any

from ..codec import formats


def named(name: str) -> formats.Format[Any]:
    """One of ours, or with `FILE.py:CORE` one of the user's."""
    if ".py:" not in name:
        return formats.get(name)
    # Only a core of the user's needs the hardware tools, which a receiving machine may lack.
    from ..sim.compression import compressor

    return compressor(name)
