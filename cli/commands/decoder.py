"""`nanoecg decoder`."""

from pathlib import Path

import click

from ...codec import c_decoder
from ...golden.errors import BadInput
from ...records.files import check_destination, write_text
from .. import output
from ..options import json_option


@click.command()
@click.option("-o", "--output", "folder", type=Path, required=True, help="The folder to write in.")
@json_option
def command(folder: Path, as_json: bool) -> None:
    """Write the C99 decoder of wavelet and beat-wavelet packets: one file and its header."""
    if folder.exists() and not folder.is_dir():
        raise BadInput(f"{folder} is a file; give -o a folder")
    folder.mkdir(parents=True, exist_ok=True)
    files = {check_destination(folder / name): text for name, text in c_decoder.sources().items()}
    for path, text in files.items():
        write_text(path, text)
    if as_json:
        output.print_json({"files": list(map(str, files))})
    else:
        output.say(f"Wrote {' and '.join(map(str, files))}")
