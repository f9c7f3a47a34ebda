"""Check a command's output files before its long work."""

from pathlib import Path

from ..golden.errors import BadInput
from ..records.files import check_destination


def check_destinations(*paths: Path | None) -> None:
    seen = set()
    for path in filter(None, paths):
        check_destination(path)
        if path.resolve() in seen:
            raise BadInput(f"{path} is named for two outputs; give each a file of its own")
        seen.add(path.resolve())
