"""How `info` and `decompress` tell of a damaged `.necg` file."""

from typing import Any

from ..codec.archive import Archive
from . import output

_SHOWN = 20


def as_json(archive: Archive) -> dict[str, Any]:
    """Samples and seconds count from the start of the file."""
    lost = [
        {
            "lead": track.name,
            "start": start,
            "stop": stop,
            "start_s": start / track.fs,
            "stop_s": stop / track.fs,
        }
        for index, track in enumerate(archive.header.tracks)
        for start, stop in archive.lost(index)
    ]
    return {"damaged": bool(archive.faults), "faults": archive.faults, "lost": lost}


def summary(archive: Archive) -> str:
    """List the lost spans on stderr, and return one line that sums up the damage."""
    lost = as_json(archive)["lost"]
    for span in lost[:_SHOWN]:
        output.note(
            f"lost: lead {span['lead']}, {span['start_s']:.3f} s to {span['stop_s']:.3f} s "
            f"(samples {span['start']} to {span['stop'] - 1})"
        )
    if len(lost) > _SHOWN:
        output.note(f"lost: {len(lost) - _SHOWN:,} more spans; --json lists them all")
    count = sum(span["stop"] - span["start"] for span in lost)
    cost = f"{count:,} samples are lost" if lost else "no sample is lost"
    return f"{archive.name} is damaged ({', '.join(archive.faults)}): {cost}"
