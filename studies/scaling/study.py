"""Time and memory of `compress`, `decompress` and `receive` as a recording grows to a day."""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from ... import records
from ...codec import formats
from ...golden.errors import CheckFailed
from ..common.context import Context
from ..common.report import Cell, Column, Report, Table

_RECORD_SAMPLES = 650_000
_TIMES = (1, 10, 48)
_CORES = ("wavelet", "turning-angle")

# A small parent of its own, because a child's peak memory starts from its parent's.
_MEASURED = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "nanoecg.cli", *sys.argv[1:]], check=True)
unit = 1 if sys.platform == "darwin" else 1024
print(unit * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def run(context: Context) -> Report:
    excerpt = records.load()
    lengths = [20_000] if context.quick else [times * _RECORD_SAMPLES for times in _TIMES]
    rows: list[list[Cell]] = []
    with tempfile.TemporaryDirectory(prefix="nanoecg-") as scratch:
        source, packed, out = (Path(scratch, name) for name in ("in.hea", "file.necg", "out.hea"))

        capture = Path(scratch, "capture.bin")

        def round_trip(core: str) -> list[float]:
            stream = formats.get(core)
            capture.write_bytes(stream.encode(stream.configure(fs=excerpt.fs), samples))
            sent = "--core", core, "--fs", str(excerpt.fs)
            there = _command("compress", str(source), "-o", str(packed), "--core", core)
            back = _command("decompress", str(packed), "-o", str(out))
            return [*there, *back, *_command("receive", str(capture), *sent, "-o", str(out))]

        for length in context.track(lengths, len(lengths), "Lengths"):
            samples = np.resize(excerpt.samples, length)
            longer = replace(excerpt, samples=samples, valid=np.ones(length, dtype=np.bool_))
            records.save(source, [longer.as_lead()])
            for core in _CORES[: 1 if context.quick else None]:
                if length == lengths[0] and not context.quick:
                    round_trip(core)  # numba compiles on the first run only
                rows.append([core, length, length / excerpt.fs / 3600, *round_trip(core)])
    columns = [Column("core", "Core"), Column("samples", "Samples", ",d")]
    columns.append(Column("hours", "Hours", ".1f"))
    for name in ("compress", "decompress", "receive"):
        columns += [Column(f"{name}_s", f"{name}, s", ".1f"), Column(f"{name}_mb", "MB", ".0f")]
    note = (
        "Wall time and peak memory of each whole command, start-up included, from and to WFDB "
        "files. The signal is the embedded excerpt, repeated. `receive` reads the core's own "
        "bytes for it."
    )
    table = Table("scaling", "Time and memory", columns, sorted(rows), note)
    return Report("scaling", "Long recordings", [table])


def _command(*args: str) -> tuple[float, float]:
    """Seconds and megabytes."""
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", _MEASURED, *args], capture_output=True, text=True)
    if done.returncode:
        raise CheckFailed(f"{args[0]} failed: {done.stderr.splitlines()[0]}")
    return time.perf_counter() - start, int(done.stdout.split()[-1]) / 1e6
