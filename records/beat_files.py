"""Write beats as WFDB annotations or as CSV."""

import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .errors import RecordError
from .files import check_destination, replacing, write_text

_ANNOTATORS = (".atr", ".qrs")
_END_OF_ANNOTATIONS = bytes(2)


def check_beat_output(path: str | os.PathLike[str]) -> Path:
    target = check_destination(path)
    if target.suffix.lower() not in (*_ANNOTATORS, ".csv"):
        raise RecordError(f"cannot tell the format of {target}; end it in .atr, .qrs or .csv")
    return target


def save_beats(path: str | os.PathLike[str], beats: NDArray[np.int64], fs: float) -> None:
    """`beats` are sample numbers. Each is labelled N, as WFDB's own detectors label theirs."""
    target = check_beat_output(path)
    if target.suffix.lower() == ".csv":
        intervals = ["", *(f"{step / fs:.6f}" for step in np.diff(beats).tolist())]
        rows = (f"{at},{at / fs:.6f},{rr}\n" for at, rr in zip(beats, intervals, strict=False))
        write_text(target, "sample,time_s,rr_s\n" + "".join(rows))
        return
    import wfdb

    with replacing(target) as scratch, tempfile.TemporaryDirectory() as folder:
        if len(beats):
            wfdb.wrann("beats", "atr", beats, ["N"] * len(beats), fs=fs, write_dir=folder)
            shutil.copyfile(Path(folder, "beats.atr"), scratch)
        else:
            scratch.write_bytes(_END_OF_ANNOTATIONS)
